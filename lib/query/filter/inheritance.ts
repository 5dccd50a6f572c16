// Conditions on the values that owners inherit. They must agree with content/read/inheritance.ts.
import { ContentError } from '../../../models/errors';
import type { OwnerState } from '../../content/owner-state';
import { findSources } from '../../content/read/inheritance';
import { getInheritedValue } from '../../content/read/resolve';
import type { StoredValue } from '../../content/stored-values';
import type { FieldNode } from '../../fields/tree';
import { findAncestorField, inherits } from '../../fields/tree/ancestor-stores';
import { sql, TRUE } from '../../sql/fragment';
import {
  all,
  any,
  hasRow,
  not,
  onAncestor,
  type AncestorStore,
  type Condition,
  type RowTest,
} from './conditions';

/** The stores that one store inherits from. */
export interface Ancestry {
  /** The stores in which each owner finds its ancestor by a key, nearest first. */
  stores: AncestorStore[];
  /** The rest of the chain, which is the same for all owners and has been read beforehand. */
  shared: OwnerState | undefined;
}

/** Says what stands in for an unset field in a query. */
export interface FallbackOptions {
  /** With `false`, neither a default nor an inherited value does. */
  defaults: boolean;
  ancestry?: Ancestry;
}

/** An ancestor's field or a known value that stands in for an unset field, for the owners that meet `isUsed`. */
export type Fallback = { isUsed: Condition } & (
  | { ancestor: AncestorStore; field: FieldNode }
  | { ancestor?: undefined; value: StoredValue }
);

const IS_NULL: RowTest = { exact: ({ value }) => sql`${value} IS NULL` };
const IS_SET: RowTest = { exact: ({ value }) => sql`${value} IS NOT NULL` };

export const storesNull = (node: FieldNode): Condition =>
  hasRow([node], IS_NULL);

export const isSet = (node: FieldNode): Condition => hasRow([node], IS_SET);

const NO_ANCESTRY: Ancestry = { stores: [], shared: undefined };
const sharedConditions = new WeakMap<
  Ancestry,
  WeakMap<FieldNode, Map<string, unknown>>
>();

/** Builds a condition on a field, or a list of them, only once. Many others may have it as a part, and copies would multiply along a chain. */
export function shareCondition<Built>(
  node: FieldNode,
  name: string,
  ancestry: Ancestry = NO_ANCESTRY,
  build: () => Built,
): Built {
  const byField = sharedConditions.get(ancestry) ?? new WeakMap();
  const byName: Map<string, unknown> = byField.get(node) ?? new Map();
  sharedConditions.set(ancestry, byField.set(node, byName));
  if (!byName.has(name)) byName.set(name, build());
  return byName.get(name) as Built;
}

/** The owner has an ancestor in whose store the field is a secret. */
function hasSecretAncestor(
  node: FieldNode,
  { stores, shared }: Ancestry,
): Condition {
  const isSecretIn = ({ tree }: AncestorStore | OwnerState): boolean =>
    findAncestorField(tree, node).field?.secret === true;
  for (let state = shared; state; state = state.parent)
    if (isSecretIn(state)) return true;
  return any(
    stores
      .filter(isSecretIn)
      .map((ancestor) => ({ ancestor, onOwner: () => TRUE })),
  );
}

function checkNotEncrypted(node: FieldNode, field: FieldNode): void {
  if (field.options.encrypted)
    throw new ContentError(
      'INVALID_FILTER',
      `is encrypted in "${field.model}", from which it inherits, so the database can't filter or sort by it`,
      node,
    );
}

/**
 * The sources from which a field inherits when the owner stores no value, nearest first, and the condition that it
 * inherits any. A value that is a secret only in an ancestor's store is inherited but has no source, since it is withheld.
 * `hides` gives the condition that one ancestor's value hides those of the higher ones. By default, any value does.
 */
export function getInheritance(
  node: FieldNode,
  { defaults, ancestry }: FallbackOptions,
  hides?: (field: FieldNode) => Condition,
): { sources: Fallback[]; takesValue: Condition } {
  const sources: Fallback[] = [];
  if (!defaults || !ancestry || !inherits(node))
    return { sources, takesValue: false };
  const isVisible = not(!node.secret && hasSecretAncestor(node, ancestry));
  const takes: Condition[] = [];
  let isReached: Condition = true;
  for (const ancestor of ancestry.stores) {
    const { field, nullables, isLast } = findAncestorField(ancestor.tree, node);
    const there = (each: FieldNode, condition: Condition): Condition =>
      onAncestor(ancestor, all([condition, ancestor.applies(each)]));
    const ends = nullables.map((object) => there(object, storesNull(object)));
    if (isLast) ends.push({ ancestor, onOwner: () => TRUE });
    if (field) {
      const stores =
        field.options.nullable && !node.options.nullable
          ? isSet(field)
          : hasRow([field]);
      takes.push(all([isReached, there(field, stores)]));
      ends.push(there(field, hides ? all([hides(field), stores]) : stores));
      if (node.secret) checkNotEncrypted(node, field);
      if (node.secret || !field.secret)
        sources.push({
          isUsed: all([isVisible, isReached, there(field, true)]),
          ancestor,
          field,
        });
    }
    isReached = all([isReached, not(any(ends))]);
  }
  const child = { parent: ancestry.shared };
  const sharedSources = findSources(node, child);
  if (sharedSources.length > 0) {
    takes.push(isReached);
    if (node.secret)
      for (const { field } of sharedSources) checkNotEncrypted(node, field);
    if (isVisible !== false)
      sources.push({
        isUsed: all([isVisible, isReached]),
        value: getInheritedValue(node, child) as StoredValue,
      });
  }
  return { sources, takesValue: any(takes) };
}

/** One of the fallbacks is used, and passes a test. `stored` tests a field's rows, and `passes` a value that is known. */
export const someFallbackPasses = (
  fallbacks: readonly Fallback[],
  stored: (field: FieldNode) => Condition,
  passes: (value: StoredValue) => Condition,
): Condition =>
  any(
    fallbacks.map((fallback) =>
      all([
        fallback.ancestor
          ? onAncestor(fallback.ancestor, stored(fallback.field))
          : passes(fallback.value),
        fallback.isUsed,
      ]),
    ),
  );
