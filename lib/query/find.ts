import type { WhereOptions } from 'sequelize';
import { ContentError } from '../../models/errors';
import type { ReadOptions, ValueOptions } from '../types/bag';
import type { Filter, FindNestedOptions, Nested } from '../types/store';
import {
  resolveOwner,
  withListDefaults,
  type ResolvedOwner,
} from '../content/read/resolve';
import { createState, type OwnerState } from '../content/owner-state';
import { toNested, withContent } from '../content/read/to-nested';
import type { Tree } from '../fields/tree';
import { createExecutor } from '../sql/transactions/transact';
import { toView } from '../values/bag';
import { emitRead, OwnerLoader } from '../values/read/owner-loader';
import type { StoreContext } from '../values/context/store-context';
import { parseAggregate } from './sql/row-aggregate';
import { expand, getExpandedFields } from './expand';
import { buildWhere } from './sql/model-finder';
import { countMatches, findPage, withLeadingSets } from './plan/strategies';
import { getFinder, runQuery } from './run-query';

/** Damage also goes to the `error` event, because a caller may never look at `damagedContent`. */
function foldListed(
  { engine }: StoreContext,
  state: OwnerState,
  view: ReadOptions,
): ResolvedOwner {
  const folded = resolveOwner(state, view);
  for (const { code, message } of folded.damagedContent ?? [])
    engine.events.report(new ContentError(code, message));
  return folded;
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
  const view = withListDefaults(toView(options));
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
  // Each owner is folded at once, so that its rows die young.
  for (const [index, hit] of hits.entries()) {
    const { id, tenant, aggregate, record, json: plain } = hit;
    const rows = parseAggregate(aggregate, db.dialect.separator);
    const state = rows
      ? Object.assign(
          createState(getTree(tenant), rows, id, tenant),
          outlines[index],
        )
      : (await loader.loadMany(store, [{ id, record }]))[0];
    const json = (!options.idsOnly &&
      (record ? toNested(record, view) : plain)) || { id };
    const folded = foldListed(store, state, view);
    found.push(withContent(json, folded, record, store.contentKey) as Nested);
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
      search: await withLeadingSets(query),
    }),
  );
  return buildWhere(found.search, owners);
}

export async function* entries(
  store: StoreContext,
  options: ReadOptions = {},
): AsyncGenerator<ResolvedOwner & { id: string }> {
  const { db, types } = store.engine;
  const executor = createExecutor(db, options);
  const view = withListDefaults(toView(options));
  await types.cached(store.name, '', executor);
  for (
    let ids = await getFinder(store).idsAfter(undefined, executor);
    ids.length > 0;
    ids = await getFinder(store).idsAfter(ids.at(-1), executor)
  ) {
    const loaded = await new OwnerLoader(executor).loadMany(
      store,
      ids.map((id) => ({ id })),
      { recordsFor: 'reading' },
    );
    const states = loaded.filter(({ exists }) => exists);
    await emitRead(store, states);
    for (const state of states)
      yield { id: state.id as string, ...foldListed(store, state, view) };
  }
}
