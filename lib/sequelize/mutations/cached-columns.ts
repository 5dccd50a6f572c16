// A cached entry holds its owner's tenant and the columns that a `when` names, so it must go when one of them changes.
// A statement changes such a column by setting it, or by changing the row that the column's foreign key refers to.
import { escapeRegExp, memoize } from 'lodash';
import { QueryTypes, type Model, type QueryOptions } from 'sequelize';
import { ContentError } from '../../../models/errors';
import {
  getClsTransaction,
  getForeignKeys,
  type Mutation,
} from '../../sequelize-compat';
import { Executor } from '../../sql/executor';
import { getColumn } from '../../sql/tables/owner-table';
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

/** What a statement that has run may have done to the application's tables. */
export interface TableChange {
  transaction: QueryOptions['transaction'];
  /** The only record that it has updated, if that is known. */
  record?: Model;
  touches(table: string): boolean;
  deletesFrom(table: string): boolean;
  /** Whether it sets a column of the table that it touches. */
  sets(column: string): boolean;
}

export function describeMutation(
  { kind, model, record, columns, options }: Mutation,
  { transaction = options.transaction }: QueryOptions,
): TableChange {
  return {
    transaction,
    record: kind === 'update' ? record : undefined,
    touches: (table) => table === model.tableName,
    deletesFrom: (table) => kind === 'delete' && table === model.tableName,
    sets: (column) => columns.includes(column),
  };
}

/** Builds the pattern for a name, which may be quoted and qualified. */
const toNamePattern = (name: string): string =>
  `(?:["\`\\w]+\\.)?["\`]?${escapeRegExp(name)}\\b["\`]?`;

/** Builds the patterns for the name of a table or a column. In a WHERE, no column follows what an assignment follows. */
const buildPatterns = memoize((name: string) => ({
  mention: new RegExp(`\\b${toNamePattern(name)}`, 'i'),
  deletion: new RegExp(
    `^\\s*(DELETE FROM|TRUNCATE)\\s+${toNamePattern(name)}`,
    'i',
  ),
  assignment: new RegExp(
    `(?:\\bSET|\\bUPDATE|,)\\s*${toNamePattern(name)}\\s*=|^\\s*(INSERT OR )?REPLACE\\b`,
    'i',
  ),
}));

/**
 * Describes plain SQL, which only its text can tell about. A tenant must not go on reading an owner from the cache
 * after `sequelize.query` has moved it away. A read gives `undefined`.
 */
export function describePlainSql(
  text: string,
  { type, transaction }: QueryOptions,
): TableChange | undefined {
  if (type === QueryTypes.SELECT && /^\s*\(?SELECT\b/i.test(text))
    return undefined;
  const lowerCase = text.toLowerCase();
  return {
    transaction,
    touches: (table) =>
      lowerCase.includes(table.toLowerCase()) &&
      buildPatterns(table).mention.test(text),
    deletesFrom: (table) => buildPatterns(table).deletion.test(text),
    sets: (column) => buildPatterns(column).assignment.test(text),
  };
}

/** Lists the owner's attributes that a statement may have changed, among those that an entry can hold. */
function listChangedAttributes(
  store: StoreContext,
  change: TableChange,
): string[] {
  const { model, tenantKey } = store.owners!;
  const attributes = change.touches(model.tableName)
    ? Object.keys(model.getAttributes())
    : [];
  return [
    ...attributes.filter((each) => change.sets(getColumn(model, each).field)),
    ...getForeignKeys(model).flatMap(
      ({ attribute, parentTable, parentColumn }) =>
        change.touches(parentTable) &&
        (change.deletesFrom(parentTable) || change.sets(parentColumn))
          ? attribute
          : [],
    ),
  ].filter(
    (attribute) =>
      attribute === tenantKey ||
      listDeclaredColumns(store).includes(attribute) ||
      canBeControlling(model, attribute),
  );
}

/** Clears a store's cached entries that a statement may have made stale. In a transaction, that waits for the commit. */
export async function clearCachedColumns(
  store: StoreContext,
  change: TableChange,
): Promise<void> {
  const changed = listChangedAttributes(store, change);
  if (changed.length === 0) return;
  const { engine, name } = store;
  const [owners, cache, { db }] = [store.owners!, engine.cache!, engine];
  const { record, transaction = getClsTransaction(db.sequelize) ?? null } =
    change;
  const isDeclared = [owners.tenantKey, ...listDeclaredColumns(store)].some(
    (attribute) => attribute !== undefined && changed.includes(attribute),
  );
  // Only a `when` that was defined at run time can name a column that the code doesn't.
  if (!isDeclared && !db.storage.hasExtendedFields) return;
  const executor = new Executor(db, transaction).primary();
  const keys = await executor
    .hasTables()
    .then((exist) => (exist ? engine.loadCacheKeys(name, executor) : undefined))
    .catch((error: unknown) => {
      // A store whose fields can't be read has no entries, and its model must still be usable.
      if (error instanceof ContentError) return undefined;
      throw error;
    });
  if (!keys) return;
  const isOne = record && owners.holds(record) && !record.isNewRecord;
  const clear = async (): Promise<void> => {
    const watched = isDeclared
      ? undefined
      : await loadWatchedColumns(cache, keys);
    if (watched && !watched.columns.some((each) => changed.includes(each)))
      return;
    await cache.clear(keys, {
      ids: isOne ? [toOwnerId(store, record)] : undefined,
    });
  };
  if (transaction) getAfterCommitQueue(db, transaction).addClear(clear);
  else await clear();
}
