import type {
  CreateOptions,
  Model,
  ModelStatic,
  Sequelize,
  WhereOptions,
} from 'sequelize';
import {
  ContentError,
  ContentValidationError,
  throwIfProblems,
} from '../../models/errors';
import { isPlainObject } from '../fields/json';
import { checkCall, type CallName } from '../options/calls';
import type {
  CallOptions,
  ReadOptions,
  ValueOptions,
  WriteOptions,
} from '../types/bag';
import type {
  ChangeOptions,
  ChangeReport,
  ContentBag,
  ContentStore,
  DropReport,
  Facet,
  Filter,
  Stats,
  FindNestedOptions,
  Nested,
  Owner,
  Referable,
  ReferableOptions,
} from '../types/store';
import type { FieldOrigin } from '../types/field-origin';
import { listDeclaredPaths } from '../values/cache/unsaved-fields';
import { withTypesLocked } from '../field-changes/apply-edit';
import { loadOrigins } from '../field-changes/field-origins';
import * as fieldCalls from '../field-changes/field-calls';
import type { Field, FieldDefinitions, Fields } from '../fields/definition';
import type { Tree } from '../fields/tree';
import { describeFields } from '../content/describe/definitions';
import { updateEach } from '../content/write/edits';
import { pickResolveOptions, type Content } from '../content/read/resolve';
import { buildJsonSchema } from '../content/describe/json-schema';
import { createContentKeyError } from '../content/read/to-nested';
import * as queries from '../query/find';
import { referable } from '../query/referable';
import * as summaries from '../query/summaries';
import { createExecutor } from '../sql/transactions/transact';
import { OwnerBag } from '../values/bag';
import {
  toOwnerId,
  KEY_EXPECTED,
  toKeyText,
  toOwnerRecord,
  type StoreContext,
} from '../values/context/store-context';
import { createDatabaseBackend } from '../values/database-backend';
import { pickJoinOptions } from '../sequelize/model-calls';
import {
  demandRequired,
  openUnsavedRecord,
} from '../sequelize/mutations/unsaved-records';
import { writeOwners, type OwnerWrite } from '../values/write/checked-write';

/** The public calls of one store. It hands each on to values/, query/ or field-changes/. */
export class Store implements ContentStore {
  readonly #context: StoreContext;

  constructor(context: StoreContext) {
    this.#context = context;
  }

  /** Gives what is behind a store, unless it is a wrapper or comes from another copy of the package. */
  static getContext(store: unknown): StoreContext | undefined {
    return store instanceof Store && #context in store
      ? store.#context
      : undefined;
  }

  get name(): string {
    return this.#context.name;
  }

  get model(): ModelStatic<Model> | undefined {
    return this.#context.owners?.model;
  }

  get sequelize(): Sequelize {
    return this.#context.engine.db.sequelize;
  }

  get contentKey(): string {
    return this.#context.contentKey ?? 'content';
  }

  get canEncrypt(): boolean {
    return this.#context.engine.registry.keys.currentId !== undefined;
  }

