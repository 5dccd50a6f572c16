// `unique` and `references` hold within a tenant, so they must be checked again when an owner moves to another.
// This wraps the methods through which `save`, `update` and `upsert` reach the database. A statement that sets the
// tenant runs while its owners are locked, and is taken back if their values don't fit where they arrive.
import { chunk, pick } from 'lodash';
import { literal, Op, type Model, type ModelStatic } from 'sequelize';
import { refuse, type Problem } from '../../../models/errors';
import { Draft } from '../../content/write/draft';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import { becomeWriter } from '../../sql/transactions/field-locks';
import { getColumn } from '../../sql/tables/owner-table';
import { raw, sql } from '../../sql/fragment';
import { runUndoably } from '../../sql/transactions/savepoints';
import type { CallOptions } from '../../types/bag';
import { findConstraintProblems } from '../../values/write/constraints';
import { OwnerLoader, type LoadedOwner } from '../../values/read/owner-loader';
import {
  knowsReferencedModel,
  getReferencedTable,
} from '../../values/write/references';
import type { Engine, StoreContext } from '../../values/context/store-context';
import { withWriter, type RowWriter } from '../../values/write/row-writer';
import { type Selection, selectKeys } from './cascades';
import { createHookExecutor } from '../hook-access';
import { getUniqueColumns } from '../../sequelize-compat';
import { leadsElsewhere } from '../../sequelize-compat/search-path';
import { pickJoinOptions, type JoinOptions } from '../model-calls';

type AnyModel = ModelStatic<Model>;

/** One statement that changes rows of a model. */
interface Update {
  model: AnyModel | undefined;
  /** By column. */
  values: Record<string, unknown>;
  options: JoinOptions & Selection;
  perform(joined: CallOptions): Promise<unknown>;
}

/** Whether any tenant may have a field that is unique or refers to a record. */
async function mayCompare(
  { engine: { db }, name }: StoreContext,
  executor: Executor,
): Promise<boolean> {
  if (!(await executor.hasTables()) || db.format === 1) return false;
  if (executor.transaction) await becomeWriter(executor);
  const isCompared = raw(
    `(options LIKE '%"unique"%' OR options LIKE '%"references"%')`,
  );
  const found = await executor.select(
    sql`SELECT id FROM ${db.tables.types} WHERE model = ${name} AND ${isCompared} LIMIT 1`,
  );
  return found.length > 0;
}

/** A draft that writes anew each value which the owner's tenant bears on. */
function arrivalOf(engine: Engine, state: LoadedOwner): Draft {
  const draft = new Draft({ ...state, stored: new Map() });
  for (const [id, slot] of state.stored) {
    const node = state.tree.byId.get(id)!;
    const { unique, references } = node.options;
    if (
      unique ||
      (references &&
        knowsReferencedModel(engine, node) &&
        getReferencedTable(engine, node).tenantKey)
    )
      draft.store(node, slot);
  }
  return draft;
}

async function moveChecked(
  store: StoreContext,
  { model, options, perform }: Update,
  writer: RowWriter,
): Promise<unknown> {
  const { engine } = store;
  const owners = store.owners!;
  const { unitOfWork } = writer;
  await becomeWriter(unitOfWork);
  const ids = (
    await selectKeys(unitOfWork, owners, { model, selection: options })
  ).sort();
  for (const some of chunk(ids, OWNERS_PER_STATEMENT))
    await writer.lock(store, some);
  const before = await owners.loadAllTenants(ids, unitOfWork);

  return runUndoably(unitOfWork, async () => {
    const result = await unitOfWork.call(() => perform(unitOfWork.callOptions));
    const after = await owners.loadAllTenants(ids, unitOfWork);
    const moved = [...after.keys()].filter(
      (id) => after.get(id) !== before.get(id),
    );
    await writer.lock(
      store,
      [],
      moved.map((id) => after.get(id)!),
    );
    const problems: Problem[] = [];
    for (const some of chunk(moved, OWNERS_PER_STATEMENT)) {
      const drafts = (
        await new OwnerLoader(unitOfWork).loadMany(
          store,
          some.map((id) => ({ id })),
          { parents: 'none' },
        )
      ).map((state) => arrivalOf(engine, state));
      for (const problem of await findConstraintProblems(
        store,
        drafts,
        unitOfWork,
        true,
      ))
        problems.push({
          ...problem,
          message: `${problem.message} in the new tenant`,
        });
      refuse(store.name, problems);
    }
    return result;
  });
}

/** The rows that an upsert may update: those that share a primary or unique key with the new one. */
function upserted(model: AnyModel, row: Update['values']): Selection['where'] {
  const keys = getUniqueColumns(model).filter((columns) =>
    columns.every((column) => row[column] != null),
  );
  return keys.length > 0
    ? { [Op.or]: keys.map((columns) => pick(row, columns)) }
    : literal('1 = 0');
}

export function checkTenantMoves(engine: Engine): void {
  const { db, attached } = engine;
  async function run(update: Update): Promise<never> {
    const { model, values, options } = update;
    let { perform } = update;
    for (const store of attached.values()) {
      const { owners } = store;
      if (
        !model ||
        !owners?.tenantKey ||
        !owners.matchesModel(model) ||
        values[getColumn(owners.model, owners.tenantKey).field] === undefined ||
        leadsElsewhere(db.sequelize, options) ||
        !(await mayCompare(store, createHookExecutor(db, options).primary()))
      )
        continue;
      const inner = { ...update, perform };
      perform = (joined) =>
        withWriter(
          engine,
          { ...pickJoinOptions(options), ...joined },
          (writer) => moveChecked(store, inner, writer),
        );
    }
    return (await perform({})) as never;
  }

  const queryInterface = db.sequelize.getQueryInterface();
  const [updateOne, updateMany, upsert] = [
    queryInterface.update.bind(queryInterface),
    queryInterface.bulkUpdate.bind(queryInterface),
    queryInterface.upsert.bind(queryInterface),
  ];
  queryInterface.update = (record, table, values, where, options) =>
    run({
      model: record?.constructor as AnyModel,
      values: values as Update['values'],
      options: { ...options, where },
      perform: (joined) =>
        updateOne(record, table, values, where, { ...options, ...joined }),
    });
  queryInterface.bulkUpdate = (table, values, where, options, attributes) =>
    run({
      model: (options as { model?: AnyModel } | undefined)?.model,
      values: values as Update['values'],
      options: { ...options, where },
      perform: (joined) =>
        updateMany(table, values, where, { ...options, ...joined }, attributes),
    });
  queryInterface.upsert = (table, inserted, values, where, options) => {
    const model = options?.model as AnyModel | undefined;
    return run({
      model,
      values: values as Update['values'],
      options: {
        ...options,
        where: model && upserted(model, inserted as Update['values']),
      },
      perform: (joined) =>
        upsert(table, inserted, values, where, { ...options!, ...joined }),
    });
  };
}
