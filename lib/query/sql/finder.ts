import type { Model } from 'sequelize';
import type { Tree } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import type { Dialect } from '../../sql/dialects/dialect';
import type { TypeRange } from '../../sql/tables/read-values';
import type { FindNestedOptions } from '../../types/store';
import type { StoreFields } from '../../values/cache/field-cache';
import type { StoreContext } from '../../values/context/store-context';
import { hasLongValue } from './row-aggregate';
import type { Condition, HasRow } from '../filter/conditions';
import type { Ancestry } from '../filter/inheritance';
import type { JoinedIds } from './joined-texts';
import type { SortKey } from '../filter/compile-sort';
import type { OwnerLoader } from '../../values/read/owner-loader';

/** The options of a call that are left for Sequelize. */
export type OwnerOptions = Omit<FindNestedOptions, 'filter' | 'sort'> & {
  hooks?: boolean;
};

/** One call, compiled against one version of the fields. A plan runs narrower copies of it. */
export interface OwnerQuery {
  store: StoreContext;
  finder: Finder;
  executor: Executor;
  tree: Tree;
  range: TypeRange;
  ofStore: StoreFields;
  /** The levels that the store inherits from, if the call needs their values. */
  ancestry?: Ancestry;
  loader: OwnerLoader;
  /** What filters are compiled with. */
  dialect: Dialect;
  condition: Condition;
  keys: SortKey[];
  /** Whether the owners' keys only break the ties of a sort, and so are in code point order even with no `keys`. */
  breaksTies?: boolean;
  /** The only owners to consider. */
  ids?: string[];
  /** The first and the last key to consider, in a model's table whose keys are integers. */
  from?: string;
  upTo?: string;
  /** How many owners `firstIds` passes over, in a model's table. */
  skipped?: number;
  /** Sets of leaves that the statement starts from, by the search indexes. They are a part of the condition. */
  leading?: HasRow[][];
  options: OwnerOptions;
}

/** One owner that was found. */
export interface Hit {
  id: string;
  tenant: string;
  fieldsVersion: string | undefined;
  aggregate: string | null;
  /** The owner's record, or its JSON where no record is needed to make that. */
  record?: Model;
  json?: Record<string, unknown>;
}

/**
 * The two kinds of store find their owners in different places: a model's table, or our own rows. Each call is one
 * statement, which asks the search's condition of each owner that it considers.
 */
export interface Finder {
  /** The call's options with the model's scope, as the model's hook of that name leaves them. */
  prepare(
    options: OwnerOptions,
    hook: 'beforeFind' | 'beforeCount',
  ): Promise<OwnerOptions>;
  find(search: OwnerQuery): Promise<Hit[]>;
  /** Whether a `find` can be tried and its result dropped, with no code of the application's noticing. */
  canTry(search: OwnerQuery): boolean;
  count(search: OwnerQuery): Promise<number>;
  /** The ids of all that match, in no order, and perhaps more than once. */
  allIds(search: OwnerQuery): Promise<JoinedIds>;
  /** The ids of the first `limit` that match, in order, and perhaps more than once. With `attribute`, each has that as text. */
  firstIds(
    search: OwnerQuery,
    limit?: number,
    attribute?: string,
  ): Promise<{ id: string; text?: string | null }[]>;
  /** How many owners the whole store has. */
  total(executor: Executor): Promise<number>;
  /** The next ids in order; none at the end. */
  idsAfter(id: string | undefined, executor: Executor): Promise<string[]>;
}

/** The ids of the first `limit` owners that match, each once. */
export async function firstOwners(
  search: OwnerQuery,
  limit: number,
): Promise<string[]> {
  const rows = await search.finder.firstIds(search, limit);
  return [...new Set(rows.map(({ id }) => id))];
}

/** Whether the model's table may allow only a few owners. */
export const isNarrowed = ({ store, ids, options }: OwnerQuery): boolean =>
  Boolean(
    store.tenant !== undefined || ids || options.where || options.include,
  );

/** The owners with their content. The first search that meets a long value runs again, and those after it know. */
export async function fetchOwners(search: OwnerQuery): Promise<Hit[]> {
  const { finder, ofStore, dialect } = search;
  const isShort = !ofStore.hasLongValues;
  const hits = await finder.find(search);
  if (
    !isShort ||
    !hits.some(({ aggregate }) => hasLongValue(aggregate, dialect))
  )
    return hits;
  ofStore.hasLongValues = true;
  return finder.find(search);
}
