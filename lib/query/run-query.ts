// lib/query answers findNested, count, where, facets and stats. A call's options are compiled here into a Search:
// a Condition (filter.ts, words.ts) and sort keys (sort.ts). planner.ts then chooses a plan, plans.ts runs it, and
// a Finder makes each statement that involves the owners.
import { ContentError } from '../../models/errors';
import type { Executor } from '../sql/executor';
import type { Dialect } from '../sql/dialects/dialect';
import { getDriverError } from '../sql/errors';
import { createExecutor } from '../sql/transactions/transact';
import type { FindNestedOptions } from '../types/store';
import { toView } from '../values/bag';
import type {
  CachedFields,
  WithFieldVersions,
} from '../values/cache/field-cache';
import { toOwnerId, type StoreContext } from '../values/context/store-context';
import { all, type Condition } from './filter/conditions';
import { compileFilter } from './filter/compile-filter';
import type { Finder, OwnerOptions, OwnerQuery } from './sql/finder';
import { createIdFinder } from './sql/id-finder';
import type { Ancestry } from './filter/inheritance';
import { withAncestry } from './sql/ancestry';
import { createModelFinder } from './sql/model-finder';
import { compileSort } from './filter/compile-sort';
import { compileSearch } from './filter/compile-search';
import { OwnerLoader } from '../values/read/owner-loader';

const finders = new WeakMap<StoreContext, Finder>();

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

/** What a call's filter and words ask together. */
export function compileCondition(
  {
    store,
    tree,
    dialect,
    ancestry,
  }: Pick<OwnerQuery, 'store' | 'tree' | 'dialect' | 'ancestry'>,
  options: FindNestedOptions,
): Condition {
  const { filter = {}, as, filterAs = as, defaults } = options;
  const attributes = store.owners?.model.getAttributes() ?? {};
  const path = Object.keys(filter ?? {}).find(
    (key) => Object.hasOwn(attributes, key) && !tree.byPath.has(key),
  );
  if (path !== undefined)
    throw new ContentError(
      'UNKNOWN_PATH',
      'is an attribute of the model, not a field: put it in where',
      { model: store.name, path },
    );
  return all([
    compileFilter(
      tree,
      dialect,
      filter,
      toView({ as: filterAs, defaults }),
      ancestry,
    ),
    compileSearch(tree, store.owners, dialect, options, ancestry),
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

/** Runs a search again with an exact test for JSON, if a malformed item has failed it. In a transaction it can't, as that has failed too. */
async function despiteMalformedJson<Found>(
  dialect: Dialect,
  { transaction }: Executor,
  run: (dialect: Dialect) => Promise<Found>,
): Promise<Found> {
  try {
    return await run(dialect);
  } catch (error) {
    const cause = getDriverError(error);
    if (transaction || !cause || !dialect.malformedJson?.isCause(cause))
      throw error;
    const { asJson: jsonOf } = dialect.malformedJson;
    return run({ ...dialect, asJson: jsonOf, numberAfter: undefined });
  }
}

/** Runs a search with the fields that the database has now. `hook` is the model's hook that may narrow it. `readsFields` says whether its statements may need what the owners inherit. */
export function runQuery<Found extends WithFieldVersions>(
  store: StoreContext,
  given: FindNestedOptions,
  hook: 'beforeFind' | 'beforeCount' | undefined,
  run: (search: OwnerQuery) => Promise<Found>,
  readsFields = [given.filter, given.sort, given.search].some(Boolean),
): Promise<Found & { fields: Map<string, CachedFields> }> {
  const { db, types } = store.engine;
  const finder = getFinder(store);
  return types.retryIfUnknown(store, (isRetry) => {
    const route = createExecutor(
      db,
      isRetry ? { ...given, fresh: true } : given,
    );
    return types.read(
      store.name,
      store.tenant ?? '',
      route,
      async ({ tree, ofStore }, range, executor) => {
        const loader = new OwnerLoader(executor);
        const runWith = async (
          dialect: Dialect,
          ancestry?: Ancestry,
        ): Promise<Found> => {
          const options = toOwnerOptions(store, given);
          return run({
            store,
            finder,
            executor,
            tree,
            range,
            ofStore,
            dialect,
            ancestry,
            loader,
            condition: compileCondition(
              { store, tree, dialect, ancestry },
              given,
            ),
            keys: compileSort(tree, store.owners, given.sort ?? [], {
              defaults: given.defaults !== false,
              ancestry,
            }),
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
          despiteMalformedJson(db.dialect, executor, (dialect) =>
            runWith(dialect, ancestry),
          );
        return store.parent && readsFields
          ? withAncestry(store, loader, executor, attempt)
          : attempt();
      },
    );
  });
}
