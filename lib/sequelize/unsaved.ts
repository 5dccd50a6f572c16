import type { Model, SaveOptions } from 'sequelize';
import { remember } from './guarded-writes';
import { ContentError } from '../../models/errors';
import type { CallOptions, WriteOptions } from '../types/bag';
import { update } from '../content/edits';
import { stateOf, type State } from '../content/state';
import { driverErrorOf } from '../sql/database';
import { accessFor, transact } from '../sql/transactions';
import type { BagSource } from '../values/bag';
import { MemorySource } from '../values/memory-source';
import {
  idOf,
  tenantOfRecord,
  type StoreContext,
} from '../values/store-context';
import { storedSource } from '../values/stored-source';
import { write } from '../values/write';

const pending = new WeakMap<Model, MemorySource>();
const inserting = new WeakSet<Model>();

async function emptyState(
  store: StoreContext,
  record: Model,
  options: CallOptions,
): Promise<State> {
  const { db, types } = store.engine;
  const access = { ...accessFor(db, options), primary: true };
  const tenant = tenantOfRecord(store, record) ?? store.tenant ?? '';
  if (tenant !== (store.tenant ?? tenant))
    throw new ContentError(
      'INVALID_OWNER',
      `the new record's ${store.owners?.tenantKey} is not this store's tenant`,
      { model: store.name },
    );
  const { cached } = await types.read(store.name, tenant, access, async () => ({
    fieldsVersion: undefined,
    tenants: [],
  }));
  return {
    ...stateOf(cached.trees.get(tenant)!, [], undefined, tenant, record),
    transaction: access.transaction ?? undefined,
  };
}

async function writeMemory(
  store: StoreContext,
  record: Model,
  memory: MemorySource,
  options: WriteOptions,
): Promise<void> {
  await memory.settled();
  const job = {
    id: idOf(store, record),
    record,
    edits: [update(memory.content)],
  };
  await write(store, [job], { ...options, as: 'text' });
}

/** For values that a create hook has set: by then `save` had begun, or it is never called. */
export async function writePending(
  store: StoreContext,
  record: Model,
  { transaction }: CallOptions,
): Promise<void> {
  const memory = pending.get(record);
  if (!memory || inserting.has(record)) return;
  pending.delete(record);
  await writeMemory(store, record, memory, { transaction });
}

/** Inserts a record and its pending content, all or nothing. */
async function insert(
  store: StoreContext,
  record: Model,
  memory: MemorySource,
  options: SaveOptions & WriteOptions,
): Promise<Model> {
  await memory.settled();
  const { save } = Object.getPrototypeOf(record) as Model;
  const { actor, ...saveOptions } = options;
  const restore = remember(record);
  inserting.add(record);
  try {
    await transact(store.engine.db, options, (session) =>
      session.call(async () => {
        const { transaction } = session;
        // The transaction may be a retry.
        if (!record.isNewRecord) restore();
        await save.call(record, { ...saveOptions, transaction });
        try {
          await writeMemory(store, record, memory, { transaction, actor });
        } catch (error) {
          const canUndo = !session.owned && !driverErrorOf(error);
          if (canUndo)
            await record.destroy({ transaction, force: true, hooks: false });
          throw error;
        }
      }),
    );
  } catch (error) {
    restore();
    throw error;
  }
  pending.delete(record);
  Reflect.deleteProperty(record, 'save');
  return record;
}

/** The content of a record that has no row yet. Once the record is saved, it is the stored content. */
export function unsavedSource(store: StoreContext, record: Model): BagSource {
  if (!pending.has(record)) {
    const memory = new MemorySource(undefined, store.storeDefaults, (options) =>
      emptyState(store, record, options),
    );
    pending.set(record, memory);
    // A hook can't put the record and its content in one transaction.
    const save = (options: SaveOptions = {}): Promise<Model> =>
      record.isNewRecord
        ? insert(store, record, memory, options)
        : (Object.getPrototypeOf(record) as Model).save.call(record, options);
    Object.defineProperty(record, 'save', {
      value: save,
      configurable: true,
      writable: true,
    });
  }
  const memory = pending.get(record)!;
  const current = (): BagSource =>
    record.isNewRecord
      ? memory
      : storedSource(store, idOf(store, record), record);
  return {
    get id() {
      return current().id;
    },
    storeDefaults: store.storeDefaults,
    read: (options, purpose, use) => current().read(options, purpose, use),
    write: (edit, options) => current().write(edit, options),
  };
}