  #check(call: CallName, options: object | undefined): void {
    const { owners, tenant } = this.#context;
    // Where no other tenant could be meant, the key `tenant` is the application's own.
    const isOneTenant = tenant !== undefined || (owners && !owners.tenantKey);
    checkCall(
      call,
      isOneTenant && isPlainObject(options) && 'tenant' in options
        ? { ...options, tenant: undefined }
        : options,
    );
  }

  #invalid(message: string): ContentError {
    return new ContentError('INVALID_OPTION', message, { model: this.name });
  }

  async #tree(options: CallOptions): Promise<Tree> {
    const { engine, name, tenant = '' } = this.#context;
    return (
      await engine.fieldCache.loadFields(
        name,
        tenant,
        createExecutor(engine.db, options),
      )
    ).tree;
  }

  async define(fields: Fields, options?: ValueOptions): Promise<void> {
    this.#check('store.define', options);
    return fieldCalls.define(this.#context, fields, options);
  }

  async fields(options: ValueOptions = {}): Promise<FieldDefinitions> {
    this.#check('store.fields', options);
    return describeFields(
      await this.#tree(options),
      pickResolveOptions(options).as,
    );
  }

  async jsonSchema(
    options: CallOptions = {},
  ): Promise<Record<string, unknown>> {
    this.#check('store.jsonSchema', options);
    const { owners, tenant } = this.#context;
    // Across tenants, owners have more than the shared fields.
    return buildJsonSchema(
      await this.#tree(options),
      owners?.tenantKey === undefined || tenant !== undefined,
    );
  }

  async keepsHistory(options: CallOptions = {}): Promise<boolean> {
    this.#check('store.keepsHistory', options);
    const { fieldCache } = this.#context.engine;
    return (
      fieldCache.getHistorySetting(await this.#tree(options))?.isOn === true
    );
  }

  async counts(options: CallOptions = {}): Promise<Map<string, number>> {
    this.#check('store.counts', options);
    return summaries.countValues(
      this.#context,
      await this.#tree(options),
      createExecutor(this.#context.engine.db, options),
    );
  }

  async undeclared(options: CallOptions = {}): Promise<string[]> {
    this.#check('store.undeclared', options);
    const declared = new Set(listDeclaredPaths(this.#context));
    const nodes = [...(await this.#tree(options)).byId.values()];
    return nodes
      .filter(
        ({ path, ancestors: [parent] }) =>
          !declared.has(path) && (!parent || declared.has(parent.path)),
      )
      .map(({ path }) => path);
  }

  async origins(options?: CallOptions): Promise<FieldOrigin[]> {
    this.#check('store.origins', options);
    return loadOrigins(this.#context, options);
  }

  of(owner: Owner, options?: unknown): ContentBag {
    if (isPlainObject(options)) checkCall('store.of', options);
    const context = this.#context;
    const record = toOwnerRecord(context, owner);
    const source =
      context.owners && record?.isNewRecord
        ? openUnsavedRecord(context, record)
        : createDatabaseBackend(context, toOwnerId(context, owner), record);
    return Object.assign(new OwnerBag(source), { store: this });
  }

  tenant(id: string | number | bigint, options?: unknown): ContentStore {
    if (isPlainObject(options)) checkCall('store.tenant', options);
    const context = this.#context;
    const given = toKeyText(id);
    if (given === undefined)
      throw this.#invalid(`a tenant must be ${KEY_EXPECTED}`);
    if (context.isSettings)
      throw this.#invalid(
        'is a settings bag, which is the same for all tenants: to give each tenant its own settings, use attach(name).of(tenantId)',
      );
    if (context.owners && !context.owners.tenantKey)
      throw this.#invalid('has no tenants: pass tenantKey to attach');
    const tenant =
      context.owners?.asStored(context.owners.tenantKey!, given) ?? given;
    if (tenant !== (context.tenant ?? tenant))
      throw this.#invalid(
        `is already limited to another tenant: call tenant() on the store that attach returned`,
      );
    return new Store({ ...context, tenant });
  }

  async create(
    values: Record<string, unknown>,
    options: WriteOptions & CreateOptions = {},
  ): Promise<Model> {
    this.#check('store.create', options);
    const { owners, tenant, contentKey = 'content' } = this.#context;
    const { [contentKey]: content = {}, ...attributes } = values;
    if (!owners)
      throw this.#invalid(
        'has no model to create a record of: use of(id).update(content)',
      );
    if (Object.hasOwn(owners.model.getAttributes(), contentKey))
      throw createContentKeyError(contentKey);
    const { as, ...others } = options;
    const record = owners.model.build(attributes, { include: others.include });
    if (
      owners.tenantKey &&
      tenant !== undefined &&
      Reflect.get(attributes, owners.tenantKey) === undefined
    ) {
      record.set(owners.tenantKey, owners.tenantValue(tenant));
    }
    const [bag, call] = [this.of(record), { ...pickJoinOptions(options), as }];
    await bag.update(content as object, call).catch(async (error: unknown) => {
      // A hook may still give a required value. But when the call fails anyway, its error names those too.
      if (error instanceof ContentValidationError)
        throwIfProblems(
          this.name,
          await bag.validate(content as object, {
            ...call,
            checkRequired: true,
          }),
        );
      throw error;
    });
    demandRequired(record);
    return record.save(others);
  }

  async setMany(
    entries: Iterable<readonly [Owner, object]>,
    options: WriteOptions = {},
  ): Promise<void> {
    this.#check('store.setMany', options);
    const malformed = (): Error =>
      this.#invalid('setMany takes pairs of an owner and a patch');
    if (typeof entries?.[Symbol.iterator] !== 'function') throw malformed();
    const jobs: OwnerWrite[] = [];
    const patchesById = new Map<string, object[]>();
    for (const entry of entries) {
      if (!Array.isArray(entry)) throw malformed();
      const id = toOwnerId(this.#context, entry[0]);
      if (!patchesById.has(id)) {
        const patches: object[] = [];
        patchesById.set(id, patches);
        jobs.push({
          id,
          record: toOwnerRecord(this.#context, entry[0]),
          edits: [updateEach(patches)],
        });
      }
      patchesById.get(id)!.push(entry[1]);
    }
    if (jobs.length > 0) await writeOwners(this.#context, jobs, options);
  }

  async where(filter: Filter, options?: ValueOptions): Promise<WhereOptions> {
    // A page's options may come along with their own filter.
    const hasSameFilter =
      filter && options && Reflect.get(Object(options), 'filter') === filter;
    this.#check(
      'store.where',
      hasSameFilter ? { ...options, filter: undefined } : options,
    );
    return queries.where(this.#context, filter, options);
  }

  async findNested(options?: FindNestedOptions): Promise<Nested[]> {
    this.#check('store.findNested', options);
    return queries.findNested(this.#context, options);
  }

  async findIds(options?: FindNestedOptions): Promise<string[]> {
    this.#check('store.findIds', options);
    return queries.findIds(this.#context, options);
  }

  async count(options?: FindNestedOptions): Promise<number> {
    this.#check('store.count', options);
    return queries.count(this.#context, options);
  }

  async facets(
    paths: readonly string[],
    options?: FindNestedOptions,
  ): Promise<Record<string, Facet[]>> {
    this.#check('store.facets', options);
    return summaries.facets(this.#context, paths, options);
  }

  async stats(path: string, options?: FindNestedOptions): Promise<Stats> {
    this.#check('store.stats', options);
    return summaries.stats(this.#context, path, options);
  }

  async referable(
    path: string,
    options?: ReferableOptions,
  ): Promise<Referable[]> {
    this.#check('store.referable', options);
    return referable(this.#context, path, options);
  }

  async *entries(
    options?: ReadOptions,
  ): AsyncIterable<{ id: string; content: Content }> {
    this.#check('store.entries', options);
    yield* queries.entries(this.#context, options);
  }

  async editFields<T>(
    work: () => Promise<T>,
    options: CallOptions = {},
  ): Promise<T> {
    this.#check('store.editFields', options);
    return withTypesLocked(this.#context, options, ({ unitOfWork }) =>
      unitOfWork.runCallback(work),
    );
  }

  async rename(
    path: string,
    newPath: string,
    options?: CallOptions,
  ): Promise<void> {
    this.#check('store.rename', options);
    return fieldCalls.rename(this.#context, path, newPath, options);
  }

  async change(
    path: string,
    field: Field,
    options?: ChangeOptions,
  ): Promise<ChangeReport> {
    this.#check('store.change', options);
    return fieldCalls.change(this.#context, path, field, options);
  }

  async drop(
    path: string,
    options?: CallOptions & { dryRun?: boolean },
  ): Promise<DropReport> {
    this.#check('store.drop', options);
    return fieldCalls.drop(this.#context, path, options);
  }

  async reorder(
    paths: readonly string[],
    options?: CallOptions,
  ): Promise<void> {
    this.#check('store.reorder', options);
    return fieldCalls.reorder(this.#context, paths, options);
  }

  async lock(path: string, options?: CallOptions): Promise<void> {
    this.#check('store.lock', options);
    return fieldCalls.setLock(this.#context, path, true, options);
  }

  async unlock(path: string, options?: CallOptions): Promise<void> {
    this.#check('store.unlock', options);
    return fieldCalls.setLock(this.#context, path, false, options);
  }
}
