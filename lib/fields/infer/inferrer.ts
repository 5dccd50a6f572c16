import { isEqual } from 'lodash';
import { ContentError } from '../../../models/errors';
import { isStorable, type PrimitiveFormat } from '../../../models/formats';
import { findNameProblem, suggestName } from '../../../models/names';
import {
  DEFAULT_LIMITS,
  type FieldDefinition,
  type FieldDefinitions,
} from '../definition';
import { ExactNumber } from './exact-number';
import { isRecord } from '../json';
import { definesGroup } from '../tree';

type Leaf =
  PrimitiveFormat | 'integer' | 'fraction' | 'bigint' | 'decimal' | 'json';
type Kind = Leaf | 'object' | 'array';

/** What has been seen at one path. */
interface Shape {
  kind?: Kind;
  items?: Kind;
  nullable?: boolean;
  children: Map<string, Shape>;
  /** With the option `shapes`, what has been seen in the items of a list of objects. */
  item?: Shape;
  /** The definition that the path has already. It is never changed. */
  existing?: FieldDefinition;
}

const { depth, items, nameLength, types } = DEFAULT_LIMITS;

function leafOf(value: unknown): Leaf {
  if (typeof value === 'string') return isStorable(value) ? 'string' : 'json';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'bigint') return 'bigint';
  if (value instanceof Date) return 'datetime';
  if (value instanceof ExactNumber) {
    if (value.isWhole) return 'bigint';
    return value.isDecimal ? 'decimal' : 'json';
  }
  if (!Number.isFinite(value)) return 'json';
  if (Number.isSafeInteger(value)) return 'integer';
  return String(value).includes('e') ? 'number' : 'fraction';
}

/** Each numeric kind, with the kinds whose values it can also hold. Earlier ones are preferred. */
const WIDER: [Kind, Kind[]][] = [
  ['fraction', ['integer', 'fraction']],
  ['number', ['integer', 'fraction', 'number']],
  ['bigint', ['integer', 'bigint']],
  ['decimal', ['integer', 'fraction', 'bigint', 'decimal']],
];

function join(seen: Kind | undefined, kind: Kind): Kind {
  if (seen === undefined || seen === kind) return kind;
  const wider = WIDER.find(
    ([, held]) => held.includes(seen) && held.includes(kind),
  );
  return wider?.[0] ?? 'json';
}

function leafField(kind: Kind = 'string'): FieldDefinitions[string] {
  if (kind === 'json' || kind === 'bigint' || kind === 'decimal')
    return { format: 'string', cast: kind };
  return {
    format: kind === 'integer' || kind === 'fraction' ? 'number' : kind,
  };
}

