import type { Transaction } from 'sequelize';
import type { Format, PrimitiveFormat } from '../../models/formats';

/** The type of what is known only at run time. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- only `any` admits every typed store and callback as well
export type Untyped = any;

/** A value that `when` compares with, as JSON spells it. Null also stands for unset. */
export type WhenValue = string | number | boolean | null;

/** Names a validator or a cast. `args` is JSON, and follows the arguments that the function always gets. */
export type Call =
  string | { readonly name: string; readonly args?: readonly unknown[] };

/** A field in full. */
export interface FieldDefinition {
  format: Format;
  /** An object's fields. */
  children?: Fields;
  /** The format of an array's items, by default `string`. `{ format: 'object', children }` makes a list of objects. */
  items?: PrimitiveFormat | FieldDefinition;
  /** Makes an object with no `children` a map: it takes any keys, each with a value of this field. */
  values?: Field;
  /** The field must show a value: not unset, null, `''` or `[]`. A default satisfies it. */
  required?: boolean;
  /** No two owners of one tenant store equal values. For single values that aren't encrypted and have no default. */
  unique?: boolean;
  /** The name of a Sequelize model. The value, or each item, is the key of one of its records. */
  references?: string;
  /** What destroying the referenced record does. The default is `unset`, or `restrict` for a required field. */
  onDelete?: 'unset' | 'restrict';
  /** The field applies only while each named field, or column of the owner, has that value or one of those values. */
  when?: {
    readonly [pathOrAttribute: string]: WhenValue | readonly WhenValue[];
  };
  /** With `false`, the field takes no value from the store's `parent`. On an object, that holds for its children too. */
  inherit?: boolean;
  /** The value while the field is unset. An object's default overrides those of its children. */
  default?: unknown;
  /** The name of a `computed` function that gives each owner's default. It must be synchronous. */
  defaultFrom?: string;
  /** The name of a `computed` function that gives each owner's allowed values, or allowed items. */
  enumFrom?: string;
  /** Whether null may be stored. */
  nullable?: boolean;
  /** JSON Schema 2020-12 for the field's whole value. `enum` also takes a TypeScript enum. */
  rules?: { readonly [keyword: string]: unknown };
  /** A function in `validators`, or several. They run in order, until one refuses the value. */
  validator?: Call | readonly Call[];
  /**
   * `json`, `date`, `time`, `decimal`, `bigint`, or one of `casts`. It applies to each item of an array. On an object,
   * it stands between the application's value and the children's values.
   */
  cast?: Call;
  /** Encrypted at rest, and hidden. Not for objects: encrypt their children. */
  encrypted?: boolean;
  /** Left out of output, unless revealed or asked for by its exact path. */
  hidden?: boolean;
  /** Read-only, with its children. */
  locked?: boolean;
  displayName?: string;
  description?: string;
  /** Hints for forms. Any JSON. */
  ui?: unknown;
}

/** A format's name, or a full definition. */
export type Field = Format | FieldDefinition;

/** Fields by name. */
export interface Fields {
  readonly [name: string]: Field;
}

/** Fields as `fields()` gives them: each in full, and in order. */
export interface FieldDefinitions {
  [name: string]: Omit<FieldDefinition, 'items' | 'validator' | 'cast'> & {
    children?: FieldDefinitions;
    // These three are untyped, so that a program which takes them for names still compiles.
    items?: Untyped;
    validator?: Untyped;
    cast?: Untyped;
  };
}

/** One field as `fields()` gives it. */
export type Definition = FieldDefinitions[string];

/**
 * How values are spelt in a call.
 * - `value`: as the application uses them, with `Date`s, bigints and the casts' own classes.
 * - `json`: as JSON can carry them. Datetimes and bigints are strings; a registered cast's value is what it encodes to.
 * - `text`: each single value or item is a string, as forms and files hold it; a `json` field's is its JSON text.
 *   So is that of a map, and of each item in a list of objects.
 *   Objects, arrays and null stay as they are. A write takes any text that spells a valid value.
 */
export type Spelling = 'value' | 'json' | 'text';

/**
 * Turns the application's values into a value of the field's format, and back. Both functions also get the `args` of
 * the field's `cast`.
 *
 * @example
 * const money: Cast<Money, number> = { encode: (m) => m.cents, decode: (cents) => new Money(cents) };
 */
export interface Cast<Value = Untyped, Stored = Untyped> {
  /** Throw to refuse a value. */
  encode(value: Value, ...args: Untyped[]): Stored;
  decode(stored: Stored, ...args: Untyped[]): Value;
}

/** What a validator or a computed function is told. */
export interface OwnerContext {
  model: string;
  /** The owner's id; `undefined` while it is unsaved. */
  id: string | undefined;
  /** The owner's record; `undefined` when the store has no model. */
  owner: Untyped;
  /** The owner's tenant, or `''`. */
  tenant: string;
  path: string;
  /** Pass it to any query that the function makes. */
  transaction: Transaction | undefined;
}

/** Returns a message or `false` to refuse a value. `content` is what the write would leave. */
export type Validator = (
  value: Untyped,
  context: OwnerContext & { content: Record<string, Untyped> },
  ...args: Untyped[]
) => string | boolean | void | Promise<string | boolean | void>;

/** Gives one owner's default, or its allowed values. */
export type Computed = (context: OwnerContext) => unknown;

/** The largest definitions and values that are accepted. Anything larger is refused with `LIMIT_EXCEEDED`. */
export interface Limits {
  /** Levels of fields. Default 32. */
  depth: number;
  /** Characters in a name, 191 at most. Default 64. */
  nameLength: number;
  /** Fields for each model and tenant. Default 5,000. */
  types: number;
  /** Items in an array. Default 10,000. */
  items: number;
  /** Bytes of UTF-8 in a value. Default 1 MiB. */
  valueBytes: number;
  /** Bytes of JSON in one field's definition, without its children. Default 256 KiB. */
  definitionBytes?: number;
}

export const DEFAULT_LIMITS: Required<Limits> = {
  depth: 32,
  nameLength: 64,
  types: 5000,
  items: 10_000,
  valueBytes: 1024 * 1024,
  definitionBytes: 256 * 1024,
};

/** A key for encrypted fields: 32 bytes, as such or in base64 or hex. */
export interface EncryptionKey {
  id: string;
  key: Uint8Array | string;
}
