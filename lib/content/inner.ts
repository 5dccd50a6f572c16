// The JSON that a list of objects or a map stores. Each value in it has its `json` spelling. Defaults are not stored,
// and are filled in on reading.
import { decode } from '../fields/codecs';
import type { Spelling } from '../fields/definition';
import { isRecord, own, printJson } from '../fields/json';
import { isItem, stepInto, type FieldNode, type Tree } from '../fields/tree';
import { isList, type Slot } from './slots';
import { castOf, objectCastOf } from './state';

type Json = Record<string, unknown>;

/** The object or map that each of a field's texts holds, if it has typed fields inside. */
export function recordOf(node: FieldNode): FieldNode | undefined {
  if (node.format === 'array') return node.item;
  return node.item || (node.holder && node.format === 'object')
    ? node
    : undefined;
}

/** A field's texts as JSON. */
export function jsonOfSlot(
  { codec }: FieldNode,
  slot: Slot | undefined,
): unknown {
  const json = (text: string | null | undefined): unknown =>
    typeof text === 'string' ? decode(codec, undefined, text, 'json') : text;
  return isList(slot) ? slot.map(json) : json(slot);
}

/** The reverse of `jsonOfSlot`. */
export function slotOfJson(
  { codec, format }: FieldNode,
  json: unknown,
): Slot | undefined {
  if (json === undefined || json === null) return json;
  if (format !== 'array') return codec.print(json);
  return Array.isArray(json)
    ? json.map((item) => codec.print(item) ?? null)
    : undefined;
}

/** The value that some indexes and keys lead to, following own keys alone. */
export const jsonAt = (json: unknown, steps: readonly string[]): unknown =>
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
export function mergeJson(
  node: FieldNode | undefined,
  base: unknown,
  given: unknown,
): unknown {
  if (!node || recordOf(node) !== node || !isRecord(base) || !isRecord(given))
    return given;
  const merged = Object.entries(given).map(([key, value]) => {
    const child = stepInto(node, key);
    return [
      key,
      mergeJson(child, own(base, key) ?? child?.options.default, value),
    ];
  });
  return { ...base, ...Object.fromEntries(merged) };
}

/** Stored JSON that doesn't fit its field. */
export class Misfit extends Error {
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
  if (text === undefined) throw new Misfit(node, codec.expected);
  return decode(
    codec,
    as === 'value' ? castOf(tree, node) : undefined,
    text,
    as,
  );
}

/** What an object or a map shows. Keys that are no field are left out. */
export function showRecord(
  tree: Tree,
  node: FieldNode,
  json: unknown,
  view: InnerView,
): unknown {
  if (!isRecord(json)) throw new Misfit(node, 'a JSON object');
  const { item, parent } = node;
  if (
    view.as === 'text' &&
    (item || (isItem(node) && parent?.format === 'array'))
  )
    return printJson(showRecord(tree, node, json, { ...view, as: 'json' }));
  if (item)
    return Object.fromEntries(
      Object.entries(json).map(([key, value]) => [
        key,
        showInner(tree, item, value, view),
      ]),
    );
  return decodeObject(tree, node, showChildren(tree, node, json, view), view);
}

function decodeObject(
  tree: Tree,
  node: FieldNode,
  children: Json,
  { as }: InnerView,
): unknown {
  const cast = as === 'value' ? objectCastOf(tree, node) : undefined;
  return cast ? cast.decode(children) : children;
}

/** What an object's children show, before the object's own cast. */
export function showChildren(
  tree: Tree,
  node: FieldNode,
  json: Json,
  view: InnerView,
): Json {
  const shown: Json = {};
  for (const child of node.children) {
    const value = showInner(tree, child, own(json, child.name), view);
    if (value !== undefined) shown[child.name] = value;
  }
  return shown;
}

/** What an inner field shows for its stored JSON, or for `undefined`. */
export function showInner(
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
    const defaults = showChildren(tree, node, {}, view);
    return Object.keys(defaults).length > 0
      ? decodeObject(tree, node, defaults, view)
      : undefined;
  }
  if (json === undefined || json === null) return json;
  const record = node.format === 'object' ? node : recordOf(node);
  const show = (each: unknown): unknown =>
    record
      ? showRecord(tree, record, each, view)
      : showSingle(tree, node, each, view);
  if (node.format !== 'array') return show(json);
  if (!Array.isArray(json)) throw new Misfit(node, 'an array');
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
export function* innerValues(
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
      value: jsonAt(json, [key]),
      steps: [...steps, key],
    };
    yield inner;
    yield* innerValues(inner.field, inner.value, inner.steps);
  }
}
