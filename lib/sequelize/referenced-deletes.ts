// Carries out `onDelete`. A hook can't put a DELETE and what follows from it in one transaction, so this wraps the two
// methods through which every `destroy` reaches the database. A soft delete is an UPDATE, and never comes here.
//
// The DELETE waits for each write that is adding a reference to its rows (values/references.ts). So once it has run,
// every reference can be seen. If one of them restricts, the DELETE is rolled back, and otherwise they are unset.
import groupBy from 'lodash/groupBy';
import {
  QueryTypes,
  type DestroyOptions,
  type Model,
  type ModelStatic,
  type QueryOptions,
  type WhereOptions,
} from 'sequelize';
import { ContentError } from '../../models/errors';
import type { FieldNode } from '../fields/tree';
import type { Access, Database } from '../sql/database';
import { isChangedSinceSnapshot } from '../sql/claims';
import { becomeWriter } from '../sql/locks';
import { columnOf, type OwnerTable } from '../sql/owner-table';
import { callOptionsOf, type Session } from '../sql/transactions';
import { undoable } from '../sql/undoable';
import { claimOnCluster, targetOf } from '../values/references';
import {
  findHolders,
  findReferrers,
  hadReferences,
  inUse,
  referringFields,
  restricts,
  unsetKeys,
  type KeysByModel,
  type Referrer,
} from '../values/referrers';
import { keyText, type Engine } from '../values/store-context';
import { withWriter, type Writer } from '../values/writer';
import {
  followDelete,
  modelsReached,
  referencesLeadingTo,
  selectColumns,
  type Reference,
  type Selection,
} from './cascades';
import { hookAccess } from './hook-access';
import { destroysChildren, resultOfDestroy } from './internals';
import { quickDelete } from './quick-delete';
import { leadsElsewhere } from './search-path';
import { readOutside, withWritersHeld } from './second-connection';
import { isWholeTruncate } from './truncate';
import { joinOptionsOf } from './write-guard';

type AnyModel = ModelStatic<Model>;

/** One DELETE or TRUNCATE of a model. */
interface Deletion {
  model: AnyModel;
  options: DestroyOptions & Selection;
  record?: Model;
  /** Runs it, perhaps with other options or another condition. */
  perform(joined: QueryOptions, where?: WhereOptions): Promise<unknown>;
}

/** The fields that refer to what a deletion can remove, their targets, and the foreign keys that lead to those. */
interface Reach {
  fields: FieldNode[];
  targets: OwnerTable[];
  references: Reference[];
}

/** What a deletion gave, the keys that it removed, and the owners that still refer to those. */
interface Outcome {
  result: unknown;
  gone: KeysByModel;
  referrers: Referrer[];
}

/** Whether the transaction may have a snapshot that no read gets past. */
const isBehind = (db: Database, { current }: Session): boolean =>
  Boolean(current && db.dialect.unchangedRead);

/** Whether our tables exist in a format that has references, and could refer to what this deletes. */
async function mayBeReferenced(
  { db }: Engine,
  { model, options }: Deletion,
): Promise<boolean> {
  return (
    !Object.values(db.names).includes(model.tableName) &&
    !isWholeTruncate(options) &&
    !leadsElsewhere(db.sequelize, options) &&
    (await db.hasTables(hookAccess(db, options))) &&
    db.format > 1
  );
}

/** Another process may have defined a reference at any time, so this asks the database. */
async function reachOf(
  engine: Engine,
  { model, options }: Deletion,
): Promise<Reach | undefined> {
  const { db } = engine;
  const access = { ...hookAccess(db, options), primary: true };
  // Under one writer at a time, a transaction that has read can't wait to become the writer, as its DELETE would have.
  if (access.transaction) await becomeWriter(db, access);
  const all = await referringFields(engine, access).catch((error: unknown) => {
    // Undoing a migration drops our tables, and then deletes a row of the migration tool's own.
    if (error instanceof ContentError && error.code === 'NOT_MIGRATED')
      return [];
    throw error;
  });
  const byName = new Map(
    all.map((node) => [node.options.references, targetOf(engine, node)]),
  );
  const references = referencesLeadingTo(
    [...byName.values()].map((target) => target.model),
    Object.values(db.sequelize.models),
  );
  const reached = modelsReached(model, references);
  const targets = [...byName.values()].filter((target) =>
    reached.some((each) => target.isTableOf(each)),
  );
  const fields = all.filter(({ options }) =>
    targets.includes(byName.get(options.references)!),
  );
  return fields.length > 0 ? { fields, targets, references } : undefined;
}

