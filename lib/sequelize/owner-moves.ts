// A cached entry remembers its owner's tenant, so it must go when the owner moves. Many ways of moving one run no
// hook: `increment`, `hooks: false`, a raw query, a foreign key that follows its parent. All of them go through
// `sequelize.query`, so that is where we look.
import escapeRegExp from 'lodash/escapeRegExp';
import { Model, QueryTypes, type QueryOptions } from 'sequelize';
import { columnOf, tableNameOf, type OwnerTable } from '../sql/owner-table';
import { aftermathOf } from '../sql/transactions/after-commit';
import { idOf, type StoreContext } from '../values/store-context';
import { referencesOf } from './cascades';
import { clsTransaction } from './internals';

const named = (name: string): string =>
  `(?:["\`\\w]+\\.)?["\`]?${escapeRegExp(name)}\\b["\`]?`;

/** In a WHERE, a column follows a bracket or an operator, and never these. */
const assigning = (column: string): RegExp =>
  new RegExp(`(?:\\bSET|\\bUPDATE|,)\\s*${named(column)}\\s*=`, 'i');

/** Gives a test of whether a statement may change the tenant of one of the owners. */
function mayMove({ model, tenantKey }: OwnerTable): (text: string) => boolean {
  const ofOwners = new RegExp(`\\b${named(tableNameOf(model).tableName)}`, 'i');
  const setsTenant = assigning(columnOf(model, tenantKey!).field);
  return (text) => {
    if (
      ofOwners.test(text) &&
      (setsTenant.test(text) || /^\s*(INSERT OR )?REPLACE\b/i.test(text))
    )
      return true;
    // Associations may be added after `attach`.
    const reference = referencesOf(model).find(
      ({ attribute }) => attribute === tenantKey,
    );
    if (!reference) return false;
    const [, verb] =
      new RegExp(
        `^\\s*(DELETE FROM|TRUNCATE|UPDATE)\\s+${named(reference.parent)}`,
        'i',
      ).exec(text) ?? [];
    return (
      verb !== undefined &&
      (verb.toUpperCase() !== 'UPDATE' ||
        assigning(reference.column).test(text))
    );
  };
}

/** Clears the cache after any statement that may have moved an owner to another tenant. */
export function followMoves(store: StoreContext, owners: OwnerTable): void {
  const { engine, name } = store;
  const { db, cache } = engine;
  if (!cache || !owners.tenantKey) return;
  const { sequelize } = db;
  const isMove = mayMove(owners);

  async function clear({
    instance,
    transaction = clsTransaction(sequelize) ?? null,
  }: QueryOptions): Promise<void> {
    const access = { transaction, primary: true };
    if (!(await db.hasTables(access))) return;
    const keys = await engine.cacheKeys(name, access);
    const isOne =
      instance instanceof Model &&
      owners.holds(instance) &&
      !instance.isNewRecord;
    const task = (): Promise<void> =>
      cache!.clear(keys, { ids: isOne ? [idOf(store, instance)] : undefined });
    if (transaction) aftermathOf(db, transaction).addClear(task);
    else await task();
  }

  const query = sequelize.query.bind(sequelize) as (
    statement: unknown,
    options?: QueryOptions,
  ) => Promise<unknown>;
  const watched = async (
    statement: string | { query: string },
    options: QueryOptions = {},
  ): Promise<unknown> => {
    const result = await query(statement, options);
    const text = typeof statement === 'string' ? statement : statement.query;
    const isRead =
      options.type === QueryTypes.SELECT && /^\s*\(?SELECT\b/i.test(text);
    if (!isRead && isMove(text))
      await clear(
        options.type === QueryTypes.UPDATE
          ? options
          : { transaction: options.transaction },
      );
    return result;
  };
  Object.assign(sequelize, { query: watched });
}
