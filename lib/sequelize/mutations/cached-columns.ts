// A cached entry remembers its owner's tenant and the columns that a `when` names, so it must go when one of them
// changes. Many ways of changing one run no hook: `increment`, `hooks: false`, a raw query, a foreign key that follows
// its parent. All of them go through `sequelize.query`, so that is where we look.
import { escapeRegExp, memoize } from 'lodash';
import { Model, QueryTypes, type QueryOptions } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { Executor } from '../../sql/executor';
import {
  getColumn,
  getTableName,
  type OwnerTable,
} from '../../sql/tables/owner-table';
import { getAfterCommitQueue } from '../../sql/transactions/after-commit';
import {
  toOwnerId,
  type StoreContext,
  listDeclaredColumns,
} from '../../values/context/store-context';
import {
  loadWatchedColumns,
  canBeControlling,
} from '../../values/read/watched-columns';
import { referencesOf } from './cascades';
import { getClsTransaction } from '../../sequelize-compat';

const named = (name: string): string =>
  `(?:["\`\\w]+\\.)?["\`]?${escapeRegExp(name)}\\b["\`]?`;

/** In a WHERE, a column follows a bracket or an operator, and never these. */
const assigning = (column: string): RegExp =>
  new RegExp(`(?:\\bSET|\\bUPDATE|,)\\s*${named(column)}\\s*=`, 'i');

/** Gives a test of whether a statement may change an attribute of one of the owners. */
function mayChange(
  { model }: OwnerTable,
  watched: string,
): (text: string) => boolean {
  const ofOwners = new RegExp(
    `\\b${named(getTableName(model).tableName)}`,
    'i',
  );
  const setsColumn = assigning(getColumn(model, watched).field);
  return (text) => {
    if (
      ofOwners.test(text) &&
      (setsColumn.test(text) || /^\s*(INSERT OR )?REPLACE\b/i.test(text))
    )
      return true;
    // Associations may be added after `attach`.
    const reference = referencesOf(model).find(
      ({ attribute }) => attribute === watched,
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

const followed = new WeakSet<OwnerTable>();

/** Clears the cache after any statement that may have changed what it holds of an owner's columns. Each `attach` may add some. */
export function followMoves(store: StoreContext, owners: OwnerTable): void {
  const { engine, name } = store;
  const { db, cache } = engine;
  if (!cache || followed.has(owners)) return;
  followed.add(owners);
  const { sequelize } = db;
  const testOf = memoize((attribute: string) => mayChange(owners, attribute));
  /** The attributes that a statement may change, among those that an entry can hold. */
  function changedBy(text: string): string[] {
    const { model } = owners;
    // An association may add its foreign key after `attach`.
    const tables = [
      getTableName(model).tableName,
      ...referencesOf(model).map(({ parent }) => parent),
    ];
    const lower = text.toLowerCase();
    if (!tables.some((table) => lower.includes(table.toLowerCase()))) return [];
    return Object.keys(model.getAttributes()).filter(
      (attribute) =>
        (attribute === owners.tenantKey ||
          listDeclaredColumns(store).includes(attribute) ||
          canBeControlling(model, attribute)) &&
        testOf(attribute)(text),
    );
  }

  async function clear(
    changed: string[],
    {
      instance,
      transaction = getClsTransaction(sequelize) ?? null,
    }: QueryOptions,
  ): Promise<void> {
    const isDeclared = [owners.tenantKey, ...listDeclaredColumns(store)].some(
      (attribute) => attribute !== undefined && changed.includes(attribute),
    );
    // Format 1 has no `when`.
    if (!isDeclared && db.format === 1) return;
    const executor = new Executor(db, transaction).primary();
    if (!(await executor.hasTables())) return;
    const keys = await engine
      .loadCacheKeys(name, executor)
      .catch((error: unknown) => {
        // A store whose fields can't be read has no entries, and its model must still be usable.
        if (error instanceof ContentError) return undefined;
        throw error;
      });
    if (!keys) return;
    const isOne =
      instance instanceof Model &&
      owners.holds(instance) &&
      !instance.isNewRecord;
    const task = async (): Promise<void> => {
      const watched = isDeclared
        ? undefined
        : await loadWatchedColumns(cache!, keys);
      if (
        watched &&
        !watched.columns.some((column) => changed.includes(column))
      )
        return;
      await cache!.clear(keys, {
        ids: isOne ? [toOwnerId(store, instance)] : undefined,
      });
    };
    if (transaction) getAfterCommitQueue(db, transaction).addClear(task);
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
    const changed = isRead ? [] : changedBy(text);
    if (changed.length > 0)
      await clear(
        changed,
        options.type === QueryTypes.UPDATE
          ? options
          : { transaction: options.transaction },
      );
    return result;
  };
  Object.assign(sequelize, { query: watched });
}
