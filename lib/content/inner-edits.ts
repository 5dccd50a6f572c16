// Edits at a place inside a list of objects or a map. Each changes one part of the holder's JSON, and stores the whole.
import { isRecord, own } from '../fields/json';
import { clip, stepInto, type FieldNode, type Place } from '../fields/tree';
import { defaultSlot } from './defaults';
import type { Draft } from './draft';
import { encodeSlot, keyProblem, sizeProblem } from './encode';
import { decodeSlot, isUnderNull, openSlot } from './fold';
import { jsonOfSlot, mergeJson, slotOfJson } from './inner';
import type { Slot } from './slots';

/** A field's stored texts, else its default. It throws if they are damaged. */
export function currentSlot(
  { after }: Draft,
  node: FieldNode,
): Slot | undefined {
  let slot = openSlot(node, after);
  if (slot === undefined && !isUnderNull(node, after))
    slot = defaultSlot(node, after);
  if (slot === undefined) return undefined;
  const texts = decodeSlot(node, slot, after, 'text', false) as Slot;
  // Decoding leaves out the keys that are no field, and an edit of something else must not lose them.
  return node.item ? slot : texts;
}

/** Gives the new JSON for a place from its current JSON. `undefined` removes it, and the same value changes nothing. */
type Change = (current: unknown) => unknown;

export function editInside(
  draft: Draft,
  { node, steps }: Place,
  change: Change,
  { mayBeMissing = false } = {},
): void {
  function edited(field: FieldNode, stored: unknown, depth: number): unknown {
    if (depth === steps.length) return change(stored);
    const step = steps[depth];
    const path = clip([node.path, ...steps.slice(0, depth)].join('.'));
    const json =
      stored === undefined && depth > 0 ? field.options.default : stored;
    const next = stepInto(field, step)!;
    if (field.format === 'array') {
      const items: unknown[] = Array.isArray(json) ? json : [];
      const index = Number(step);
      if (index >= items.length) {
        if (!mayBeMissing)
          draft.fail(
            `${path}.${step}`,
            'is past the end of the list: add an item with push',
          );
        return stored;
      }
      const item = edited(next, items[index], depth + 1);
      if (item === items[index]) return stored;
      return item === undefined
        ? items.toSpliced(index, 1)
        : items.with(index, item);
    }
    const problem = keyProblem(step, path);
    if (problem) return void draft.problems.push(problem);
    const record = isRecord(json) ? json : {};
    const value = edited(next, own(record, step), depth + 1);
    return value === own(record, step) ? stored : { ...record, [step]: value };
  }

  const known = draft.problems.length;
  const current = jsonOfSlot(node, currentSlot(draft, node));
  const json = edited(node, current, 0);
  if (json === current || draft.problems.length > known) return;
  const slot = slotOfJson(node, json)!;
  for (const text of [slot].flat()) {
    const problem =
      text === null
        ? undefined
        : sizeProblem(draft.after.tree, text, node.path);
    if (problem) return void draft.problems.push(problem);
  }
  draft.put(node, slot);
}

/** Writes a value inside a list or a map. With `merges`, an object or a map keeps the keys that it doesn't name. */
export function assignInside(
  draft: Draft,
  place: Place,
  value: unknown,
  merges: boolean,
): void {
  const { field, path } = place;
  const slot = encodeSlot(
    draft.after.tree,
    field,
    value,
    draft.as,
    draft.problems,
    clip(path),
  );
  if (slot === undefined) return;
  const json = jsonOfSlot(field, slot);
  editInside(draft, place, (current) =>
    merges
      ? mergeJson(
          field,
          current === undefined && field.holder
            ? field.options.default
            : current,
          json,
        )
      : json,
  );
}
