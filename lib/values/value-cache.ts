import { createHash, randomUUID } from 'node:crypto';
import { ContentError } from '../../models/errors';
import type { CacheOptions, CacheStore } from '../types/contents';

/** How long reads leave a cache alone after it has failed. */
const PAUSE_MS = 1000;
/** Past this many owners, one write clears its whole model. */
const MAX_SINGLE_CLEARS = 200;

interface Entry<Value> {
  stamps: unknown[];
  value: Value;
}

/**
 * Keyv can't compare and set, so an entry carries the stamps that its model and its owner had before the
 * database was read, and a write changes the stamp. What a slow reader puts back is then already void.
 */
export class ValueCache {
  readonly #store: CacheStore;
  readonly #ttl: number;
  readonly #timeout: number;
  #pausedUntil = 0;
  #failures = 0;
  /** The stamps of models that have a write the cache never heard of. */
  readonly #owed = new Set<string>();
  #repayment: NodeJS.Timeout | undefined;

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
    store.on('error', (error) => this.#fail(error));
  }

  /** The key under which one model of one database is kept. */
  static keyOf(...identity: unknown[]): string {
    return `contents:${createHash('sha256').update(JSON.stringify(identity)).digest('base64url').slice(0, 22)}`;
  }

  /** The cached value if it `fits`; else what `load` gives, which is cached if it fits. */
  async through<Value>(
    modelKey: string,
    id: string,
    fits: (value: Value) => boolean,
    load: () => Promise<Value>,
  ): Promise<Value> {
    const keys = [
      modelKey,
      `${modelKey}:stamp:${id}`,
      `${modelKey}:value:${id}`,
    ];
    const isUsable = Date.now() >= this.#pausedUntil && (await this.#repay());
    const found =
      isUsable && (await this.#attempt(() => this.#store.get(keys)));
    if (!found) return load();
    const [modelStamp, ownerStamp, entry] = (found.result ?? []) as [
      unknown,
      unknown,
      Entry<Value>?,
    ];
    if (
      entry &&
      entry.stamps[0] === modelStamp &&
      entry.stamps[1] === ownerStamp &&
      fits(entry.value)
    )
      return entry.value;

    const stamps = await Promise.all([
      modelStamp ?? this.#stamp(keys[0]),
      ownerStamp ?? this.#stamp(keys[1]),
    ]);
    const value = await load();
    if (stamps.every(Boolean) && fits(value))
      await this.#attempt(() =>
        this.#store.set(keys[2], { stamps, value }, this.#ttl),
      );
    return value;
  }

  /** Voids some owners' entries, or all of a model's. It never throws. */
  async clear(modelKey: string, ids?: readonly string[]): Promise<void> {
    const keys =
      ids && ids.length <= MAX_SINGLE_CLEARS
        ? ids.map((id) => `${modelKey}:stamp:${id}`)
        : [modelKey];
    if ((await Promise.all(keys.map((key) => this.#stamp(key)))).every(Boolean))
      return;
    this.#owed.add(modelKey);
    this.#repayment ??= setInterval(() => void this.#repay(), PAUSE_MS).unref();
  }

  async #repay(): Promise<boolean> {
    for (const key of [...this.#owed]) {
      this.#owed.delete(key);
      if (await this.#stamp(key)) continue;
      this.#owed.add(key);
      return false;
    }
    if (this.#owed.size > 0) return false;
    clearInterval(this.#repayment);
    this.#repayment = undefined;
    return true;
  }

  async #stamp(key: string): Promise<string | undefined> {
    const stamp = randomUUID();
    const done = await this.#attempt(() =>
      this.#store.set(key, stamp, this.#ttl * 10),
    );
    return done && done.result !== false ? stamp : undefined;
  }

  /** `undefined` when the cache failed or was slow. */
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

  #fail(error: unknown): void {
    this.#failures++;
    if (Date.now() < this.#pausedUntil) return;
    this.#pausedUntil = Date.now() + PAUSE_MS;
    this.report(error);
  }
}
