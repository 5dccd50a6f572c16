// The calls that find and count owners.
import type { WhereOptions } from 'sequelize';
import { ContentError } from '../../models/errors';
import { createState, type OwnerState } from '../content/owner-state';
import {
  pickResolveOptions,
  resolveOwner,
  withListDefaults,
  type ResolvedOwner,
} from '../content/read/resolve';
import { toNested, withContent } from '../content/read/to-nested';
import type { Tree } from '../fields/tree';
import { findMixedOwners } from '../sql/transactions/latest-reads';
import { createExecutor } from '../sql/transactions/transact';
import type { ReadOptions, ValueOptions } from '../types/bag';
import type { Filter, FindNestedOptions, Nested } from '../types/store';
import type { StoreContext } from '../values/context/store-context';
import { emitRead, OwnerLoader } from '../values/read/owner-loader';
import { expand, getExpandedFields } from './expand';
import { countMatches, findPage, findPageIds } from './plan/planner';
import { planWhere } from './plan/single-statement';
import { getFinder, runQuery } from './run-query';
import { buildWhere } from './sql/model-finder';
import { parseAggregate } from './sql/row-aggregate';

/** Resolves one owner of a list. Damage also goes to the `error` event, because a caller may never look at `damagedContent`. */
function resolveListed(
  { engine }: StoreContext,
  state: OwnerState,
  view: ReadOptions,
): ResolvedOwner {
  const resolved = resolveOwner(state, view);
  for (const { code, message } of resolved.damagedContent ?? [])
    engine.events.report(new ContentError(code, message));
  return resolved;
}

export async function findNested(
  store: StoreContext,
  {
    expand: paths,
    ...options
  }: FindNestedOptions & { expand?: readonly string[] } = {},
): Promise<Nested[]> {
  const { hits, fields, expanded, parents } = await runQuery(
    store,
    options,
    'beforeFind',
    async (query) => {
      const expanded = getExpandedFields(query.tree, paths, options.as);
      const hits = await findPage(query);
      const parents = await query.loader.loadParents(
        store,
        (store.parent ? hits : []).map(({ id, tenant, record, json }) => ({
          id,
          tenant,
          owner: record,
          columns: json,
        })),
      );
      return {
        hits,
        parents,
        expanded,
        versions: new Map(
          hits
            .filter((hit) => hit.fieldsVersion)
            .map((hit) => [hit.tenant, hit.fieldsVersion!]),
        ),
      };
    },
  );
  const { db } = store.engine;
  const view = withListDefaults(pickResolveOptions(options));
  const found: Nested[] = [];
  const executor = createExecutor(db, options);
  const getTree = (tenant: string): Tree =>
    (fields.get(tenant) ?? fields.get(store.tenant ?? ''))!.tree;
  const loader = new OwnerLoader(executor);
  const outlines = await loader.complete(
    store,
    hits.map(({ id, tenant, record, json }, index) => ({
      id,
      tenant,
      tree: getTree(tenant),
      owner: record,
      columns: json,
      parent: parents[index],
    })),
    { parents: 'none' },
  );
  const mixed = new Set(
    findMixedOwners(
      executor,
      store.name,
      hits.map(({ id }) => id),
    ),
  );
  // Each owner is resolved at once, so that its rows can soon be collected as garbage.
  for (const [index, hit] of hits.entries()) {
    const { id, tenant, aggregate, record, json: plain } = hit;
    const rows =
      !mixed.has(id) && parseAggregate(aggregate, db.dialect.separator);
    const state = rows
      ? Object.assign(
          createState(getTree(tenant), rows, id, tenant),
          outlines[index],
        )
      : (await loader.loadMany(store, [{ id, record }]))[0];
    const json = (!options.idsOnly &&
      (record ? toNested(record, view) : plain)) || { id };
    const resolved = resolveListed(store, state, view);
    found.push(withContent(json, resolved, record, store.contentKey) as Nested);
  }
  if (expanded.length > 0)
    await expand(
      store,
      expanded,
      hits.map(({ tenant }, index) => ({
        tenant,
        content: found[index][store.contentKey ?? 'content'],
      })),
      executor,
    );
  await emitRead(store, hits);
  return found;
}

/** The ids of the owners that `findNested` would find, in the same order. */
export async function findIds(
  store: StoreContext,
  options: FindNestedOptions = {},
): Promise<string[]> {
  const { ids } = await runQuery(
    store,
    options,
    'beforeFind',
    async (query) => ({ versions: undefined, ids: await findPageIds(query) }),
  );
  return ids;
}

export async function count(
  store: StoreContext,
  options: FindNestedOptions = {},
): Promise<number> {
  const found = await runQuery(
    store,
    options,
    'beforeCount',
    async (query) => ({
      versions: undefined,
      total: await countMatches(query),
    }),
  );
  return found.total;
}

/** Whether the store's queries find an owner on the primary. The fields play no part, so their version isn't read. */
export async function exists(
  store: StoreContext,
  id: string,
): Promise<boolean> {
  const { tenant = '' } = store;
  const options = { ids: [id], useMaster: true };
  const found = await runQuery(store, options, 'beforeCount', async (query) => {
    const cached = query.ofStore.byTenant.get(tenant);
    return {
      versions: cached && new Map([[tenant, cached.version]]),
      total: await countMatches(query),
    };
  });
  return found.total > 0;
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
      'has no Sequelize model, so there is no table for where() to filter: use findNested()',
      { model: name },
    );
  // A filter that went missing must not match everything.
  const found = await runQuery(
    store,
    { ...options, filter: filter ?? (null as never) },
    undefined,
    async (query) => ({
      versions: undefined,
      query: await planWhere(query),
    }),
  );
  return buildWhere(found.query, owners);
}

export async function* entries(
  store: StoreContext,
  options: ReadOptions = {},
): AsyncGenerator<ResolvedOwner & { id: string }> {
  const { db, fieldCache } = store.engine;
  const executor = createExecutor(db, options);
  const view = withListDefaults(pickResolveOptions(options));
  await fieldCache.getFields(store.name, '', executor);
  for (
    let ids = await getFinder(store).readIdsAfter(undefined, executor);
    ids.length > 0;
    ids = await getFinder(store).readIdsAfter(ids.at(-1), executor)
  ) {
    const loaded = await new OwnerLoader(executor).loadMany(
      store,
      ids.map((id) => ({ id })),
      { recordsFor: 'reading' },
    );
    const states = loaded.filter(({ exists }) => exists);
    await emitRead(store, states);
    for (const state of states)
      yield { id: state.id as string, ...resolveListed(store, state, view) };
  }
}
