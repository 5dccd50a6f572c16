// Edits at a place inside a list of objects or a map. Each changes one part of the holder's JSON, and stores the whole.
import { isRecord, own } from '../../fields/json';
import { clip, stepInto, type FieldNode, type Place } from '../../fields/tree';
import { getDefault } from '../read/defaults';
import type { Draft } from './draft';
import { encodeValue, findKeyProblem, findSizeProblem } from '../encode';
import { getInheritedValue, isUnderNull } from '../read/resolve';
import { findSources, inheritsSecret } from '../read/inheritance';
import { storedToJson, applyPatch, jsonToStored } from '../json/subfields';
import type { StoredValue } from '../stored-values';
import { decodeValue, readStoredValue } from '../decode';

/** What a field inherits, for an edit to build on. A secret must not be copied into a field that isn't hidden, or isn't encrypted. */
function inheritedForEdit(
  draft: Draft,
  node: FieldNode,
): StoredValue | undefined {
  const { after } = draft;
  if (!after.parent || isUnderNull(node, after)) return undefined;
  const wouldExpose =
    inheritsSecret(node, after) ||
    (!node.options.encrypted &&
      findSources(node, after).some(({ field }) => field.options.encrypted));
  if (wouldExpose) draft.fail(node.path, { reason: 'inheritedSecret' });
  return getInheritedValue(node, after);
}

/**
 * The texts that an edit of a field starts from: those stored, else those inherited, else the default. A map that
 * inherits starts empty, since its keys are merged. It throws if they are damaged.
 */
export function getValueToEdit(
  draft: Draft,
  node: FieldNode,
): StoredValue | undefined {
  const { after } = draft;
  const stored = readStoredValue(node, after);
  let slot = stored;
  if (slot === undefined) {
    slot = inheritedForEdit(draft, node);
    if (node.format === 'map' && slot !== undefined) return undefined;
  }
  if (slot === undefined && !isUnderNull(node, after))
    slot = getDefault(node, after);
  if (slot === undefined) return undefined;
  const texts = decodeValue(node, slot, after, 'text', false) as StoredValue;
  // Decoding leaves out the keys that are no field, and an edit of something else must not lose those
  // that the owner stores. A parent may have further fields, whose values must not be copied.
  return node.item && stored !== undefined ? slot : texts;
}

/** Gives the new JSON for a place from what is stored there, and what is inherited. `undefined` removes it, and the same value changes nothing. */
type Change = (stored: unknown, inherited: unknown) => unknown;

export function editSubfield(
  draft: Draft,
  { node, steps }: Place,
  change: Change,
  { mayBeMissing = false } = {},
): void {
  function edited(
    field: FieldNode,
    stored: unknown,
    inherited: unknown,
    depth: number,
  ): unknown {
    if (depth === steps.length) return change(stored, inherited);
    const step = steps[depth];
    const path = clip([node.path, ...steps.slice(0, depth)].join('.'));
    const json =
      stored === undefined && inherited === undefined && depth > 0
        ? field.options.default
        : stored;
    const next = stepInto(field, step)!;
    if (field.format === 'array') {
      // A list is inherited whole.
      const list = json === undefined ? inherited : json;
      const items: unknown[] = Array.isArray(list) ? list : [];
      const index = Number(step);
      if (index >= items.length) {
        if (!mayBeMissing)
          draft.fail(`${path}.${step}`, { reason: 'pastEndOfList' });
        return stored;
      }
      const item = edited(next, items[index], undefined, depth + 1);
      if (item === items[index]) return stored;
      return item === undefined
        ? items.toSpliced(index, 1)
        : items.with(index, item);
    }
    const problem = findKeyProblem(step, path);
    if (problem) return void draft.problems.push(problem);
    const record = isRecord(json) ? json : {};
    const beneath =
      stored !== null && isRecord(inherited) ? inherited : undefined;
    const value = edited(
      next,
      own(record, step),
      own(beneath, step),
      depth + 1,
    );
    if (value === own(record, step)) return stored;
    const result = { ...record, [step]: value };
    return beneath && Object.values(result).every((each) => each === undefined)
      ? undefined
      : result;
  }

  const known = draft.problems.length;
  const current = storedToJson(node, getValueToEdit(draft, node));
  const inherited =
    node.format === 'map' && current !== null && draft.problems.length === known
      ? storedToJson(node, inheritedForEdit(draft, node))
      : undefined;
  const json = edited(node, current, inherited, 0);
  if (json === current || draft.problems.length > known) return;
  if (json === undefined) return draft.store(node, undefined);
  const slot = jsonToStored(node, json)!;
  for (const text of [slot].flat()) {
    const problem =
      text === null
        ? undefined
        : findSizeProblem(draft.after.tree, text, node.path);
    if (problem) return void draft.problems.push(problem);
  }
  draft.put(node, slot);
}

/** Writes a value inside a list or a map. With `merges`, an object or a map keeps the keys that it doesn't name. */
export function assignSubfield(
  draft: Draft,
  place: Place,
  value: unknown,
  merges: boolean,
): void {
  const { field, path } = place;
  const slot = encodeValue(
    draft.after.tree,
    field,
    value,
    draft.as,
    draft.problems,
    clip(path),
  );
  if (slot === undefined) return;
  const json = storedToJson(field, slot);
  editSubfield(draft, place, (current, inherited) =>
    merges
      ? applyPatch(
          field,
          current === undefined && inherited === undefined && field.jsonField
            ? field.options.default
            : current,
          json,
        )
      : json,
  );
}
