// A cached owner holds the columns that a `when` names, so its entry must go when one of them changes. A `when` that is
// defined at run time may name any column, and the process that updates the column may not have seen the field. So the
// cache itself keeps a list of such columns. A reader puts a column on the list before it reads it, and its entry is
// valid only while that list is. An updater looks at the list after its commit.
import { randomUUID } from 'node:crypto';
import type { Model, ModelStatic } from 'sequelize';
import type { Tree } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import {
  type StoreContext,
  listDeclaredColumns,
} from '../context/store-context';
import type { CacheKeys, ValueCache } from '../cache/value-cache';
import { getColumn, getTypeName } from '../../sql/tables/owner-table';

/** Whether a `when` may name an attribute. The database and JavaScript must both compare it exactly. */
export function canBeControlling(
  model: ModelStatic<Model>,
  attribute: string,
): boolean {
  const type = getTypeName(model, attribute);
  return (
    ['BOOLEAN', 'ENUM'].includes(type) ||
    (type !== 'CHAR' && getColumn(model, attribute).kind !== undefined)
  );
}

interface Watched {
  /** A random text that tells this list from one that replaces it, or that is made after it has been evicted. */
  version: string;
  columns: string[];
}

/** The list is the entry of the one id that no owner can have. */
const PLACE = { id: '', likelyTenant: '' };

/** Reads the list, or gives `undefined` if the cache fails. With no list, `version` is `''`. */
export async function loadWatchedColumns(
  cache: ValueCache,
  keys: CacheKeys,
): Promise<Watched | undefined> {
  let none: Watched | undefined;
  const found = await cache.through<Watched>(
    keys,
    PLACE,
    async () => true,
    async () => void (none = { version: '', columns: [] }),
  );
  return found ?? none;
}

/** Puts columns on the list and gives its version, or `undefined` if the cache fails. */
async function watchColumns(
  cache: ValueCache,
  keys: CacheKeys,
  wanted: readonly string[],
): Promise<string | undefined> {
  let listed: string[] = [];
  let made: Watched | undefined;
  const found = await cache.through<Watched>(
    keys,
    PLACE,
    async ({ columns }) => {
      listed = columns;
      return wanted.every((column) => columns.includes(column));
    },
    async () => {
      const columns = [...new Set([...listed, ...wanted])];
      made = { version: randomUUID(), columns };
      return { tenant: '', value: made };
    },
  );
  if (found || !made) return found?.version;
  // The cache may have been too slow to take the list, and an updater would then miss it.
  const stored = await loadWatchedColumns(cache, keys);
  return stored?.version === made.version ? made.version : undefined;
}

/** What an owner's entry holds beside its rows, when its fields depend on columns that the code doesn't name. */
export interface Watch {
  /** The version of the list that has those columns. */
  watch?: string;
  columns?: Record<string, string | null>;
}

/**
 * Puts an owner's columns on the list, and then reads them again. It gives `undefined` if the owner can't be cached.
 */
export async function watchOwner(
  store: StoreContext,
  id: string,
  { ownerColumns }: Tree,
  executor: Executor,
): Promise<Watch | undefined> {
  const { engine, name, owners } = store;
  const declared = listDeclaredColumns(store);
  const unnamed = ownerColumns.filter((column) => !declared.includes(column));
  if (unnamed.length === 0) return {};
  if (!owners) return undefined;
  const keys = await engine.loadCacheKeys(name, executor);
  const watch = await watchColumns(engine.cache!, keys, unnamed);
  if (watch === undefined) return undefined;
  const read = await owners.loadColumns(
    [id],
    [...declared, ...unnamed],
    executor,
  );
  return { watch, columns: read.get(id) };
}

/** Whether the columns of an entry have been watched ever since it was made. */
export async function isStillWatched(
  { engine, name }: StoreContext,
  { watch }: Watch,
  executor: Executor,
): Promise<boolean> {
  if (watch === undefined) return true;
  const keys = await engine.loadCacheKeys(name, executor);
  return (await loadWatchedColumns(engine.cache!, keys))?.version === watch;
}
