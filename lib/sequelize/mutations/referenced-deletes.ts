// Carries out `onDelete`, in one transaction with the DELETE.
//
// The DELETE waits for each write that is adding a reference to its rows (values/write/references.ts). So once it has
// run, every reference can be seen. If one of them restricts, the DELETE is rolled back, and otherwise they are unset.
import { groupBy, uniqBy } from 'lodash';
import { ContentError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import type { FieldNode } from '../../fields/tree';
import type { AnyModel, Mutation } from '../../sequelize-compat';
import type { Executor } from '../../sql/executor';
import type { OwnerTable } from '../../sql/tables/owner-table';
import { findReferringTypes } from '../../sql/tables/read-types';
import { becomeWriter } from '../../sql/transactions/field-locks';
import { runUndoably } from '../../sql/transactions/savepoints';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import type { CallOptions } from '../../types/bag';
import type { Engine } from '../../values/context/store-context';
import {
  findReferrers,
  findStoredReferences,
  createInUseError,
  restricts,
  unsetKeys,
  type KeysByModel,
  type Referrer,
  mayBreakRules,
  refuseBrokenRules,
  toReferringFields,
} from '../../values/write/on-delete';
import {
  getReferencedTable,
  lockKeysOnCluster,
} from '../../values/write/references';
import { withWriter, type RowWriter } from '../../values/write/row-writer';
import { createHookExecutor, pickJoinOptions } from '../model-calls';
import type { DeleteCandidates } from './cascades';
import { readOutside, withWritersHeld } from './second-connection';
import {
  countDeletedRows,
  createHiddenRecordsError,
} from '../../sql/tables/row-security';
import { isChangedSinceSnapshot } from '../../sql/tables/write-values';

/** What the cascades of a delete reach. All engines that take part in the delete share it. */
export interface DeleteScope {
  /** Whether a foreign key leads back to the table that the delete starts from. */
  hasCycle: boolean;
  /** Whether row-level security hides records of a table that the delete reaches. */
  meetsHiddenRecords: boolean;
  affects(model: AnyModel): boolean;
  findCandidates(options: CallOptions): Promise<DeleteCandidates>;
  /** Gives what `findCandidates` last found. */
  getCandidates(): DeleteCandidates;
}

/** A delete, with one engine's fields that refer to what it may remove. */
interface ReferencedDelete {
  engine: Engine;
  deletion: Mutation;
  scope: DeleteScope;
  fields: FieldNode[];
  /** The tables that the fields refer to. */
  tables: OwnerTable[];
}

/** What a delete gave, the keys that it removed, and the owners that still refer to those. */
interface Outcome {
  result: unknown;
  gone: KeysByModel;
  referrers: Referrer[];
}

/** Loads the types of all stores that may have `references`. */
export async function loadReferringTypes(
  { db }: Engine,
  options: CallOptions,
): Promise<TypeRow[]> {
  const executor = createHookExecutor(db, options).primary();
  try {
    if (!(await executor.hasTables())) return [];
    // Under one writer at a time, a transaction that has read can't wait to become the writer, as its DELETE would have.
    if (executor.transaction) await becomeWriter(executor);
    return await findReferringTypes(executor);
  } catch (error) {
    // Undoing a migration may have dropped our tables, and another program's hold no fields.
    if (
      error instanceof ContentError &&
      ['NOT_MIGRATED', 'FOREIGN_TABLES'].includes(error.code)
    )
      return [];
    throw error;
  }
}

/** Whether a reference in this field may stand in the way of a delete. */
const mayRefuse = (node: FieldNode): boolean =>
  restricts(node) || mayBreakRules(node);

/** Whether it is a TRUNCATE on a database that can't roll one back. There it follows no foreign key either. */
const isIrreversible = ({ engine, deletion }: ReferencedDelete): boolean =>
  Boolean(deletion.options.truncate) && !engine.db.dialect.hasTransactionalDdl;

/** Finds the keys of the referenced records that the delete may remove. */
async function findCandidates(
  { scope, tables }: ReferencedDelete,
  { callOptions }: Executor,
): Promise<KeysByModel> {
  const candidates = await scope.findCandidates(callOptions);
  return new Map(
    tables.map((table) => {
      const keys = [...candidates.get(table.model)!];
      const stored = keys.map((key) => table.asStored(table.key, key));
      return [table.model.name, new Set(stored)];
    }),
  );
}

/** Finds those of the candidates whose records have been deleted. */
async function findGone(
  { tables }: ReferencedDelete,
  candidates: KeysByModel,
  executor: Executor,
): Promise<KeysByModel> {
  const gone: KeysByModel = new Map();
  for (const table of tables) {
    const { name } = table.model;
    const all = [...candidates.get(name)!];
    const alive = await table.loadTenants(all, executor);
    const keys = all.filter((key) => !alive.has(key));
    await lockKeysOnCluster(executor, name, keys);
    gone.set(name, new Set(keys));
  }
  return gone;
}

/** Whether the delete may take a field's owners with it, whose references then don't count. */
function mayLoseOwners(job: ReferencedDelete, node: FieldNode): boolean {
  const { owners } = job.engine.getStore(node.model);
  if (!owners) return false;
  return isIrreversible(job)
    ? owners.matchesModel(job.deletion.model)
    : job.scope.affects(owners.model);
}

/** Whether the transaction may be reading from a snapshot, and so can't see references that were committed since. */
const isBehind = ({ readsLatest, dialect }: UnitOfWork): boolean =>
  readsLatest && dialect.failsOnOldSnapshot;

/** Refuses before anything is deleted, if a restricting reference names a record that is certain to go. */
async function refuseEarly(
  job: ReferencedDelete,
  candidates: KeysByModel,
  executor: Executor,
): Promise<void> {
  const { engine, deletion, scope, tables } = job;
  const { model, options } = deletion;
  // A limit, or a foreign key that leads back to the table, makes its candidates uncertain.
  if ((options.limit || scope.hasCycle) && !options.truncate) return;
  const own = tables.find((table) => table.matchesModel(model))?.model.name;
  const fields = job.fields.filter(
    (node) =>
      restricts(node) &&
      node.options.references === own &&
      !mayLoseOwners(job, node),
  );
  const [referrer] = await findReferrers(engine, fields, candidates, executor);
  if (referrer) throw createInUseError(referrer);
}

/** Runs a TRUNCATE that can't be rolled back. No restricting reference may be made between the last look and its end. */
async function truncateIrreversibly(
  job: ReferencedDelete,
  unitOfWork: UnitOfWork,
): Promise<Outcome> {
  const { engine, deletion, fields } = job;
  const stores = fields.filter(mayRefuse).map(({ model }) => model);
  const truncate = async (): Promise<[KeysByModel, unknown]> => {
    const candidates = await findCandidates(job, unitOfWork);
    await refuseEarly(job, candidates, unitOfWork);
    const ruled = fields.filter(
      (node) => mayBreakRules(node) && !mayLoseOwners(job, node),
    );
    const referrers = await findReferrers(
      engine,
      ruled,
      candidates,
      unitOfWork,
    );
    await refuseBrokenRules(unitOfWork, referrers, candidates, {
      locks: false,
    });
    return [
      candidates,
      await unitOfWork.runCallback(() =>
        deletion.perform(unitOfWork.callOptions),
      ),
    ];
  };
  const [candidates, result] = await (stores.length > 0
    ? withWritersHeld(unitOfWork, stores, truncate)
    : truncate());
  const gone = await findGone(job, candidates, unitOfWork);
  const referrers = await findReferrers(engine, fields, gone, unitOfWork);
  return { result, gone, referrers };
}

/**
 * Refuses for a restricting reference that is newer than the transaction's snapshot. A read from outside finds those, and
 * also the ones that the transaction has removed itself. Only the owner of a newer one has changed since the snapshot.
 */
async function refuseNewerReferrers(
  engine: Engine,
  fields: FieldNode[],
  gone: KeysByModel,
  unitOfWork: UnitOfWork,
): Promise<void> {
  const referrers = await readOutside(unitOfWork, (outside) =>
    findStoredReferences(engine, fields, gone, outside),
  ).catch(async (error: unknown) => {
    // The transaction has made our tables itself, so no other has written to them.
    if (!(error instanceof ContentError && error.code === 'NOT_MIGRATED'))
      throw error;
    await unitOfWork.hasTables();
    return [];
  });
  for (const ofField of Object.values(
    groupBy(referrers, ({ node }) => node.id),
  )) {
    const ids = ofField.map(({ id }) => id);
    if (await isChangedSinceSnapshot(unitOfWork, ofField[0].store.name, ids))
      throw createInUseError(ofField[0]);
  }
}

/** Runs the delete, and takes it back if a reference restricts it. */
async function deleteUndoably(
  job: ReferencedDelete,
  candidates: KeysByModel,
  writer: RowWriter,
): Promise<Outcome> {
  const { engine, deletion, fields } = job;
  const { unitOfWork } = writer;
  const restricting = fields.filter(restricts);
  const deleted = job.scope.getCandidates();
  const watched = job.scope.meetsHiddenRecords ? job.tables : [];
  const work = async (): Promise<Outcome> => {
    const counts: number[] = [];
    for (const table of watched)
      counts.push(await countDeletedRows(unitOfWork, table));
    const result = await unitOfWork.runCallback(() =>
      deletion.perform(unitOfWork.callOptions),
    );
    const gone = await findGone(job, candidates, unitOfWork);
    // A cascade ignores the policies, and the references to a hidden record that it has removed can't be found.
    for (const [index, table] of watched.entries()) {
      const count = (await countDeletedRows(unitOfWork, table)) - counts[index];
      if (count > gone.get(table.model.name)!.size)
        throw createHiddenRecordsError(table, 'the cascade of this destroy');
    }

    const referrers = await findReferrers(
      engine,
      fields,
      gone,
      unitOfWork,
      ({ store, id }) => deleted.get(store.owners!.model)?.has(id) === true,
    );
    const referrer = referrers.find(({ node }) => restricts(node));
    if (referrer) throw createInUseError(referrer);
    await refuseBrokenRules(unitOfWork, referrers, gone, { locks: true });
    if (restricting.length > 0 && isBehind(unitOfWork))
      await refuseNewerReferrers(engine, restricting, gone, unitOfWork);
    return { result, gone, referrers };
  };
  if (watched.length === 0 && !fields.some(mayRefuse)) return work();
  // Taking a store's lock also finds out whether the transaction has a snapshot.
  if (restricting.length > 0 && isBehind(unitOfWork))
    await writer.lock(engine.getStore(restricting[0].model), []);
  return runUndoably(unitOfWork, work);
}

/** Unsets the references that were newer than the transaction's snapshot. That can be done only after its commit. */
async function unsetAfterCommit(
  job: ReferencedDelete,
  gone: KeysByModel,
): Promise<void> {
  const { engine, deletion, fields } = job;
  const options = { ...pickJoinOptions(deletion.options), transaction: null };
  await withWriter(engine, options, async (writer) => {
    const { unitOfWork } = writer;
    const keys = await findGone(job, gone, unitOfWork);
    const referrers = await findReferrers(engine, fields, keys, unitOfWork);
    await unsetKeys(writer, referrers, keys, options);
  }).catch((error: unknown) => engine.events.report(error));
}

/** Runs a delete, and carries out `onDelete` for the fields with these types. */
export function deleteReferenced(
  engine: Engine,
  types: TypeRow[],
  deletion: Mutation,
  scope: DeleteScope,
): Promise<unknown> {
  const fields = types.flatMap(toReferringFields);
  const tables = uniqBy(fields, ({ options }) => options.references).map(
    (node) => getReferencedTable(engine, node),
  );
  const job = { engine, deletion, scope, fields, tables };
  const options = pickJoinOptions(deletion.options);
  return withWriter(engine, options, async (writer) => {
    const { unitOfWork } = writer;
    await becomeWriter(unitOfWork);
    for (const node of fields)
      await writer.recorder.checkActor(engine.getStore(node.model));
    const candidates = await findCandidates(job, unitOfWork);
    await refuseEarly(job, candidates, unitOfWork);
    const { result, gone, referrers } = await (isIrreversible(job)
      ? truncateIrreversibly(job, unitOfWork)
      : deleteUndoably(job, candidates, writer));
    await unsetKeys(writer, referrers, gone, options);
    if (isBehind(unitOfWork))
      unitOfWork.afterCommit(() => unsetAfterCommit(job, gone));
    return result;
  });
}
