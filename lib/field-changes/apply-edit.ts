// Every edit of the fields runs through this file. It locks the store or the tenant, and loads the types. A plan
// (plan/) gives the types as they should be, and those are checked (checks/). Then the stored values that the edit
// affects are checked (stored-data/). Only if all of them fit are the types saved and the values rewritten. Last, the
// edit is announced.
import { Mutex } from 'async-mutex';
import { copyProblem, createProblem } from '../../models/problems';
import { chunk, groupBy } from 'lodash';
import { throwIfProblems } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { listAncestorRows, getRowPath } from '../../models/type-rules';
import { OWNERS_PER_STATEMENT, type Executor } from '../sql/executor';
import {
  getEditScope,
  fenceOutWriters,
  lockForEdit,
} from '../sql/transactions/field-locks';
import {
  countRows,
  filterOwnersWithRows,
  type RowSet,
} from '../sql/tables/scan-values';
import { isInsideWrite } from '../sql/transactions/transact';
import type { UnitOfWork } from '../sql/transactions/unit-of-work';
import { loadTypes } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import type { ChangeReport } from '../types/store';
import type { Engine, StoreContext } from '../values/context/store-context';
import { withWriter, type RowWriter } from '../values/write/row-writer';
import { findReshapedTypes } from './stored-data/affected-types';
import { announceEdit, type EditCause } from './announce-edit';
import {
  convertHistory,
  editSubfieldHistory,
} from './stored-data/rewrite-history';
import {
  buildCurrentRowSet,
  scanOwners,
  refuseHiddenOwners,
} from './stored-data/edited-owners';
import { checkInheritance } from './checks/inheritance-check';
import { ValueScan, type ScanReport } from './stored-data/value-scan';
import type { Conversion } from './stored-data/convert-value';
import { checkDiff } from './checks/diff-check';
import { checkAgainstStore } from './checks/store-check';
import { TypeDiff } from './type-diff';
import {
  deleteTypes,
  insertTypes,
  updateType,
} from '../sql/tables/write-types';

/** Gives a model's types as they should be, from what they are. */
export type EditPlan = (rows: TypeRow[]) => TypeRow[];

/** Loads the types that an edit must agree with. For an edit of shared fields, those include every tenant's. */
export async function loadTypesForEdit(
  store: StoreContext,
  executor: Executor,
): Promise<TypeRow[]> {
  const tenants = store.tenant === undefined ? 'all' : [store.tenant];
  return (await loadTypes(executor, store, tenants)).rows;
}

/** Waits for the writes that an edit affects, keeps new ones out, and loads the types. */
export async function lockTypes(
  store: StoreContext,
  unitOfWork: UnitOfWork,
): Promise<TypeRow[]> {
  const { db } = store.engine;
  for (;;) {
    const { storage } = db;
    await lockForEdit(unitOfWork, store.name, store.tenant);
    const rows = await loadTypesForEdit(store, unitOfWork);
    // Another process may have upgraded the tables meanwhile, and the new format has other locks.
    if (db.storage === storage) return rows;
  }
}

/** An edit that waited for another in the database would hold a connection, so those of one process queue here. */
const queues = new WeakMap<Engine, Map<string, Mutex>>();

export async function withTypesLocked<T>(
  store: StoreContext,
  options: CallOptions,
  work: (writer: RowWriter, rows: TypeRow[]) => Promise<T>,
): Promise<T> {
  const { engine, name, tenant } = store;
  const ofEngine = queues.get(engine) ?? new Map<string, Mutex>();
  const key = JSON.stringify([name, tenant]);
  const queue = ofEngine.get(key) ?? new Mutex();
  queues.set(engine, ofEngine.set(key, queue));
  try {
    return await withWriter(
      engine,
      options,
      async (writer) => {
        const rows = await lockTypes(store, writer.unitOfWork);
        await writer.recorder.checkActor(store);
        return work(writer, rows);
      },
      isInsideWrite() ? {} : { queue },
    );
  } finally {
    if (!queue.isLocked()) ofEngine.delete(key);
  }
}

