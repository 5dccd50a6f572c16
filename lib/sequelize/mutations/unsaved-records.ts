// An unsaved record keeps its content in memory, and writes it when it gets its row.
import type {
  BulkCreateOptions,
  Model,
  ModelStatic,
  SaveOptions,
} from 'sequelize';
import { rememberRecord } from '../models/guarded-writes';
import { ContentError } from '../../../models/errors';
import type { CallOptions, WriteOptions } from '../../types/bag';
import { update } from '../../content/write/edits';
import { createState, type OwnerState } from '../../content/owner-state';
import { getDriverError } from '../../sql/errors';
import {
  findMissingLocks,
  shareLocks,
} from '../../sql/transactions/field-locks';
import type { OwnerTable } from '../../sql/tables/owner-table';
import { createExecutor, transact } from '../../sql/transactions/transact';
import { replaceHook, shareAcrossCopies } from '../../sequelize-compat';
import { createHookExecutor, pickJoinOptions } from '../model-calls';
import type { BagBackend } from '../../values/bag';
import { MemoryBackend } from '../../values/memory-backend';
import {
  toOwnerId,
  getRecordTenant,
  type StoreContext,
} from '../../values/context/store-context';
import {
  buildConstraintCheck,
  createDatabaseBackend,
} from '../../values/database-backend';
import { writeOwners } from '../../values/write/checked-write';
import { OwnerLoader } from '../../values/read/owner-loader';

// A hook of one copy of the package may have to write what the store of another has kept.
const { pending, complete, inserting, uncertain } = shareAcrossCopies(
  'unsaved-records',
  () => ({
    pending: new WeakMap<Model, MemoryBackend>(),
    /** The records of `store.create`, which must have every required field once their hooks have run. */
    complete: new WeakSet<Model>(),
    inserting: new WeakSet<Model>(),
    /** The records of a `bulkCreate` whose keys will not be known for sure, each with the reason. */
    uncertain: new WeakMap<Model, string>(),
  }),
);

export const demandRequired = (record: Model): void =>
  void complete.add(record);

async function loadEmptyState(
  store: StoreContext,
  record: Model,
  options: CallOptions,
): Promise<OwnerState> {
  const { db, fieldCache } = store.engine;
  const executor = createExecutor(db, options).primary();
  const tenant = getRecordTenant(store, record) ?? store.tenant ?? '';
  if (tenant !== (store.tenant ?? tenant))
    throw new ContentError(
      'INVALID_OWNER',
      `the new record's ${store.owners?.tenantKey} is not this store's tenant`,
      { model: store.name },
    );
  const { fields } = await fieldCache.readWithFields(
    store.name,
    tenant,
    executor,
    async () => ({}),
  );
  const { tree } = fields.get(tenant)!;
  const state = {
    ...createState(tree, [], undefined, tenant, record),
    // A column that hasn't been set is null so far.
    columns: Object.fromEntries(
      tree.ownerColumns.map((attribute) => [
        attribute,
        record.getDataValue(attribute) ?? null,
      ]),
    ),
  };
  return (await new OwnerLoader(executor).complete(store, [state]))[0];
}

async function writeMemory(
  store: StoreContext,
  record: Model,
  memory: MemoryBackend,
  options: WriteOptions,
): Promise<void> {
  await memory.settled();
  const job = {
    id: toOwnerId(store, record),
    record,
    edits: [update(memory.content, { checkRequired: complete.has(record) })],
  };
  const actor = options.actor ?? memory.actor;
  await writeOwners(store, [job], { ...options, actor, as: 'text' });
}

/** Writes the values that a create hook has set. Our own `save` can't, because it had begun by then or is never called. */
async function writePending(
  store: StoreContext,
  record: Model,
  options: CallOptions,
): Promise<void> {
  const memory = pending.get(record);
  if (!memory || inserting.has(record)) return;
  pending.delete(record);
  await writeMemory(store, record, memory, pickJoinOptions(options));
}

function refuseIfUncertain({ name }: StoreContext, record: Model): void {
  if (!uncertain.has(record)) return;
  throw new ContentError(
    'INVALID_OWNER',
    `bulkCreate can't tell which key each record gets ${uncertain.get(record)}, so content could land on another record: find the records afterwards, and use setMany()`,
    { model: name },
  );
}

