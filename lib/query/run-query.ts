// Compiles a call's options to an OwnerQuery, and runs it against the fields that the database has now. filter/ makes the
// query's condition and sort keys, plan/ decides which statements answer it, and sql/ builds those.
import { ContentError } from '../../models/errors';
import type { Dialect } from '../sql/dialects/dialect';
import { getDriverError } from '../sql/errors';
import type { Executor } from '../sql/executor';
import { createExecutor } from '../sql/transactions/transact';
import type { FindNestedOptions } from '../types/store';
import type {
  CachedFields,
  WithFieldVersions,
} from '../values/cache/field-cache';
import { toOwnerId, type StoreContext } from '../values/context/store-context';
import { OwnerLoader } from '../values/read/owner-loader';
import { compileFilter } from './filter/compile-filter';
import { compileSearch } from './filter/compile-search';
import { compileSort } from './filter/compile-sort';
import { all, type Condition } from './filter/conditions';
import type { FilterContext } from './filter/context';
import type { Ancestry } from './filter/inheritance';
import { withAncestry } from './sql/ancestry';
import type { Finder, OwnerOptions, OwnerQuery } from './sql/finder';
import { createIdFinder } from './sql/id-finder';
import { createModelFinder } from './sql/model-finder';
import { pickResolveOptions } from '../content/read/resolve';

const finders = new WeakMap<StoreContext, Finder>();

/** Gives a store's finder. The engine must have run a statement, because a finder keeps SQL in the server's own words. */
export function getFinder(store: StoreContext): Finder {
  if (!finders.has(store))
    finders.set(
      store,
      store.owners
        ? createModelFinder(store, store.owners)
        : createIdFinder(store),
    );
  return finders.get(store)!;
}

type QueryScope = Pick<OwnerQuery, 'store' | 'tree' | 'dialect' | 'ancestry'>;

export const toFilterContext = (
  { store, tree, dialect, ancestry }: QueryScope,
  { defaults }: FindNestedOptions,
): FilterContext => ({
  tree,
  dialect,
  ancestry,
  owners: store.owners,
  defaults: defaults !== false,
});

/** The condition of a call's filter and search together. */
export function compileCondition(
  scope: QueryScope,
  options: FindNestedOptions,
): Condition {
  const { filter = {}, as, filterAs = as, defaults } = options;
  const context = toFilterContext(scope, options);
  return all([
    compileFilter(
      context,
      filter,
      pickResolveOptions({ as: filterAs, defaults }).as,
    ),
    compileSearch(context, options),
  ]);
}

function toOwnerOptions(
  { name: model }: StoreContext,
  given: FindNestedOptions,
): OwnerOptions {
  const {
    filter,
    sort,
    search,
    searchIn,
    as,
    filterAs,
    ids,
    idsOnly,
    reveal,
    defaults,
    skipDamaged,
    ...options
  } = given;
  if (Reflect.get(options, 'group'))
    throw new ContentError(
      'INVALID_OPTION',
      "a query takes no group: use facets() or stats(), or pass store.where() to the model's own findAll()",
      { model },
    );
  for (const name of ['limit', 'offset'] as const) {
    if (options[name] == null) delete options[name];
    else if (!Number.isSafeInteger(options[name]) || options[name] < 0)
      throw new ContentError(
        'INVALID_OPTION',
        `${name} must be a whole number from 0`,
        { model },
      );
  }
  return options;
}

/** Gives the error that a caller should see for one that a query has thrown. */
function explainTooDeep(
  { engine, name: model }: StoreContext,
  cause: unknown,
): unknown {
  const error = getDriverError(cause);
  if (!error || !engine.db.dialect.isTooDeep(error)) return cause;
  return new ContentError(
    'INVALID_FILTER',
    'the query is nested too deeply for this version of the database: use a newer driver, or a simpler filter',
    { model, cause },
  );
}

/** Runs a query again with an exact test for JSON, if a malformed item has failed it. It can't in a transaction, which has failed too. */
async function retryIfMalformedJson<Found>(
  dialect: Dialect,
  { transaction }: Executor,
  run: (dialect: Dialect) => Promise<Found>,
): Promise<Found> {
  try {
    return await run(dialect);
  } catch (error) {
    const cause = getDriverError(error);
    if (transaction || !cause || !dialect.malformedJson.isCause(cause))
      throw error;
    const { asJson } = dialect.malformedJson;
    return run({ ...dialect, asJson, numberAfter: () => undefined });
  }
}

/**
 * Runs a query with the fields that the database has now. `hook` is the model's hook that may narrow it, and
 * `readsFields` says whether its statements may need what the owners inherit.
 */
export function runQuery<Found extends WithFieldVersions>(
  store: StoreContext,
  given: FindNestedOptions,
  hook: 'beforeFind' | 'beforeCount' | undefined,
  run: (query: OwnerQuery) => Promise<Found>,
  readsFields = [given.filter, given.sort, given.search].some(Boolean),
): Promise<Found & { fields: Map<string, CachedFields> }> {
  const { db, fieldCache } = store.engine;
  return fieldCache.retryIfUnknown(store, (isRetry) => {
    const route = createExecutor(
      db,
      isRetry ? { ...given, fresh: true } : given,
    );
    return fieldCache.readWithFields(
      store.name,
      store.tenant ?? '',
      route,
      async ({ tree, ofStore }, range, executor) => {
        const finder = getFinder(store);
        const loader = new OwnerLoader(executor);
        const runWith = async (
          dialect: Dialect,
          ancestry?: Ancestry,
        ): Promise<Found> => {
          const options = toOwnerOptions(store, given);
          const scope = { store, tree, dialect, ancestry };
          return run({
            store,
            tree,
            dialect,
            ancestry,
            finder,
            executor,
            range,
            ofStore,
            loader,
            condition: compileCondition(scope, given),
            keys: compileSort(toFilterContext(scope, given), given.sort ?? []),
            ids: given.ids?.map((owner) => toOwnerId(store, owner)),
            options: hook
              ? await finder.prepare(
                  { ...options, transaction: executor.transaction },
                  hook,
                )
              : options,
          });
        };
        const attempt = (ancestry?: Ancestry): Promise<Found> =>
          retryIfMalformedJson(db.dialect, executor, (dialect) =>
            runWith(dialect, ancestry),
          ).catch((error: unknown) => {
            throw explainTooDeep(store, error);
          });
        return store.parent && readsFields
          ? withAncestry(store, loader, executor, attempt)
          : attempt();
      },
    );
  });
}