/** A number or a UUID. Keys such as these are data, and not the names of fields. */
const ID = /^(\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;

function newField(shape: Shape, shapes: boolean): FieldDefinitions[string] {
  if (shape.kind === 'object') {
    const children = newFields(shape, shapes);
    const [values, ...others] = Object.values(children);
    const isMap =
      shapes &&
      values &&
      Object.keys(children).every((key) => ID.test(key)) &&
      others.every((each) => isEqual(each, values));
    return isMap
      ? { format: 'object', values }
      : { format: 'object', children };
  }
  if (shape.kind !== 'array') return leafField(shape.kind);
  if (shape.item?.kind === 'object' && !shape.item.nullable)
    return {
      format: 'array',
      items: { format: 'object', children: newFields(shape.item, shapes) },
    };
  const { format, cast } = leafField(shape.items);
  if (cast) return { format: 'array', cast };
  return format === 'string'
    ? { format: 'array' }
    : { format: 'array', items: format as PrimitiveFormat };
}

function newFields(parent: Shape, shapes: boolean): FieldDefinitions {
  const fields: FieldDefinitions = {};
  for (const [name, shape] of parent.children) {
    if (shape.existing) {
      const children = newFields(shape, shapes);
      if (Object.keys(children).length > 0)
        fields[name] = { ...shape.existing, children };
    } else {
      fields[name] = newField(shape, shapes);
      if (shape.nullable) fields[name].nullable = true;
    }
  }
  return fields;
}

function shapesOf(fields: FieldDefinitions = {}): Map<string, Shape> {
  return new Map(
    Object.entries(fields).map(([name, existing]) => [
      name,
      { existing, children: shapesOf(existing.children) },
    ]),
  );
}

const descendants = (shape: Shape): Shape[] =>
  [...shape.children.values(), ...(shape.item ? [shape.item] : [])].flatMap(
    (child) => [child, ...descendants(child)],
  );

const isImpossible = (name: string): boolean =>
  findNameProblem(name, 'any', nameLength) !== undefined;

/** Infers fields from one record at a time. Its memory grows with the number of fields, not of records. */
export class Inferrer {
  readonly #root: Shape;
  #count: number;

  /** With `shapes`, it also infers lists of objects and maps. */
  constructor(
    existing: FieldDefinitions = {},
    private readonly shapes = false,
  ) {
    this.#root = { children: shapesOf(existing) };
    this.#count = descendants(this.#root).length;
  }

  add(record: Record<string, unknown>): void {
    this.#addChildren(this.#root, record, 1, true);
    while (this.#count > types) this.#foldWidest();
  }

  /** The missing fields, with the existing objects that lead to them. */
  fields(): FieldDefinitions {
    return newFields(this.#root, this.shapes);
  }

  #addChildren(
    parent: Shape,
    record: Record<string, unknown>,
    level: number,
    isFixed: boolean,
  ): void {
    for (const [name, value] of Object.entries(record)) {
      if (value === undefined) continue;
      let shape = parent.children.get(name);
      if (!shape) {
        if (level > depth || isImpossible(name)) {
          if (!isFixed) return this.#fold(parent);
          throw new ContentError(
            'INVALID_INPUT',
            `The key ${JSON.stringify(name.slice(0, 200))} can't name a field: a name has 1 to ${nameLength} characters, with no dot or control character, and is not __proto__. Rename it, for example to "${suggestName(name).slice(0, nameLength)}"`,
          );
        }
        shape = { children: new Map() };
        parent.children.set(name, shape);
        this.#count++;
      }
      if (!shape.existing) this.#addValue(shape, value, level);
      else if (definesGroup(shape.existing) && isRecord(value))
        this.#addChildren(shape, value, level + 1, true);
    }
  }

  #addValue(shape: Shape, value: unknown, level: number): void {
    if (value === null) {
      shape.nullable = true;
      return;
    }
    let kind: Kind = isRecord(value) ? 'object' : leafOf(value);
    if (Array.isArray(value) && value.length <= items) kind = 'array';
    shape.kind = join(shape.kind, kind);
    if (shape.kind === 'json') this.#fold(shape);
    else if (isRecord(value)) this.#addChildren(shape, value, level + 1, false);
    else if (Array.isArray(value))
      for (const item of value) this.#addItem(shape, item, level);
  }

  #addItem(list: Shape, item: unknown, level: number): void {
    list.items = join(list.items, leafOf(item));
    if (!this.shapes) return;
    if (!list.item) this.#count++;
    list.item ??= { children: new Map() };
    this.#addValue(list.item, item, level + 1);
  }

  /** Turns a path into one JSON value. */
  #fold(shape: Shape): void {
    this.#count -= descendants(shape).length;
    shape.children.clear();
    shape.item = undefined;
    shape.kind = 'json';
  }

  /** The object with the most keys is the likeliest to be a map, whose keys are data. */
  #foldWidest(): void {
    const [widest] = descendants(this.#root)
      .filter(({ existing, children }) => !existing && children.size > 0)
      .sort((a, b) => b.children.size - a.children.size);
    if (widest) return this.#fold(widest);
    throw new ContentError(
      'INVALID_INPUT',
      `The records need more than ${types} fields (limits.types). Put keys that are data under one key, which then holds them as JSON`,
    );
  }
}
