// Edits of the subfields of a list of objects or a map. Each changes one part of the field's JSON, and stores the
// whole.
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

/**
 * Gives what a field inherits, for an edit to build on. A secret must not be copied into a field that isn't
 * hidden, or isn't encrypted.
 */
function getInheritedForEdit(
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
 * Gives the value that an edit of a field starts from: the stored one, else the inherited one, else the default. A
 * map that inherits starts empty, since its keys are merged. It throws if the value is damaged.
 */
export function getValueToEdit(
  draft: Draft,
  node: FieldNode,
): StoredValue | undefined {
  const { after } = draft;
  const stored = readStoredValue(node, after);
  let storedValue = stored;
  if (storedValue === undefined) {
    storedValue = getInheritedForEdit(draft, node);
    if (node.format === 'map' && storedValue !== undefined) return undefined;
  }
  if (storedValue === undefined && !isUnderNull(node, after))
    storedValue = getDefault(node, after);
  if (storedValue === undefined) return undefined;
  const texts = decodeValue(
    node,
    storedValue,
    after,
    'text',
    false,
  ) as StoredValue;
  // Decoding leaves out the keys that are no field, and an edit of something else must not lose those
  // that the owner stores. A parent may have further fields, whose values must not be copied.
  return node.item && stored !== undefined ? storedValue : texts;
}

/** Gives the new JSON for a place from what is stored there, and what is inherited. `undefined` removes it, and the same value changes nothing. */
type Change = (stored: unknown, inherited: unknown) => unknown;

export function editSubfield(
  draft: Draft,
  { node, steps }: Place,
  change: Change,
  { mayBeMissing = false } = {},
): void {
  function edit(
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
      const item = edit(next, items[index], undefined, depth + 1);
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
    const value = edit(next, own(record, step), own(beneath, step), depth + 1);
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
      ? storedToJson(node, getInheritedForEdit(draft, node))
      : undefined;
  const json = edit(node, current, inherited, 0);
  if (json === current || draft.problems.length > known) return;
  if (json === undefined) return draft.store(node, undefined);
  const storedValue = jsonToStored(node, json)!;
  for (const text of [storedValue].flat()) {
    const problem =
      text === null
        ? undefined
        : findSizeProblem(draft.after.tree, text, node.path);
    if (problem) return void draft.problems.push(problem);
  }
  draft.put(node, storedValue);
}

/** Writes a value inside a list or a map. With `merges`, an object or a map keeps the keys that it doesn't name. */
export function assignSubfield(
  draft: Draft,
  place: Place,
  value: unknown,
  merges: boolean,
): void {
  const { field, path } = place;
  const storedValue = encodeValue(
    draft.after.tree,
    field,
    value,
    draft.as,
    draft.problems,
    clip(path),
  );
  if (storedValue === undefined) return;
  const json = storedToJson(field, storedValue);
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
