// A read fills in the defaults of subfields for every item, and a default may itself have items. So a short value, or
// a short definition, can stand for more JSON than a process holds. This file measures that without building it.
import { sumBy } from 'lodash';
import { isPlainObject } from '../../fields/json';
import { listSubfields, stepInto, type FieldNode } from '../../fields/tree';
import type { StoredValue } from '../stored-values';
import { storedToJson } from './subfields';

/** How much defaults may add to one field. A size is the length of the JSON text, plus `VALUE_SIZE` for each value. */
const MAX_SIZE = 32 * 1024 * 1024;
const VALUE_SIZE = 16;

function memoizeByNode(
  measure: (node: FieldNode) => number,
): (node: FieldNode) => number {
  const sizes = new WeakMap<FieldNode, number>();
  return (node) => {
    // The cap keeps sums and differences exact.
    if (!sizes.has(node))
      sizes.set(node, Math.min(measure(node), MAX_SIZE + 1));
    return sizes.get(node)!;
  };
}

/** Measures what an object's children add while they are all unset. */
const measureEmpty = memoizeByNode((node) =>
  sumBy(node.children, measureUnset),
);

/** Measures the effective value of an unset field or subfield. */
const measureUnset: (node: FieldNode) => number = memoizeByNode((node) => {
  const value = node.options.default;
  if (value === undefined) return measureEmpty(node);
  const text = JSON.stringify(value);
  return (
    text.length +
    VALUE_SIZE * text.split(',').length +
    measureAdded(node, value)
  );
});

/** Measures what defaults add to a field's JSON. */
function measureAdded(node: FieldNode, json: unknown): number {
  const { item } = node;
  if (typeof json !== 'object' || json === null) return 0;
  if (item)
    return sumBy(Object.values(json), (each) => measureAdded(item, each));
  if (node.format !== 'object' || !isPlainObject(json)) return 0;
  let size = measureEmpty(node);
  for (const [key, value] of Object.entries(json)) {
    const child = stepInto(node, key);
    if (child) size += measureAdded(child, value) - measureUnset(child);
  }
  return Math.max(size, 0);
}

/** Measures the most that defaults add to any one object inside a JSON field. */
const measureLargest = memoizeByNode((node) =>
  listSubfields(node).reduce(
    (most, each) => Math.max(most, measureEmpty(each), measureUnset(each)),
    0,
  ),
);

/** Whether the defaults in the definition of a JSON field are too large on their own. */
export const hasOversizedDefaults = (node: FieldNode): boolean =>
  measureLargest(node) > MAX_SIZE ||
  measureAdded(node, node.options.default) > MAX_SIZE;

/** Whether defaults would add too much to a JSON field's value. */
export function exceedsDefaultsLimit(
  node: FieldNode,
  storedValue: StoredValue | undefined,
): boolean {
  // Each object takes at least two characters, so most values need no parsing.
  const mostObjects =
    sumBy([storedValue].flat(), (text) => text?.length ?? 0) / 2;
  return (
    mostObjects * measureLargest(node) > MAX_SIZE &&
    measureAdded(node, storedToJson(node, storedValue)) > MAX_SIZE
  );
}
