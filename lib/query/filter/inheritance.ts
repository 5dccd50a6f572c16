// Conditions on the values that owners inherit. It is the twin of content/read/inheritance.ts.
import { ContentError } from '../../../models/errors';
import { getInheritedValue } from '../../content/read/resolve';
import { findSources } from '../../content/read/inheritance';
import type { StoredValue } from '../../content/stored-values';
import type { OwnerState } from '../../content/owner-state';
import { findAncestorField, inherits } from '../../fields/tree/ancestor-stores';
import type { FieldNode } from '../../fields/tree';
import { sql, TRUE } from '../../sql/fragment';
import {
  all,
  any,
  hasRow,
  not,
  onAncestor,
  type Condition,
  type AncestorStore,
} from './conditions';

/** The levels above a store. */
export interface Ancestry {
  /** Those that each owner reaches by a key, nearest first. */
  stores: AncestorStore[];
  /** The rest of the chain, which is the same for all. */
  shared: OwnerState | undefined;
}

/** What stands in for an unset field in a query. */
export interface FallbackOptions {
  /** With `false`, nothing does. */
  defaults: boolean;
  ancestry?: Ancestry;
}

/** A place that a value may come from. It does for the owners that meet `shows`, if it has one. */
export type Fallback = { isUsed: Condition } & (
  | { ancestor: AncestorStore; field: FieldNode }
  | { ancestor?: undefined; value: StoredValue }
);

export const storesNull = (node: FieldNode): Condition =>
  hasRow([node], { exact: ({ value }) => sql`${value} IS NULL` });

export const isSet = (node: FieldNode): Condition =>
  hasRow([node], { exact: ({ value }) => sql`${value} IS NOT NULL` });

/** The owner has a level on which the field is a secret. */
function hasSecretAncestor(
  node: FieldNode,
  { stores: levels, shared }: Ancestry,
): Condition {
  const isSecretIn = ({ tree }: AncestorStore | OwnerState): boolean =>
    findAncestorField(tree, node).field?.secret === true;
  for (let state = shared; state; state = state.parent)
    if (isSecretIn(state)) return true;
  return any(
    levels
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
 * Where a field takes its value from when the owner stores none, nearest first, and the condition that it takes any.
 * An inherited secret has no source, since it doesn't show. `hides` is the condition that a level's value keeps those
 * of the higher levels from showing, which by default any value does.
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
  const heir = { parent: ancestry.shared };
  const givers = findSources(node, heir);
  if (givers.length > 0) {
    takes.push(isReached);
    if (node.secret)
      for (const { field } of givers) checkNotEncrypted(node, field);
    if (isVisible !== false)
      sources.push({
        isUsed: all([isVisible, isReached]),
        value: getInheritedValue(node, heir) as StoredValue,
      });
  }
  return { sources, takesValue: any(takes) };
}

/** The value of one of the sources shows, and passes. A test has one form for rows, and one for a value that is known. */
export const someFallbackPasses = (
  sources: Fallback[],
  stored: (field: FieldNode) => Condition,
  passes: (value: StoredValue) => Condition,
): Condition =>
  any(
    sources.map((source) =>
      all([
        source.ancestor
          ? onAncestor(source.ancestor, stored(source.field))
          : passes(source.value),
        source.isUsed,
      ]),
    ),
  );
