// A list of objects and a map are JSON fields: their rows hold JSON, and the fields inside it are their subfields.
// Each value in that JSON has its `json` spelling. Defaults are not stored, and are filled in on reading.
import { decode } from '../../fields/codecs';
import type { Spelling } from '../../fields/definition';
import { isPlainObject, own, printJson } from '../../fields/json';
import {
  getJsonShape,
  isItem,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import { isList, type StoredValue } from '../stored-values';
import { getCast, getObjectCast } from '../owner-state';
import { keyByKey, mergeJson, type MergeRule } from './merge';

type Json = Record<string, unknown>;

/** Converts a stored value to its JSON, with no defaults and no casts. */
export function storedToJson(
  { codec }: FieldNode,
  storedValue: StoredValue | undefined,
): unknown {
  const json = (text: string | null | undefined): unknown =>
    typeof text === 'string' ? decode(codec, undefined, text, 'json') : text;
  return isList(storedValue) ? storedValue.map(json) : json(storedValue);
}

/** Converts JSON to the stored form of a field's value. */
export function jsonToStored(
  { codec, format }: FieldNode,
  json: unknown,
): StoredValue | undefined {
  if (json === undefined || json === null) return json;
  if (format !== 'array') return codec.print(json);
  return Array.isArray(json)
    ? json.map((item) => codec.print(item) ?? null)
    : undefined;
}

/** Gives the value that some indexes and keys lead to. It follows own keys alone. */
export const getJsonAt = (json: unknown, steps: readonly string[]): unknown =>
  steps.reduce(
    (value, step) =>
      isPlainObject(value) || Array.isArray(value)
        ? own(value as Json, step)
        : undefined,
    json,
  );

/** Whether two values of a field are merged key by key. That holds for objects and maps; any other value is taken whole. */
export const isMergeable = (
  field: FieldNode | undefined,
  a: unknown,
  b: unknown,
): boolean =>
  field !== undefined &&
  getJsonShape(field) === field &&
  isPlainObject(a) &&
  isPlainObject(b);

const preferPatch: MergeRule = ([stored, patch], { field, depth }) => {
  if (patch === undefined) return stored;
  // A stored value hides the default, so the patch of an unset subfield starts from that.
  const base = depth > 0 ? (stored ?? field?.options.default) : stored;
  return isMergeable(field, base, patch)
    ? keyByKey([base, patch], { keepsFirst: true })
    : patch;
};

/** Applies a patch to a field's stored JSON. Objects and maps keep the keys that it doesn't name. */
export const applyPatch = (
  field: FieldNode | undefined,
  stored: unknown,
  patch: unknown,
): unknown => mergeJson([stored, patch], preferPatch, field);

/** Thrown for stored JSON that doesn't fit its subfield. */
export class JsonShapeError extends Error {
  constructor({ path }: FieldNode, expected: string) {
    super(`doesn't hold ${expected} for "${path}"`);
  }
}

interface SubfieldOptions {
  as: Spelling;
  defaults?: boolean;
}

function resolveSingle(
  tree: Tree,
  node: FieldNode,
  json: unknown,
  { as }: SubfieldOptions,
): unknown {
  const { codec } = node;
  const text = codec.print(json);
  if (text === undefined) throw new JsonShapeError(node, codec.expected);
  return decode(
    codec,
    as === 'value' ? getCast(tree, node) : undefined,
    text,
    as,
  );
}

/** Gives the effective value of an object or a map. Keys that name no subfield are left out. */
export function resolveJsonObject(
  tree: Tree,
  node: FieldNode,
  json: unknown,
  options: SubfieldOptions,
): unknown {
  if (!isPlainObject(json)) throw new JsonShapeError(node, 'a JSON object');
  const { item, parent } = node;
  if (
    options.as === 'text' &&
    (item || (isItem(node) && parent?.format === 'array'))
  )
    return printJson(
      resolveJsonObject(tree, node, json, { ...options, as: 'json' }),
    );
  if (item)
    return Object.fromEntries(
      Object.entries(json).map(([key, value]) => [
        key,
        resolveSubfield(tree, item, value, options),
      ]),
    );
  return decodeObject(
    tree,
    node,
    resolveChildren(tree, node, json, options),
    options,
  );
}

function decodeObject(
  tree: Tree,
  node: FieldNode,
  children: Json,
  { as }: SubfieldOptions,
): unknown {
  const cast = as === 'value' ? getObjectCast(tree, node) : undefined;
  return cast ? cast.decode(children) : children;
}

/** Gives the effective values of an object's children, before the object's own cast is applied. */
export function resolveChildren(
  tree: Tree,
  node: FieldNode,
  json: Json,
  options: SubfieldOptions,
): Json {
  const values: Json = {};
  for (const child of node.children) {
    const value = resolveSubfield(tree, child, own(json, child.name), options);
    if (value !== undefined) values[child.name] = value;
  }
  return values;
}

/** Gives the effective value of a subfield from its stored JSON, which is `undefined` while it is unset. */
export function resolveSubfield(
  tree: Tree,
  node: FieldNode,
  stored: unknown,
  options: SubfieldOptions,
): unknown {
  const json =
    stored === undefined && options.defaults !== false
      ? node.options.default
      : stored;
  if (json === undefined && node.format === 'object') {
    const defaults = resolveChildren(tree, node, {}, options);
    return Object.keys(defaults).length > 0
      ? decodeObject(tree, node, defaults, options)
      : undefined;
  }
  if (json === undefined || json === null) return json;
  const shape = node.format === 'object' ? node : getJsonShape(node);
  const resolve = (each: unknown): unknown =>
    shape
      ? resolveJsonObject(tree, shape, each, options)
      : resolveSingle(tree, node, each, options);
  if (node.format !== 'array') return resolve(json);
  if (!Array.isArray(json)) throw new JsonShapeError(node, 'an array');
  return json.map(resolve);
}

/** One subfield of one item, with its value there, which may be `undefined`. */
interface SubfieldValue {
  field: FieldNode;
  value: unknown;
  /** The indexes, keys and names that lead to it. */
  steps: string[];
}

/** Visits every subfield of every item in a field's JSON, parents first. */
export function* walkSubfields(
  node: FieldNode,
  json: unknown,
  steps: string[] = [],
): Generator<SubfieldValue> {
  const { item } = node;
  const isAbsent = typeof json !== 'object' || json === null;
  if (isAbsent && (item || isItem(node))) return;
  const keys = item
    ? Object.keys(json as Json)
    : node.children.map(({ name }) => name);
  for (const [index, key] of keys.entries()) {
    const found = {
      field: item ?? node.children[index],
      value: getJsonAt(json, [key]),
      steps: [...steps, key],
    };
    yield found;
    yield* walkSubfields(found.field, found.value, found.steps);
  }
}
