import { printNumber } from '../../models/formats';
import { addDecimals, compareDecimals } from '../fields/decimal';
import { parseJson, printJson } from '../fields/json';
import type { FieldNode } from '../fields/tree';
import { defaultSlot } from './defaults';
import type { Draft } from './draft';
import { decodeSlot, isUnderNull, openSlot } from './fold';
import type { Slot } from './slots';

/** What a write does to a draft. It may run again, when its transaction is retried. */
export type Edit = (draft: Draft) => void;

/** An edit of the node at a path. */
const at =
  (path: string, edit: (draft: Draft, node: FieldNode) => void): Edit =>
  (draft) => {
    const node = draft.find(path);
    if (node) edit(draft, node);
  };

export const set = (path: string, value: unknown): Edit =>
  at(path, (draft, node) => draft.assign(node, value, true));

export const replace =
  (content: unknown): Edit =>
  (draft) =>
    draft.assignChildren(undefined, content, true);

export const reset =
  (paths: string | readonly string[] | undefined): Edit =>
  (draft) => {
    const nodes =
      paths === undefined
        ? draft.after.tree.roots
        : [paths].flat().flatMap((path) => draft.find(path) ?? []);
    draft.clear(nodes, true);
  };

export const update =
  (patch: unknown, resetFirst?: readonly string[]): Edit =>
  (draft) => {
    if (resetFirst) reset(resetFirst)(draft);
    draft.assignChildren(undefined, patch, false);
  };

/** The value that shows at a node, stored or default, in the text form that a write would store. */
function currentText({ after }: Draft, node: FieldNode): Slot | undefined {
  let slot = openSlot(node, after);
  if (slot === undefined && !isUnderNull(node, after))
    slot = defaultSlot(node, after);
  return slot === undefined
    ? undefined
    : (decodeSlot(node, slot, after, 'text') as Slot);
}

type Items = readonly (string | null)[];

const editItems = (
  path: string,
  edit: (draft: Draft, node: FieldNode, items: Items) => void,
): Edit =>
  at(path, (draft, node) => {
    if (node.format === 'array')
      edit(draft, node, (currentText(draft, node) ?? []) as Items);
    else draft.fail(path, 'is not an array: use set');
  });

export const push = (path: string, item: unknown): Edit =>
  editItems(path, (draft, node, items) => {
    const text = draft.encodeItem(node, item, draft.as, items.length);
    if (draft.allowsLength(node, items.length + 1) && text !== undefined)
      draft.put(node, [...items, text]);
  });

/** A test for items that equal `text`. JSON objects may differ in the order of keys, and decimals in trailing zeros. */
function equalTo(
  { codec: { kind } }: FieldNode,
  text: string,
): (other: string) => boolean {
  if (kind === 'decimal') return (other) => compareDecimals(text, other) === 0;
  if (kind !== 'json') return (other) => other === text;
  const sorted = printJson(parseJson(text), true);
  return (other) => printJson(parseJson(other), true) === sorted;
}

export const pull = (path: string, item: unknown): Edit =>
  editItems(path, (draft, node, items) => {
    const text = draft.encodeItem(node, item);
    if (text === undefined) return;
    const isUnwanted = equalTo(node, text);
    const kept = items.filter((each) => each === null || !isUnwanted(each));
    if (kept.length < items.length) draft.put(node, kept);
  });

function sum(
  node: FieldNode,
  current: string,
  step: string,
): string | undefined {
  if (node.codec.kind === 'decimal') return addDecimals(current, step);
  const [a, b] = [Number(current), Number(step)];
  const losesDigits =
    (b !== 0 && a + b === a) ||
    (Number.isInteger(a) &&
      Number.isInteger(b) &&
      !Number.isSafeInteger(a + b));
  return losesDigits ? undefined : printNumber(a + b);
}

export const increment = (path: string, by: unknown): Edit =>
  at(path, (draft, node) => {
    const { kind } = node.codec;
    if (node.format === 'array' || (kind !== 'number' && kind !== 'decimal')) {
      return draft.fail(path, 'is not a number, decimal or bigint: use set');
    }
    const step = node.codec.print(kind === 'decimal' ? String(by) : by);
    if (step === undefined)
      return draft.fail(path, `must be incremented by ${node.codec.expected}`);
    const total = sum(node, (currentText(draft, node) ?? '0') as string, step);
    if (total === undefined)
      return draft.fail(
        path,
        'would lose digits: use the bigint or decimal cast',
      );
    const text = draft.encodeItem(node, total, 'text');
    if (text !== undefined) draft.put(node, text);
  });
