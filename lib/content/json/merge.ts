// The one recursive merger of JSON. It walks several values side by side. What differs between its uses, such as
// inheriting a map, patching one, or merging definitions, is a rule that says what to do at each place.
import { isPlainObject, own } from '../../fields/json';
import { stepInto, type FieldNode } from '../../fields/tree';

/** Where the merger is. */
export interface MergePlace {
  /** The field that describes the values here, if the merge started at a field. */
  field?: FieldNode;
  /** The key that led here. There is none at the top. */
  key?: string;
  depth: number;
}

/** Gives the merged value for the values at one place, or asks for them to be merged with `keyByKey`. */
export type MergeRule = (sides: unknown[], place: MergePlace) => unknown;

class KeyByKey {
  constructor(
    readonly sides: unknown[],
    readonly options: { dropsEmpty?: boolean; keepsFirst?: boolean },
  ) {}
}

/**
 * A rule's answer that applies the rule to each key of these objects, in the order in which the keys first appear.
 * A side that is no object counts as an empty one. With `dropsEmpty`, a result with no keys is `undefined`. With
 * `keepsFirst`, a key that only the first side has is kept without asking the rule, which is quicker.
 */
export const keyByKey = (
  sides: unknown[],
  options: KeyByKey['options'] = {},
): unknown => new KeyByKey(sides, options);

function mergeAt(
  sides: unknown[],
  rule: MergeRule,
  place: MergePlace,
): unknown {
  const answer = rule(sides, place);
  if (!(answer instanceof KeyByKey)) return answer;
  const objects = answer.sides.map((side) => (isPlainObject(side) ? side : {}));
  const { dropsEmpty, keepsFirst } = answer.options;
  const entries: [string, unknown][] = [];
  for (const key of new Set(
    objects.slice(keepsFirst ? 1 : 0).flatMap(Object.keys),
  )) {
    const value = mergeAt(
      objects.map((object) => own(object, key)),
      rule,
      {
        field: place.field && stepInto(place.field, key),
        key,
        depth: place.depth + 1,
      },
    );
    if (value !== undefined) entries.push([key, value]);
  }
  const merged = Object.fromEntries(entries);
  if (keepsFirst) return { ...objects[0], ...merged };
  return dropsEmpty && entries.length === 0 ? undefined : merged;
}

/** Merges JSON values by a rule, and changes none of them. A key whose merged value is `undefined` is left out. */
export const mergeJson = (
  sides: unknown[],
  rule: MergeRule,
  field?: FieldNode,
): unknown => mergeAt(sides, rule, { field, depth: 0 });
