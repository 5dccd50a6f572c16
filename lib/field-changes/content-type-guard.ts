// Puts the writes of the `ContentType` model through the same locks and checks as `define`. The model saves the rows
// itself, so that its hooks run.
import { groupBy, pick } from 'lodash';
import { createProblem, type ProblemDetail } from '../../models/problems';
import type { ModelWriteGuard, RowEdit } from '../types/model-writes';
import { throwIfProblems } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { indexRows } from '../../models/type-rules';
import { isPlainObject, printJson } from '../fields/json';
import { buildSecretsOption } from '../sequelize-compat/statements';
import type { Executor } from '../sql/executor';
import { becomeWriter } from '../sql/transactions/field-locks';
import { findTypes, TYPE_COLUMNS } from '../sql/tables/read-types';
import {
  KEY_EXPECTED,
  toKeyText,
  type Engine,
  type StoreContext,
} from '../values/context/store-context';
import { withWriter } from '../values/write/row-writer';
import { announceEdit } from './announce-edit';
import {
  buildCheckedDiff,
  checkValues,
  lockTypes,
  refuseIfUsed,
  rewriteValues,
} from './apply-edit';
import { keepSecrets } from './plan/follow-rename';
import { mayHoldSecret, withFreeIds } from '../sql/tables/write-types';

const fail = (path: string, detail: ProblemDetail): never =>
  throwIfProblems('ContentType', [createProblem(path, detail)]) as never;

/** Builds the row that an edit leaves. A new row has no position yet, and an id below 0 unless it was given one. */
function buildEditedRow(
  old: TypeRow | undefined,
  given: Record<string, unknown>,
  index: number,
): TypeRow {
  const blank = {
    id: -1 - index,
    tenant: '',
    display_name: null,
    related_to: null,
    options: null,
  };
  const values = Object.entries(pick(given, 'id', ...TYPE_COLUMNS)).filter(
    ([column, value]) =>
      value !== undefined && !(column === 'id' && value === null),
  );
  const row = { ...(old ?? blank), ...Object.fromEntries(values) } as TypeRow;

  row.model =
    (typeof row.model === 'string' && toKeyText(row.model)) ||
    fail('model', { reason: 'invalidModelName' });
  if (row.tenant !== '')
    row.tenant =
      toKeyText(row.tenant) ??
      fail('tenant', { reason: 'invalidTenant', expected: KEY_EXPECTED });
  for (const column of ['id', 'related_to', 'position'] as const) {
    if (row[column] == null) continue;
    row[column] = Number(row[column]);
    if (!Number.isInteger(row[column]) || Math.abs(row[column]) >= 2 ** 31)
      fail(column, { reason: 'columnNotInteger' });
  }
  if (isPlainObject(row.options))
    row.options =
      printJson(row.options) ?? fail('options', { reason: 'optionsNotJson' });
  const moved =
    old &&
    (['id', 'model', 'tenant'] as const).find(
      (column) => row[column] !== old[column],
    );
  return moved ? fail(moved, { reason: 'fixedColumn' }) : row;
}

/** A step is the insert, update or delete of one row. */
interface Step {
  edit: RowEdit;
  /** These are the columns that the caller gave. */
  values: RowEdit['values'];
  old?: TypeRow;
  row?: TypeRow;
}

async function loadSteps(
  edits: RowEdit[],
  given: RowEdit['values'][],
  executor: Executor,
): Promise<Step[]> {
  const stored = indexRows(
    await findTypes(
      executor,
      edits.map(({ id }) => Number(id)),
    ),
  );
  return edits.flatMap((edit, index) => {
    const old = stored.get(Number(edit.id));
    const values = given[index];
    if (edit.id !== undefined && !old)
      return values ? fail('id', { reason: 'typeGone', id: edit.id }) : [];
    return {
      edit,
      old,
      values,
      row: values && buildEditedRow(old, values, index),
    };
  });
}

