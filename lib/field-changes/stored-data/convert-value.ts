// Converts one owner's value of a field to that field's new definition, with the caller's `convert` function or without
// one.
import { mapValues } from 'lodash';
import type { Problem } from '../../../models/errors';
import { losesDigits } from '../../content/history/fit-value';
import type { Spelling } from '../../fields/definition';
import {
  getJsonShape,
  stepInto,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import type { Draft } from '../../content/write/draft';
import { encodeValue } from '../../content/encode';
import { resolveField } from '../../content/read/resolve';
import { storedToJson, jsonToStored } from '../../content/json/subfields';
import type { OwnerState } from '../../content/owner-state';
import type { ChangeOptions } from '../../types/store';

/** A conversion says how stored values are rewritten. Only `change` and the edits of subfields have one. */
export interface Conversion extends Pick<
  ChangeOptions,
  'convert' | 'onProgress' | 'as'
> {
  /** This is the id of the type whose values are converted. */
  id: number;
  /** Converts one owner's list or map for an edit of a subfield, and counts that subfield's values in it. */
  rewrite?(
    draft: Draft,
    from: FieldNode,
    to: FieldNode,
    old: OwnerState,
  ): Promise<number>;
  /** Renames or drops a subfield in the JSON of an old value in the history. */
  rewritePast?(json: unknown): void;
}

/** Reads what an owner stores in a field, without defaults or inherited values. */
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

/** Does for the JSON of a subfield what `convertValue` does. What doesn't fit is left as it is, to be refused. */
export function convertJson(
  tree: Tree,
  from: FieldNode | undefined,
  to: FieldNode | undefined,
  json: unknown,
): unknown {
  if (!from || !to || json === null) return json;
  if (from.format === to.format && getJsonShape(from) && getJsonShape(to)) {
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
  const stored =
    encodeValue(tree, to, reshape(json, from, to), 'json', []) ??
    (to.codec.kind === 'number' && [text].flat().some(losesDigits)
      ? undefined
      : encodeValue(tree, to, text, 'text', []));
  return stored === undefined ? json : storedToJson(to, stored);
}

/** Converts a value with no `convert` function: it keeps the same value if that fits, and otherwise the same text. */
function convertValue(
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
  let stored = encodeValue(tree, to, reshape(json, from, to), 'json', []);
  if (
    stored === undefined &&
    to.codec.kind === 'number' &&
    [text].flat().some(losesDigits)
  ) {
    return draft.fail(to.path, { reason: 'inexactNumber' });
  }
  if (stored === undefined)
    stored = encodeValue(tree, to, text, 'text', problems);
  if (stored !== undefined) draft.put(to, stored);
  for (const problem of problems) draft.problems.push(problem);
}

/** Writes an owner's converted value of a field into a draft, and counts the values that it converted. */
export async function convertField(
  draft: Draft,
  from: FieldNode,
  to: FieldNode,
  old: OwnerState,
  { convert, rewrite }: Partial<Conversion> = {},
): Promise<number> {
  if (rewrite) return rewrite(draft, from, to, old);
  draft.clear([to], true);
  if (!convert) {
    convertValue(draft, from, to, old);
    return 1;
  }
  const stored = readOwnValue(from, old, draft.as);
  let value: unknown;
  try {
    value = await convert(stored, { id: old.id as string });
  } catch (error) {
    draft.fail(to.path, {
      reason: 'convertThrew',
      explanation: `${(error as Error)?.message}`,
    });
  }
  if (value !== undefined) draft.assign(to, value, true);
  return 1;
}
