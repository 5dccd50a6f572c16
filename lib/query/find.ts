import type { WhereOptions } from 'sequelize';
import { ContentError } from '../../models/errors';
import type { ReadOptions, ValueOptions } from '../types/bag';
import type { Filter, FindNestedOptions, Nested } from '../types/store';
import { foldOwner, forList, type Folded } from '../content/fold';
import { stateOf, type State } from '../content/state';
import { toNested, withContent } from '../content/to-nested';
import { refuseSafeguards } from '../fields/call-options';
import type { Access } from '../sql/database';
import { accessFor } from '../sql/transactions';
import { viewOf } from '../values/bag';
import { loadRecords, readSnapshots, tellRead } from '../values/read';
import { idOf, type StoreContext } from '../values/store-context';
import type { TypeRange } from '../sql/read-rows';
import type { CachedFields, Versioned } from '../values/field-cache';
import { hasLongValue, parseAggregate } from './aggregate';
import { compileFilter } from './filter';
import type { Finder, Hit, Search } from './finder';
import { idFinder } from './id-finder';
import { modelFinder, whereOf } from './model-finder';
import { shortlistSql, sortKeys } from './sort';

/** Pages that end later than this are sorted in full. */
const MAX_SHORTLIST = 20_000;
/** How many times more owners are shortlisted when conditions on the owner's own columns will strike some out. */
const SURPLUS = 10;

const finders = new WeakMap<StoreContext, Finder>();

function finderOf(store: StoreContext): Finder {
  if (!finders.has(store))
    finders.set(
      store,
      store.owners ? modelFinder(store, store.owners) : idFinder(store),
    );
  return finders.get(store)!;
}

function searchOf(
  store: StoreContext,
  { tree, ofStore }: CachedFields,
  range: TypeRange,
  given: FindNestedOptions,
): Search {
  const {
    filter = {},
    sort = [],
    as,
    filterAs = as,
    ids,
    idsOnly,
    reveal,
    skipDamaged,
    defaults,
    ...options
  } = given;
  for (const name of ['limit', 'offset'] as const) {
    if (options[name] == null) delete options[name];
    else if (!Number.isSafeInteger(options[name]) || options[name] < 0) {
      throw new ContentError(
        'INVALID_OPTION',
        `${name} must be a whole number from 0`,
        { model: store.name },
      );
    }
  }
  return {
    condition: compileFilter(
      tree,
      store.engine.db.dialect,
      filter,
      viewOf({ as: filterAs, defaults }),
    ),
    keys: sortKeys(tree, store.owners, sort, defaults !== false),
    range,
    ofStore,
    ids: ids?.map((owner) => idOf(store, owner)),
    options,
  };
}

/** Runs a search with the types that the database has now. */
function searching<Found extends Versioned>(
  store: StoreContext,
  options: FindNestedOptions,
  run: (search: Search, access: Access) => Promise<Found>,
): Promise<Found & { fields: Map<string, CachedFields> }> {
  const { db, types } = store.engine;
  return types.retryIfUnknown(store, (isRetry) =>
    types.read(
      store.name,
      store.tenant ?? '',
      accessFor(db, isRetry ? { ...options, fresh: true } : options),
      (fields, range, access) =>
        run(searchOf(store, fields, range, options), access),
    ),
  );
}

/** Sorting by a value that is looked up for each owner reads them all, so a page is first tried on a shortlist. */
async function findPage(
  store: StoreContext,
  search: Search,
  access: Access,
): Promise<Hit[]> {
  const { db } = store.engine;
  const finder = finderOf(store);
  const { limit, offset = 0, where } = search.options;
  const count =
    (offset + (limit ?? Infinity)) *
      (where || store.tenant !== undefined ? SURPLUS : 1) +
    SURPLUS;
  const walk =
    count <= MAX_SHORTLIST && !search.ids
      ? shortlistSql(db, search.keys, search.condition, count)
      : undefined;
  const rows = walk
    ? await db.select<{ model_id: string }>(walk.sql, access)
    : [];
  if (walk && rows.length > 0 && rows.length <= walk.most) {
    const hits = await finder.find(
      { ...search, ids: rows.map(({ model_id }) => model_id) },
      access,
    );
    if (hits.length === limit) return hits;
  }
  return finder.find(search, access);
}

