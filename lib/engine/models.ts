import type { FindOptions } from 'sequelize';
import type { Models } from '../../models';
import { defineModels } from '../sequelize/define-models';
import type { CallOptions } from '../types/bag';
import { writeTypes } from '../evolve/type-guard';
import { dropTables } from '../sql/tables';
import { accessFor } from '../sql/transactions';
import { fieldsVersionSql } from '../sql/type-rows';
import { writeContents } from '../values/content-guard';
import type { Engine } from '../values/store-context';

/** Loads the trees that these types are in, unless they are cached and current. */
async function learnSecrecy(
  { db, types }: Engine,
  typeIds: number[],
  options: FindOptions,
): Promise<void> {
  const access = accessFor(db, options);
  const sql = `SELECT DISTINCT model, tenant, ${fieldsVersionSql(db, access)} AS "fieldsVersion" FROM ${db.tables.types} WHERE id IN (${typeIds.map(Number).join(', ')})`;
  for (const { model, tenant, fieldsVersion } of await db.select<
    Record<'model' | 'tenant' | 'fieldsVersion', string>
  >(sql, access)) {
    if (
      (await types.cached(model, [tenant], access)).fieldsVersion !==
      String(fieldsVersion)
    )
      await types.tree(model, tenant, access);
  }
}

/** The two models, wired to the engine. `sync()` on either runs `migrate`. */
export function modelsOf(
  engine: Engine,
  migrate: (options: CallOptions) => Promise<void>,
): Models {
  const { db, types } = engine;
  const tables = {
    createTables: migrate,
    dropTables: (options: CallOptions) => dropTables(db, options),
  };
  return defineModels({
    sequelize: db.sequelize,
    schema: db.schema,
    tables: db.names,
    guards: {
      types: { ...tables, write: writeTypes(engine) },
      contents: { ...tables, write: writeContents(engine) },
    },
    secrecy: {
      isSecret: (id) => types.secrecy.get(id),
      learn: (ids, options) => learnSecrecy(engine, ids, options),
    },
  });
}
