// The JSON that a list of objects or a map stores. Each value in it has its `json` spelling. Defaults are not stored,
// and are filled in on reading.
import { decode } from '../../fields/codecs';
import type { Spelling } from '../../fields/definition';
import { isRecord, own, printJson } from '../../fields/json';
import { isItem, stepInto, type FieldNode, type Tree } from '../../fields/tree';
import { isList, type StoredValue } from '../stored-values';
import { getCast, getObjectCast } from '../owner-state';

type Json = Record<string, unknown>;

/** The object or map that each of a field's texts holds, if it has typed fields inside. */
export function getRecordField(node: FieldNode): FieldNode | undefined {
  if (node.format === 'array') return node.item;
  return node.item || (node.jsonField && node.format === 'object')
    ? node
    : undefined;
}

/** A field's texts as JSON. */
export function storedToJson(
  { codec }: FieldNode,
  slot: StoredValue | undefined,
): unknown {
  const json = (text: string | null | undefined): unknown =>
    typeof text === 'string' ? decode(codec, undefined, text, 'json') : text;
  return isList(slot) ? slot.map(json) : json(slot);
}

/** The reverse of `storedToJson`. */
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

/** The value that some indexes and keys lead to, following own keys alone. */
export const getJsonAt = (json: unknown, steps: readonly string[]): unknown =>
  steps.reduce(
    (value, step) =>
      isRecord(value) || Array.isArray(value)
        ? own(value as Json, step)
        : undefined,
    json,
  );

/**
 * Applies a patch to stored JSON: objects and maps key by key, and anything else whole. Unlike `layOver`, which merges
 * the levels of a chain, it starts from the default where nothing is stored.
 */
export function applyPatch(
  node: FieldNode | undefined,
  base: unknown,
  given: unknown,
): unknown {
  if (
    !node ||
    getRecordField(node) !== node ||
    !isRecord(base) ||
    !isRecord(given)
  )
    return given;
  const merged = Object.entries(given).map(([key, value]) => {
    const child = stepInto(node, key);
    return [
      key,
      applyPatch(child, own(base, key) ?? child?.options.default, value),
    ];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** Stored JSON that doesn't fit its field. */
export class JsonShapeError extends Error {
  constructor({ path }: FieldNode, expected: string) {
    super(`doesn't hold ${expected} for "${path}"`);
  }
}

interface InnerView {
  as: Spelling;
  defaults?: boolean;
}

function showSingle(
  tree: Tree,
  node: FieldNode,
  json: unknown,
  { as }: InnerView,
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

/** What an object or a map shows. Keys that are no field are left out. */
export function resolveRecord(
  tree: Tree,
  node: FieldNode,
  json: unknown,
  view: InnerView,
): unknown {
  if (!isRecord(json)) throw new JsonShapeError(node, 'a JSON object');
  const { item, parent } = node;
  if (
    view.as === 'text' &&
    (item || (isItem(node) && parent?.format === 'array'))
  )
    return printJson(resolveRecord(tree, node, json, { ...view, as: 'json' }));
  if (item)
    return Object.fromEntries(
      Object.entries(json).map(([key, value]) => [
        key,
        resolveSubfield(tree, item, value, view),
      ]),
    );
  return decodeObject(
    tree,
    node,
    resolveChildren(tree, node, json, view),
    view,
  );
}

function decodeObject(
  tree: Tree,
  node: FieldNode,
  children: Json,
  { as }: InnerView,
): unknown {
  const cast = as === 'value' ? getObjectCast(tree, node) : undefined;
  return cast ? cast.decode(children) : children;
}

/** What an object's children show, before the object's own cast. */
export function resolveChildren(
  tree: Tree,
  node: FieldNode,
  json: Json,
  view: InnerView,
): Json {
  const shown: Json = {};
  for (const child of node.children) {
    const value = resolveSubfield(tree, child, own(json, child.name), view);
    if (value !== undefined) shown[child.name] = value;
  }
  return shown;
}

/** What an inner field shows for its stored JSON, or for `undefined`. */
export function resolveSubfield(
  tree: Tree,
  node: FieldNode,
  stored: unknown,
  view: InnerView,
): unknown {
  const json =
    stored === undefined && view.defaults !== false
      ? node.options.default
      : stored;
  if (json === undefined && node.format === 'object') {
    const defaults = resolveChildren(tree, node, {}, view);
    return Object.keys(defaults).length > 0
      ? decodeObject(tree, node, defaults, view)
      : undefined;
  }
  if (json === undefined || json === null) return json;
  const record = node.format === 'object' ? node : getRecordField(node);
  const show = (each: unknown): unknown =>
    record
      ? resolveRecord(tree, record, each, view)
      : showSingle(tree, node, each, view);
  if (node.format !== 'array') return show(json);
  if (!Array.isArray(json)) throw new JsonShapeError(node, 'an array');
  return json.map(show);
}

/** One inner field of one item, with its value there, which may be `undefined`. */
interface InnerValue {
  field: FieldNode;
  value: unknown;
  /** The indexes, keys and names that lead to it. */
  steps: string[];
}

/** Every inner field of every item in a field's JSON, parents first. */
export function* walkSubfields(
  node: FieldNode,
  json: unknown,
  steps: string[] = [],
): Generator<InnerValue> {
  const { item } = node;
  const isAbsent = typeof json !== 'object' || json === null;
  if (isAbsent && (item || isItem(node))) return;
  const keys = item
    ? Object.keys(json as Json)
    : node.children.map(({ name }) => name);
  for (const [index, key] of keys.entries()) {
    const inner = {
      field: item ?? node.children[index],
      value: getJsonAt(json, [key]),
      steps: [...steps, key],
    };
    yield inner;
    yield* walkSubfields(inner.field, inner.value, inner.steps);
  }
}
