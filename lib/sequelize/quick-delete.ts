// Any process may define a reference at any time, so each destroy must find out whether there is one. Most
// applications have none. For them the question goes into the DELETE itself, and costs no further statement.
import {
  Op,
  type DestroyOptions,
  type Model,
  type ModelStatic,
  type WhereOptions,
} from 'sequelize';
import { isRecord } from '../fields/json';
import type { Database } from '../sql/database';
import { getDriverError } from '../sql/errors';
import { sql } from '../sql/fragment';
import { getColumn } from '../sql/tables/owner-table';
import { toLiteral } from '../sql/bind-values';
import { createHookExecutor } from './hook-access';

/**
 * Deletes records by their keys, provided that no field has `references`. Resolves to how many it deleted. After 0 the
 * caller must delete in the ordinary way, which is why a condition that may be slow is not tried here.
 */
export async function quickDelete(
  db: Database,
  model: ModelStatic<Model>,
  options: DestroyOptions,
  perform: (where: WhereOptions) => Promise<unknown>,
): Promise<number> {
  const { where, truncate } = options;
  const { dialect, tables } = db;
  const key = model.primaryKeyAttribute;
  if (
    truncate ||
    !key ||
    !isRecord(where) ||
    !Object.hasOwn(where, getColumn(model, key).field) ||
    Object.getOwnPropertySymbols(where).length > 0 ||
    // The subquery's locks would keep everyone from defining a field until that transaction ends.
    (dialect.locksScannedRows && createHookExecutor(db, options).transaction)
  )
    return 0;
  const hasNoReferences = toLiteral(
    dialect,
    sql`NOT EXISTS (SELECT 1 FROM ${tables.types} WHERE ${dialect.mayReference})`,
  );
  try {
    return Number(await perform({ ...where, [Op.and]: [hasNoReferences] }));
  } catch (error) {
    // Our tables may have been dropped.
    const cause = getDriverError(error);
    if (!cause || !dialect.isMissingTable(cause)) throw error;
    db.format = 0;
    return 0;
  }
}
