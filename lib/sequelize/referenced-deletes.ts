// Carries out `onDelete`. A hook can't put a DELETE and what follows from it in one transaction, so this wraps the two
// methods through which every `destroy` reaches the database. A soft delete is an UPDATE, and never comes here.
//
// The DELETE waits for each write that is adding a reference to its rows (values/references.ts). So once it has run,
// every reference can be seen. If one of them restricts, the DELETE is rolled back, and otherwise they are unset.
import { randomUUID } from 'node:crypto';
import type { DestroyOptions, Model, ModelStatic } from 'sequelize';
import { ContentError } from '../../models/errors';
import type { FieldNode } from '../fields/tree';
import type { Access } from '../sql/database';
import { raw, sql } from '../sql/fragment';
import { becomeWriter } from '../sql/locks';
import { columnOf, type OwnerTable } from '../sql/owner-table';
import { callOptionsOf } from '../sql/transactions';
import type { CallOptions } from '../types/bag';
import { claimOnCluster, targetOf } from '../values/references';
import {
  findReferrers,
  inUse,
  referringFields,
  restricts,
  unsetKeys,
  type KeysByModel,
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
import { leadsElsewhere } from './search-path';
import { isWholeTruncate } from './truncate';
import { joinOptionsOf } from './write-guard';

type AnyModel = ModelStatic<Model>;

/** One DELETE or TRUNCATE of a model. */
interface Deletion {
  model: AnyModel;
  options: DestroyOptions & Selection;
  perform(joined: CallOptions): Promise<unknown>;
}

/** The fields that refer to what a deletion can remove, their targets, and the foreign keys that lead to those. */
interface Reach {
  fields: FieldNode[];
  targets: OwnerTable[];
  references: Reference[];
}

/** Another process may have defined a reference at any time, so this asks the database. */
async function reachOf(
  engine: Engine,
  { model, options }: Deletion,
): Promise<Reach | undefined> {
  const { db } = engine;
  if (
    Object.values(db.names).includes(model.tableName) ||
    isWholeTruncate(options) ||
    leadsElsewhere(db.sequelize, options)
  )
    return undefined;
  const access = { ...hookAccess(db, options), primary: true };
  if (!(await db.hasTables(access)) || db.format === 1) return undefined;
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

/** Refuses before anything is deleted, where it is certain by then. On some databases a TRUNCATE can't be rolled back. */
async function refuseEarly(
  engine: Engine,
  { model, options }: Deletion,
  reach: Reach,
  doomed: KeysByModel,
  access: Access,
): Promise<void> {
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
      !mayLoseOwners(engine, model, node),
  );
  const [referrer] = await findReferrers(engine, fields, doomed, access);
  if (referrer) throw inUse(referrer);
}

/** Whether the deletion may take a field's owners with it, whose references then don't count. */
function mayLoseOwners(
  engine: Engine,
  model: AnyModel,
  node: FieldNode,
): boolean {
  const { owners } = engine.store(node.model);
  if (!owners) return false;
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
    const alive = await target.tenantsOfAll(doomed.get(name)!, access);
    const keys = [...doomed.get(name)!].filter((key) => !alive.has(key));
    await claimOnCluster(db, name, keys, access);
    gone.set(name, new Set(keys));
  }
  return gone;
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
  const doomed = await findDoomed(engine, deletion, reach, session);
  await refuseEarly(engine, deletion, reach, doomed, session);
  // A caller may catch the error and commit, and the records must still be there then.
  const canUndo =
    !deletion.options.truncate || db.dialect.lockSchema !== undefined;
  const mayRefuse = canUndo && reach.fields.some(restricts);
  const savepoint =
    mayRefuse && !session.owned
      ? raw(`contents_${randomUUID().replaceAll('-', '')}`)
      : undefined;
  if (savepoint) await db.run(sql`SAVEPOINT ${savepoint}`, session);

  const result = await session.call(() =>
    deletion.perform(callOptionsOf(session)),
  );
  const gone = await goneOf(engine, reach, doomed, session);
  const referrers = await findReferrers(engine, reach.fields, gone, session);
  const restricting =
    mayRefuse && referrers.find(({ node }) => restricts(node));
  if (restricting) {
    if (savepoint)
      await db.run(sql`ROLLBACK TO SAVEPOINT ${savepoint}`, session);
    throw inUse(restricting);
  }
  await unsetKeys(writer, referrers, gone, options);

  // Where no read gets past a transaction's snapshot, a newer reference shows only after the commit.
  if (session.current && db.dialect.unchangedRead) {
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
    const reach = await reachOf(engine, deletion);
    return (await (reach
      ? withWriter(engine, joinOptionsOf(deletion.options), (writer) =>
          deleteChecked(engine, deletion, reach, writer),
        )
      : deletion.perform({}))) as never;
  }
  queryInterface.delete = (record, table, where, options) =>
    record
      ? run({
          model: record.constructor as AnyModel,
          options: { ...options, where, truncate: false },
          perform: (joined) =>
            deleteOne(record, table, where, { ...options, ...joined }),
        })
      : deleteOne(record, table, where, options);
  queryInterface.bulkDelete = (table, where, options, model) =>
    model
      ? run({
          model: model as AnyModel,
          options: { ...options, where },
          perform: (joined) =>
            deleteMany(table, where, { ...options, ...joined }, model),
        })
      : deleteMany(table, where, options, model);
}
