import type { FindOptions } from 'sequelize';
import type { Models } from '../../models';
import { writeTypes } from '../field-changes/content-type-guard';
import { defineModels } from '../sequelize/models/define-models';
import { createHookExecutor } from '../sequelize/model-calls';
import type { TableSet } from '../sequelize/table-set';
import { dropTables } from '../sql/tables/create-tables';
import { readVersionsByTypes } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import { buildContentWriteGuard } from '../values/write/content-model-writes';
import type { Engine } from '../values/context/store-context';
import { migrate } from './migrate';

/** Loads the trees that these types are in, unless they are cached and current. */
async function learnSecrecy(
  { db, fieldCache }: Engine,
  typeIds: number[],
  options: FindOptions,
): Promise<void> {
  const executor = createHookExecutor(db, options);
  for (const { model, tenant, version } of await readVersionsByTypes(
    executor,
    typeIds,
  )) {
    if (
      (await fieldCache.getFields(model, tenant, executor)).version !== version
    )
      await fieldCache.loadFields(model, tenant, executor);
  }
}

/** Makes the engine's two models. `sync()` reaches only one model for each table, so it migrates for all engines of the set. */
export function createModels(engine: Engine, tableSet: TableSet): Models {
  const { db, fieldCache } = engine;
  const tables = {
    createTables: (options: CallOptions) => migrate(tableSet.members, options),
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
      isSecret: (id) => fieldCache.secrecy.get(id),
      learn: (ids, options) => learnSecrecy(engine, ids, options),
    },
  });
}
