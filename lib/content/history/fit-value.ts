// Fits an old value to a field whose format has changed since. It follows the rule by which `change()` converts stored
// values when it has no `convert` function: it keeps the same value if that fits, and otherwise the same text.
import { compareDecimals } from '../../fields/codecs/decimal';
import { isPlainObject, printJson } from '../../fields/json';
import { stepInto, type FieldNode, type Tree } from '../../fields/tree';
import { encodeValue } from '../encode';
import { storedToJson } from '../json/subfields';

/** Tells whether a text is a number that a number field would round. */
export function losesDigits(text: unknown): boolean {
  return (
    typeof text === 'string' &&
    /^-?\d+(\.\d+)?(e[+-]?\d{1,3})?$/i.test(text) &&
    Number.isFinite(Number(text)) &&
    compareDecimals(text.toLowerCase(), String(Number(text))) !== 0
  );
}

const toText = (json: unknown): unknown =>
  typeof json === 'string' ? json : printJson(json);

function fitKeys(
  tree: Tree,
  node: FieldNode,
  record: Record<string, unknown>,
): unknown {
  const entries = Object.entries(record).flatMap(([key, value]) => {
    const child = stepInto(node, key);
    if (child) return [[key, fitJson(tree, child, value)]];
    // A subfield that its list or map no longer has is left out, like a field that was dropped.
    return node.jsonField ? [] : [[key, value]];
  });
  return Object.fromEntries(entries);
}

/** Gives the JSON of an old value in the field's present format. What doesn't fit is left as it is, to be refused. */
export function fitJson(tree: Tree, node: FieldNode, json: unknown): unknown {
  const { format, item, codec } = node;
  if (json === null) return null;
  if (isPlainObject(json) && (format === 'object' || format === 'map'))
    return fitKeys(tree, node, json);
  if (format === 'object') return json;
  if (format === 'array' && item && [json].flat().every(isPlainObject))
    return [json].flat().map((each) => fitJson(tree, item, each));

  // A single value becomes an array of one, and an array of one a single value.
  let shaped = json;
  if (format === 'array') shaped = [json].flat();
  else if (Array.isArray(json) && json.length === 1 && codec.kind !== 'json')
    [shaped] = json;
  const text = Array.isArray(shaped) ? shaped.map(toText) : toText(shaped);
  const stored =
    encodeValue(tree, node, shaped, 'json', []) ??
    (codec.kind === 'number' && [text].flat().some(losesDigits)
      ? undefined
      : encodeValue(tree, node, text, 'text', []));
  return stored === undefined ? json : storedToJson(node, stored);
}
