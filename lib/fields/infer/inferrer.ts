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
import { isPlainObject } from '../json';
import { definesGroup } from '../tree';

type SingleKind =
  PrimitiveFormat | 'integer' | 'fraction' | 'bigint' | 'decimal' | 'json';
type InferredKind = SingleKind | 'object' | 'array';

/** What has been seen at one path. */
interface Shape {
  kind?: InferredKind;
  items?: InferredKind;
  nullable?: boolean;
  children: Map<string, Shape>;
  /** With the option `shapes`, what has been seen in the items of a list of objects. */
  item?: Shape;
  /** The definition that the path has already. It is never changed. */
  existing?: FieldDefinition;
}

const { depth, items, nameLength, types } = DEFAULT_LIMITS;

function inferSingleKind(value: unknown): SingleKind {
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
const WIDER: [InferredKind, InferredKind[]][] = [
  ['fraction', ['integer', 'fraction']],
  ['number', ['integer', 'fraction', 'number']],
  ['bigint', ['integer', 'bigint']],
  ['decimal', ['integer', 'fraction', 'bigint', 'decimal']],
];

function join(
  seen: InferredKind | undefined,
  kind: InferredKind,
): InferredKind {
  if (seen === undefined || seen === kind) return kind;
  const wider = WIDER.find(
    ([, held]) => held.includes(seen) && held.includes(kind),
  );
  return wider?.[0] ?? 'json';
}

function toSingleField(
  kind: InferredKind = 'string',
): FieldDefinitions[string] {
  if (kind === 'json' || kind === 'bigint' || kind === 'decimal')
    return { format: 'string', cast: kind };
  return {
    format: kind === 'integer' || kind === 'fraction' ? 'number' : kind,
  };
}

/** A number or a UUID. Keys such as these are data, and not the names of fields. */
const ID = /^(\d+|[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12})$/i;

function buildField(shape: Shape, shapes: boolean): FieldDefinitions[string] {
  if (shape.kind === 'object') {
    const children = buildFields(shape, shapes);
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
  if (shape.kind !== 'array') return toSingleField(shape.kind);
  if (shape.item?.kind === 'object' && !shape.item.nullable)
    return {
      format: 'array',
      items: { format: 'object', children: buildFields(shape.item, shapes) },
    };
  const { format, cast } = toSingleField(shape.items);
  if (cast) return { format: 'array', cast };
  return format === 'string'
    ? { format: 'array' }
    : { format: 'array', items: format as PrimitiveFormat };
}

function buildFields(parent: Shape, shapes: boolean): FieldDefinitions {
  const fields: FieldDefinitions = {};
  for (const [name, shape] of parent.children) {
    if (shape.existing) {
      const children = buildFields(shape, shapes);
      if (Object.keys(children).length > 0)
        fields[name] = { ...shape.existing, children };
    } else {
      fields[name] = buildField(shape, shapes);
      if (shape.nullable) fields[name].nullable = true;
    }
  }
  return fields;
}

function toShapes(fields: FieldDefinitions = {}): Map<string, Shape> {
  return new Map(
    Object.entries(fields).map(([name, existing]) => [
      name,
      { existing, children: toShapes(existing.children) },
    ]),
  );
}

const listDescendants = (shape: Shape): Shape[] =>
  [...shape.children.values(), ...(shape.item ? [shape.item] : [])].flatMap(
    (child) => [child, ...listDescendants(child)],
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
    this.#root = { children: toShapes(existing) };
    this.#count = listDescendants(this.#root).length;
  }

  add(record: Record<string, unknown>): void {
    this.#addChildren(this.#root, record, 1, true);
    while (this.#count > types) this.#collapseWidest();
  }

  /** Gives the missing fields, with the existing objects that lead to them. */
  fields(): FieldDefinitions {
    return buildFields(this.#root, this.shapes);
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
          if (!isFixed) return this.#collapse(parent);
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
      else if (definesGroup(shape.existing) && isPlainObject(value))
        this.#addChildren(shape, value, level + 1, true);
    }
  }

  #addValue(shape: Shape, value: unknown, level: number): void {
    if (value === null) {
      shape.nullable = true;
      return;
    }
    let kind: InferredKind = isPlainObject(value)
      ? 'object'
      : inferSingleKind(value);
    if (Array.isArray(value) && value.length <= items) kind = 'array';
    shape.kind = join(shape.kind, kind);
    if (shape.kind === 'json') this.#collapse(shape);
    else if (isPlainObject(value))
      this.#addChildren(shape, value, level + 1, false);
    else if (Array.isArray(value))
      for (const item of value) this.#addItem(shape, item, level);
  }

  #addItem(list: Shape, item: unknown, level: number): void {
    list.items = join(list.items, inferSingleKind(item));
    if (!this.shapes) return;
    if (!list.item) this.#count++;
    list.item ??= { children: new Map() };
    this.#addValue(list.item, item, level + 1);
  }

  /** Turns a path into one JSON value. */
  #collapse(shape: Shape): void {
    this.#count -= listDescendants(shape).length;
    shape.children.clear();
    shape.item = undefined;
    shape.kind = 'json';
  }

  /** The object with the most keys is the likeliest to be a map, whose keys are data. */
  #collapseWidest(): void {
    const [widest] = listDescendants(this.#root)
      .filter(({ existing, children }) => !existing && children.size > 0)
      .sort((a, b) => b.children.size - a.children.size);
    if (widest) return this.#collapse(widest);
    throw new ContentError(
      'INVALID_INPUT',
      `The records need more than ${types} fields (limits.types). Put keys that are data under one key, which then holds them as JSON`,
    );
  }
}