const getStepRow = ({ old, row }: Step): TypeRow => (old ?? row)!;

/**
 * Lists the stores that the steps edit, in a fixed order. If all steps are one tenant's, that tenant makes the edit.
 */
function listEditedStores(engine: Engine, steps: Step[]): StoreContext[] {
  const byModel = groupBy(steps.map(getStepRow), ({ model }) => `.${model}`);
  return Object.keys(byModel)
    .sort()
    .map((key) => {
      const [{ model, tenant }] = byModel[key];
      const store = engine.getStore(model);
      const isTenants =
        tenant !== '' && byModel[key].every((row) => row.tenant === tenant);
      return isTenants && (!store.owners || store.owners.tenantKey)
        ? { ...store, tenant }
        : store;
    });
}

/** Builds the function that checks each write of the model, and then has the model perform it. */
export function writeTypes(engine: Engine): ModelWriteGuard['write'] {
  const { db } = engine;
  return (edits: RowEdit[], { actor, ...options }, perform) => {
    const given = edits.map(({ values }) => values && { ...values });
    return withWriter(engine, { ...options, actor }, async (writer) => {
      const { unitOfWork } = writer;
      await becomeWriter(unitOfWork);
      // The rows say what to lock. Their model and tenant never change, but the rest is read again under the lock.
      const stores = listEditedStores(
        engine,
        await loadSteps(edits, given, unitOfWork.fromSnapshot()),
      );
      const loaded = [];
      for (const store of stores)
        loaded.push(await lockTypes(store, unitOfWork));
      for (const store of stores) await writer.recorder.checkActor(store);
      const steps = await loadSteps(edits, given, unitOfWork);

      const checked = [];
      for (const [index, store] of stores.entries()) {
        const ofStore = steps.filter(
          (step) => getStepRow(step).model === store.name,
        );
        const before = loaded[index];
        const after = keepSecrets(before, applySteps(before, ofStore));
        const diff = buildCheckedDiff(store, before, after);
        const removed = { typeIds: diff.removed.map(({ id }) => id) };
        await refuseIfUsed(diff, removed, 'drop', unitOfWork);
        checked.push({
          store,
          diff,
          ...(await checkValues(store, diff, undefined, unitOfWork)),
        });
        for (const { edit, old, row, values } of ofStore) {
          if (!row) continue;
          const saved = diff.after.get(row.id)!;
          const columns = TYPE_COLUMNS.filter(
            (column) =>
              !old || column in values! || saved[column] !== row[column],
          );
          edit.values = { ...values, ...pick(saved, columns) };
        }
      }
      const secrets = edits
        .map(({ values }) => values?.options)
        .filter(mayHoldSecret);
      await withFreeIds(unitOfWork, 'types', edits, () =>
        unitOfWork.runCallback(() =>
          perform({
            ...unitOfWork.callOptions,
            ...buildSecretsOption(db.sequelize, secrets),
          }),
        ),
      );
      for (const { store, diff, hasRewrites } of checked) {
        if (hasRewrites) await rewriteValues(store, diff, undefined, writer);
        await announceEdit(store, diff, writer, { kind: 'model', actor });
      }
    });
  };
}

function applySteps(rows: TypeRow[], steps: Step[]): TypeRow[] {
  const next = indexRows(rows);
  const ends = new Map<number | null, number>();
  const extend = ({ related_to, position }: TypeRow): unknown =>
    ends.set(related_to, Math.max(ends.get(related_to) ?? 0, position + 1));
  rows.forEach(extend);
  for (const { old, row } of steps) {
    if (!row) {
      next.delete(old!.id);
      continue;
    }
    if (!old && next.has(row.id)) fail('id', { reason: 'idTaken', id: row.id });
    row.position ??= ends.get(row.related_to) ?? 0;
    extend(row);
    next.set(row.id, row);
  }
  return [...next.values()];
}
