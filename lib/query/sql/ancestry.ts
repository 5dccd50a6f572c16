// How a statement gets from an owner to those that it inherits from. It follows each `parent.key` in the database, so
// the number of parents doesn't matter. From the first level that is one bag, the chain is the same for all owners,
// and is read beforehand.
import { ContentError, ContentValidationError } from '../../../models/errors';
import type { Executor } from '../../sql/executor';
import { and, raw, sql, type Sql } from '../../sql/fragment';
import { getColumn } from '../../sql/tables/owner-table';
import {
  listStoreChain,
  type StoreContext,
} from '../../values/context/store-context';
import { fieldApplies } from '../filter/when';
import type {
  AncestorStore,
  OwnerColumns,
  AncestorJoin,
} from '../filter/conditions';
import type { Ancestry } from '../filter/inheritance';
import { getModelColumns, getIdColumns } from './owner-columns';
import type { OwnerLoader } from '../../values/read/owner-loader';

/** The tables from an owner up to the last of `stores`, which begin with the owner's own. */
function buildAncestorJoin(
  stores: StoreContext[],
  owner: OwnerColumns,
): AncestorJoin {
  const { dialect } = stores[0].engine.db;
  const tables: Sql[] = [];
  const conditions: (Sql | undefined)[] = [];
  let reached = owner;
  for (const [index, higher] of stores.slice(1).entries()) {
    const { owners: lower, parent } = stores[index];
    const key = reached.column(parent!.key!);
    const { owners } = higher;
    if (!owners) {
      conditions.push(sql`${key} IS NOT NULL`);
      reached = {
        ...getIdColumns(dialect.asText(key)),
        forEachRow: dialect.forEachRow,
      };
      break;
    }
    const alias = `_p${index}`;
    tables.push(sql`${owners.table} ${raw(alias)}`);
    conditions.push(
      owners.isKeyIn(alias, key, getColumn(lower!.model, parent!.key!).kind),
    );
    if (lower!.tenantKey && owners.tenantKey)
      conditions.push(
        sql`COALESCE(${dialect.asText(reached.column(lower!.tenantKey))}, '') = COALESCE(${owners.tenantSql(alias)}, '')`,
      );
    // A soft-deleted owner passes no value down, but still leads to its own parent.
    if (higher === stores.at(-1)) conditions.push(owners.isKept(alias));
    reached = getModelColumns(higher, owners, alias);
  }
  const { owners, parent } = stores[0];
  const comparesTexts = [parent!.key, owners!.tenantKey].some(
    (attribute) =>
      attribute && getColumn(owners!.model, attribute).kind !== 'integer',
  );
  return { tables, where: and(conditions), reached, comparesTexts };
}

/** The stores above a store that its owners reach by keys, nearest first. */
function getKeyedAncestors(store: StoreContext): StoreContext[] {
  const chain = listStoreChain(store);
  return chain.slice(1, 1 + chain.findIndex(({ parent }) => !parent?.key));
}

/** The higher levels of a store, with their fields as last seen. */
async function loadAncestry(
  store: StoreContext,
  loader: OwnerLoader,
  executor: Executor,
): Promise<Ancestry> {
  const { db, types } = store.engine;
  const stores = getKeyedAncestors(store);
  const [shared] = await loader.loadParents(store, [undefined]);
  const levels: AncestorStore[] = [];
  for (const [index, higher] of stores.entries()) {
    const path = [store, ...stores.slice(0, index + 1)];
    const { owners, tenant } = store;
    levels.push({
      tree: (
        await types.cached(higher.name, getTenantIn(store, higher), executor)
      ).tree,
      applies: (field) =>
        fieldApplies(field, db.dialect, {
          stores: levels.slice(index + 1),
          shared,
        }),
      joinFrom: (owner) => buildAncestorJoin(path, owner),
      joinFromAll(ids) {
        const owner = getModelColumns(store, owners!, '_h');
        const { tables, where, reached } = buildAncestorJoin(path, owner);
        return {
          tables: [sql`${owners!.table} _h`, ...tables],
          where: and([
            where,
            ids && owners!.hasId('_h', ids),
            tenant !== undefined && owners!.inTenant('_h', tenant),
          ]),
          reached,
          ownerId: owner.id,
        };
      },
    });
  }
  return { stores: levels, shared };
}

const getTenantIn = (
  { tenant = '' }: StoreContext,
  { owners }: StoreContext,
): string => (owners?.tenantKey ? tenant : '');

/** Whether the fields that `loadAncestry` gave are still those in the database. If not, it will now give the new ones. */
async function areCurrent(
  store: StoreContext,
  { stores: levels }: Ancestry,
  loader: OwnerLoader,
  executor: Executor,
): Promise<boolean> {
  const { types } = store.engine;
  let isSame = true;
  for (const [index, higher] of getKeyedAncestors(store).entries()) {
    const tenant = getTenantIn(store, higher);
    if (!loader.hasReadParentIn(higher))
      await types.read(higher.name, tenant, executor, async () => ({}));
    const { tree } = await types.cached(higher.name, tenant, executor);
    isSame &&= tree === levels[index].tree;
  }
  return isSame;
}

const MAX_ATTEMPTS = 10;

/** Runs a search with the levels above a store, and again if their fields turn out to have changed. */
export async function withAncestry<T>(
  store: StoreContext,
  loader: OwnerLoader,
  executor: Executor,
  search: (ancestry: Ancestry) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const ancestry = await loadAncestry(store, loader, executor);
    try {
      const found = await search(ancestry);
      if (await areCurrent(store, ancestry, loader, executor)) return found;
    } catch (error) {
      // Fields that are out of date may be why it was refused.
      const isRefusal =
        error instanceof ContentError ||
        error instanceof ContentValidationError;
      if (!isRefusal || (await areCurrent(store, ancestry, loader, executor)))
        throw error;
    }
  }
  throw new ContentError(
    'BUSY',
    'the fields of its parents kept changing during the search: try again',
    { model: store.name },
  );
}