/** Says why Sequelize may hand the new keys to the wrong records, if it may. */
async function findDoubtAboutKeys(
  { engine: { db } }: StoreContext,
  { key }: OwnerTable,
  records: Model[],
  options: BulkCreateOptions,
): Promise<string | undefined> {
  if (options.ignoreDuplicates) return 'with ignoreDuplicates';
  const generated = records.filter(
    (record) => record.getDataValue(key) == null,
  ).length;
  if (options.updateOnDuplicate)
    return generated > 0 ? 'with updateOnDuplicate' : undefined;
  if (generated === 0) return undefined;
  if (generated < records.length) return 'when only some records have one';
  await createHookExecutor(db, options).connect();
  return db.dialect.reportsIds(options)
    ? undefined
    : 'with returning: false, or when auto_increment_increment is not 1';
}

/** Writes the content that create hooks have given to new records. */
export function followCreates(store: StoreContext, owners: OwnerTable): void {
  const { model } = owners;
  replaceHook(
    model,
    'afterCreate',
    store.name,
    (record: Model, options: CallOptions) =>
      writePending(store, record, options),
  );
  replaceHook(
    model,
    'afterBulkCreate',
    store.name,
    async (records: Model[], options: CallOptions) => {
      for (const record of records) {
        await writePending(store, record, options);
        uncertain.delete(record);
      }
    },
  );
  // The instance's hooks run after the model's own, which may set keys, options and content.
  replaceHook(
    store.engine.db.sequelize,
    'beforeBulkCreate',
    `${store.name} ${model.name}`,
    async function (
      this: ModelStatic<Model>,
      records: Model[],
      options: BulkCreateOptions,
    ) {
      const doubt =
        owners.matchesModel(this) &&
        (await findDoubtAboutKeys(store, owners, records, options));
      if (!doubt) return;
      for (const record of records) {
        uncertain.set(record, doubt);
        const memory = pending.get(record);
        await memory?.settled();
        if (memory && Object.keys(memory.content).length > 0)
          refuseIfUncertain(store, record);
        pending.delete(record);
      }
    },
  );
}

/** Inserts a record and its pending content, all or nothing. */
async function insert(
  store: StoreContext,
  record: Model,
  memory: MemoryBackend,
  options: SaveOptions & WriteOptions,
): Promise<Model> {
  await memory.settled();
  const { save } = Object.getPrototypeOf(record) as Model;
  const { db } = store.engine;
  const { actor, ...saveOptions } = options;
  const restore = rememberRecord(record);
  inserting.add(record);
  try {
    await transact(db, pickJoinOptions(options), (unitOfWork) =>
      unitOfWork.runCallback(async () => {
        const joined = unitOfWork.callOptions;
        // Only the outermost call can give its connection back while a field edit holds these locks.
        const tenants = [getRecordTenant(store, record) ?? ''];
        if (unitOfWork.rollsBackOnFailure)
          await shareLocks(
            unitOfWork,
            findMissingLocks(unitOfWork, store.name, tenants),
          );
        // The transaction may be a retry.
        if (!record.isNewRecord) restore();
        await save.call(record, { ...saveOptions, ...joined });
        try {
          await writeMemory(store, record, memory, { ...joined, actor });
        } catch (error) {
          const canUndo =
            !unitOfWork.rollsBackOnFailure && !getDriverError(error);
          if (canUndo)
            await record.destroy({ ...joined, force: true, hooks: false });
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

/** Opens the content of a record that has no row yet. Once the record is saved, it is the stored content. */
export function openUnsavedRecord(
  store: StoreContext,
  record: Model,
): BagBackend {
  if (!pending.has(record)) {
    const memory = new MemoryBackend(
      undefined,
      store.storeDefaults,
      (options) => loadEmptyState(store, record, options),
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
  const current = (): BagBackend =>
    record.isNewRecord
      ? memory
      : createDatabaseBackend(store, toOwnerId(store, record), record);
  return {
    get id() {
      return current().id;
    },
    storeDefaults: store.storeDefaults,
    read: (options, purpose, use) => current().read(options, purpose, use),
    checkConstraints: buildConstraintCheck(store),
    log: (state, options, executor) => current().log(state, options, executor),
    async write(edit, options) {
      if (record.isNewRecord) refuseIfUncertain(store, record);
      return current().write(edit, options);
    },
  };
}
