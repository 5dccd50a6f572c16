// These are the store's calls that edit fields. Each checks its options, asks plan/edit-plans.ts what the types should
// become, and hands that to apply-edit.ts, which checks and saves it.
import { throwIfProblems } from '../../models/errors';
import type { UnitOfWork } from '../sql/transactions/unit-of-work';
import { createProblem } from '../../models/problems';
import type { TypeRow } from '../../models/rows';
import type { Field, Fields } from '../fields/definition';
import type { Executor } from '../sql/executor';
import { countAllRows } from '../sql/tables/scan-values';
import { createExecutor } from '../sql/transactions/transact';
import { loadTypes } from '../sql/tables/read-types';
import type { ValueOptions } from '../types/bag';
import type {
  ChangeOptions,
  ChangeReport,
  DropReport,
  EditOptions,
} from '../types/store';
import type { StoreContext } from '../values/context/store-context';
import type { EditCause } from './announce-edit';
import {
  findEditedField,
  planChange,
  planDefine,
  planDrop,
  planLock,
  planRename,
  planReorder,
} from './plan/edit-plans';
import {
  findRenamedChoices,
  type RenamedChoices,
} from './plan/renamed-choices';
import {
  applyEdit,
  buildCheckedDiff,
  editTypes,
  loadTypesForEdit,
  withTypesLocked,
  type EditPlan,
} from './apply-edit';
import {
  buildCurrentRowSet,
  refuseHiddenOwners,
} from './stored-data/edited-owners';
import { followChoices, type StoreEdit } from './follow-choices';
import { applyHistoryOption } from './history-option';
import type { Conversion } from './stored-data/convert-value';
import { ValueScan } from './stored-data/value-scan';
import { TypeDiff } from './type-diff';

/** Refuses the options that the call can't honour, and gives the `kind` and `actor` for its `fieldsChanged` event. */
function parseEditOptions(
  kind: EditCause['kind'],
  options: EditOptions,
): EditCause {
  return { kind, actor: options.actor };
}

/** A call that can be a dry run works with these. */
interface EditTools {
  rows: TypeRow[];
  executor: Executor;
  /** A dry run has none. */
  unitOfWork?: UnitOfWork;
  /** Makes an edit. A dry run only reports on it. */
  apply(
    edit: StoreEdit,
    conversion?: Conversion,
  ): Promise<ChangeReport | undefined>;
}

/** Runs `work` on the store's types while they are locked. A dry run takes no lock, and writes nothing. */
async function editOrDryRun<T>(
  store: StoreContext,
  options: EditOptions & { dryRun?: boolean },
  cause: EditCause,
  work: (tools: EditTools) => Promise<T>,
): Promise<T> {
  if (!options.dryRun)
    return withTypesLocked(store, options, (writer, rows) =>
      work({
        rows,
        executor: writer.unitOfWork,
        unitOfWork: writer.unitOfWork,
        apply: (edit, conversion) =>
          applyEdit(edit.store, edit.diff, writer, cause, conversion),
      }),
    );
  const executor = createExecutor(store.engine.db, options).primary();
  return work({
    rows: await loadTypesForEdit(store, executor),
    executor,
    async apply({ diff }, conversion) {
      const removed = diff.removed.map(({ id }) => id);
      await refuseHiddenOwners(store, diff, removed, executor);
      if (!conversion) return undefined;
      return (await new ValueScan(store, diff, conversion).scan(executor))
        .report;
    },
  });
}

export async function define(
  store: StoreContext,
  fields: Fields,
  options: ValueOptions & EditOptions = {},
): Promise<void> {
  const { db, registry } = store.engine;
  const cause = parseEditOptions('define', options);
  const plan: EditPlan = (rows) => planDefine(store, rows, fields, options);
  // An application that defines its fields here may never call migrate().
  await applyHistoryOption(store, options, { onlyFirst: true });
  // A call that changes nothing shouldn't stop the writers to find that out.
  const executor = createExecutor(db, options).primary();
  if (!executor.transaction) {
    const { rows } = await loadTypes(executor, store, [store.tenant ?? '']);
    if (new TypeDiff(store.name, rows, plan(rows), registry).isEmpty) return;
  }
  await editTypes(store, options, cause, plan);
}

export async function rename(
  store: StoreContext,
  path: string,
  newPath: string,
  options: EditOptions = {},
): Promise<void> {
  const cause = parseEditOptions('rename', options);
  if (typeof newPath !== 'string')
    throwIfProblems(store.name, [
      createProblem(path, { reason: 'newPathNotString' }),
    ]);
  await withTypesLocked(store, options, (writer, rows) => {
    const { after, conversion } = planRename(store, rows, path, newPath);
    const diff = buildCheckedDiff(store, rows, after);
    return applyEdit(store, diff, writer, cause, conversion);
  });
}

export async function reorder(
  store: StoreContext,
  paths: readonly string[],
  options: EditOptions = {},
): Promise<void> {
  return editTypes(
    store,
    options,
    parseEditOptions('reorder', options),
    (rows) => planReorder(store, rows, paths),
  );
}

export async function setLock(
  store: StoreContext,
  path: string,
  locked: boolean,
  options: EditOptions = {},
): Promise<void> {
  const cause = parseEditOptions(locked ? 'lock' : 'unlock', options);
  return editTypes(store, options, cause, (rows) =>
    planLock(store, rows, path, locked),
  );
}

export async function change(
  store: StoreContext,
  path: string,
  field: Field,
  options: ChangeOptions = {},
): Promise<ChangeReport> {
  const cause = parseEditOptions('change', options);
  return editOrDryRun(
    store,
    options,
    cause,
    async ({ rows, executor, unitOfWork, apply }) => {
      const findRenamed = (): Promise<RenamedChoices> =>
        findRenamedChoices(findEditedField(store, rows, path), options.convert);
      const renamed = await (unitOfWork?.runCallback(findRenamed) ??
        findRenamed());
      const { after, conversion } = planChange(
        store,
        rows,
        path,
        field,
        renamed,
        options,
      );
      const planned = { before: rows, after, conversion: conversion! };
      const [own, ...ofChildren] = await followChoices(
        store,
        planned,
        executor,
        unitOfWork,
      );
      const report = await apply(own, conversion);
      for (const edit of ofChildren) await apply(edit);
      return report!;
    },
  );
}

export async function drop(
  store: StoreContext,
  path: string,
  options: EditOptions & { dryRun?: boolean } = {},
): Promise<DropReport> {
  const cause = parseEditOptions('drop', options);
  return editOrDryRun(
    store,
    options,
    cause,
    async ({ rows, apply, executor }) => {
      const { after, conversion, fields } = planDrop(store, rows, path);
      const diff = buildCheckedDiff(store, rows, after);
      // A subfield has no rows to count, so the rewrite counts its values.
      if (conversion)
        return {
          fields,
          values: (await apply({ store, diff }, conversion))!.values,
        };
      const typeIds = diff.removed.map(({ id }) => id);
      const values = await countAllRows(
        executor,
        buildCurrentRowSet(store, typeIds),
      );
      await apply({ store, diff });
      return { fields, values };
    },
  );
}
