import { mapValues } from 'lodash';
import type { Problem } from '../../../models/errors';
import { compareDecimals } from '../../fields/codecs/decimal';
import type { Spelling } from '../../fields/definition';
import { stepInto, type FieldNode, type Tree } from '../../fields/tree';
import type { Draft } from '../../content/write/draft';
import { encodeValue } from '../../content/encode';
import { resolveField } from '../../content/read/resolve';
import {
  storedToJson,
  getRecordField,
  jsonToStored,
} from '../../content/json/subfields';
import type { OwnerState } from '../../content/owner-state';

/** What an owner stores in a field, with no defaults. */
export const readOwnValue = (
  node: FieldNode,
  state: OwnerState,
  as: Spelling,
): unknown => resolveField(node, state, { as, reveal: true, defaults: false });

/** A single value becomes an array of one, and an array of one a single value. */
function reshape(value: unknown, from: FieldNode, to: FieldNode): unknown {
  if (value === null) return null;
  if (to.format === 'array') return Array.isArray(value) ? value : [value];
  return from.format === 'array' &&
    to.codec.kind !== 'json' &&
    (value as unknown[]).length === 1
    ? (value as unknown[])[0]
    : value;
}

function losesDigits(text: unknown): boolean {
  return (
    typeof text === 'string' &&
    /^-?\d+(\.\d+)?(e[+-]?\d{1,3})?$/i.test(text) &&
    Number.isFinite(Number(text)) &&
    compareDecimals(text.toLowerCase(), String(Number(text))) !== 0
  );
}

/** The same as `convertValue` for the JSON of an inner field. What doesn't fit is left as it is, to be refused. */
export function convertJson(
  tree: Tree,
  from: FieldNode | undefined,
  to: FieldNode | undefined,
  json: unknown,
): unknown {
  if (!from || !to || json === null) return json;
  if (from.format === to.format && getRecordField(from) && getRecordField(to)) {
    const each = (value: unknown, key: string | number): unknown =>
      convertJson(
        tree,
        stepInto(from, String(key)),
        stepInto(to, String(key)),
        value,
      );
    return Array.isArray(json)
      ? json.map(each)
      : mapValues(json as object, each);
  }
  const text = reshape(jsonToStored(from, json), from, to);
  const slot =
    encodeValue(tree, to, reshape(json, from, to), 'json', []) ??
    (to.codec.kind === 'number' && [text].flat().some(losesDigits)
      ? undefined
      : encodeValue(tree, to, text, 'text', []));
  return slot === undefined ? json : storedToJson(to, slot);
}

/** Moves a value into a field's new shape with no `convert`: as the same value if that fits, else as the same text. */
export function convertValue(
  draft: Draft,
  from: FieldNode,
  to: FieldNode,
  old: OwnerState,
): void {
  const json = readOwnValue(from, old, 'json');
  if (to.format === 'object') return draft.assign(to, json, true);

  const { tree } = draft.after;
  if (from.item && to.item)
    return draft.assign(to, convertJson(tree, from, to, json), true);
  const text = reshape(readOwnValue(from, old, 'text'), from, to);
  const problems: Problem[] = [];
  let slot = encodeValue(tree, to, reshape(json, from, to), 'json', []);
  if (
    slot === undefined &&
    to.codec.kind === 'number' &&
    [text].flat().some(losesDigits)
  ) {
    return draft.fail(to.path, { reason: 'inexactNumber' });
  }
  if (slot === undefined) slot = encodeValue(tree, to, text, 'text', problems);
  if (slot !== undefined) draft.put(to, slot);
  for (const problem of problems) draft.problems.push(problem);
}
