import type { Fields, Untyped } from './definition';

export type { Untyped };

export type IsUntyped<T> = 0 extends 1 & T ? true : false;
type IsSome<T> = [T] extends [never] ? false : true;

/** The type under a key; `never` where there is none. */
type Key<T, Name> = [T] extends [never]
  ? never
  : Name extends keyof T
    ? T[Name]
    : Name extends `${infer Index extends number}`
      ? T[Index & keyof T]
      : never;
type Or<T, Otherwise> = [T] extends [never] ? Otherwise : T;
type MayBeOn<Field, Name extends string> = true extends Field[Name &
  keyof Field]
  ? true
  : false;

/** What the compiler knows of one field. As an interface, it couldn't be named in a user's declaration file. */
type Shape<Read, Write, Step = never, Item = never, Children = never> = {
  read: Read;
  write: Write;
  /** What `increment` takes, where it applies. */
  step: Step;
  /** What `push` and `pull` take, where they apply. */
  item: Item;
  children: Children;
};

type Members<Values> = Values extends readonly (infer Value)[]
  ? Value
  : Values[keyof Values & string];

/** The values that `enum` or `const` leaves of a type. */
type Allowed<Rules, Value> = Or<
  Extract<Members<Key<Rules, 'enum'>> | Key<Rules, 'const'>, Value>,
  Value
>;
type Plain<Rules, Value, Step = never> = Shape<
  Allowed<Rules, Value>,
  Allowed<Rules, Value>,
  Step
>;

interface FormatShapes<Rules> {
  string: Plain<Rules, string>;
  number: Plain<Rules, number, number>;
  boolean: Plain<Rules, boolean>;
  datetime: Shape<Date, Date | string>;
}

type ExactStep = number | bigint | string;
interface CastShapes<Rules> {
  json: Shape<unknown, unknown>;
  date: Plain<Rules, string>;
  time: Plain<Rules, string>;
  decimal: Plain<Rules, string, ExactStep>;
  bigint: Shape<bigint, bigint, ExactStep>;
}

type RegisteredShape<Cast, Step> = [Cast] extends [
  {
    encode(value: infer Write, ...args: never[]): unknown;
    decode(stored: never, ...args: never[]): infer Read;
  },
]
  ? Shape<Read, IsUntyped<Write> extends true ? Read : Write, Step>
  : never;

type NameOfCall<Call> = Call extends { name: infer Name } ? Name : Call;

type CastShape<Name, Format, Rules, Casts> =
  Name extends keyof CastShapes<Rules>
    ? CastShapes<Rules>[Name]
    : Name extends keyof Casts
      ? RegisteredShape<Casts[Name], Format extends 'number' ? number : never>
      : Shape<unknown, unknown>;

/** A single value, or one item of an array. */
type SingleShape<Field, Format, Rules, Casts> = Field extends {
  cast: infer Call;
}
  ? CastShape<NameOfCall<Call>, Format, Rules, Casts>
  : Key<FormatShapes<Rules>, Format>;

type ArrayShape<Item, Children = never> = Shape<
  Key<Item, 'read'>[],
  readonly Key<Item, 'write'>[],
  never,
  Key<Item, 'write'>,
  Children
>;

/** An item of a list or a value of a map. It is there only if it is stored. */
type ItemSlot<Field, Casts> = Slot<
  InFull<Field>,
  Key<SlotOf<InFull<Field>, Casts, never>, 'value'>,
  false
>;

/** An item is written whole, so it needs the required fields that have no default. */
type WholeItem<S> =
  IsUntyped<S> extends true
    ? object
    : Flat<
        {
          [
            Name in keyof S as S[Name] extends { needed: true } ? Name : never
          ]: Part<S[Name], 'write'>;
        } & {
          [Name in keyof S]?:
            Part<S[Name], 'write'> | Key<S[Name], 'null'> | undefined;
        }
      >;

type ListShape<Item, Field> = ArrayShape<
  Shape<
    Part<Item, 'read'>,
    Field extends { cast: unknown }
      ? Part<Item, 'write'>
      : WholeItem<Part<Item, 'children'>>
  >,
  { [index: `${number}`]: Item }
>;

type MapShape<Value> = Shape<
  Record<string, Read<Value>>,
  {
    readonly [key: string]:
      Part<Value, 'write'> | Key<Value, 'null'> | undefined;
  },
  never,
  never,
  Record<string, Value>
>;