/** The first search that meets a long value runs again, and those after it know. */
async function findUncut(
  store: StoreContext,
  search: Search,
  access: Access,
): Promise<Hit[]> {
  const { dialect } = store.engine.db;
  const isShort = !search.ofStore.hasLongValues;
  const hits = await findPage(store, search, access);
  if (
    !isShort ||
    !hits.some(({ aggregate }) => hasLongValue(aggregate, dialect))
  )
    return hits;
  search.ofStore.hasLongValues = true;
  return findPage(store, search, access);
}

/** Damage also goes to the `error` event, because a caller may never look at `damagedContent`. */
function foldListed(
  { engine }: StoreContext,
  state: State,
  view: ReadOptions,
): Folded {
  const folded = foldOwner(state, view);
  for (const { code, message } of folded.damagedContent ?? [])
    engine.events.report(new ContentError(code, message));
  return folded;
}

export async function findNested(
  store: StoreContext,
  options: FindNestedOptions = {},
): Promise<Nested[]> {
  const { hits, fields } = await searching(
    store,
    options,
    async (search, access) => {
      const hits = await findUncut(store, search, access);
      return {
        hits,
        versions: new Map(
          hits
            .filter((hit) => hit.fieldsVersion)
            .map((hit) => [hit.tenant, hit.fieldsVersion!]),
        ),
      };
    },
  );
  const { db } = store.engine;
  const view = forList(viewOf(options));
  const found: Nested[] = [];
  // Each owner is folded at once, so that its rows die young.
  for (const { id, tenant, aggregate, record } of hits) {
    const rows = parseAggregate(aggregate, db.dialect.separator);
    const state = rows
      ? stateOf(
          (fields.get(tenant) ?? fields.get(store.tenant ?? ''))!.tree,
          rows,
          id,
          tenant,
          record,
        )
      : {
          ...(await readSnapshots(store, [id], accessFor(db, options)))[0],
          owner: record,
        };
    const json = record && !options.idsOnly ? toNested(record, view) : { id };
    const folded = foldListed(store, state, view);
    found.push(withContent(json, folded, record, store.contentKey) as Nested);
  }
  await tellRead(store, hits);
  return found;
}

export async function count(
  store: StoreContext,
  options: FindNestedOptions = {},
): Promise<number> {
  const found = await searching(store, options, async (search, access) => ({
    versions: undefined,
    total: await finderOf(store).count(search, access),
  }));
  return found.total;
}

export async function where(
  store: StoreContext,
  filter: Filter,
  options: ValueOptions = {},
): Promise<WhereOptions> {
  const { owners, name } = store;
  if (!owners)
    throw new ContentError(
      'INVALID_OPTION',
      'has no model to give a where for: use findNested()',
      { model: name },
    );
  // A filter that went missing must not match everything.
  const found = await searching(
    store,
    { ...options, filter: filter ?? (null as never) },
    async ({ condition }) => ({ versions: undefined, condition }),
  );
  return whereOf(store, owners, found.condition);
}

export async function* entries(
  store: StoreContext,
  options: ReadOptions = {},
): AsyncGenerator<Folded & { id: string }> {
  const { db, types } = store.engine;
  const access = accessFor(db, options);
  refuseSafeguards('entries()', options, 'filter');
  const view = forList(viewOf(options));
  await types.cached(store.name, '', access);
  for (
    let ids = await finderOf(store).idsAfter(undefined, access);
    ids.length > 0;
    ids = await finderOf(store).idsAfter(ids.at(-1), access)
  ) {
    const states = (await readSnapshots(store, ids, access)).filter(
      ({ exists }) => exists,
    );
    await loadRecords(
      store,
      states.filter(({ tree }) => tree.readsOwner),
      access,
    );
    await tellRead(store, states);
    for (const state of states)
      yield { id: state.id as string, ...foldListed(store, state, view) };
  }
}
