// Removes content with its owners. The hooks are on the Sequelize instance, so they also see a subclass on an owner's
// table, and a model whose delete cascades into one. Before a delete they note who may go, and after it they remove
// the content of those who did.
import { chunk } from 'lodash';
import type { DestroyOptions, Model, ModelStatic } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import { removeOrphans } from '../../values/write/orphans';
import {
  toKeyText,
  type Engine,
  type StoreContext,
} from '../../values/context/store-context';
import {
  followDelete,
  modelsReached,
  referencesLeadingTo,
  type Selection,
  selectKeys,
} from './cascades';
import { createHookExecutor } from '../hook-access';
import { leadsElsewhere } from '../../sequelize-compat/search-path';
import { isWholeTruncate } from '../truncate';

type AnyModel = ModelStatic<Model>;

/** By store, the ids of the owners that a delete may remove. */
type Doomed = Map<StoreContext, Set<string>>;

async function findDoomed(
  engine: Engine,
  model: AnyModel,
  options: DestroyOptions,
  record?: Model,
): Promise<Doomed | undefined> {
  const { db } = engine;
  const isSoft =
    model.options.paranoid && model.options.timestamps && !options.force;
  if (
    isSoft ||
    isWholeTruncate(options) ||
    leadsElsewhere(db.sequelize, options)
  )
    return undefined;
  const stores = [...engine.attached.values()].filter(({ owners }) => owners);
  const storesOf = (each: AnyModel): StoreContext[] =>
    stores.filter(({ owners }) => owners!.matchesModel(each));
  const references = referencesLeadingTo(
    stores.map(({ owners }) => owners!.model),
    Object.values(db.sequelize.models),
  );
  const reached = modelsReached(model, references);
  if (!reached.some((each) => storesOf(each).length > 0)) return undefined;
  const executor = createHookExecutor(engine.db, options).primary();
  // The application may use its model before our tables are made.
  if (!(await executor.hasTables())) return undefined;

  const doomed: Doomed = new Map();
  const note = (each: AnyModel, keys: unknown[]): void => {
    for (const store of storesOf(each)) {
      const ids = doomed.get(store) ?? new Set();
      doomed.set(store, ids);
      for (const id of keys.flatMap((key) => toKeyText(key) ?? []))
        ids.add(store.owners!.asStored(store.owners!.key, id));
    }
  };
  const cascades = references.some(({ parent }) => parent === model.tableName);
  if (options.truncate) {
    // PostgreSQL empties every table that refers to this one, whatever its rows hold.
    for (const { owners } of new Set(reached.flatMap(storesOf)))
      note(owners!.model, await selectKeys(executor, owners!, {}));
  } else if (record && !cascades) {
    note(model, [record.getDataValue(model.primaryKeyAttribute)]);
  } else {
    const selection: Selection = record
      ? { where: record.where() as Selection['where'] }
      : options;
    await followDelete(executor, { model, selection }, references, note);
  }
  return doomed;
}

/** The fields of a store's name may belong to a model in another schema, whose owners have the same ids. */
function hasOwnFields(
  { engine, name }: StoreContext,
  executor: Executor,
): Promise<boolean> {
  return engine.types.cached(name, '', executor).then(
    () => true,
    (error: unknown) =>
      error instanceof ContentError && error.code === 'INVALID_OPTION'
        ? false
        : Promise.reject(error),
  );
}

async function removeContent(
  engine: Engine,
  model: AnyModel,
  doomed: Doomed,
  options: DestroyOptions,
): Promise<void> {
  const executor = createHookExecutor(engine.db, options).primary();
  for (const [store, candidates] of doomed) {
    const owners = store.owners!;
    if (!(await hasOwnFields(store, executor))) continue;
    let ids = [...candidates];
    // Most foreign keys don't cascade, and their owners need not be locked to find that out.
    if (!owners.matchesModel(model)) {
      ids = [];
      for (const some of chunk([...candidates], OWNERS_PER_STATEMENT)) {
        const alive = await owners.loadTenants(some, executor);
        ids.push(...some.filter((id) => !alive.has(id)));
      }
    }
    await removeOrphans(store, owners, ids, executor.callOptions);
  }
}

export function followDeletes(engine: Engine): void {
  const { sequelize } = engine.db;
  /** Sequelize gives the two hooks of one call the same options. */
  const byCall = new WeakMap<object, Doomed | undefined>();
  const after = async (
    model: AnyModel,
    options: DestroyOptions,
  ): Promise<void> => {
    const doomed = byCall.get(options);
    byCall.delete(options);
    if (doomed) await removeContent(engine, model, doomed, options);
  };
  const modelOf = (record: Model): AnyModel => record.constructor as AnyModel;
  // With individualHooks, a bulk call also runs the hooks of each record, with its own options.
  const bulkCalls = new WeakSet<object>();

  sequelize.addHook(
    'beforeDestroy',
    async (record: Model, options: DestroyOptions) => {
      if (!bulkCalls.has(options))
        byCall.set(
          options,
          await findDoomed(
            engine,
            modelOf(record),
            { ...options, truncate: false },
            record,
          ),
        );
    },
  );
  sequelize.addHook(
    'afterDestroy',
    async (record: Model, options: DestroyOptions) => {
      if (!bulkCalls.has(options)) await after(modelOf(record), options);
    },
  );
  sequelize.addHook(
    'beforeBulkDestroy',
    async function (this: AnyModel, options: DestroyOptions) {
      bulkCalls.add(options);
      byCall.set(options, await findDoomed(engine, this, options));
    },
  );
  sequelize.addHook(
    'afterBulkDestroy',
    function (this: AnyModel, options: DestroyOptions) {
      return after(this, options);
    },
  );
}