/** The keys that the deletion may remove. Not every foreign key cascades, so some may stay. */
async function findDoomed(
  { db }: Engine,
  { model, options }: Deletion,
  { targets, references }: Reach,
  access: Access,
): Promise<KeysByModel> {
  const doomed: KeysByModel = new Map(
    targets.map((target) => [target.model.name, new Set()]),
  );
  const note = (each: AnyModel, keys: unknown[]): void => {
    for (const target of targets.filter((one) => one.isTableOf(each)))
      for (const key of keys)
        doomed.get(target.model.name)!.add(keyText(key) ?? '');
  };
  if (!options.truncate)
    await followDelete(
      db,
      { model, selection: options },
      references,
      access,
      note,
    );
  for (const target of options.truncate ? targets : [])
    note(
      target.model,
      (
        await selectColumns(
          db,
          target.model,
          [columnOf(target.model, target.key).field],
          {},
          access,
        )
      ).flat(),
    );
  return doomed;
}

/** On some databases a TRUNCATE can't be rolled back. It follows no foreign key there. */
const isFinal = ({ db }: Engine, { options }: Deletion): boolean =>
  Boolean(options.truncate) && db.dialect.lockSchema === undefined;

/** Refuses before anything is deleted, where it is certain by then. */
async function refuseEarly(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  doomed: KeysByModel,
  access: Access,
): Promise<void> {
  const { model, options } = deletion;
  if (options.limit && !options.truncate) return;
  const own = reach.targets.find((target) => target.isTableOf(model))?.model
    .name;
  // A foreign key that leads back to the table makes some of its doomed keys uncertain.
  const loops = modelsReached(model, reach.references).some((each) =>
    reach.references.some(
      ({ child, parent }) =>
        child.tableName === model.tableName && parent === each.tableName,
    ),
  );
  if (loops && !options.truncate) return;
  const fields = reach.fields.filter(
    (node) =>
      restricts(node) &&
      node.options.references === own &&
      !mayLoseOwners(engine, deletion, node),
  );
  const [referrer] = await findReferrers(engine, fields, doomed, access);
  if (referrer) throw inUse(referrer);
}

/** Whether the deletion may take a field's owners with it, whose references then don't count. */
function mayLoseOwners(
  engine: Engine,
  deletion: Deletion,
  node: FieldNode,
): boolean {
  const { model } = deletion;
  const { owners } = engine.store(node.model);
  if (!owners) return false;
  if (isFinal(engine, deletion)) return owners.isTableOf(model);
  const references = referencesLeadingTo(
    [owners.model],
    Object.values(engine.db.sequelize.models),
  );
  return modelsReached(model, references).some((each) =>
    owners.isTableOf(each),
  );
}

async function goneOf(
  { db }: Engine,
  { targets }: Reach,
  doomed: KeysByModel,
  access: Access,
): Promise<KeysByModel> {
  const gone: KeysByModel = new Map();
  for (const target of targets) {
    const { name } = target.model;
    const candidates = [...doomed.get(name)!];
    const alive = await target.tenantsOfAll(candidates, access);
    const keys = candidates.filter((key) => !alive.has(key));
    await claimOnCluster(db, name, keys, access);
    gone.set(name, new Set(keys));
  }
  return gone;
}

/** Runs a TRUNCATE that can't be rolled back. No restricting reference may be made between the last look and its end. */
async function truncateChecked(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  session: Session,
): Promise<Outcome> {
  const stores = reach.fields.filter(restricts).map(({ model }) => model);
  const truncate = async (): Promise<[KeysByModel, unknown]> => {
    const doomed = await findDoomed(engine, deletion, reach, session);
    await refuseEarly(engine, deletion, reach, doomed, session);
    return [
      doomed,
      await session.call(() => deletion.perform(callOptionsOf(session))),
    ];
  };
  const [doomed, result] = await (stores.length > 0
    ? withWritersHeld(engine.db, stores, session, truncate)
    : truncate());
  const gone = await goneOf(engine, reach, doomed, session);
  const referrers = await findReferrers(engine, reach.fields, gone, session);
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
  session: Session,
): Promise<void> {
  const { db } = engine;
  const referrers = await readOutside(db, session, (outside) =>
    findHolders(engine, fields, gone, outside),
  ).catch(async (error: unknown) => {
    // The transaction has made our tables itself, so no other has written to them.
    if (!(error instanceof ContentError && error.code === 'NOT_MIGRATED'))
      throw error;
    await db.hasTables(session);
    return [];
  });
  for (const ofField of Object.values(
    groupBy(referrers, ({ node }) => node.id),
  )) {
    const ids = ofField.map(({ id }) => id);
    if (await isChangedSinceSnapshot(db, ofField[0].store.name, ids, session))
      throw inUse(ofField[0]);
  }
}

