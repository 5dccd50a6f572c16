// The state behind the public objects. An `Engine` is behind one `createContents`, and a `StoreContext` behind one store.
// The functions here turn what a caller passes as an owner into that store's id, record and tenant.
import { resolve } from 'node:path';
import { Model, type Sequelize } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { isStorable } from '../../../models/formats';
import { getInstanceOptions } from '../../sequelize-compat';
import { isFromOtherSchema } from '../../sequelize-compat/search-path';
import type { ContentsOptions } from '../../types/contents';
import type { Owner } from '../../types/store';
import type { Fields } from '../../fields/definition';
import { Registry } from '../../fields/registry';
import { Database } from '../../sql/database';
import type { Executor } from '../../sql/executor';
import type { OwnerTable } from '../../sql/tables/owner-table';
import type { HistorySetting } from '../../sql/tables/history-settings';
import { Events } from './events';
import { FieldCache } from '../cache/field-cache';
import { ValueCache, type CacheKeys } from '../cache/value-cache';

/** The id of the one owner that a settings bag has. */
export const SETTINGS_OWNER = 'settings';

const MAX_KEY_LENGTH = 191;

function parseReferableOption(given: unknown): Set<string> | undefined {
  if (given === undefined) return undefined;
  if (Array.isArray(given) && given.every((name) => typeof name === 'string'))
    return new Set(given);
  throw new ContentError(
    'INVALID_OPTION',
    `referable takes an array of the names of models, such as ['Brand']`,
  );
}

/** What all stores of one `createContents` share. */
export class Engine {
  readonly db: Database;
  readonly registry: Registry;
  readonly fieldCache: FieldCache;
  readonly events = new Events();
  /** The value cache, if the option `cache` was given. */
  readonly cache: ValueCache | undefined;
  /** Whether `migrate()` upgrades tables of an earlier format. */
  readonly upgrades: boolean;
  readonly attached = new Map<string, StoreContext>();
  /** The stores that `settings()` has given a bag of. */
  readonly settingsNames = new Set<string>();
  /**
   * The option `history` that each store was attached with. `migrate()` stores it, and writes follow what is stored.
   */
  readonly historyOptions = new Map<string, HistorySetting>();
  /** The option `referable`. Without it, a field may refer to any model. */
  readonly referable: ReadonlySet<string> | undefined;
  /** The names of the models that fields referred to when the engine last looked. */
  readonly referencedModels = new Set<string>();

  constructor(sequelize: Sequelize, options: ContentsOptions) {
    this.db = new Database(sequelize, options.tables);
    this.upgrades = options.upgrade !== false;
    this.referable = parseReferableOption(options.referable);
    this.registry = new Registry(options);
    this.fieldCache = new FieldCache(this.db, this.registry, (name) =>
      this.getStore(name),
    );
    this.cache =
      options.cache &&
      new ValueCache(options.cache, (error) => this.events.report(error));
  }

  /** Whether the option `referable` lets a field refer to a model. An attached model always may be referred to. */
  isReferable(modelName: string): boolean {
    return (
      !this.referable ||
      this.referable.has(modelName) ||
      [...this.attached.values()].some(
        ({ owners }) => owners?.model.name === modelName,
      )
    );
  }

  /**
   * Gives the store that is attached under a name, or else one whose owners are known only by id. `tenant` applies only
   * to a store with no model.
   */
  getStore(name: string, tenant = ''): StoreContext {
    const store = this.attached.get(name) ?? {
      engine: this,
      name,
      storeDefaults: true,
      declared: [],
      childStores: [],
    };
    return tenant === '' || store.owners ? store : { ...store, tenant };
  }

  /**
   * Gives a store's cache keys. They come from the random id in the tables, since a host has many spellings, and from
   * the database's name, which tells copies apart.
   */
  async loadCacheKeys(model: string, executor: Executor): Promise<CacheKeys> {
    const { ofStore } = await this.fieldCache.getFields(model, '', executor);
    const { sequelize, tables, dialect } = this.db;
    const { storage, replication } = getInstanceOptions(sequelize);
    const database =
      (replication && replication.write.database) ||
      sequelize.getDatabaseName();
    const identity = [
      ofStore.storeId,
      storage ? resolve(storage) : database,
      String(tables.contents),
      model,
    ];
    return (ofStore.cacheKeys ??= ValueCache.buildKeys(
      identity,
      dialect.place,
    ));
  }
}

/** One store: a model's name with its options, perhaps narrowed to a tenant. */
export interface StoreContext {
  readonly engine: Engine;
  readonly name: string;
  /** The table of the application's model. A store that has only a name has none. */
  readonly owners?: OwnerTable;
  readonly tenant?: string;
  readonly storeDefaults: boolean;
  /** The key under which an owner's JSON has its content, unless that is `content`. */
  readonly contentKey?: string;
  /** Whether it is behind a settings bag. It then has one owner, and so no tenants. */
  readonly isSettings?: boolean;
  /** The fields of each call to `attach`. */
  readonly declared: Fields[];
  /** Where its unset fields take their values from. */
  readonly parent?: ParentLink;
  /** The stores whose `parent` it is. */
  readonly childStores: StoreContext[];
}

