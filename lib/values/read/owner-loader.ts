// Reads owners for a bag or for the writer: their rows and their fields, as one State each.
import type { Model } from 'sequelize';
import type { StoredRow } from '../../content/stored-values';
import {
  getColumnValue,
  createState,
  type OwnerState,
} from '../../content/owner-state';
import type { Tree } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import { readOwners, type StoredOwner } from '../../sql/tables/read-values';
import { Embedding } from '../../sql/bind-values';
import type { CachedFields } from '../cache/field-cache';
import { listDeclaredColumns } from '../context/declared-columns';
import {
  ownerNotFoundError,
  type StoreContext,
} from '../context/store-context';
import { isStillWatched, watchOwner, type Watch } from './watched-columns';

/** An owner's content with its revision. */
export interface LoadedOwner extends OwnerState {
  revision: number;
  /** Whether the owner's record exists, and belongs to the store's tenant. True where there is no owner table. */
  exists: boolean;
}

const getTenant = ({ tenant }: StoreContext, stored: StoredOwner): string =>
  tenant ?? stored.tenant ?? '';

function toLoadedOwner(
  store: StoreContext,
  id: string,
  stored: StoredOwner,
  tree: Tree,
): LoadedOwner {
  const tenant = getTenant(store, stored);
  return {
    ...createState(tree, stored.rows, id, tenant),
    columns: stored.columns,
    revision: stored.revision,
    exists: !store.owners || stored.tenant === tenant,
  };
}

/** An owner whose fields may depend on its columns. */
export type WithColumns = Pick<OwnerState, 'id' | 'tree' | 'owner' | 'columns'>;

/** Reads the columns that a `when` names, for those of the owners that lack one. */
export async function loadColumns(
  { owners }: StoreContext,
  states: readonly WithColumns[],
  executor: Executor,
): Promise<void> {
  const lacking = states.filter((state) =>
    state.tree.ownerColumns.some(
      (name) => getColumnValue(state, name) === undefined,
    ),
  );
  if (!owners || lacking.length === 0) return;
  const names = [...new Set(lacking.map(({ tree }) => tree))].flatMap(
    ({ ownerColumns }) => ownerColumns,
  );
  const found = await owners.loadColumns(
    lacking.map(({ id }) => id!),
    names,
    executor,
  );
  for (const state of lacking) state.columns = found.get(state.id!);
}

function readStored(
  store: StoreContext,
  ids: readonly string[],
  executor: Executor,
  inFull: boolean,
): Promise<{
  stored: Map<string, StoredOwner>;
  fields: Map<string, CachedFields>;
}> {
  const { types } = store.engine;
  return types.read(
    store.name,
    store.tenant ?? '',
    executor,
    ({ tree }, range, route) =>
      readOwners(route, store, ids, {
        range,
        inFull,
        columns: [...tree.ownerColumns, ...listDeclaredColumns(store)],
      }),
  );
}

/** Reads owners in one statement, once the fields are cached. Unless `inFull`, `revision` is 0, and `exists` holds only with tenants. */
export async function readSnapshots(
  store: StoreContext,
  ids: readonly string[],
  executor: Executor,
  inFull = true,
): Promise<LoadedOwner[]> {
  const { stored, fields } = await readStored(store, ids, executor, inFull);
  const snapshots = ids.map((id) => {
    const owner = stored.get(id)!;
    return toLoadedOwner(
      store,
      id,
      owner,
      fields.get(getTenant(store, owner))!.tree,
    );
  });
  // A tenant's own fields may name further columns.
  await loadColumns(store, snapshots, executor);
  return snapshots;
}

/** One owner in the value cache. */
interface CachedOwner extends StoredOwner, Pick<Watch, 'watch'> {
  fieldsVersion: string;
  /** Stores of one name may differ between processes, in what they know of the owner. */
  reader: string;
  /** Whether it has hidden values, whose rows are cached with no text. */
  lacksSecrets: boolean;
}

function forCache(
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
          // A null stays, since it decides what an heir inherits.
          value: isWithheld && value !== null ? '' : value,
        },
      ];
    },
  );
  return { rows: kept, lacksSecrets };
}

