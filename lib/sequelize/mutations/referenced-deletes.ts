// Carries out `onDelete`. A hook can't put a DELETE and what follows from it in one transaction, so this wraps the two
// methods through which every `destroy` reaches the database. A soft delete is an UPDATE, and never comes here.
//
// The DELETE waits for each write that is adding a reference to its rows (values/write/references.ts). So once it has run,
// every reference can be seen. If one of them restricts, the DELETE is rolled back, and otherwise they are unset.
import { groupBy } from 'lodash';
import { QueryTypes, type Model, type ModelStatic } from 'sequelize';
import { ContentError } from '../../../models/errors';
import type { FieldNode } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import { isChangedSinceSnapshot } from '../../sql/transactions/unique-locks';
import { becomeWriter } from '../../sql/transactions/field-locks';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import { runUndoably } from '../../sql/transactions/savepoints';
import {
  findStoredReferences,
  findReferrers,
  hadReferences,
  inUseError,
  restricts,
  unsetKeys,
  type KeysByModel,
  type Referrer,
} from '../../values/write/on-delete';
import type { Engine } from '../../values/context/store-context';
import { withWriter, type RowWriter } from '../../values/write/row-writer';
import { modelsReached } from './cascades';
import { destroysChildren, getDestroyResult } from '../../sequelize-compat';
import { quickDelete } from '../quick-delete';
import { readOutside, withWritersHeld } from './second-connection';
import { pickJoinOptions } from '../model-calls';
import {
  findDoomed,
  goneOf,
  isFinal,
  mayBeReferenced,
  mayLoseOwners,
  reachOf,
  type Deletion,
  type Reach,
} from '../deletion-reach';

type AnyModel = ModelStatic<Model>;

/** What a deletion gave, the keys that it removed, and the owners that still refer to those. */
interface Outcome {
  result: unknown;
  gone: KeysByModel;
  referrers: Referrer[];
}

/** Whether the transaction may be reading from a snapshot, and so can't see references that were committed since. */
const isBehind = ({ readsLatest, dialect }: UnitOfWork): boolean =>
  Boolean(readsLatest && dialect.unchangedRead);

/** Refuses before anything is deleted, if a restricting reference names a record that is certain to go. */
async function refuseEarly(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  doomed: KeysByModel,
  executor: Executor,
): Promise<void> {
  const { model, options } = deletion;
  if (options.limit && !options.truncate) return;
  const own = reach.targets.find((target) => target.matchesModel(model))?.model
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
  const [referrer] = await findReferrers(engine, fields, doomed, executor);
  if (referrer) throw inUseError(referrer);
}

/** Runs a TRUNCATE that can't be rolled back. No restricting reference may be made between the last look and its end. */
async function truncateChecked(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  unitOfWork: UnitOfWork,
): Promise<Outcome> {
  const stores = reach.fields.filter(restricts).map(({ model }) => model);
  const truncate = async (): Promise<[KeysByModel, unknown]> => {
    const doomed = await findDoomed(deletion, reach, unitOfWork);
    await refuseEarly(engine, deletion, reach, doomed, unitOfWork);
    return [
      doomed,
      await unitOfWork.call(() => deletion.perform(unitOfWork.callOptions)),
    ];
  };
  const [doomed, result] = await (stores.length > 0
    ? withWritersHeld(unitOfWork, stores, truncate)
    : truncate());
  const gone = await goneOf(reach, doomed, unitOfWork);
  const referrers = await findReferrers(engine, reach.fields, gone, unitOfWork);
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
      throw inUseError(ofField[0]);
  }
}

/** Runs the deletion, and takes it back if a reference restricts it. */
async function deleteUndoably(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  doomed: KeysByModel,
  writer: RowWriter,
): Promise<Outcome> {
  const { unitOfWork } = writer;
  const restricting = reach.fields.filter(restricts);
  const work = async (): Promise<Outcome> => {
    const result = await unitOfWork.call(() =>
      deletion.perform(unitOfWork.callOptions),
    );
    const gone = await goneOf(reach, doomed, unitOfWork);
    const referrers = await findReferrers(
      engine,
      reach.fields,
      gone,
      unitOfWork,
    );
    const referrer = referrers.find(({ node }) => restricts(node));
    if (referrer) throw inUseError(referrer);
    if (restricting.length > 0 && isBehind(unitOfWork))
      await refuseNewerReferrers(engine, restricting, gone, unitOfWork);
    return { result, gone, referrers };
  };
  if (restricting.length === 0) return work();
  // Taking a store's lock also finds out whether the transaction has a snapshot.
  if (isBehind(unitOfWork))
    await writer.lock(engine.store(restricting[0].model), []);
  return runUndoably(unitOfWork, work);
}

async function deleteChecked(
  engine: Engine,
  deletion: Deletion,
  reach: Reach,
  writer: RowWriter,
): Promise<unknown> {
  const { events } = engine;
  const { unitOfWork } = writer;
  const options = pickJoinOptions(deletion.options);
  await becomeWriter(unitOfWork);
  for (const node of reach.fields)
    await writer.recorder.checkActor(engine.store(node.model));
  const doomed = await findDoomed(deletion, reach, unitOfWork);
  await refuseEarly(engine, deletion, reach, doomed, unitOfWork);
  const { result, gone, referrers } = await (isFinal(engine, deletion)
    ? truncateChecked(engine, deletion, reach, unitOfWork)
    : deleteUndoably(engine, deletion, reach, doomed, writer));
  await unsetKeys(writer, referrers, gone, options);

  // The references that are newer than the snapshot can be unset only after the commit.
  if (isBehind(unitOfWork)) {
    const later = { ...options, transaction: null };
    const sweep = async (next: RowWriter): Promise<void> => {
      const stillGone = await goneOf(reach, gone, next.unitOfWork);
      await unsetKeys(
        next,
        await findReferrers(engine, reach.fields, stillGone, next.unitOfWork),
        stillGone,
        later,
      );
    };
    unitOfWork.afterCommit(() =>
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
      if (count > 0)
        return (record ? getDestroyResult(record) : count) as never;
    }
    const reach = await reachOf(engine, deletion);
    return (await (reach
      ? withWriter(engine, pickJoinOptions(options), (writer) =>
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
