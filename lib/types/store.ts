import type {
  Attributes,
  CreateOptions,
  FindOptions,
  InferAttributes,
  Model,
  ModelStatic,
  Sequelize,
  WhereOptions,
} from 'sequelize';
import type { IsUntyped } from '../fields/inferred-types';
import type { Problem } from '../../models/errors';
import type {
  Field,
  FieldDefinitions,
  Fields,
  Spelling,
} from '../fields/definition';
import type {
  ContentOf,
  PatchOf,
  Untyped,
  Expanded,
  FilterPathOf,
  ReferencePathOf,
} from '../fields/inferred-types';
import type {
  Bag,
  CallOptions,
  DamagedValue,
  ReadOptions,
  ValueOptions,
  WriteOptions,
} from './bag';
import type { FieldOrigin } from './field-origin';

/** An owner's record, or its primary key. */
export type Owner = Model | string | number | bigint;

/** One owner's content, with the store that it belongs to. */
export interface ContentBag<
  in out S = Untyped,
  Key extends string = 'content',
> extends Bag<S> {
  readonly store: ContentStore<S, Untyped, Key>;
}

/**
 * Conditions on fields, by dotted or nested path, with Sequelize's operators and `ContentOp.stored`.
 *
 * @example
 * { 'office.room': { [Op.gte]: 100 }, tags: { [Op.contains]: ['optics'] } }
 */
export type Filter<S = Untyped> = {
  readonly [PathOrOperator in FilterPathOf<S> | symbol]?: unknown;
};

/** Another order for one sort key than that of its values. */
export interface SortOptions {
  /** Texts that differ only in case are equal. */
  ignoreCase?: boolean;
  /** The order of the field's `rules.enum`. */
  byChoice?: boolean;
}

/** Paths, or the owner's own attributes, each with its direction. A path wins over an attribute of the same name. */
export type Sort = readonly (
  | readonly [string, 'ASC' | 'DESC']
  | readonly [string, 'ASC' | 'DESC', SortOptions]
)[];

/** One value of a field, and how many owners show it. */
export interface Facet {
  value: Untyped;
  count: number;
}

/** What the matching owners show in one field. With no value among them, `min` and `max` are null. */
export interface Stats {
  /** How many owners show a value. */
  count: number;
  min: Untyped;
  max: Untyped;
  /** It is exact for decimals and bigints, and absent for dates and times. */
  sum?: Untyped;
}

/** Sequelize's find options, with a filter and a sort on fields. A store with no model takes only `limit` and `offset` of them. */
export interface FindNestedOptions<S = Untyped>
  extends
    Omit<FindOptions, 'raw' | 'plain' | 'group'>,
    Omit<ReadOptions, 'fresh'> {
  filter?: Filter<S>;
  sort?: Sort;
  /** Words that must each occur, ignoring case, in one of the text fields or lists. */
  search?: string;
  /** The paths, or the owner's own attributes, to search in. The default is every text that is not a secret. */
  searchIn?: readonly string[];
  /** Only these owners, matched exactly. An id that can't be a key matches nothing. */
  ids?: readonly Owner[];
  /** How the filter's operands are spelt, where that differs from `as`. */
  filterAs?: Spelling;
  /** Give `{ id, content }` with the id as it is stored, and none of the owner's own JSON. */
  idsOnly?: boolean;
}

/** The attributes that a model's type declares: in its type argument, or else as properties of its class. */
type DeclaredAttributes<M extends Model> =
  IsUntyped<Attributes<M>> extends true
    ? InferAttributes<M>
    : Attributes<M> extends Model
      ? InferAttributes<M>
      : Attributes<M>;

/** A model's attributes in its JSON. Associations stay untyped, because they are JSON too and not records. */
type OwnJson<M extends Model> =
  IsUntyped<M> extends true
    ? unknown
    : {
        [
          Name in keyof DeclaredAttributes<M> as NonNullable<
            DeclaredAttributes<M>[Name]
          > extends Model | Model[]
            ? never
            : Name
        ]: DeclaredAttributes<M>[Name];
      };

/** An owner's own JSON, with its content. An owner of a store with no model has only `id`. */
export type Nested<S = Untyped, Key extends string = 'content'> = Record<
  string,
  Untyped
