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
import { ParentReader } from '../values/read/parents';
import { toOwnerId, type StoreContext } from '../values/context/store-context';
import { all, type Condition } from './conditions';
import { compileFilter } from './filter';
import type { Finder, OwnerOptions, Search } from './finder';
import { idFinder } from './id-finder';
import type { Above } from './inherited';
import { withLevels } from './levels';
import { modelFinder } from './model-finder';
import { sortKeys } from './sort';
import { compileWords } from './words';

const finders = new WeakMap<StoreContext, Finder>();

export function finderOf(store: StoreContext): Finder {
  if (!finders.has(store))
    finders.set(
      store,
      store.owners ? modelFinder(store, store.owners) : idFinder(store),
    );
  return finders.get(store)!;
}

/** What a call's filter and words ask together. */
export function conditionOf(
  {
    store,
    tree,
    dialect,
    above,
  }: Pick<Search, 'store' | 'tree' | 'dialect' | 'above'>,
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
      above,
    ),
    compileWords(tree, store.owners, dialect, options, above),
  ]);
}

function ownerOptionsOf(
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
export function searching<Found extends WithFieldVersions>(
  store: StoreContext,
  given: FindNestedOptions,
  hook: 'beforeFind' | 'beforeCount' | undefined,
  run: (search: Search) => Promise<Found>,
  readsFields = [given.filter, given.sort, given.search].some(Boolean),
): Promise<Found & { fields: Map<string, CachedFields> }> {
  const { db, types } = store.engine;
  const finder = finderOf(store);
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
        const parents = new ParentReader(executor);
        const runWith = async (
          dialect: Dialect,
          above?: Above,
        ): Promise<Found> => {
          const options = ownerOptionsOf(store, given);
          return run({
            store,
            finder,
            executor,
            tree,
            range,
            ofStore,
            dialect,
            above,
            parents,
            condition: conditionOf({ store, tree, dialect, above }, given),
            keys: sortKeys(tree, store.owners, given.sort ?? [], {
              defaults: given.defaults !== false,
              above,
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
        const attempt = (above?: Above): Promise<Found> =>
          despiteMalformedJson(db.dialect, executor, (dialect) =>
            runWith(dialect, above),
          );
        return store.parent && readsFields
          ? withLevels(store, parents, executor, attempt)
          : attempt();
      },
    );
  });
}
