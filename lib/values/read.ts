import { literal, type Model } from 'sequelize';
import { stateOf, type State } from '../content/state';
import type { Access } from '../sql/database';
import { readOwners, type StoredOwner } from '../sql/value-rows';
import { notFound, type StoreContext } from './store-context';
import type { CachedFields } from './field-cache';

/** An owner's content with its revision. */
export interface Snapshot extends State {
  revision: number;
  /** Whether the owner's record exists, and belongs to the store's tenant. True where there is no owner table. */
  exists: boolean;
}

function snapshotOf(
  store: StoreContext,
  id: string,
  stored: StoredOwner,
  trees: Map<string, State['tree']>,
): Snapshot {
  const tenant = tenantOf(store, stored);
  const exists =
    !store.owners ||
    (stored.tenant !== undefined && tenant === (store.tenant ?? tenant));
  return {
    ...stateOf(trees.get(tenant)!, stored.rows, id, tenant),
    revision: stored.revision,
    exists,
  };
}

const tenantOf = (
  { owners, tenant }: StoreContext,
  stored: StoredOwner,
): string => (owners?.tenantKey ? stored.tenant : tenant) ?? '';

/** Reads owners in one statement, once the types are cached. Unless `inFull`, `revision` is 0, and `exists` holds only with tenants. */
export async function readSnapshots(
  store: StoreContext,
  ids: readonly string[],
  access: Access,
  inFull = true,
): Promise<Snapshot[]> {
  const { stored, cached } = await readStored(store, ids, access, inFull);
  return ids.map((id) => snapshotOf(store, id, stored.get(id)!, cached.trees));
}

function readStored(
  store: StoreContext,
  ids: readonly string[],
  access: Access,
  inFull = true,
): Promise<{ stored: Map<string, StoredOwner>; cached: CachedFields }> {
  const { db, types } = store.engine;
  return types.read(
    store.name,
    store.tenant ?? '',
    access,
    async ({ range }, route) => {
      const { fieldsVersion, stored } = await readOwners(
        db,
        store,
        ids,
        { range, inFull },
        route,
      );
      return {
        fieldsVersion,
        stored,
        tenants: [...stored.values()].map((owner) => tenantOf(store, owner)),
      };
    },
  );
}

interface Cached extends StoredOwner {
  fieldsVersion: string;
  /** Stores of one name may differ between processes, in what they know of the owner. */
  reader: string;
}

async function readCached(
  store: StoreContext,
  id: string,
  access: Access,
): Promise<Snapshot | undefined> {
  const { engine, name, owners } = store;
  // A replica's answer could be older than the write that cleared the entry.
  const primary = { ...access, primary: true };
  const reader = JSON.stringify([
    owners?.model.name,
    owners?.tenantKey,
    owners?.tenantKey ? '' : store.tenant,
  ]);
  let { fieldsVersion } = await engine.types.cached(name, [], primary);
  const fits = (entry: Cached): boolean =>
    entry.fieldsVersion === fieldsVersion &&
    entry.reader === reader &&
    (!owners || entry.tenant !== undefined);

  const entry = await engine.cache!.through(
    await engine.cacheKey(name, primary),
    id,
    fits,
    async () => {
      const { stored, cached } = await readStored(store, [id], primary);
      const owner = stored.get(id)!;
      const tree = cached.trees.get(tenantOf(store, owner))!;
      const rows = owner.rows
        .filter((row) => tree.byId.has(row.content_type_id))
        .map(({ id, content_type_id, position, value }) => ({
          id: String(id),
          content_type_id,
          position,
          value,
        }));
      fieldsVersion = cached.fieldsVersion;
      return { ...owner, rows, fieldsVersion, reader };
    },
  );
  const cached = await engine.types.cached(
    name,
    [tenantOf(store, entry)],
    primary,
  );
  return cached.fieldsVersion === entry.fieldsVersion
    ? snapshotOf(store, id, entry, cached.trees)
    : undefined;
}

/** Reads one owner, from the value cache where it may. */
export async function readSnapshot(
  store: StoreContext,
  id: string,
  access: Access,
  inFull: boolean,
): Promise<Snapshot> {
  const mayUseCache =
    store.engine.cache && !access.transaction && !access.primary;
  const snapshot =
    (mayUseCache && (await readCached(store, id, access))) ||
    (await readSnapshots(store, [id], access, inFull))[0];
  if (!snapshot.exists && store.tenant !== undefined) throw notFound(store, id);
  return snapshot;
}

/** Gives these states their owners' records, for the application's code to see. */
export async function loadRecords(
  store: StoreContext,
  states: State[],
  access: Access,
): Promise<void> {
  const { owners, engine } = store;
  const lacking = states.filter(({ owner }) => !owner);
  if (!owners || lacking.length === 0) return;
  const where = literal(
    owners.hasId(
      engine.db.dialect.quote(owners.model.name),
      lacking.map(({ id }) => id as string),
    ),
  );
  const options = {
    where,
    paranoid: false,
    hooks: false,
    raw: false,
    ...(await engine.db.findOptions(access)),
  };
  const records: Model[] = await owners.model.unscoped().findAll(options);
  const byId = new Map(
    records.map((record) => [String(record.getDataValue(owners.key)), record]),
  );
  for (const state of lacking) state.owner = byId.get(state.id as string);
}

/** Emits `read` for each of these owners. */
export async function tellRead(
  { engine, name }: StoreContext,
  states: readonly Pick<State, 'id'>[],
  path?: string,
): Promise<void> {
  if (!engine.events.has('read')) return;
  for (const { id } of states) {
    if (id !== undefined)
      await engine.events.tell('read', {
        model: name,
        id,
        ...(path !== undefined && { path }),
      });
  }
}