type ValueShape<Field, Casts> = Field extends { values: infer Values }
  ? MapShape<ItemSlot<Values, Casts>>
  : Field extends { items: { format: 'object' } }
    ? ListShape<ItemSlot<Field['items'], Casts>, Field['items']>
    : Field extends { format: 'array' }
      ? ArrayShape<
          SingleShape<
            Field,
            Or<Key<Field, 'items'>, 'string'>,
            Key<Key<Field, 'rules'>, 'items'>,
            Casts
          >
        >
      : SingleShape<Field, Key<Field, 'format'>, Key<Field, 'rules'>, Casts>;

type ObjectShape<Children> = Shape<
  ContentOf<Children>,
  PatchOf<Children>,
  never,
  never,
  Children
>;

/** An object with a cast reads as the cast's value, and its children keep their paths. */
type GroupShape<Field, Children, Casts> = Field extends { cast: infer Call }
  ? CastShape<NameOfCall<Call>, 'object', never, Casts> extends infer Cast
    ? Shape<Key<Cast, 'read'>, Key<Cast, 'write'>, never, never, Children>
    : never
  : ObjectShape<Children>;

/** A field's place in its owner's content. */
type Slot<Field, Value, IsShown> = {
  value: Value;
  null: Field extends { required: true }
    ? never
    : MayBeOn<Field, 'nullable'> extends true
      ? null
      : never;
  /** Whether it always has a value. */
  shown: Field extends { when: object }
    ? false
    : Field extends { required: true }
      ? true
      : IsShown;
  conditional: Field extends { when: object } ? true : false;
  reference: Field extends { references: string } ? true : false;
  /** Whether a new item must give it one. */
  needed: Field extends { required: true }
    ? IsShown extends true
      ? false
      : true
    : false;
  secret: MayBeOn<Field, 'hidden' | 'encrypted'>;
};

/** The default under a key, unless that may be missing. */
type DefaultIn<Holder, Name> = Holder extends object
  ? undefined extends Key<Holder, Name>
    ? never
    : Key<Holder, Name>
  : never;

type ShownKeys<S> = {
  [Name in keyof S]: S[Name] extends { shown: true; secret: false }
    ? Name
    : never;
}[keyof S];

/** `Defaults` is the union of the field's own default and those that the objects above hand down. */
type SlotOf<Field, Casts, Defaults> = [Field] extends [{ values: unknown }]
  ? Slot<Field, ValueShape<Field, Casts>, IsSome<Defaults>>
  : [Field] extends [{ format: 'object' }]
    ? SlotsOf<Key<Field, 'children'>, Casts, Defaults> extends infer Children
      ? Slot<
          Field,
          GroupShape<Field, Children, Casts>,
          IsSome<
            | Defaults
            | (IsUntyped<Children> extends true ? never : ShownKeys<Children>)
          >
        >
      : never
    : 'object' extends Key<Field, 'format'>
      ? Slot<Field, Shape<Untyped, unknown, ExactStep, unknown, Untyped>, false>
      : Slot<
          Field,
          ValueShape<Field, Casts>,
          IsSome<Defaults | DefaultIn<Field, 'defaultFrom'>>
        >;

type InFull<Field> = Field extends string ? { format: Field } : Field;

/** When the literal names no fields, they are known only at run time, and any path is allowed. */
type SlotsOf<F, Casts, Defaults = never> = string extends keyof F
  ? Untyped
  : [keyof F] extends [never]
    ? Untyped
    : {
        // An `as` clause would be worked out again at each `keyof`, in quadratic time.
        [Name in `${keyof F & (string | number)}`]: SlotOf<
          InFull<Key<F, Name>>,
          Casts,
          DefaultIn<Defaults, Name> | DefaultIn<Key<F, Name>, 'default'>
        >;
      };

/**
 * What the compiler knows of a store, from its `fields` literal and the registered casts.
 *
 * @example
 * const fields = { port: { format: 'number', default: 25 } } as const satisfies Fields;
 * type Mail = Bag<Schema<typeof fields>>;
 */
export type Schema<F extends Fields, Casts = unknown> = SlotsOf<F, Casts>;

type Part<Slot, Name extends string> = Key<Key<Slot, 'value'>, Name>;
type Read<Slot> = Part<Slot, 'read'> | Key<Slot, 'null'>;
type Flat<T> = { [Name in keyof T]: T[Name] } & {};

/** An owner's whole content. */
export type ContentOf<S> =
  IsUntyped<S> extends true
    ? Record<string, Untyped>
    : Flat<
        { [Name in ShownKeys<S>]: Read<S[Name]> } & {
          [Name in Exclude<keyof S, ShownKeys<S>>]?: Read<S[Name]>;
        }
      >;

