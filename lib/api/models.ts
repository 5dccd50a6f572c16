import type { FindOptions, Sequelize } from 'sequelize';
import type { Models } from '../../models';
import { writeTypes } from '../field-changes/content-type-guard';
import { defineModels } from '../sequelize/models/define-models';
import { createHookExecutor } from '../sequelize/hook-access';
import { followTruncate } from '../sequelize/truncate';
import { dropTables } from '../sql/tables/create-tables';
import { readVersionsByTypes } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import { buildContentWriteGuard } from '../values/write/content-model-writes';
import type { Engine } from '../values/context/store-context';
import { migrate, reset } from './migrate';

/** Loads the trees that these types are in, unless they are cached and current. */
async function learnSecrecy(
  { db, types }: Engine,
  typeIds: number[],
  options: FindOptions,
): Promise<void> {
  const executor = createHookExecutor(db, options);
  for (const { model, tenant, version } of await readVersionsByTypes(
    executor,
    typeIds,
  )) {
    if ((await types.cached(model, tenant, executor)).version !== version)
      await types.fresh(model, tenant, executor);
  }
}

/** By Sequelize instance and by table, the engines that share it. Of their models, `sync()` reaches only one. */
const sharing = new WeakMap<Sequelize, Map<string, Engine[]>>();

function enginesSharingTables(engine: Engine): Engine[] {
  const { sequelize, names } = engine.db;
  const byTable = sharing.get(sequelize) ?? new Map<string, Engine[]>();
  sharing.set(sequelize, byTable);
  const engines = byTable.get(names.types) ?? [];
  byTable.set(names.types, engines);
  if (engines.push(engine) === 1)
    followTruncate(sequelize, (options) => reset(engines, options));
  return engines;
}

/** The two models, wired to the engine. `sync()` on either migrates. */
export function createModels(engine: Engine): Models {
  const { db, types } = engine;
  const engines = enginesSharingTables(engine);
  const tables = {
    createTables: (options: CallOptions) => migrate(engines, options),
    dropTables: (options: CallOptions) => dropTables(db, options),
  };
  return defineModels({
    sequelize: db.sequelize,
    schema: db.schema,
    tables: db.names,
    guards: {
      types: { ...tables, write: writeTypes(engine) },
      contents: { ...tables, write: buildContentWriteGuard(engine) },
    },
    secrecy: {
      isSecret: (id) => types.secrecy.get(id),
      learn: (ids, options) => learnSecrecy(engine, ids, options),
    },
  });
}
