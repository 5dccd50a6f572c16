// Keeps single owners in the value cache. An entry holds an owner's rows, its revision, its tenant and the columns that
// its fields depend on. It holds nothing inherited, so a change to a parent shows at once.
import type { StoredRow } from '../../content/stored-values';
import type { Tree } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import type { StoredOwner } from '../../sql/tables/read-values';
import type { CachedFields } from '../cache/field-cache';
import {
  listDeclaredColumns,
  type StoreContext,
} from '../context/store-context';
import { isStillWatched, watchOwner, type Watch } from './watched-columns';

/** What is stored for one owner, with the fields that it was read under. */
export interface OwnerRows {
  stored: StoredOwner;
  fields: CachedFields;
}

/** One owner in the value cache. */
interface CachedOwner extends StoredOwner, Pick<Watch, 'watch'> {
  fieldsVersion: string;
  /** How the store was attached. Stores of one name may differ between processes in what they know of the owner. */
  reader: string;
  /** Whether it has hidden values, whose rows are cached with no text. */
  lacksSecrets: boolean;
  /** Whether every role may read it, since its table has no row-level security. */
  isShareable?: boolean;
}

function withholdSecrets(
  { rows }: StoredOwner,
  tree: Tree,
): Pick<CachedOwner, 'rows' | 'lacksSecrets'> {
  let lacksSecrets = false;
  const kept = rows.flatMap(
    ({ id, content_type_id, position, value }): StoredRow[] => {
      const node = tree.byId.get(content_type_id);
      if (!node) return [];
      const isWithheld = node.secret && !node.options.encrypted;
      lacksSecrets ||= isWithheld;
      return [
        {
          id: String(id),
          content_type_id,
          position,
          // A null stays, since it decides what the owner's children inherit.
          value: isWithheld && value !== null ? '' : value,
        },
      ];
    },
  );
  return { rows: kept, lacksSecrets };
}

/**
 * Gives an owner from the value cache, or else runs `read` and caches its result. It gives `undefined` when the cache
 * has failed, or lacks a secret that the call needs.
 */
export async function readThroughCache(
  store: StoreContext,
  id: string,
  executor: Executor,
  needsSecrets: (tree: Tree) => boolean,
  read: (store: StoreContext, executor: Executor) => Promise<OwnerRows>,
): Promise<OwnerRows | undefined> {
  const { engine, name, owners } = store;
  // A replica's answer could be older than the write that cleared the entry.
  const primary = executor.primary();
  // An entry serves every tenant's store, if the owner's record tells whose it is.
  const wholeStore = owners ? { ...store, tenant: undefined } : store;
  const reader = JSON.stringify([
    owners?.model.name,
    owners?.tenantKey,
    wholeStore.tenant,
    ...listDeclaredColumns(store),
  ]);
  let fields: CachedFields | undefined;
  let fresh: OwnerRows | undefined;

  const cached = await engine.cache!.through<CachedOwner>(
    await engine.loadCacheKeys(name, primary),
    { id, likelyTenant: store.tenant ?? '' },
    async (entry, tenant) => {
      fields = await engine.fieldCache.getFields(name, tenant, primary);
      return (
        entry.reader === reader &&
        // An earlier release caches owners whatever their table's policies, and without their generation.
        (!owners || entry.isShareable === true) &&
        entry.fieldsVersion === fields.version &&
        isStillWatched(store, entry, primary)
      );
    },
    async () => {
      fresh = await read(wholeStore, primary);
      const { stored } = fresh;
      const { tree, version } = fresh.fields;
      if ((owners && stored.tenant === undefined) || stored.hasPolicies)
        return undefined;
      const watch = await watchOwner(store, id, tree, primary);
      if (!watch) return undefined;
      fresh.stored = { ...stored, ...watch };
      return {
        tenant: wholeStore.tenant ?? stored.tenant ?? '',
        value: {
          ...fresh.stored,
          ...withholdSecrets(stored, tree),
          fieldsVersion: version,
          isShareable: true,
          reader,
        },
      };
    },
  );
  if (!cached) return fresh;
  return cached.lacksSecrets && needsSecrets(fields!.tree)
    ? undefined
    : { stored: cached, fields: fields! };
}
