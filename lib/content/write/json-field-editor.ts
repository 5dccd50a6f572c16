// Edits the subfields of a list of objects or a map. The field's JSON is parsed once, changed in any number of
// places, and then stored whole.
import type { Problem } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { isPlainObject, own } from '../../fields/json';
import { clip, stepInto, type FieldNode } from '../../fields/tree';
import { getDefault } from '../read/defaults';
import type { OwnerState } from '../owner-state';
import { findKeyProblem, findSizeProblem } from '../encode';
import { getInheritedValue, isUnderNull } from '../read/resolve';
import { findSources, inheritsSecret } from '../read/inheritance';
import { storedToJson, jsonToStored } from '../json/subfields';
import type { StoredValue } from '../stored-values';
import { decodeValue, readStoredValue } from '../decode';

/**
 * Gives what a field inherits, for an edit to build on. A secret must not be copied into a field that isn't
 * hidden, or isn't encrypted.
 */
function getInheritedForEdit(
  node: FieldNode,
  state: OwnerState,
  problems: Problem[],
): StoredValue | undefined {
  if (!state.parent || isUnderNull(node, state)) return undefined;
  const wouldExpose =
    inheritsSecret(node, state) ||
    (!node.options.encrypted &&
      findSources(node, state).some(({ field }) => field.options.encrypted));
  if (wouldExpose)
    problems.push(createProblem(node.path, { reason: 'inheritedSecret' }));
  return getInheritedValue(node, state);
}

/**
 * Gives the value that an edit of a field starts from: the stored one, else the inherited one, else the default. A
 * map that inherits starts empty, since its keys are merged. It throws if the value is damaged.
 */
export function getValueToEdit(
  node: FieldNode,
  state: OwnerState,
  problems: Problem[],
): StoredValue | undefined {
  const stored = readStoredValue(node, state);
  let storedValue = stored;
  if (storedValue === undefined) {
    storedValue = getInheritedForEdit(node, state, problems);
    if (node.format === 'map' && storedValue !== undefined) return undefined;
  }
  if (storedValue === undefined && !isUnderNull(node, state))
    storedValue = getDefault(node, state);
  if (storedValue === undefined) return undefined;
  const texts = decodeValue(
    node,
    storedValue,
    state,
    'text',
    false,
  ) as StoredValue;
  // Decoding leaves out the keys that are no field, and an edit of something else must not lose those
  // that the owner stores. A parent may have further fields, whose values must not be copied.
  return node.item && stored !== undefined ? storedValue : texts;
}

/**
 * Gives the new JSON for a place from what is stored there, and what is inherited. `undefined` removes it, and the
 * same value changes nothing.
 */
export type SubfieldChange = (stored: unknown, inherited: unknown) => unknown;

type Json = Record<string, unknown>;

/** One JSON field of one owner, open for editing. */
export class JsonFieldEditor {
  /** The field's JSON with the edits so far. It is `undefined` while the field is unset. */
  json: unknown;
  isChanged = false;
  /** Whether a problem with the field as a whole has made further edits pointless. */
  isRefused: boolean;
  readonly #inherited: unknown;
  /**
   * The arrays and objects that are the editor's own copies, each object with its number of keys. Only these are
   * changed in place, because others may be part of a default.
   */
  readonly #copies = new WeakMap<object, number>();

  constructor(
    private readonly node: FieldNode,
    private readonly state: OwnerState,
    private readonly problems: Problem[],
  ) {
    const known = problems.length;
    this.json = storedToJson(node, getValueToEdit(node, state, problems));
    if (
      node.format === 'map' &&
      this.json !== null &&
      problems.length === known
    )
      this.#inherited = storedToJson(
        node,
        getInheritedForEdit(node, state, problems),
      );
    this.isRefused = problems.length > known;
  }

  /** Changes the place that `steps` lead to. An index past the end of its list is a problem, unless `mayBeMissing`. */
  edit(
    steps: readonly string[],
    change: SubfieldChange,
    mayBeMissing: boolean,
  ): void {
    const descend = (
      field: FieldNode,
      stored: unknown,
      inherited: unknown,
      depth: number,
    ): unknown => {
      if (depth === steps.length) {
        const result = change(stored, inherited);
        this.isChanged ||= result !== stored;
        return result;
      }
      const step = steps[depth];
      const path = clip([this.node.path, ...steps.slice(0, depth)].join('.'));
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
            this.problems.push(
              createProblem(`${path}.${step}`, { reason: 'pastEndOfList' }),
            );
          return stored;
        }
        const item = descend(next, items[index], undefined, depth + 1);
        return item === items[index]
          ? stored
          : this.#setItem(items, index, item);
      }
      const problem = findKeyProblem(step, path);
      if (problem) {
        this.problems.push(problem);
        return stored;
      }
      const record = isPlainObject(json) ? json : {};
      const beneath =
        stored !== null && isPlainObject(inherited) ? inherited : undefined;
      const value = descend(
        next,
        own(record, step),
        own(beneath, step),
        depth + 1,
      );
      if (value === own(record, step)) return stored;
      const result = this.#setKey(record, step, value);
      // An empty object overrides nothing that is inherited.
      return beneath && this.#copies.get(result) === 0 ? undefined : result;
    };
    if (!this.isRefused)
      this.json = descend(this.node, this.json, this.#inherited, 0);
  }

  #setItem(items: unknown[], index: number, item: unknown): unknown[] {
    const copy = this.#copies.has(items) ? items : [...items];
    this.#copies.set(copy, 0);
    if (item === undefined) copy.splice(index, 1);
    else copy[index] = item;
    return copy;
  }

  #setKey(record: Json, key: string, value: unknown): Json {
    const known = this.#copies.get(record);
    const copy = known === undefined ? { ...record } : record;
    const others =
      (known ?? Object.keys(copy).length) - Number(Object.hasOwn(copy, key));
    if (value === undefined) delete copy[key];
    else copy[key] = value;
    this.#copies.set(copy, others + Number(value !== undefined));
    return copy;
  }

  /** Gives the edited value in its stored form. One that has grown too large is a problem, and refuses the field. */
  encode(): StoredValue | undefined {
    const { node, state } = this;
    const storedValue = jsonToStored(node, this.json);
    for (const text of [storedValue].flat()) {
      const problem =
        typeof text === 'string' &&
        findSizeProblem(state.tree, text, node.path);
      if (!problem) continue;
      this.problems.push(problem);
      this.isRefused = true;
      break;
    }
    return storedValue;
  }
}