> & {
  [Name in Key | 'content']: Name extends Key ? ContentOf<S> : Untyped;
} & {
  /** The values that were left out of the content because they are damaged, if there are any. */
  damagedContent?: DamagedValue[];
};

/** Options of `referable`. `searchIn` and `sort` name attributes of the referenced model. */
export interface ReferableOptions extends CallOptions {
  /** The owners that would refer to the records. Where the store spans tenants, these decide whose records are found. */
  owners?: readonly Owner[];
  /** Only the records with these keys. */
  ids?: readonly Owner[];
  /** A condition that holds together with the model's default scope. */
  where?: WhereOptions;
  search?: string;
  searchIn?: readonly string[];
  sort?: Sort;
  limit?: number;
  offset?: number;
}

/** A record that a field may refer to. */
export interface Referable {
  /** Its key, as text. */
  id: string;
  /** Its own JSON. */
  record: Record<string, Untyped>;
}

/** Options of a call that edits fields. */
export interface EditOptions extends CallOptions {
  /** Who edits. The listeners of `fieldsChanged` receive it as it is. */
  actor?: unknown;
}

/** Options of `change`. */
export interface ChangeOptions extends ValueOptions, EditOptions {
  /**
   * Gives an owner's new value from its stored one; `undefined` unsets it. It runs more than once for each value, and
   * also for the old values in the history and for the values that a `when` names.
   */
  convert?: (value: Untyped, owner: { id: string }) => unknown;
  /** Report what would happen, and change nothing. */
  dryRun?: boolean;
  /** Called after each batch, with counts of stored rows. */
  onProgress?: (progress: {
    phase: 'check' | 'write';
    done: number;
    total: number;
  }) => void;
}

/** What `change` did, or would do. A value is what one owner holds in the field. */
export interface ChangeReport {
  values: number;
  changed: number;
  failed: number;
  /** The problems of the first 100 owners that fail, each with the owner's `id`. */
  failures: Problem[];
}

/** How many fields and stored rows `drop` removed, or would remove. */
export interface DropReport {
  fields: number;
  values: number;
}

/** The fields of one model, and the way to its owners' content. */
export interface ContentStore<
  in out S = Untyped,
  out M extends Model = Untyped,
  Key extends string = 'content',
