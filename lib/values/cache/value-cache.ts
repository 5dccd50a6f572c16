import { createHash, randomUUID } from 'node:crypto';
import { chunk } from 'lodash';
import { ContentError } from '../../../models/errors';
import { shareAcrossCopies } from '../../sequelize-compat';
import type { CacheOptions, CacheStore } from '../../types/contents';

/** How long reads leave a cache alone after it has failed. */
const PAUSE_MS = 1000;
/** Past this many owners, one write clears its whole tenant or store. */
export const MAX_SINGLE_CLEARS = 200;

interface CacheEntry<Value> {
  /**
   * The version tokens that the store, the owner and the tenant had when the value was read. Earlier releases share the
   * cache, and know them by this name.
   */
  stamps: unknown[];
  tenant: string;
  value: Value;
}

/** Where one store's entries are kept. */
export interface CacheKeys {
  /** The prefix of every key, which is also the key of the store's version token. */
  store: string;
  /** A digest of the search path. It keeps apart the entries of schemas that were copied from one template. */
  place: string;
}

const toOwnerTokenKey = ({ store }: CacheKeys, id: string): string =>
  `${store}:stamp:${id}`;
const toTenantTokenKey = ({ store }: CacheKeys, tenant: string): string =>
  `${store}:tenant:${tenant}`;
const toEntryKey = ({ store, place }: CacheKeys, id: string): string =>
  `${store}:${place}:${id}`;

const digest = (identity: unknown[], length: number): string =>
  createHash('sha256')
    .update(JSON.stringify(identity))
    .digest('base64url')
    .slice(0, length);

type ErrorListener = (error: unknown) => void;

const errorListeners = shareAcrossCopies(
  'cache-error-listeners',
  () => new WeakMap<CacheStore, Set<WeakRef<ErrorListener>>>(),
);

/** Listens to a store's errors without keeping the listener alive, since a store outlives the engines that reloads replace. */
function listenWeakly(store: CacheStore, listener: ErrorListener): void {
  const known = errorListeners.get(store);
  const listeners = known ?? new Set();
  for (const each of listeners) if (!each.deref()) listeners.delete(each);
  listeners.add(new WeakRef(listener));
  if (known) return;
  errorListeners.set(store, listeners);
  store.on('error', (error) => {
    for (const each of listeners) each.deref()?.(error);
  });
}

/** Which entries a write makes stale: those of some owners, of one tenant, or else of the whole store. */
export interface StaleEntries {
  ids?: readonly string[];
  tenant?: string;
}

/**
 * The optional cache of owners' rows, in a Keyv store. Keyv can't compare and set, so an entry carries the version
 * tokens that its store, its owner and its tenant had before the database was read. A write replaces one of those
 * tokens, and whatever a slow reader stores afterwards is already invalid.
 */
export class ValueCache {
  readonly #store: CacheStore;
  readonly #ttl: number;
  readonly #timeout: number;
  #pausedUntil = 0;
  #failures = 0;
  /** The stores whose entries could not be cleared after a write. No read uses the cache until they have been. */
  readonly #uncleared = new Set<string>();
  #retryTimer: NodeJS.Timeout | undefined;