/** The dotted paths of the fields whose shape has a `Need`. */
type PathsWith<S, Need extends string> =
  IsUntyped<S> extends true
    ? string
    : {
        [Name in keyof S & string]:
          | (IsSome<Part<S[Name], Need>> extends true ? Name : never)
          | (IsSome<Part<S[Name], 'children'>> extends true
              ? `${Name}.${PathsWith<Part<S[Name], 'children'>, Need>}`
              : never);
      }[keyof S & string];

/** Every dotted path. */
export type PathOf<S> = PathsWith<S, 'read'>;
/** The paths of arrays. */
export type ArrayPathOf<S> = PathsWith<S, 'item'>;
/** The paths of numbers, decimals and bigints. */
export type NumberPathOf<S> = PathsWith<S, 'step'>;

/** The paths that a filter takes. They have the key of a map, but no index of a list. */
export type FilterPathOf<S> =
  IsUntyped<S> extends true
    ? string
    : [keyof S] extends [`${number}`]
      ? `${number}` extends keyof S
        ? FilterPathOf<Part<S[keyof S], 'children'>>
        : NamedFilterPaths<S>
      : NamedFilterPaths<S>;

type NamedFilterPaths<S> = {
  [Name in keyof S & string]:
    | Name
    | (IsSome<Part<S[Name], 'children'>> extends true
        ? `${Name}.${FilterPathOf<Part<S[Name], 'children'>>}`
        : never);
}[keyof S & string];

/** The paths of the fields that have `references`. */
export type ReferencePathOf<S> =
  IsUntyped<S> extends true
    ? string
    : {
        [Name in keyof S & string]: S[Name] extends { reference: true }
          ? Name
          : IsSome<Part<S[Name], 'children'>> extends true
            ? `${Name}.${ReferencePathOf<Part<S[Name], 'children'>>}`
            : never;
      }[keyof S & string];

/** A referenced record's own JSON, or null for a key that dangles. */
type Referenced = Record<string, Untyped> | null;

type Under<Paths, Name> = Paths extends `${Name & string}.${infer Rest}`
  ? Rest
  : never;

/** The fields with records in place of the keys at these paths. */
export type Expanded<S, Paths> =
  IsUntyped<S> extends true
    ? S
    : {
        [Name in keyof S]: Omit<S[Name], 'value'> & {
          value: Name extends Paths
            ? Shape<
                Part<S[Name], 'read'> extends unknown[]
                  ? Referenced[]
                  : Referenced,
                never
              >
            : IsSome<Under<Paths, Name>> extends true
              ? ObjectShape<
                  Expanded<Part<S[Name], 'children'>, Under<Paths, Name>>
                >
              : Key<S[Name], 'value'>;
        };
      };

/** What `get` gives for a path. */
export type ValueAt<S, Path> =
  IsUntyped<S> extends true
    ? Untyped
    : Path extends `${infer Head}.${infer Rest}`
      ? | ValueAt<Part<Key<S, Head>, 'children'>, Rest>
        | (null extends Key<Key<S, Head>, 'null'> ? undefined : never)
        | (`${number}` extends keyof S ? undefined : never)
        | (true extends Key<Key<S, Head>, 'conditional'> ? undefined : never)
      : | Read<Key<S, Path>>
        | (Key<Key<S, Path>, 'shown'> extends true ? never : undefined);

type SlotAt<S, Path> =
  IsUntyped<S> extends true
    ? { value: Shape<Untyped, unknown, ExactStep, unknown> }
    : Path extends `${infer Head}.${infer Rest}`
      ? SlotAt<Part<Key<S, Head>, 'children'>, Rest>
      : Key<S, Path>;

/** What `set` takes for a path. */
export type InputAt<S, Path> =
  // Without this wrapper the union would keep its alias, which a user's declaration file can't import.
  SlotAt<S, Path> extends infer Found
    ? Part<Found, 'write'> | Key<Found, 'null'>
    : never;
/** One item of the array at a path. */
export type ItemAt<S, Path> = Part<SlotAt<S, Path>, 'item'>;
/** What the number at a path can be incremented by. */
export type StepAt<S, Path> = Part<SlotAt<S, Path>, 'step'>;

/** Some of an owner's content, with nested or dotted keys. */
export type PatchOf<S> =
  IsUntyped<S> extends true
    ? object
    : { [Path in PathOf<S>]?: InputAt<S, Path> | undefined };
