// Finds the stored values that an owner inherits. It is the twin of query/filter/inheritance.ts, which does the same in SQL.
import { isRecord, own } from '../../fields/json';
import {
  findAncestorField,
  inherits,
  findFormatConflicts,
} from '../../fields/tree/ancestor-stores';
import { stepInto, type FieldNode } from '../../fields/tree';
import { getRecordField } from '../json/subfields';
import type { OwnerState } from '../owner-state';

/** A higher level that stores a value for a field. */
export interface InheritanceSource {
  field: FieldNode;
  state: OwnerState;
}

const NONE: readonly InheritanceSource[] = [];

/**
 * The levels whose values a field inherits, nearest first. That is one at most, except for a map, whose keys may come
 * from several. A null passes only to a field that is nullable.
 */
export function findSources(
  node: FieldNode,
  { parent }: Pick<OwnerState, 'parent'>,
): readonly InheritanceSource[] {
  if (!parent || !inherits(node)) return NONE;
  const givers: InheritanceSource[] = [];
  for (
    let state: OwnerState | undefined = parent;
    state;
    state = state.parent
  ) {
    const { stored: slots } = state;
    const { field, nullables, isLast } = findAncestorField(state.tree, node);
    const slot = field && slots.get(field.id);
    if (slot !== undefined && (slot !== null || node.options.nullable)) {
      givers.push({ field: field!, state });
      if (node.format !== 'map' || slot === null) break;
    }
    if (isLast || nullables.some(({ id }) => slots.get(id) === null)) break;
  }
  return givers;
}

/** Whether every higher level gives each path the format that the owner's own store does. If not, a read may throw. */
export function agreesWithAncestors({
  tree,
  parent,
}: Pick<OwnerState, 'tree' | 'parent'>): boolean {
  for (let level = parent; level; level = level.parent)
    if (findFormatConflicts(tree, level.tree).length > 0) return false;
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
 * Whether a field that is no secret itself shows an inherited value, and is a secret on some higher level. The value
 * is then a secret here too.
 */
export function inheritsSecret(node: FieldNode, state: OwnerState): boolean {
  if (!state.parent || node.secret || node.format === 'object') return false;
  const slot = state.stored.get(node.id);
  const isOverridden =
    slot !== undefined && (node.format !== 'map' || slot === null);
  if (isOverridden || findSources(node, state).length === 0) return false;
  for (
    let level: OwnerState | undefined = state.parent;
    level;
    level = level.parent
  )
    if (findAncestorField(level.tree, node).field?.secret) return true;
  return false;
}

/** Lays the JSON of a map over that of a higher level: objects and maps key by key, and anything else whole. */
export function layOver(
  node: FieldNode | undefined,
  near: unknown,
  far: unknown,
): unknown {
  if (near === undefined) return far;
  if (
    !node ||
    getRecordField(node) !== node ||
    !isRecord(near) ||
    !isRecord(far)
  )
    return near;
  const laid = Object.entries(near).map(([key, value]) => [
    key,
    layOver(stepInto(node, key), value, own(far, key)),
  ]);
  return { ...far, ...Object.fromEntries(laid) };
}