> {
  /** The name in `content_types.model`. */
  readonly name: string;
  /** The attached model; `undefined` when owners are known only by id. */
  readonly model: ModelStatic<Model> | undefined;
  /**
   * The instance that was given to `createContents`.
   * @internal
   */
  readonly sequelize: Sequelize;
  /** The key under which `toNested`, `findNested` and `create` have the content. */
  readonly contentKey: string;
  /**
   * Whether the engine has keys, without which an encrypted field can't be written.
   * @internal
   */
  readonly canEncrypt: boolean;

  /** Adds fields, and replaces the definitions of those that exist; a lock stays unless `locked` is given, and so does an object that has only `format` and `children`. It never removes a field or rewrites a value. */
  define(fields: Fields, options?: ValueOptions & EditOptions): Promise<void>;
  /** The definitions, in the shape that `define` takes. */
  fields(options?: ValueOptions): Promise<FieldDefinitions>;
  /** A JSON Schema 2020-12 that the content satisfies once it is JSON. Secrets are `writeOnly`, locked fields `readOnly`. */
  jsonSchema(options?: CallOptions): Promise<Record<string, unknown>>;
  /** Whether the database says that this store's changes are being recorded. */
  keepsHistory(options?: CallOptions): Promise<boolean>;
  /** How many rows are stored at or under each path. */
  counts(options?: CallOptions): Promise<Map<string, number>>;
  /** The stored paths that the `fields` given to `attach` don't declare; each can be passed to `drop`. */
  undeclared(options?: CallOptions): Promise<string[]>;
  /**
   * Where each field comes from: the code, an edit at run time, or a tenant. The plain store lists every tenant's fields.
   * @internal
   */
  origins(options?: CallOptions): Promise<FieldOrigin[]>;

  /** One owner's content. An unsaved record's values are written when it is saved. */
  of(owner: Owner): ContentBag<S, Key>;
  /** The same store for one tenant: the shared fields plus its own, and only its owners. */
  tenant(id: string | number | bigint): ContentStore<Untyped, M, Key>;
  /** Creates an owner with its content, all or nothing. It also takes the options of `Model.create`. */
  create(
    values: { [Name in Key]?: PatchOf<S> } & Record<string, unknown>,
    options?: Omit<WriteOptions, 'ifRevision'> &
      Omit<CreateOptions, keyof CallOptions>,
  ): Promise<M>;
  /** Applies `update` to many owners, all or nothing. */
  setMany(
    entries: Iterable<readonly [Owner, PatchOf<S>]>,
    options?: WriteOptions,
  ): Promise<void>;

  /** A `where` for Sequelize's own `findAll`, `count`, `update` and `destroy`. */
  where(filter: Filter<S>, options?: ValueOptions): Promise<WhereOptions>;
  /** The matching owners, with each referenced record's own JSON in place of its key at the paths in `expand`. */
  findNested<Path extends ReferencePathOf<S>, Of extends Model = M>(
    options: FindNestedOptions<S> & { expand: readonly Path[] },
  ): Promise<(Nested<Expanded<S, Path>, Key> & OwnJson<NoInfer<Of>>)[]>;
  /** Each matching owner's id, as a string, and its content. */
  findNested(
    options: FindNestedOptions<S> & { idsOnly: true },
  ): Promise<Nested<S, Key>[]>;
  /** What `toNested` gives for the matching owners. The type has all the model's attributes, whatever `attributes` selects. */
  findNested<Of extends Model = M>(
    options?: FindNestedOptions<S>,
  ): Promise<(Nested<S, Key> & OwnJson<NoInfer<Of>>)[]>;
  /** The ids of the owners that `findNested` would find, in the same order. It reads no content. */
  findIds(options?: FindNestedOptions<S>): Promise<string[]>;
  /** How many owners `findNested` would find with no `limit` or `offset`. */
  count(options?: FindNestedOptions<S>): Promise<number>;
  /**
   * For each path, how many matching owners show each value: most first, and then by value. Each facet ignores the
   * filter's top-level condition on its own path. `limit` is how many values each may have.
   *
   * @example
   * await store.facets(['colour'], { filter: { size: 'M' } }); // { colour: [{ value: 'red', count: 3 }] }
   */
  facets<const Path extends string>(
    paths: readonly Path[],
    options?: FindNestedOptions<S>,
  ): Promise<Record<Path, Facet[]>>;
  /** The count, the least, the greatest and the sum of what the matching owners show in a number or a datetime. */
  stats(path: string, options?: FindNestedOptions<S>): Promise<Stats>;
  /**
   * The records that a field with `references` may refer to: those in their model's default scope, and of the same tenant.
   * @internal
   */
  referable(path: string, options?: ReferableOptions): Promise<Referable[]>;
  /** Every owner's id and content, read in batches, in the order of their ids. Soft-deleted owners are included. */
  entries(options?: ReadOptions): AsyncIterable<{
    id: string;
    content: ContentOf<S>;
    damagedContent?: DamagedValue[];
  }>;

  /** Runs `work` as one transaction, in which nobody else can edit the fields. Its calls join that transaction. It runs again on a retry. */
  editFields<T>(work: () => Promise<T>, options?: CallOptions): Promise<T>;
  /** Renames a field, or moves it to another object. No value is rewritten. */
  rename(path: string, newPath: string, options?: EditOptions): Promise<void>;
  /** Replaces a field's definition and converts its values, all or nothing. Children that it doesn't name stay. */
  change(
    path: string,
    field: Field,
    options?: ChangeOptions,
  ): Promise<ChangeReport>;
  /** Removes a field, its children and their values. */
  drop(
    path: string,
    options?: EditOptions & { dryRun?: boolean },
  ): Promise<DropReport>;
  /** Puts sibling fields in the given order, in the places that they hold now. */
  reorder(paths: readonly string[], options?: EditOptions): Promise<void>;
  /** Makes a field and its children read-only. */
  lock(path: string, options?: EditOptions): Promise<void>;
  /** Undoes `lock`. */
  unlock(path: string, options?: EditOptions): Promise<void>;
}