  constructor(
    options: CacheStore | CacheOptions,
    private readonly report: (error: unknown) => void,
  ) {
    const {
      store,
      ttl = 60_000,
      timeout = 250,
    } = 'get' in options ? ({ store: options } as CacheOptions) : options;
    if (typeof store?.get !== 'function' || !(ttl > 0) || !(timeout > 0)) {
      throw new ContentError(
        'INVALID_OPTION',
        'cache takes a Keyv instance, or { store, ttl, timeout } with times above 0',
      );
    }
    [this.#store, this.#ttl, this.#timeout] = [store, ttl, timeout];
    // Keyv reports most failures here, and resolves the call as if nothing had happened.
    listenWeakly(store, this.#fail);
    // With its option `emitErrors: false`, only the adapter behind it does.
    const { opts, store: adapter } = store as {
      opts?: { emitErrors?: boolean };
      store?: Partial<CacheStore>;
    };
    if (opts?.emitErrors === false && adapter?.on)
      listenWeakly(adapter as CacheStore, this.#fail);
  }

  /**
   * Builds a store's keys. `identity` names the store in its database. Earlier releases replace tokens under the same
   * keys.
   */
  static buildKeys(identity: unknown[], place: unknown): CacheKeys {
    return {
      store: `contents:${digest(identity, 22)}`,
      place: digest([place], 8),
    };
  }

  /**
   * Gives an owner's cached value, if there is one that `fits`. Otherwise it runs `load`, and caches what that gives.
   * `likelyTenant` saves a round trip when it is right.
   */
  async through<Value>(
    keys: CacheKeys,
    { id, likelyTenant }: { id: string; likelyTenant: string },
    fits: (value: Value, tenant: string) => Promise<boolean>,
    load: () => Promise<{ tenant: string; value: Value } | undefined>,
  ): Promise<Value | undefined> {
    const listTokenKeys = (tenant: string): string[] => [
      keys.store,
      toOwnerTokenKey(keys, id),
      ...(tenant === '' ? [] : [toTenantTokenKey(keys, tenant)]),
    ];
    const isUsable =
      Date.now() >= this.#pausedUntil && (await this.#retryClears());
    const found =
      isUsable &&
      (await this.#get([toEntryKey(keys, id), ...listTokenKeys(likelyTenant)]));
    if (!found) return undefined;
    const entry = found[0] as CacheEntry<Value> | undefined;
    let tenant = entry?.tenant ?? likelyTenant;
    let tokens =
      tenant === likelyTenant
        ? found.slice(1)
        : await this.#get(listTokenKeys(tenant));
    if (
      tokens &&
      entry?.stamps?.every((token, index) => token === tokens![index]) &&
      (await fits(entry.value, tenant))
    )
      return entry.value;

    // The tenant's token must be known before the read, so an owner of another tenant than expected is read twice.
    for (let attempt = 1; tokens && attempt <= 2; attempt++) {
      const known: unknown[] = tokens;
      const held = await Promise.all(
        listTokenKeys(tenant).map(
          (key, index) => known[index] ?? this.#renewToken(key),
        ),
      );
      const loaded = await load();
      if (!loaded || !held.every(Boolean)) break;
      if (loaded.tenant === tenant) {
        await this.#attempt(() =>
          this.#store.set(
            toEntryKey(keys, id),
            { ...loaded, stamps: held },
            this.#ttl,
          ),
        );
        break;
      }
      tenant = loaded.tenant;
      tokens = await this.#get(listTokenKeys(tenant));
    }
    return undefined;
  }

  /** Invalidates entries. It never throws, and tries again later if the cache fails. */
  async clear(keys: CacheKeys, stale?: StaleEntries): Promise<void> {
    await this.tryClear(keys, stale);
  }

  /** Does the same as `clear`, and resolves to whether the cache confirmed it. */
  async tryClear(
    keys: CacheKeys,
    { ids, tenant }: StaleEntries = {},
  ): Promise<boolean> {
    const tokens =
      ids && ids.length <= MAX_SINGLE_CLEARS
        ? ids.map((id) => toOwnerTokenKey(keys, id))
        : [tenant ? toTenantTokenKey(keys, tenant) : keys.store];
    if (
      (await Promise.all(tokens.map((key) => this.#renewToken(key)))).every(
        Boolean,
      )
    )
      return true;
    this.#uncleared.add(keys.store);
    this.#retryTimer ??= setInterval(
      () => void this.#retryClears(),
      PAUSE_MS,
    ).unref();
    return false;
  }

  /**
   * Overwrites some owners' entries, since an invalid entry keeps its values until it expires. Resolves to whether that
   * worked.
   */
  async erase(keys: CacheKeys, ids: readonly string[]): Promise<boolean> {
    for (const some of chunk(ids, MAX_SINGLE_CLEARS)) {
      const erasing = (): Promise<unknown> =>
        Promise.all(
          some.map((id) => this.#store.set(toEntryKey(keys, id), {}, 1)),
        );
      if (!(await this.#attempt(erasing))) return false;
    }
    return true;
  }

  async #get(keys: string[]): Promise<unknown[] | undefined> {
    const found = await this.#attempt(() => this.#store.get(keys));
    return found && ((found.result ?? []) as unknown[]);
  }

  async #retryClears(): Promise<boolean> {
    for (const key of [...this.#uncleared]) {
      this.#uncleared.delete(key);
      if (await this.#renewToken(key)) continue;
      this.#uncleared.add(key);
      return false;
    }
    if (this.#uncleared.size > 0) return false;
    clearInterval(this.#retryTimer);
    this.#retryTimer = undefined;
    return true;
  }

  async #renewToken(key: string): Promise<string | undefined> {
    const token = randomUUID();
    const done = await this.#attempt(() =>
      this.#store.set(key, token, this.#ttl * 10),
    );
    return done && done.result !== false ? token : undefined;
  }

  /** Makes one call to the cache. It gives `undefined` if the cache failed or was slow. */
  async #attempt(
    call: () => Promise<unknown>,
  ): Promise<{ result: unknown } | undefined> {
    const failures = this.#failures;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(
        () =>
          reject(new Error(`the cache gave no answer in ${this.#timeout} ms`)),
        this.#timeout,
      );
    });
    try {
      const result = await Promise.race([call(), late]);
      return failures === this.#failures ? { result } : undefined;
    } catch (error) {
      this.#fail(error);
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }

  readonly #fail = (error: unknown): void => {
    this.#failures++;
    if (Date.now() < this.#pausedUntil) return;
    this.#pausedUntil = Date.now() + PAUSE_MS;
    this.report(error);
  };
}