/** A store's `parent`: one owner of another store by its `id`, or the one whose id is in the attribute `key`. */
export type ParentLink = { store: StoreContext } & (
  { id: string; key?: undefined } | { key: string; id?: undefined }
);

/** Lists a store and its ancestor stores, nearest first. */
export const listStoreChain = (store: StoreContext): StoreContext[] => [
  store,
  ...(store.parent ? listStoreChain(store.parent.store) : []),
];

const listWhenNames = (fields: Fields | undefined): string[] =>
  Object.values(fields ?? {}).flatMap((field) =>
    field && typeof field === 'object'
      ? [...Object.keys(field.when ?? {}), ...listWhenNames(field.children)]
      : [],
  );

const whenNames = new WeakMap<Fields, string[]>();

/** Lists the owner's attributes that reads depend on: those in a declared `when`, and those that link it to a parent or a child. */
export function listDeclaredColumns({
  declared,
  parent,
  childStores,
  owners,
}: StoreContext): string[] {
  if (!owners) return [];
  return owners.filterAttributes([
    ...declared.flatMap(
      (fields) =>
        whenNames.get(fields) ??
        whenNames.set(fields, listWhenNames(fields)).get(fields)!,
    ),
    ...(parent?.key ? [parent.key] : []),
    ...(childStores.length > 0 && owners.deletedAt ? [owners.deletedAt] : []),
  ]);
}

/** Gives an owner's id, a tenant or a model's name as it is stored, or `undefined` if it can't be stored. */
export function toKeyText(key: unknown): string | undefined {
  if (typeof key === 'bigint' || Number.isSafeInteger(key)) return String(key);
  const fits =
    typeof key === 'string' &&
    key !== '' &&
    key.length <= 2 * MAX_KEY_LENGTH &&
    [...key].length <= MAX_KEY_LENGTH;
  return fits && isStorable(key) ? key : undefined;
}

export const KEY_EXPECTED = `a safe integer, a bigint, or a string of 1 to ${MAX_KEY_LENGTH} characters`;

const createNotAnOwnerError = (model: string, record: Model): ContentError =>
  new ContentError(
    'INVALID_OWNER',
    `a record of another model or schema (${record.constructor.name}) is not one of its owners`,
    { model },
  );

/** Gives the owner's record if the caller passed one, and refuses a record of another model. */
export function toOwnerRecord(
  { name, owners }: StoreContext,
  owner: Owner,
): Model | undefined {
  if (!(owner instanceof Model)) return undefined;
  if (!owners || owners.holds(owner)) return owner;
  throw createNotAnOwnerError(name, owner);
}

/** Refuses a record that was found with another `searchPath`. */
export function checkRecordSchema(
  { name }: StoreContext,
  record: Model | undefined,
): void {
  if (record && isFromOtherSchema(record))
    throw createNotAnOwnerError(name, record);
}

export function toOwnerId(store: StoreContext, owner: Owner): string {
  const { owners, name } = store;
  const record = toOwnerRecord(store, owner);
  const attribute =
    owners?.key ??
    (record?.constructor as typeof Model | undefined)?.primaryKeyAttribute;
  const id = toKeyText(
    record ? record.getDataValue(attribute as string) : owner,
  );
  if (id !== undefined) return owners ? owners.asStored(owners.key, id) : id;
  throw new ContentError(
    'INVALID_OWNER',
    `an owner must be a saved record with its key loaded, or ${KEY_EXPECTED}`,
    { model: name },
  );
}

/**
 * Gives the id of a record in a list. One whose key is too long or empty has no content, and must not fail the whole
 * list.
 */
export function toListedOwnerId(store: StoreContext, record: Model): string {
  const key: unknown = record.getDataValue(store.owners!.key);
  return typeof key === 'string' && !toKeyText(key)
    ? key
    : toOwnerId(store, record);
}

/** Gives the tenant that a record says it belongs to, or `undefined` if that attribute wasn't loaded. */
export function getRecordTenant(
  { owners, tenant = '' }: StoreContext,
  record: Model,
): string | undefined {
  if (!owners?.tenantKey) return tenant;
  const value: unknown = record.getDataValue(owners.tenantKey);
  return value === undefined
    ? undefined
    : owners.asStored(owners.tenantKey, String(value ?? ''));
}

/** The error for a missing owner. Another tenant's owner gets the same one, so that its existence isn't given away. */
export function createOwnerNotFoundError(
  { name }: StoreContext,
  id: string,
): ContentError {
  return new ContentError(
    'OWNER_NOT_FOUND',
    `there is no owner ${JSON.stringify(id)}: create the record first`,
    { model: name },
  );
}
