// A compiled query, and the interface through which the planner runs each statement that involves the owners.
import type { Model } from 'sequelize';
import type { Tree } from '../../fields/tree';
import type { Dialect } from '../../sql/dialects/dialect';
import type { Executor } from '../../sql/executor';
import type { Sql } from '../../sql/fragment';
import type { TypeRange } from '../../sql/tables/read-values';
import type { FindNestedOptions } from '../../types/store';
import type { StoreFields } from '../../values/cache/field-cache';
import type { StoreContext } from '../../values/context/store-context';
import type { OwnerLoader } from '../../values/read/owner-loader';
import type { SortKey } from '../filter/compile-sort';
import type { Condition, HasRow, OwnerColumns } from '../filter/conditions';
import type { Ancestry } from '../filter/inheritance';
import type { Joined } from './joined-texts';

/** The options of a call that are left for Sequelize. */
export type OwnerOptions = Omit<FindNestedOptions, 'filter' | 'sort'> & {
  hooks?: boolean;
};

/** One call, compiled against one version of the fields. The planner runs narrower copies of it. */
export interface OwnerQuery {
  store: StoreContext;
  finder: Finder;
  executor: Executor;
  loader: OwnerLoader;
  tree: Tree;
  range: TypeRange;
  ofStore: StoreFields;
  /** The stores that this one inherits from, if the call needs their values. */
  ancestry?: Ancestry;
  /** The dialect that conditions are compiled with. */
  dialect: Dialect;
  condition: Condition;
  keys: SortKey[];
  /** Whether the owners' keys break the ties of a sort, and so are in code point order even if `keys` is empty. */
  breaksTies?: boolean;
  /** The only owners to consider. */
  ids?: string[];
  /** The first and the last key to consider, in a model's table whose keys are integers. */
  from?: string;
  upTo?: string;
  /** Sets of leaves that the statement starts from, by the search indexes. They hold together with `condition`. */
  leading?: HasRow[][];
  options: OwnerOptions;
}

/** One owner in the order of a sort. */
export interface SortedOwner {
  id: string;
  /** Whether the database sorted it by only the start of a long text, so that it may be out of place. */
  isCut?: boolean;
}

/** One owner of a page, with its stored values. */
export interface Hit extends SortedOwner {
  tenant: string;
  fieldsVersion: string | undefined;
  /** The owner's rows, as `parseAggregate` takes them. */
  aggregate: string | null;
  /** The owner's record. Where none needs to be built, `json` has what it would give. */
  record?: Model;
  json?: Record<string, unknown>;
}

/** Gives an expression to select for each owner. */
export type BuildColumn = (owner: OwnerColumns) => Sql;

/**
 * Finds the owners of one store, in a model's table or in our own rows. Each call is one statement, which tests the
 * query's condition on every owner that it considers.
 */
export interface Finder {
  /** Merges the model's scope into a call's options, and runs the model's hook of that name on them. */
  prepare(
    options: OwnerOptions,
    hook: 'beforeFind' | 'beforeCount',
  ): Promise<OwnerOptions>;
  find(query: OwnerQuery): Promise<Hit[]>;
  /** Whether the result of a `find` can be dropped without any code of the application's noticing. */
  canDiscard(query: OwnerQuery): boolean;
  /** Whether Sequelize would apply `limit` and `offset` to joined rows, of which an owner may have several. */
  pagesByRows(query: OwnerQuery): boolean;
  count(query: OwnerQuery): Promise<number>;
  /** The ids of all matches, in no order and perhaps more than once. With `buildColumn`, each has a text that isn't NULL. */
  readIds(query: OwnerQuery, buildColumn?: BuildColumn): Promise<Joined>;
  /** The matches in order, perhaps more than once. With `buildColumn`, each has that as its `value`. */
  readSorted(
    query: OwnerQuery,
    options?: { limit?: number; offset?: number; buildColumn?: BuildColumn },
  ): Promise<(SortedOwner & { value?: unknown })[]>;
  /** How many owners the whole store has. */
  countAll(executor: Executor): Promise<number>;
  /** The next batch of ids in order, which is empty at the end. */
  readIdsAfter(id: string | undefined, executor: Executor): Promise<string[]>;
}

/** Whether the model's table may allow only a few owners. */
export const isNarrowed = ({ store, ids, options }: OwnerQuery): boolean =>
  Boolean(
    store.tenant !== undefined || ids || options.where || options.include,
  );