/** Compares the types before and after an edit, and throws if it would leave an invalid definition. */
export function buildCheckedDiff(
  store: StoreContext,
  before: TypeRow[],
  after: TypeRow[],
): TypeDiff {
  const { engine, name, tenant } = store;
  const diff = new TypeDiff(name, before, after, engine.registry);
  if (diff.isEmpty) return diff;
  checkDiff(diff, tenant);
  checkAgainstStore(store, diff);
  return diff;
}

/** Refuses to reshape or remove types that have rows. The error advises `call`, which can do it. */
export async function refuseIfUsed(
  diff: TypeDiff,
  rows: RowSet,
  call: 'change' | 'drop',
  executor: Executor,
): Promise<void> {
  const problems = [...(await countRows(executor, rows))].map(([id, count]) => {
    const path = getRowPath(diff.before.get(id)!, diff.before);
    return createProblem(path, {
      reason: 'hasStoredValues',
      count,
      path,
      call,
    });
  });
  throwIfProblems(diff.model, problems);
}

/** Throws unless every stored value would fit. Without a conversion, no field that has values may change its shape. */
export async function checkValues(
  store: StoreContext,
  diff: TypeDiff,
  conversion: Conversion | undefined,
  unitOfWork: UnitOfWork,
): Promise<ScanReport> {
  const { engine, name, tenant } = store;
  // A new field needs no fence, so that a deployment isn't starved by other nodes' writes.
  if (conversion || diff.updated.length + diff.removed.length > 0)
    await fenceOutWriters(unitOfWork, getEditScope(engine.db, name, tenant));
  await refuseHiddenOwners(
    store,
    diff,
    [...findReshapedTypes(diff), ...diff.removed].map(({ id }) => id),
    unitOfWork,
  );
  if (!conversion) {
    const reshaped = buildCurrentRowSet(
      store,
      findReshapedTypes(diff).map(({ id }) => id),
    );
    await refuseIfUsed(diff, reshaped, 'change', unitOfWork);
  }
  const scan = (): Promise<ScanReport> =>
    new ValueScan(store, diff, conversion).scan(unitOfWork);
  const scanned = await (conversion ? unitOfWork.runCallback(scan) : scan());
  const { failed, failures } = scanned.report;
  throwIfProblems(
    diff.model,
    failures.map((cause, index) =>
      index === 0
        ? copyProblem(
            createProblem(cause.path, {
              reason: 'storedValuesFail',
              cause,
              count: failed,
            }),
            { id: cause.id },
          )
        : copyProblem(cause, { code: 'FIELD_CONFLICT' }),
    ),
  );
  return scanned;
}

const groupByDepth = (
  rows: TypeRow[],
  all: Map<number, TypeRow>,
): TypeRow[][] =>
  Object.values(groupBy(rows, (row) => listAncestorRows(row, all).length));

async function removeTypes(
  store: StoreContext,
  diff: TypeDiff,
  writer: RowWriter,
): Promise<void> {
  const typeIds = diff.removed.map(({ id }) => id);
  async function* scanCurrentOwners(): AsyncGenerator<string[]> {
    for await (const batch of scanOwners(
      store,
      diff,
      typeIds,
      writer.unitOfWork,
    ))
      yield batch.filter(({ hasLeft }) => !hasLeft).map(({ id }) => id);
  }
  await writer.removeValues(
    store,
    typeIds,
    store.tenant === undefined ? undefined : scanCurrentOwners(),
  );
  for (const rowsAtDepth of groupByDepth(diff.removed, diff.before).reverse())
    await deleteTypes(
      writer.unitOfWork,
      rowsAtDepth.map(({ id }) => id),
    );
}