/** What a read needs beside the values that show. */
export interface Needs {
  revision?: boolean;
  /** Whether it shows a secret, given the owner's fields. */
  secrets(tree: Tree): boolean;
}

/** `undefined` when the cache can't serve the read. */
async function readCached(
  store: StoreContext,
  id: string,
  executor: Executor,
  needs: Needs,
): Promise<LoadedOwner | undefined> {
  const { engine, name, owners } = store;
  // A replica's answer could be older than the write that cleared the entry.
  const primary = executor.primary();
  // An entry serves every tenant's store, if the owner's record tells whose it is.
  const source = owners ? { ...store, tenant: undefined } : store;
  const reader = JSON.stringify([
    owners?.model.name,
    owners?.tenantKey,
    source.tenant,
    ...listDeclaredColumns(store),
  ]);
  let tree: Tree | undefined;
  let loaded: LoadedOwner | undefined;

  const cached = await engine.cache!.through<CachedOwner>(
    await engine.loadCacheKeys(name, primary),
    { id, likelyTenant: store.tenant ?? '' },
    async (entry, tenant) => {
      const fields = await engine.types.cached(name, tenant, primary);
      tree = fields.tree;
      return (
        entry.reader === reader &&
        entry.fieldsVersion === fields.version &&
        isStillWatched(store, entry, primary)
      );
    },
    async () => {
      const { stored, fields } = await readStored(source, [id], primary, true);
      const owner = stored.get(id)!;
      const tenant = getTenant(source, owner);
      const { tree, version } = fields.get(tenant)!;
      loaded = toLoadedOwner(store, id, owner, tree);
      await loadColumns(store, [loaded], primary);
      if (owners && owner.tenant === undefined) return undefined;
      const watch = await watchOwner(store, id, tree, primary);
      if (!watch) return undefined;
      return {
        tenant,
        value: {
          ...owner,
          ...forCache(owner, tree),
          ...watch,
          fieldsVersion: version,
          reader,
        },
      };
    },
  );
  if (!cached) return loaded;
  return cached.lacksSecrets && needs.secrets(tree!)
    ? undefined
    : toLoadedOwner(store, id, cached, tree!);
}

/** Reads one owner, from the value cache where it may. */
export async function readSnapshot(
  store: StoreContext,
  id: string,
  executor: Executor,
  needs: Needs,
): Promise<LoadedOwner> {
  const mayUseCache =
    store.engine.cache && !executor.transaction && !executor.isPrimary;
  const snapshot =
    (mayUseCache && (await readCached(store, id, executor, needs))) ||
    (await readSnapshots(store, [id], executor, needs.revision === true))[0];
  if (!snapshot.exists && store.tenant !== undefined)
    throw ownerNotFoundError(store, id);
  return snapshot;
}

/** Gives these states their owners' records, for the application's code to see. */
export async function loadRecords(
  store: StoreContext,
  states: OwnerState[],
  executor: Executor,
): Promise<void> {
  const { owners, engine } = store;
  const lacking = states.filter(({ owner }) => !owner);
  if (!owners || lacking.length === 0) return;
  const embedding = new Embedding(engine.db.dialect);
  const options = {
    where: embedding.literal(
      owners.hasId(
        owners.alias,
        lacking.map(({ id }) => id as string),
      ),
    ),
    ...embedding.options(executor),
    paranoid: false,
    hooks: false,
    raw: false,
    ...(await executor.waitToRead()),
  };
  const records: Model[] = await owners.model.unscoped().findAll(options);
  const byId = new Map(
    records.map((record) => [String(record.getDataValue(owners.key)), record]),
  );
  for (const state of lacking) state.owner = byId.get(state.id as string);
}

/** Emits `read` for each of these owners. */
export async function emitRead(
  { engine, name }: StoreContext,
  states: readonly Pick<OwnerState, 'id'>[],
  path?: string,
): Promise<void> {
  if (!engine.events.has('read')) return;
  for (const { id } of states) {
    if (id !== undefined)
      await engine.events.emit('read', {
        model: name,
        id,
        ...(path !== undefined && { path }),
      });
  }
}
