import type { Model, ModelStatic, Sequelize } from 'sequelize';
import type { NamePolicy } from '../../models/names';
import type { ContentInstance, ContentTypeInstance } from '../../models/rows';
import type {
  Cast,
  Computed,
  EncryptionKey,
  Fields,
  Limits,
  Validator,
} from '../fields/definition';
import type { Schema, Untyped } from '../fields/inferred-types';
import type { CallOptions } from './bag';
import type { ContentEvents } from './events';
import type { ContentBag, ContentStore } from './store';

/** The names of the tables. The history's table takes its name from `revisions`. */
export interface Tables {
  /** Default `content_types`. */
  types: string;
  /** Default `contents`. */
  contents: string;
  /** Default `content_revisions`. */
  revisions: string;
  /** Default `content_meta`. */
  meta: string;
}

/** The part of a Keyv instance that the cache uses. */
export interface CacheStore {
  get(keys: string[]): Promise<unknown>;
  set(key: string, value: unknown, ttl?: number): Promise<unknown>;
  on(event: 'error', listener: (error: unknown) => void): unknown;
}

/** A cache with its settings. */
export interface CacheOptions {
  store: CacheStore;
  /** Milliseconds that an entry lives, and so the longest that it can be stale. Default 60,000. */
  ttl?: number;
  /** Milliseconds to wait for the cache before going to the database. Default 250. */
  timeout?: number;
}

/** Options of `createContents`. */
export interface ContentsOptions<Casts = Record<string, Cast>> {
  tables?: Partial<Tables>;
  /** `any` admits every name with no dot or control character. The default is `lower`. */
  names?: NamePolicy;
  limits?: Partial<Limits>;
  /** The key ring. The first key encrypts; all decrypt. */
  keys?: readonly EncryptionKey[];
  casts?: Casts & Record<string, Cast>;
  validators?: Record<string, Validator>;
  /** Functions that `defaultFrom` and `enumFrom` name. */
  computed?: Record<string, Computed>;
  /** With `false`, `migrate()` and `sync()` leave tables of an earlier format as they are, for a rolling deployment. */
  upgrade?: boolean;
  /** A Keyv instance, alone or with settings. */
  cache?: CacheStore | CacheOptions;
  /**
   * The names of the models that fields may refer to, besides the attached ones. Destroying a record of any other model
   * then runs no statement of the library's. If it is left out, a field may refer to any model.
   */
  referable?: readonly string[];
}

/** Options of `settings`. */
export interface SettingsOptions<
  F extends Fields = Fields,
  Key extends string = 'content',
> {
  /** Defined by `migrate()`. TypeScript infers paths and values from them. */
  fields?: F;
  /** With `false`, a value equal to its default takes no row. */
  storeDefaults?: boolean;
  /** The key that `toNested`, `findNested` and `store.create` use in place of `content`, for a model that has a `content` column. */
  contentKey?: Key;
  /** Records every change; with `days`, `pruneHistory()` removes older ones. `migrate()` stores the choice in the database, and only `false` turns it off. */
  history?: boolean | { days: number };
  /** Where unset fields take their values from: one bag, or, for a model, the owner in `store` whose id is in the attribute `key`. */
  parent?:
    | ContentBag<Untyped, string>
    | { store: ContentStore<Untyped, Untyped, string>; key: string };
}

/** Options of `attach`. */
export interface AttachOptions<
  F extends Fields = Fields,
  Key extends string = 'content',
> extends SettingsOptions<F, Key> {
  /** The name in `content_types.model`. The default is the model's name. */
  name?: string;
  /** The owner's attribute that holds its tenant. */
  tenantKey?: string;
}

/** One problem that `check` found. Most come from plain SQL. */
export interface Finding {
  kind:
    | 'format'
    | 'rules'
    | 'required'
    | 'unique'
    | 'reference'
    | 'spelling'
    | 'duplicate'
    | 'marker'
    | 'secret'
    | 'orphan'
    | 'type';
  model: string;
  path: string;
  /** The owner's id, unless the problem is in a definition. */
  id?: string;
  message: string;
  fixed: boolean;
}

/** What `check` found. */
export interface CheckReport {
  /** Whether nothing is left to repair. */
  ok: boolean;
  rows: number;
  found: number;
  fixed: number;
  /** The first 1,000 findings. */
  findings: Finding[];
}

/** Options of work that goes through every row. */
export interface ScanOptions extends CallOptions {
  /** Called after each batch, with counts of stored rows. */
  onProgress?: (progress: { done: number; total: number }) => void;
}

/** Options of `check`. */
export interface CheckOptions extends ScanOptions {
  /** Repair what is certain. */
  fix?: boolean;
  /** With `fix`, also remove the values that owners left behind in the fields of their former tenants. */
  removeLeftBehind?: boolean;
}

/** The engine for one Sequelize instance. */
export interface Contents<in out Casts = Untyped> {
  readonly sequelize: Sequelize;
  /** The model of definitions, with `parent`, `children` and `contents`. */
  readonly ContentType: ModelStatic<ContentTypeInstance>;
  /** The model of stored values, with `type`. */
  readonly Content: ModelStatic<ContentInstance>;

  /** Creates or upgrades the tables, then applies what has changed in the declared fields. Safe to repeat and to race. */
  migrate(options?: CallOptions): Promise<void>;
  /**
   * Gives a model fields. A name alone gives the store attached under it, or else one whose owners are known only by id.
   *
   * @example
   * const departments = contents.attach(Department, { fields: { motto: 'string' } });
   */
  attach<
    const F extends Fields = Fields,
    M extends Model = Untyped,
    Key extends string = 'content',
  >(
    model: ModelStatic<M> | string,
    options?: AttachOptions<F, Key>,
  ): ContentStore<Schema<F, Casts>, M, NoInfer<Key>>;
  /** A bag with no owner record. It is the owner `settings` of the store `name`. */
  settings<const F extends Fields = Fields, Key extends string = 'content'>(
    name: string,
    options?: SettingsOptions<F, Key>,
  ): ContentBag<Schema<F, Casts>, NoInfer<Key>>;
  /** Adds a listener, and returns the function that removes it. */
  on<Event extends keyof ContentEvents>(
    event: Event,
    listener: (payload: ContentEvents[Event]) => unknown,
  ): () => void;
  /** Finds what plain SQL broke. With `fix`, repairs what is certain. */
  check(options?: CheckOptions): Promise<CheckReport>;
  /** Re-encrypts with the first key, a batch to a transaction. Run it again to resume. */
  rotateKeys(
    options?: ScanOptions,
  ): Promise<{ rotated: number; unreadable: number }>;
  /** Removes the entries of the history that are older than their store's `days`, a batch to a transaction. */
  pruneHistory(options?: CallOptions): Promise<{ removed: number }>;
  /** Makes every process that shares the cache forget this engine's values, for use after plain SQL. Other keys stay. */
  clearCache(options?: CallOptions): Promise<void>;
}