/** Saves the types, and gives the same edit with the new rows' real ids. */
async function saveTypes(
  store: StoreContext,
  diff: TypeDiff,
  writer: RowWriter,
): Promise<TypeDiff> {
  const { registry } = store.engine;
  const { unitOfWork } = writer;
  await removeTypes(store, diff, writer);
  for (const row of diff.updated) await updateType(unitOfWork, row);
  if (diff.added.length === 0) return diff;

  const ids = new Map<number | null, number>();
  const withRealIds = (row: TypeRow): TypeRow => ({
    ...row,
    id: ids.get(row.id) ?? row.id,
    related_to: ids.get(row.related_to) ?? row.related_to,
  });
  const toKey = (row: TypeRow): string =>
    JSON.stringify([row.tenant, row.related_to, row.name]);
  for (const rowsAtDepth of groupByDepth(diff.added, diff.after)) {
    await insertTypes(unitOfWork, rowsAtDepth.map(withRealIds));
    // The ids that a driver reports for many rows are guesses.
    const { rows } = await loadTypes(unitOfWork, store, [store.tenant ?? '']);
    const stored = new Map(rows.map((row) => [toKey(row), row.id]));
    for (const row of rowsAtDepth)
      ids.set(row.id, stored.get(toKey(withRealIds(row)))!);
  }
  return new TypeDiff(
    store.name,
    [...diff.before.values()],
    [...diff.after.values()].map(withRealIds),
    registry,
  );
}

/** Writes the values that an edit changes, once its types are saved. */
export async function rewriteValues(
  store: StoreContext,
  diff: TypeDiff,
  conversion: Conversion | undefined,
  writer: RowWriter,
): Promise<void> {
  const { unitOfWork } = writer;
  const values = new ValueScan(store, diff, conversion);
  const { report } = await unitOfWork.runCallback(() =>
    values.scan(unitOfWork, async (rows, changed, left, getChanges) => {
      const ids = [...changed, ...left].sort();
      for (const some of chunk(ids, OWNERS_PER_STATEMENT))
        await writer.lock(store, some);
      // Deleting an owner waits for no tenant's edit, so some may have gone since they were read.
      const kept =
        store.tenant === undefined
          ? new Set(ids)
          : await filterOwnersWithRows(unitOfWork, ids, values.typeIds);
      await writer.save(store, rows.forOwners(kept), {
        changed: changed.filter((id) => kept.has(id)),
        getChanges,
      });
    }),
  );
  throwIfProblems(
    diff.model,
    report.failures.map((cause) =>
      copyProblem(
        createProblem(
          cause.path,
          { reason: 'unstableConvert', cause },
          cause.code,
        ),
        { id: cause.id },
      ),
    ),
  );
}

/**
 * Checks an edit against every stored value, and only then makes it. So a refusal changes nothing, even in a caller's
 * transaction.
 */
export async function applyEdit(
  store: StoreContext,
  diff: TypeDiff,
  writer: RowWriter,
  cause: EditCause,
  conversion?: Conversion,
): Promise<ChangeReport | undefined> {
  if (diff.isEmpty && !conversion) return undefined;
  await checkInheritance(store, diff, writer.unitOfWork);
  const { report, hasRewrites } = await checkValues(
    store,
    diff,
    conversion,
    writer.unitOfWork,
  );
  if (conversion?.rewritePast)
    await editSubfieldHistory(store, diff, conversion, writer);
  const saved = await saveTypes(store, diff, writer);
  if (hasRewrites) await rewriteValues(store, saved, conversion, writer);
  if (conversion?.convert)
    await convertHistory(store, saved, conversion, writer);
  if (!diff.isEmpty || report.changed > 0)
    await announceEdit(store, saved, writer, cause);
  return report;
}

export async function editTypes(
  store: StoreContext,
  options: CallOptions,
  cause: EditCause,
  plan: EditPlan,
): Promise<void> {
  await withTypesLocked(store, options, (writer, rows) =>
    applyEdit(store, buildCheckedDiff(store, rows, plan(rows)), writer, cause),
  );
}
