// Tells where a value comes from: the owner, a higher level, or a default.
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

function nearest(
  givers: readonly InheritanceSource[],
  { parent }: OwnerState,
): OwnerName | undefined {
  for (let level = parent; level; level = level.parent)
    if (givers.some(({ state }) => state === level))
      return { store: level.tree.model, id: level.id! };
  return undefined;
}

const giversUnder = (node: FieldNode, state: OwnerState): InheritanceSource[] =>
  listSubtree(node).flatMap((each) =>
    applies(each, state) ? findSources(each, state) : [],
  );

/** The owner that a place with no value of its own inherits from, if there is one. */
function giverAt(
  { node, steps }: Place,
  state: OwnerState,
): OwnerName | undefined {
  if (steps.length === 0) return nearest(giversUnder(node, state), state);
  const slot = state.stored.get(node.id);
  // Only a map that isn't null lets inherited keys through.
  if (slot === null || (slot && node.format === 'array')) return undefined;
  const holding = findSources(node, state).filter(
    ({ field, state: level }) =>
      getJsonAt(storedToJson(field, readStoredValue(field, level)), steps) !==
      undefined,
  );
  return nearest(holding, state);
}

export function inspect(
  place: Place,
  state: OwnerState,
  view: ResolveOptions,
): Inspection {
  const value = resolvePlace(place, state, view);
  if (storesAt(place, state)) return { value, source: 'own' };
  if (value === undefined) return { value, source: 'unset' };
  const from = giverAt(place, state);
  return from
    ? { value, source: 'inherited', from }
    : { value, source: 'default' };
}

/** By path, the owner that each field inherits from, or would if it had no value of its own. */
export function listInheritedPaths(
  state: OwnerState,
): Record<string, OwnerName> {
  return Object.fromEntries(
    state.tree.all.flatMap((node) => {
      const from =
        !isUnderNull(node, state) && nearest(giversUnder(node, state), state);
      return from ? [[node.path, from]] : [];
    }),
  );
}
