import type { Problem } from '../../models/errors';
import type { FieldDefinitions } from '../fields/definition';
import type {
  ArrayPathOf,
  ContentOf,
  InputAt,
  ItemAt,
  NumberPathOf,
  PatchOf,
  PathOf,
  StepAt,
  Untyped,
  ValueAt,
} from '../fields/inferred-types';
import type { CallOptions, ValueOptions } from './call-options';
import type { HistoryEntry, HistoryOptions } from './history';

export type { CallOptions, ValueOptions };

/** Options of a read. */
export interface ReadOptions extends ValueOptions {
  /** Include hidden and encrypted values. */
  reveal?: boolean;
  /** With `false`, give the owner's own stored values alone: no defaults, and nothing inherited. */
  defaults?: boolean;
  /** Bypass the cache and any replica. */
  fresh?: boolean;
  /** Leave out a damaged value, instead of throwing. The default is `true` for lists of owners, and `false` for one owner. */
  skipDamaged?: boolean;
}

/** A stored value that can't be read, and that was left out of an owner's content. */
export interface DamagedValue {
  path: string;
  code: 'DAMAGED_VALUE' | 'UNREADABLE_SECRET';
  /** Names the row, and says what is wrong with it. It never quotes the value. */
  message: string;
}

/** One owner of one store. A settings bag has the id `settings`. */
export interface OwnerName {
  store: string;
  id: string;
}

/** A value, and where it comes from. `from` is the owner that stores an inherited value. */
export type Inspection<Value = Untyped> = { value: Value } & (
  | { source: 'inherited'; from: OwnerName }
  | { source: 'own' | 'default' | 'unset'; from?: undefined }
);

/** Options of a write. */
export interface WriteOptions extends ValueOptions {
  /** Fail with `REVISION_CONFLICT` unless the owner is at this revision. */
  ifRevision?: number;
  /** Who writes. Listeners receive it as it is, and the history stores it as JSON of at most 4,096 bytes. */
  actor?: unknown;
}

/** Any value. Naming the primitives keeps a literal's type from widening. */
type Literal =
  string | number | boolean | NonNullable<unknown> | null | undefined;

/**
 * One owner's content. A write is checked whole and changes nothing when it fails.
 * Each write but `increment` resolves to the owner's new revision.
 *
 * @example
 * await bag.update({ office: { room: 123 } });
 * await bag.get('office.room'); // 123
 */
export interface Bag<in out S = Untyped> {
  /** The owner's id as it is stored; `undefined` while the owner is unsaved. */
  readonly id: string | undefined;

  /** The stored value, else the inherited one, else the default, else `fallback`. A secret is given when this is its exact path. */
  get<Path extends PathOf<S>, Fallback extends Literal = undefined>(
    path: Path,
    options?: ReadOptions | (ReadOptions & { fallback: Fallback }),
  ): Promise<
    | Exclude<ValueAt<S, Path>, undefined>
    | (undefined extends ValueAt<S, Path> ? NoInfer<Fallback> : never)
  >;
  /** The whole content, with defaults. */
  all(options?: ReadOptions): Promise<ContentOf<S>>;
  /** The content, its revision, and the paths that `has` is true for, all from one moment. */
  snapshot(
    options?: ReadOptions & {
      /** Also gives the kept values of the fields whose `when` doesn't hold. */
      inapplicable?: boolean;
      /** Also gives `inherited`. */
      sources?: boolean;
    },
  ): Promise<{
    content: ContentOf<S>;
    revision: number;
    stored: string[];
    /** By path, the owner that a field inherits from, or would after a reset. */
    inherited?: Record<string, OwnerName>;
    damagedContent?: DamagedValue[];
  }>;
  /** Whether a value, null included, is stored at or under the path. */
  has(path: PathOf<S>, options?: ReadOptions): Promise<boolean>;
  /** What `get` gives, and where that comes from. An object or a map is the owner's own if any part of it is. */
  inspect<Path extends PathOf<S>>(
    path: Path,
    options?: ReadOptions,
  ): Promise<Inspection<ValueAt<S, Path>>>;
  /** A number that grows with each change; 0 before the first. */
  revision(options?: ReadOptions): Promise<number>;
  /** The definitions as they hold for this owner: with its tenant's fields, computed defaults and allowed values. */
  fields(
    options?: ValueOptions & {
      /** Also gives the fields whose `when` doesn't hold for this owner. */
      inapplicable?: boolean;
    },
  ): Promise<FieldDefinitions>;

  /** Replaces what is at the path. Secrets beneath it stay unless they are named, or the value is null. */
  set<Path extends PathOf<S>>(
    path: Path,
    value: InputAt<S, Path>,
    options?: WriteOptions,
  ): Promise<number>;
  /** Merges objects and maps, and replaces arrays. The paths in `reset` are unset first, in the same write. */
  update(
    patch: PatchOf<S>,
    options?: WriteOptions & {
      reset?: readonly PathOf<S>[];
      /** Checks all required fields, or those at these paths, and not only the ones that the patch touches. */
      checkRequired?: boolean | readonly PathOf<S>[];
    },
  ): Promise<number>;
  /** Replaces the whole content. Secrets stay unless they are named. */
  replace(content: PatchOf<S>, options?: WriteOptions): Promise<number>;
  /** Unsets the paths, or everything, so that defaults show again. Secrets are unset too. */
  reset(
    paths?: PathOf<S> | readonly PathOf<S>[],
    options?: WriteOptions,
  ): Promise<number>;
  /** Appends an item to an array, or to its default. */
  push<Path extends ArrayPathOf<S>>(
    path: Path,
    item: ItemAt<S, Path>,
    options?: WriteOptions,
  ): Promise<number>;
  /** Removes every equal item from an array, or from its default. */
  pull<Path extends ArrayPathOf<S>>(
    path: Path,
    item: ItemAt<S, Path>,
    options?: WriteOptions,
  ): Promise<number>;
  /** Adds `by` (1 unless given) to a number, decimal or bigint, and resolves to the sum. Unset counts as the default, else 0. */
  increment<Path extends NumberPathOf<S>>(
    path: Path,
    by?: StepAt<S, Path>,
    options?: WriteOptions,
  ): Promise<NonNullable<ValueAt<S, Path>>>;
  /**
   * Runs a function on a copy of what shows, under the owner's lock, and writes only what it changed there.
   * The function runs again if the write is retried.
   *
   * @example
   * await mail.modify((content) => { content.port = 587; });
   */
  modify(
    change: (content: ContentOf<S>) => unknown,
    options?: WriteOptions & Pick<ReadOptions, 'reveal' | 'skipDamaged'>,
  ): Promise<number>;
  /** The owner's recorded writes, newest first, with its own stored values. The store needs the option `history`. */
  history(options?: HistoryOptions): Promise<HistoryEntry[]>;
  /**
   * The stored content at a revision that `history` lists, or at 0 while it lists every one. It has no defaults or
   * secrets, and a value that no longer fits its field is given as JSON.
   */
  at(revision: number, options?: ValueOptions): Promise<PatchOf<S>>;
  /** Brings back the stored content of a revision, as a new write. Secrets stay as they are. */
  restore(
    revision: number,
    options?: WriteOptions & {
      /** Restores only these fields, and those inside them. */
      paths?: readonly PathOf<S>[];
    },
  ): Promise<number>;
  /** The problems that `update(patch)` would meet. Writes nothing. */
  validate(
    patch: object,
    options?: ValueOptions & { checkRequired?: boolean | readonly PathOf<S>[] },
  ): Promise<Problem[]>;
}
