// Conditions on the values that owners inherit. It is the twin of content/read/inheritance.ts.
import { ContentError } from '../../models/errors';
import { getInheritedValue } from '../content/read/resolve';
import { findSources } from '../content/read/inheritance';
import type { StoredValue } from '../content/stored-values';
import type { OwnerState } from '../content/owner-state';
import { findAncestorField, inherits } from '../fields/tree/ancestor-stores';
import type { FieldNode } from '../fields/tree';
import { sql, TRUE } from '../sql/fragment';
import {
  all,
  any,
  hasRow,
  not,
  onLevel,
  type Condition,
  type Level,
} from './conditions';

/** The levels above a store. */
export interface Above {
  /** Those that each owner reaches by a key, nearest first. */
  levels: Level[];
  /** The rest of the chain, which is the same for all. */
  shared: OwnerState | undefined;
}

/** What stands in for an unset field in a query. */
export interface Showing {
  /** With `false`, nothing does. */
  defaults: boolean;
  above?: Above;
}

/** A place that a value may come from. It does for the owners that meet `shows`, if it has one. */
export type Source = { shows: Condition } & (
  { level: Level; field: FieldNode } | { level?: undefined; slot: StoredValue }
);

export const storesNull = (node: FieldNode): Condition =>
  hasRow([node], { exact: ({ value }) => sql`${value} IS NULL` });

export const isSet = (node: FieldNode): Condition =>
  hasRow([node], { exact: ({ value }) => sql`${value} IS NOT NULL` });

/** The owner has a level on which the field is a secret. */
function hasSecretLevel(node: FieldNode, { levels, shared }: Above): Condition {
  const isSecretIn = ({ tree }: Level | OwnerState): boolean =>
    findAncestorField(tree, node).field?.secret === true;
  for (let state = shared; state; state = state.parent)
    if (isSecretIn(state)) return true;
  return any(
    levels.filter(isSecretIn).map((level) => ({ level, onOwner: () => TRUE })),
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
export function inheritance(
  node: FieldNode,
  { defaults, above }: Showing,
  hides?: (field: FieldNode) => Condition,
): { sources: Source[]; takesValue: Condition } {
  const sources: Source[] = [];
  if (!defaults || !above || !inherits(node))
    return { sources, takesValue: false };
  const isVisible = not(!node.secret && hasSecretLevel(node, above));
  const takes: Condition[] = [];
  let isReached: Condition = true;
  for (const level of above.levels) {
    const { field, nullables, isLast } = findAncestorField(level.tree, node);
    const there = (each: FieldNode, condition: Condition): Condition =>
      onLevel(level, all([condition, level.applies(each)]));
    const ends = nullables.map((object) => there(object, storesNull(object)));
    if (isLast) ends.push({ level, onOwner: () => TRUE });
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
          shows: all([isVisible, isReached, there(field, true)]),
          level,
          field,
        });
    }
    isReached = all([isReached, not(any(ends))]);
  }
  const heir = { parent: above.shared };
  const givers = findSources(node, heir);
  if (givers.length > 0) {
    takes.push(isReached);
    if (node.secret)
      for (const { field } of givers) checkNotEncrypted(node, field);
    if (isVisible !== false)
      sources.push({
        shows: all([isVisible, isReached]),
        slot: getInheritedValue(node, heir) as StoredValue,
      });
  }
  return { sources, takesValue: any(takes) };
}

/** The value of one of the sources shows, and passes. A test has one form for rows, and one for a value that is known. */
export const someSourcePasses = (
  sources: Source[],
  stored: (field: FieldNode) => Condition,
  passes: (slot: StoredValue) => Condition,
): Condition =>
  any(
    sources.map((source) =>
      all([
        source.level
          ? onLevel(source.level, stored(source.field))
          : passes(source.slot),
        source.shows,
      ]),
    ),
  );
