// Tells where an effective value comes from: the owner, an ancestor, or a default.
import { listSubtree, type FieldNode, type Place } from '../../fields/tree';
import type { Inspection, OwnerName } from '../../types/bag';
import {
  applies,
  resolvePlace,
  isUnderNull,
  storesValue,
  type ResolveOptions,
} from './resolve';
import { findSources, type InheritanceSource } from './inheritance';
import { storedToJson, getJsonAt } from '../json/subfields';
import type { OwnerState } from '../owner-state';
import { readStoredValue } from '../decode';

/** Whether the owner itself stores a value, null included, at or under a place. */
export const storesAt = (place: Place, state: OwnerState): boolean =>
  place.steps.length > 0
    ? resolvePlace(place, state, { as: 'json', defaults: false }) !== undefined
    : storesValue(place.node, state);

function findNearestOwner(
  sources: readonly InheritanceSource[],
  { parent }: OwnerState,
): OwnerName | undefined {
  for (let ancestor = parent; ancestor; ancestor = ancestor.parent)
    if (sources.some(({ state }) => state === ancestor))
      return { store: ancestor.tree.model, id: ancestor.id! };
  return undefined;
}

const findSourcesUnder = (
  node: FieldNode,
  state: OwnerState,
): InheritanceSource[] =>
  listSubtree(node).flatMap((each) =>
    applies(each, state) ? findSources(each, state) : [],
  );

/** Finds the owner that a place with no value of its own inherits from, if there is one. */
function findSourceOwner(
  { node, steps }: Place,
  state: OwnerState,
): OwnerName | undefined {
  if (steps.length === 0)
    return findNearestOwner(findSourcesUnder(node, state), state);
  const storedValue = state.stored.get(node.id);
  // Only a map that isn't null lets inherited keys through.
  if (storedValue === null || (storedValue && node.format === 'array'))
    return undefined;
  const holding = findSources(node, state).filter(
    ({ field, state: ancestor }) =>
      getJsonAt(
        storedToJson(field, readStoredValue(field, ancestor)),
        steps,
      ) !== undefined,
  );
  return findNearestOwner(holding, state);
}

export function inspect(
  place: Place,
  state: OwnerState,
  options: ResolveOptions,
): Inspection {
  const value = resolvePlace(place, state, options);
  if (storesAt(place, state)) return { value, source: 'own' };
  if (value === undefined) return { value, source: 'unset' };
  const from = findSourceOwner(place, state);
  return from
    ? { value, source: 'inherited', from }
    : { value, source: 'default' };
}

/** Gives, by path, the owner that each field inherits from, or would if it had no value of its own. */
export function listInheritedPaths(
  state: OwnerState,
): Record<string, OwnerName> {
  return Object.fromEntries(
    state.tree.all.flatMap((node) => {
      const from =
        !isUnderNull(node, state) &&
        findNearestOwner(findSourcesUnder(node, state), state);
      return from ? [[node.path, from]] : [];
    }),
  );
}
