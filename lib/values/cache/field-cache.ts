// Each process keeps the fields that it has read, but never trusts that copy. A statement that reads values also reads
// the fields' version. When that differs, the fields are loaded again and the statement is repeated. Each tenant has a
// version of its own, so one tenant's edit costs the others nothing.
import { chunk, isEqual } from 'lodash';
import { ContentError, ContentValidationError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import type { Registry } from '../../fields/registry';
import { buildTenantTrees, type Tree } from '../../fields/tree';
import type { Database } from '../../sql/database';
import type { Executor } from '../../sql/executor';
import type { HistorySetting } from '../../sql/tables/history-settings';
import type { TypeRange } from '../../sql/tables/read-values';
import {
  loadTypes,
  readFieldsVersion,
  type LoadedTypes,
} from '../../sql/tables/read-types';
import { UnsavedFields, type DeclaringStore } from './unsaved-fields';
import type { CacheKeys } from './value-cache';

/**
 * How many fields the trees of one store may hold together. Past it, the tenants that were loaded first are evicted.
 */
const MAX_CACHED_FIELDS = 200_000;
const TENANTS_PER_STATEMENT = 2000;
const MAX_ATTEMPTS = 20;

/** The fields that one tenant sees, at one version. */
export interface CachedFields {
  tree: Tree;
  version: string;
  /** The lowest and the highest id of the types. A read skips the rows outside it, which are other stores'. */
  range: TypeRange;
  /** What is known of the whole store. */
  ofStore: StoreFields;
}

/** What is known of one store, while its shared fields stay the same. */
export interface StoreFields {
  storeId: string;
  sharedRows: TypeRow[];
  sharedVersion: string;
  byTenant: Map<string, CachedFields>;
  size: number;
  /** The range of type ids that covers every tenant that has been loaded. */
  range: TypeRange;
  cacheKeys?: CacheKeys;
  /** Whether a call has met an unknown path, so that the next one must load the fields again. */
  isDoubted?: boolean;
  /** Roughly how many owners there are, for the query planner, and when that estimate expires. */
  ownerCount?: { value: number; until: number };
  /** Whether a search has met a value that the dialect's short aggregate would cut. */
  hasLongValues?: boolean;
}

const NO_TYPES: TypeRange = [2 ** 31, 0];

const union = (a: TypeRange, b: TypeRange): TypeRange => [
  Math.min(a[0], b[0]),
  Math.max(a[1], b[1]),
];

const getTypeRange = ({ byId }: Tree): TypeRange =>
  [...byId.keys()].reduce(
    (range: TypeRange, id) => union(range, [id, id]),
    NO_TYPES,
  );

/** Counts the fields that a tenant adds to the cache. One with no fields of its own shares the tree of `''`. */
const countFields = ({ tree, ofStore }: CachedFields): number =>
  tree === ofStore.byTenant.get('')?.tree ? 1 : tree.byId.size;

function remove(ofStore: StoreFields, tenant: string): void {
  const fields = ofStore.byTenant.get(tenant);
  if (fields) ofStore.size -= countFields(fields);
  ofStore.byTenant.delete(tenant);
}

/**
 * A statement's result, with the version of the fields of each tenant that it met. With none, `readWithFields` asks for the
 * version itself.
 */
export interface WithFieldVersions {
  versions?: Map<string, string>;
}

export class FieldCache {
  readonly #byStore = new Map<string, StoreFields>();
  /** Whether each type that has been loaded is hidden or encrypted. */
  readonly secrecy = new Map<number, boolean>();
  readonly unsaved = new UnsavedFields();
  readonly #histories = new WeakMap<Tree, HistorySetting | undefined>();

  constructor(
    private readonly db: Database,
    private readonly registry: Registry,
    private readonly getStore: (name: string) => DeclaringStore,
  ) {}

  /**
   * Gives the store's history setting as it was when these fields were loaded. Changing the setting moves their
   * version.
   */
  getHistorySetting(tree: Tree): HistorySetting | undefined {
    return this.#histories.get(tree);
  }

  /** Forgets one tenant's fields, or all of a store's. */
  forget(model: string, tenant = ''): void {
    const ofStore = this.#byStore.get(model);
    if (tenant === '') ofStore?.byTenant.clear();
    else if (ofStore) remove(ofStore, tenant);
  }

  #storeFields(
    model: string,
    { rows, storeId, getVersion }: LoadedTypes,
  ): StoreFields {
    const known = this.#byStore.get(model);
    const sharedRows = rows.filter(({ tenant }) => tenant === '');
    const sharedVersion = getVersion('');
    const isSameStore = known?.storeId === storeId;
    // The rows are compared too, since an UPDATE in plain SQL moves no version.
    if (
      isSameStore &&
      known.byTenant.has('') &&
      known.sharedVersion === sharedVersion &&
      isEqual(known.sharedRows, sharedRows)
    )
      return known;
    const range = isSameStore ? known.range : NO_TYPES;
    const created = {
      storeId,
      sharedRows,
      sharedVersion,
      byTenant: new Map(),
      size: 0,
      range,
    };
    this.#byStore.set(model, created);
    return created;
  }

  /** Loads some tenants' fields from the database, and keeps them. */
  async #load(
    model: string,
    tenants: readonly string[],
    executor: Executor,
  ): Promise<Map<string, CachedFields>> {
    const store = this.getStore(model);
    const loaded = await loadTypes(executor, store, tenants);
    const getTree = buildTenantTrees(model, loaded.rows, this.registry);
    const unsaved = await this.unsaved.find(store, getTree(''), executor);
    const ofStore = this.#storeFields(model, loaded);
    const { byTenant } = ofStore;
    ofStore.isDoubted = false;
    const found = new Map<string, CachedFields>();
    for (const tenant of new Set(['', ...tenants])) {
      const shared = byTenant.get('');
      const hasOwn = !shared || getTree(tenant) !== getTree('');
      const tree = hasOwn ? getTree(tenant) : shared.tree;
      const range = hasOwn ? getTypeRange(tree) : shared.range;
      const fields = {
        tree,
        range,
        version: loaded.getVersion(tenant),
        ofStore,
      };
      if (hasOwn)
        for (const { id, secret } of tree.byId.values())
          this.secrecy.set(id, secret);
      this.#histories.set(tree, loaded.history);
      tree.unsaved = unsaved;
      found.set(tenant, fields);
      if (tenant === '' && shared) continue;
      remove(ofStore, tenant);
      byTenant.set(tenant, fields);
      ofStore.size += countFields(fields);
      ofStore.range = union(ofStore.range, range);
    }
    for (const tenant of byTenant.keys()) {
      if (ofStore.size <= MAX_CACHED_FIELDS) break;
      if (tenant !== '') remove(ofStore, tenant);
    }
    return found;
  }

  /** Gives one tenant's fields as last seen. It asks the database only when they aren't cached. */
  async getFields(
    model: string,
    tenant: string,
    executor: Executor,
  ): Promise<CachedFields> {
    const ofStore = this.#byStore.get(model);
    return (
      (!ofStore?.isDoubted && ofStore?.byTenant.get(tenant)) ||
      this.loadFields(model, tenant, executor)
    );
  }

  /** Loads one tenant's fields as the database has them now. */
  async loadFields(
    model: string,
    tenant: string,
    executor: Executor,
  ): Promise<CachedFields> {
    return (await this.#load(model, [tenant], executor)).get(tenant)!;
  }

  /**
   * Runs a statement that reads versions beside its data, and again with new fields if they have changed. The
   * statement gets the fields of `tenant`, and the range of types to read. The trees that come back are those of
   * `tenant` and of each tenant that it met.
   */
  async readWithFields<Found extends WithFieldVersions>(
    model: string,
    tenant: string,
    executor: Executor,
    statement: (
      fields: CachedFields,
      range: TypeRange,
      executor: Executor,
    ) => Promise<Found>,
  ): Promise<Found & { fields: Map<string, CachedFields> }> {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      // Replicas that lag by different amounts might never agree.
      const attemptExecutor = attempt > 3 ? executor.primary() : executor;
      const used = await this.getFields(model, tenant, attemptExecutor);
      const range = tenant === '' ? used.ofStore.range : used.range;
      await attemptExecutor.prepare();
      const found = await statement(used, range, attemptExecutor);
      const versions = found.versions?.size
        ? found.versions
        : new Map([
            [tenant, await readFieldsVersion(attemptExecutor, model, tenant)],
          ]);

      const fields = new Map([[tenant, used]]);
      const stale: string[] = [];
      for (const [each, version] of versions) {
        const known = each === tenant ? used : used.ofStore.byTenant.get(each);
        if (known?.version === version) fields.set(each, known);
        else stale.push(each);
      }
      for (const some of chunk(stale, TENANTS_PER_STATEMENT)) {
        const loaded = await this.#load(model, some, attemptExecutor);
        for (const each of some)
          if (each !== tenant) fields.set(each, loaded.get(each)!);
      }
      const isCurrent = [...versions].every(([each, version]) => {
        const met = fields.get(each)!;
        return (
          met.version === version &&
          met.ofStore.sharedVersion === used.ofStore.sharedVersion &&
          met.range[0] >= range[0] &&
          met.range[1] <= range[1]
        );
      });
      if (isCurrent) return { ...found, fields };
    }
    throw new ContentError(
      'BUSY',
      'the fields kept changing during the read: try again',
      { model },
    );
  }

  /**
   * Runs a call, and once more with new fields if a path is unknown or a filter doesn't fit. Plain SQL may have changed
   * the fields without moving their version.
   */
  async retryIfUnknown<T>(
    { name, tenant }: { name: string; tenant?: string },
    call: (isRetry: boolean) => Promise<T>,
  ): Promise<T> {
    try {
      return await call(false);
    } catch (error) {
      const causes =
        error instanceof ContentValidationError
          ? error.errors
          : error instanceof ContentError
            ? [error]
            : [];
      if (
        !causes.some(
          ({ code }) => code === 'UNKNOWN_PATH' || code === 'INVALID_FILTER',
        )
      )
        throw error;
      // Loading the shared fields again shows whether they have changed. If not, the tenants' copies are kept.
      const ofStore = this.#byStore.get(name);
      if (ofStore && tenant) remove(ofStore, tenant);
      else if (ofStore) ofStore.isDoubted = true;
      return call(true);
    }
  }
}