/** Runs the deletion, and takes it back if a reference restricts it. */
async function deleteUndoably(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  doomed: KeysByModel,
  writer: Writer,
): Promise<Outcome> {
  const { db } = engine;
  const { session } = writer;
  const restricting = reach.fields.filter(restricts);
  const work = async (): Promise<Outcome> => {
    const result = await session.call(() =>
      deletion.perform(callOptionsOf(session)),
    );
    const gone = await goneOf(engine, reach, doomed, session);
    const referrers = await findReferrers(engine, reach.fields, gone, session);
    const referrer = referrers.find(({ node }) => restricts(node));
    if (referrer) throw inUse(referrer);
    if (restricting.length > 0 && isBehind(db, session))
      await refuseNewerReferrers(engine, restricting, gone, session);
    return { result, gone, referrers };
  };
  if (restricting.length === 0) return work();
  // Taking a store's lock also finds out whether the transaction has a snapshot.
  if (isBehind(db, session))
    await writer.lock(engine.store(restricting[0].model), []);
  return undoable(db, session, work);
}

async function deleteChecked(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  writer: Writer,
): Promise<unknown> {
  const { db, events } = engine;
  const { session } = writer;
  const options = joinOptionsOf(deletion.options);
  await becomeWriter(db, session);
  for (const node of reach.fields)
    await writer.recorder.checkActor(engine.store(node.model));
  const doomed = await findDoomed(engine, deletion, reach, session);
  await refuseEarly(engine, deletion, reach, doomed, session);
  const { result, gone, referrers } = await (isFinal(engine, deletion)
    ? truncateChecked(engine, deletion, reach, session)
    : deleteUndoably(engine, deletion, reach, doomed, writer));
  await unsetKeys(writer, referrers, gone, options);

  // The references that are newer than the snapshot can be unset only after the commit.
  if (isBehind(db, session)) {
    const later = { ...options, transaction: null };
    const sweep = async (next: Writer): Promise<void> => {
      const stillGone = await goneOf(engine, reach, gone, next.session);
      await unsetKeys(
        next,
        await findReferrers(engine, reach.fields, stillGone, next.session),
        stillGone,
        later,
      );
    };
    session.afterCommit(() =>
      withWriter(engine, later, sweep).catch((error: unknown) =>
        events.report(error),
      ),
    );
  }
  return result;
}

export function followReferencedDeletes(engine: Engine): void {
  const queryInterface = engine.db.sequelize.getQueryInterface();
  const [deleteOne, deleteMany] = [
    queryInterface.delete.bind(queryInterface),
    queryInterface.bulkDelete.bind(queryInterface),
  ];
  async function run(deletion: Deletion): Promise<never> {
    const { model, options, record, perform } = deletion;
    if (!(await mayBeReferenced(engine, deletion)))
      return (await perform({})) as never;
    if (!hadReferences(engine) && !(record && destroysChildren(model))) {
      const count = await quickDelete(engine.db, model, options, (where) =>
        perform({ type: QueryTypes.BULKDELETE }, where),
      );
      if (count > 0) return (record ? resultOfDestroy(record) : count) as never;
    }
    const reach = await reachOf(engine, deletion);
    return (await (reach
      ? withWriter(engine, joinOptionsOf(options), (writer) =>
          deleteChecked(engine, deletion, reach, writer),
        )
      : perform({}))) as never;
  }
  queryInterface.delete = (record, table, where, options) =>
    record
      ? run({
          model: record.constructor as AnyModel,
          record,
          options: { ...options, where, truncate: false },
          perform: (joined, narrowed = where) =>
            deleteOne(record, table, narrowed, { ...options, ...joined }),
        })
      : deleteOne(record, table, where, options);
  queryInterface.bulkDelete = (table, where, options, model) =>
    model
      ? run({
          model: model as AnyModel,
          options: { ...options, where },
          perform: (joined, narrowed = where) =>
            deleteMany(table, narrowed, { ...options, ...joined }, model),
        })
      : deleteMany(table, where, options, model);
}
