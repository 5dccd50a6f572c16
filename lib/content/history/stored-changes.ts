// Encodes one field's change for the history. Values are kept as JSON text in their `json` spelling, which still says
// what they were after the field has changed its format. A change normally holds the old and the new value. A small
// edit of a long value holds only the part that differs, so its values are found by going back from today's.
//
// A `convert` function can't be stored, so `change()` runs it on the old values at once. A change then holds the
// converted old value beside the recorded one. `history` and `at` read the recorded values, and `restore` the converted
// ones.
import { createHash } from 'node:crypto';
import { parseJson, printJson } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import type { Draft } from '../write/draft';
import { storedToJson } from '../json/subfields';
import { isList, type StoredValue } from '../stored-values';
import type { OwnerState } from '../owner-state';

/** This is a stored value as JSON text, or `undefined` when the field is unset. */
export type ValueText = string | undefined;

/** The value was erased or never recorded, because the field is or was a secret. */
export const SECRET = Symbol('secret');
/** The value can't be found, because the field was also changed in a way that left no entry. */
export const LOST = Symbol('lost');

/** The value can't be restored, because a `convert` function has refused it. */
export const UNCONVERTED = Symbol('unconverted');

export type PastValue =
  ValueText | typeof SECRET | typeof LOST | typeof UNCONVERTED;

/** Says which of a change's two versions is read. */
export type Version = 'recorded' | 'converted';

/** A field's values on both sides of one change. */
export interface Transition {
  old: PastValue;
  next: PastValue;
}

/** One field's change as it is stored. A secret's has no text. */
export interface StoredChange {
  typeId: number;
  text: string | null;
}

/** Values that are together shorter than this are always stored whole. */
const SHORT = 1000;

interface ParsedChange {
  old?: unknown;
  new?: unknown;
  /** Where the texts start to differ, what the old one has there, and the length of what the new one has. */
  splice?: [start: number, removed: string, added: number];
  /** The digests of the old and the new text, which show whether the splice is being undone on the right value. */
  digests?: [string, string];
  /** The same change between the converted values, where that differs. Null means that `convert` refused the old value. */
  converted?: ParsedChange | null;
}

const toDigest = (text: string): string =>
  createHash('sha256').update(text).digest('base64url').slice(0, 12);

/** Gives a stored value as JSON text. A damaged value is given as the text that was stored. */
export function toValueText(
  node: FieldNode,
  storedValue: StoredValue | undefined,
): ValueText {
  if (storedValue === undefined) return undefined;
  if (node.format === 'object') return storedValue === null ? 'null' : '{}';
  const each = (text: string | null): string =>
    printJson(storedToJson(node, text)) ?? JSON.stringify(text);
  return isList(storedValue)
    ? `[${storedValue.map(each).join(',')}]`
    : each(storedValue);
}

function toSpliceText(old: string, next: string): string {
  const shorter = Math.min(old.length, next.length);
  let start = 0;
  while (start < shorter && old[start] === next[start]) start++;
  let end = 0;
  while (end < shorter - start && old.at(-1 - end) === next.at(-1 - end)) end++;
  return JSON.stringify({
    splice: [
      start,
      old.slice(start, old.length - end),
      next.length - end - start,
    ],
    digests: [toDigest(old), toDigest(next)],
  } satisfies ParsedChange);
}

function toWholeText(old: ValueText, next?: ValueText): string {
  const sides = [old && `"old":${old}`, next && `"new":${next}`];
  return `{${sides.filter(Boolean).join(',')}}`;
}

/** Gives the splice between two values, if that is much shorter than the values. */
function toShortText(old: ValueText, next: PastValue): string | undefined {
  if (!old || typeof next !== 'string') return undefined;
  const { length } = toWholeText(old, next);
  const splice = length < SHORT ? undefined : toSpliceText(old, next);
  return splice && splice.length < length / 4 ? splice : undefined;
}

const toChangeText = (old: ValueText, next: ValueText): string =>
  toShortText(old, next) ?? toWholeText(old, next);

/** Encodes a change that a field edit has rewritten. With `isWhole`, it can be read whatever is stored now. */
export function toRewrittenText(
  { old, next }: Transition,
  converted: Transition,
  isWhole = false,
): string | null {
  if (old === SECRET) return null;
  // The part that a lost change holds might be a value that is being dropped.
  if (typeof old === 'symbol' || typeof next === 'symbol') return '';
  const splice = isWhole ? undefined : toShortText(old, next);
  const recorded = splice ?? toWholeText(old, next);
  if (converted.old === old && (converted.next === next || !splice))
    return recorded;
  const text =
    typeof converted.old === 'symbol'
      ? 'null'
      : (!isWhole && toShortText(converted.old, converted.next)) ||
        toWholeText(converted.old);
  return `${recorded === '{}' ? '{' : `${recorded.slice(0, -1)},`}"converted":${text}}`;
}

/** The changes that an object's own row can have. Any other is from a time when the field held a value itself. */
export const MARKER_CHANGES = [undefined, 'null', '{}'].flatMap((old, _, all) =>
  all.map((next) => toChangeText(old, next)),
);

/** Whether a change can be read only from the value that it left. */
export const isSplice = ({ text }: StoredChange): boolean =>
  text?.startsWith('{"splice"') === true;

/** Finds what differs in some fields between two states of one owner. The definitions may differ too. */
export function diffStates(
  nodes: Iterable<FieldNode>,
  before: OwnerState,
  after: OwnerState,
): StoredChange[] {
  return [...nodes].flatMap((node): StoredChange[] => {
    const was = before.tree.byId.get(node.id) ?? node;
    const [oldValue, storedValue] = [before, after].map(({ stored }) =>
      stored.get(node.id),
    );
    if (oldValue === undefined && storedValue === undefined) return [];
    if (node.secret || was.secret) return [{ typeId: node.id, text: null }];
    const [old, next] = [
      toValueText(was, oldValue),
      toValueText(node, storedValue),
    ];
    return old === next
      ? []
      : [{ typeId: node.id, text: toChangeText(old, next) }];
  });
}

export const diffDraft = (draft: Draft): StoredChange[] =>
  diffStates(draft.listChanged(), draft.before, draft.after);

/** Takes one field's value back through its changes, from the newest. */
export class Rewind {
  /** The digest of `value`, where a change has given it. */
  #digest: string | undefined;

  constructor(
    public value: PastValue,
    private readonly version: Version,
  ) {}

  /** Takes `value` back to before a change, and gives the values on both sides of it. */
  undo({ text }: StoredChange): Transition {
    const transition = this.#decode(text);
    this.value = transition.old;
    return transition;
  }

  #decode(text: string | null): Transition {
    const { value } = this;
    const digest = this.#digest;
    this.#digest = undefined;
    if (text === null) return { old: SECRET, next: SECRET };
    const recorded = parseJson(text) as ParsedChange | undefined;
    if (!recorded) return { old: LOST, next: LOST };
    const isConverted = this.version === 'converted';
    const change =
      isConverted && recorded.converted !== undefined
        ? recorded.converted
        : recorded;
    if (!change) return { old: UNCONVERTED, next: value };
    if (!change.splice)
      return {
        old: printJson(change.old),
        next: isConverted ? value : printJson(change.new),
      };
    const [start, removed, added] = change.splice;
    const [oldDigest, newDigest] = change.digests!;
    if (typeof value !== 'string' || (digest ?? toDigest(value)) !== newDigest)
      return { old: LOST, next: LOST };
    this.#digest = oldDigest;
    return {
      old: value.slice(0, start) + removed + value.slice(start + added),
      next: value,
    };
  }
}
