import type { Problem } from '../../models/errors';
import { compareDecimals } from '../fields/decimal';
import type { Spelling } from '../fields/definition';
import type { FieldNode } from '../fields/tree';
import type { Draft } from '../content/draft';
import { encodeSlot } from '../content/encode';
import { foldAt } from '../content/fold';
import type { State } from '../content/state';

/** What an owner stores in a field, with no defaults. */
export const storedValue = (
  node: FieldNode,
  state: State,
  as: Spelling,
): unknown => foldAt(node, state, { as, reveal: true, defaults: false });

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

/** Moves a value into a field's new shape with no `convert`: as the same value if that fits, else as the same text. */
export function convertValue(
  draft: Draft,
  from: FieldNode,
  to: FieldNode,
  old: State,
): void {
  const json = storedValue(from, old, 'json');
  if (to.format === 'object') return draft.assign(to, json, true);

  const { tree } = draft.after;
  const text = reshape(storedValue(from, old, 'text'), from, to);
  const problems: Problem[] = [];
  let slot = encodeSlot(tree, to, reshape(json, from, to), 'json', []);
  if (
    slot === undefined &&
    to.codec.kind === 'number' &&
    [text].flat().some(losesDigits)
  ) {
    return draft.fail(
      to.path,
      'has more digits than a number holds: use the decimal or bigint cast',
    );
  }
  if (slot === undefined) slot = encodeSlot(tree, to, text, 'text', problems);
  if (slot !== undefined) draft.put(to, slot);
  for (const problem of problems) draft.problems.push(problem);
}
