// How a statement gets from an owner to its ancestors. It follows each `parent.key` in the database, so the number of
// ancestors doesn't matter. From the first ancestor that all owners share, the chain is read beforehand.
import { once } from 'lodash';
import { ContentError, ContentValidationError } from '../../../models/errors';
import type { Executor } from '../../sql/executor';
import { and, raw, sql, type Sql } from '../../sql/fragment';
import { getColumn } from '../../sql/tables/owner-table';
import {
  listStoreChain,
  type StoreContext,
} from '../../values/context/store-context';
import type { OwnerLoader } from '../../values/read/owner-loader';
import type {
  AncestorJoin,
  AncestorStore,
  OwnerColumns,
} from '../filter/conditions';
import type { Ancestry } from '../filter/inheritance';
import { fieldApplies } from '../filter/when';
import { getIdColumns, getModelColumns } from './condition-sql';

/** The join from an owner to its ancestor in the last of `stores`. The first of them is the owner's own. */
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

/** The ancestor stores, with their fields as last seen. */
async function loadAncestry(
  store: StoreContext,
  loader: OwnerLoader,
  executor: Executor,
): Promise<Ancestry> {
  const { db, fieldCache } = store.engine;
  const stores = getKeyedAncestors(store);
  const [shared] = await loader.loadParents(store, [undefined]);
  const ancestors: AncestorStore[] = [];
  for (const [index, higher] of stores.entries()) {
    const path = [store, ...stores.slice(0, index + 1)];
    const { owners, tenant } = store;
    // Conditions are shared by ancestry, so each store must keep the same object.
    const getHigher = once(() => ({
      stores: ancestors.slice(index + 1),
      shared,
    }));
    ancestors.push({
      tree: (
        await fieldCache.getFields(
          higher.name,
          getTenantIn(store, higher),
          executor,
        )
      ).tree,
      applies: (field) => fieldApplies(field, db.dialect, getHigher()),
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
  return { stores: ancestors, shared };
}

const getTenantIn = (
  { tenant = '' }: StoreContext,
  { owners }: StoreContext,
): string => (owners?.tenantKey ? tenant : '');

/** Whether the fields that `loadAncestry` gave are still those in the database. If not, it will now give the new ones. */
async function areCurrent(
  store: StoreContext,
  { stores: ancestors }: Ancestry,
  loader: OwnerLoader,
  executor: Executor,
): Promise<boolean> {
  const { fieldCache } = store.engine;
  let isSame = true;
  for (const [index, higher] of getKeyedAncestors(store).entries()) {
    const tenant = getTenantIn(store, higher);
    if (!loader.hasReadParentIn(higher))
      await fieldCache.readWithFields(
        higher.name,
        tenant,
        executor,
        async () => ({}),
      );
    const { tree } = await fieldCache.getFields(higher.name, tenant, executor);
    isSame &&= tree === ancestors[index].tree;
  }
  return isSame;
}

const MAX_ATTEMPTS = 10;

/** Runs a query with a store's ancestry, and again if the fields of an ancestor store turn out to have changed. */
export async function withAncestry<T>(
  store: StoreContext,
  loader: OwnerLoader,
  executor: Executor,
  run: (ancestry: Ancestry) => Promise<T>,
): Promise<T> {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const ancestry = await loadAncestry(store, loader, executor);
    try {
      const found = await run(ancestry);
      if (await areCurrent(store, ancestry, loader, executor)) return found;
    } catch (error) {
      // The query may have been refused only because its fields were out of date.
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
