// Finds the stored values that an owner inherits from the ancestor stores. lib/query follows the same rules in
// SQL.
import {
  findAncestorField,
  inherits,
  findFormatConflicts,
} from '../../fields/tree/ancestor-stores';
import type { FieldNode } from '../../fields/tree';
import { keyByKey, mergeJson, type MergeRule } from '../json/merge';
import { isMergeable } from '../json/subfields';
import type { OwnerState } from '../owner-state';

/** An ancestor's state, with its field that stores the value to inherit. */
export interface InheritanceSource {
  field: FieldNode;
  state: OwnerState;
}

const NONE: readonly InheritanceSource[] = [];

/**
 * Finds the ancestors whose values a field inherits, nearest first. There is one at most, except for a map, whose
 * keys may come from several. A null passes only to a field that is nullable.
 */
export function findSources(
  node: FieldNode,
  { parent }: Pick<OwnerState, 'parent'>,
): readonly InheritanceSource[] {
  if (!parent || !inherits(node)) return NONE;
  const sources: InheritanceSource[] = [];
  for (
    let state: OwnerState | undefined = parent;
    state;
    state = state.parent
  ) {
    const { stored } = state;
    const { field, nullables, isLast } = findAncestorField(state.tree, node);
    const storedValue = field && stored.get(field.id);
    if (
      storedValue !== undefined &&
      (storedValue !== null || node.options.nullable)
    ) {
      sources.push({ field: field!, state });
      if (node.format !== 'map' || storedValue === null) break;
    }
    if (isLast || nullables.some(({ id }) => stored.get(id) === null)) break;
  }
  return sources;
}

/**
 * Whether every ancestor store gives each path the format that the owner's own store does. If not, a read may
 * throw.
 */
export function agreesWithAncestors({
  tree,
  parent,
}: Pick<OwnerState, 'tree' | 'parent'>): boolean {
  for (let ancestor = parent; ancestor; ancestor = ancestor.parent)
    if (findFormatConflicts(tree, ancestor.tree).length > 0) return false;
  return true;
}

/** Whether a field at any depth under an object inherits a value. */
export const inheritsChildren = (node: FieldNode, state: OwnerState): boolean =>
  state.parent !== undefined &&
  node.children.some(
    (child) =>
      findSources(child, state).length > 0 || inheritsChildren(child, state),
  );

/**
 * Whether a field that is no secret itself inherits its value, and is a secret in some ancestor store. The value
 * is then a secret here too.
 */
export function inheritsSecret(node: FieldNode, state: OwnerState): boolean {
  if (!state.parent || node.secret || node.format === 'object') return false;
  const storedValue = state.stored.get(node.id);
  const isOverridden =
    storedValue !== undefined &&
    (node.format !== 'map' || storedValue === null);
  if (isOverridden || findSources(node, state).length === 0) return false;
  for (
    let ancestor: OwnerState | undefined = state.parent;
    ancestor;
    ancestor = ancestor.parent
  )
    if (findAncestorField(ancestor.tree, node).field?.secret) return true;
  return false;
}

const preferNearer: MergeRule = ([far, near], { field }) => {
  if (near === undefined) return far;
  return isMergeable(field, far, near)
    ? keyByKey([far, near], { keepsFirst: true })
    : near;
};

/** Adds to the JSON of a map the keys that it inherits, at any depth. */
export const mergeInherited = (
  map: FieldNode,
  near: unknown,
  far: unknown,
): unknown => mergeJson([far, near], preferNearer, map);
