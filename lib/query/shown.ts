// Conditions on what the fold shows: stored values, and the defaults that stand in for them.
import partition from 'lodash/partition';
import { ContentError } from '../../models/errors';
import { subtree, type FieldNode } from '../fields/tree';
import { clausesOf } from '../fields/when';
import { fixedDefault } from '../content/defaults';
import { isList, type Slot } from '../content/slots';
import { sql } from '../sql/fragment';
import {
  all,
  any,
  hasRow,
  not,
  type Condition,
  type RowTest,
} from './conditions';
import type { Test } from './comparisons';

export const EMPTY_LIST = '[]';

export function invalidFilter(
  where: { model: string; path?: string },
  message: string,
): ContentError {
  return new ContentError('INVALID_FILTER', message, {
    model: where.model,
    path: where.path,
  });
}

export function checkReadable(node: FieldNode): void {
  if (node.options.encrypted)
    throw invalidFilter(
      node,
      `is encrypted, so the database can't filter or sort by it`,
    );
}

export function knownDefault(node: FieldNode): Slot | undefined {
  if (node.options.defaultFrom === undefined) return fixedDefault(node);
  throw invalidFilter(
    node,
    `has a computed default, which SQL can't know: give it a fixed one, or pass defaults: false`,
  );
}

function isNullObject(object: FieldNode): Condition {
  if (!object.options.nullable) return false;
  const isMarked = hasRow([object], {
    exact: ({ value }) => sql`${value} IS NULL`,
  });
  return any([
    isMarked,
    object.options.default === null && not(hasRow(subtree(object))),
  ]);
}

const noNullAbove = (node: FieldNode): Condition =>
  not(any(node.ancestors.map(isNullObject)));

export const showsDefault = (node: FieldNode): Condition =>
  all([not(hasRow([node])), noNullAbove(node)]);

/** The stored value meets `stored`, or the default shows and `passes`. */
export function storedOrDefault(
  node: FieldNode,
  stored: Condition,
  passes: (slot: NonNullable<Slot>) => boolean,
  defaults: boolean,
): Condition {
  const slot = defaults ? knownDefault(node) : undefined;
  return any([
    stored,
    slot !== undefined && slot !== null && passes(slot) && showsDefault(node),
  ]);
}

/** A single value that shows passes the test. */
export const showsValue = (
  node: FieldNode,
  test: Test,
  defaults: boolean,
): Condition =>
  storedOrDefault(
    node,
    hasRow([node], test),
    (slot) => test.passes(slot as string),
    defaults,
  );

/** An item of the list that shows passes the test. */
export function showsItem(
  node: FieldNode,
  test: Test,
  defaults: boolean,
): Condition {
  // An empty list is a row that holds "[]", which no index tells from an item.
  const mayMeetMarker = node.codec.kind === 'string' && test.passes(EMPTY_LIST);
  const onItems: RowTest = mayMeetMarker
    ? {
        ...test,
        exact: (row) => sql`${row.position} >= 0 AND ${test.exact(row)}`,
        sure: undefined,
        needsRow: true,
      }
    : test;
  const passes = (slot: Slot): boolean =>
    isList(slot) && slot.some((text) => test.passes(text as string));
  return storedOrDefault(node, hasRow([node], onItems), passes, defaults);
}

/** The list is stored as empty. */
export const storesEmptyList = (node: FieldNode): Condition =>
  hasRow([node], {
    exact: ({ position, value }) => sql`${position} < 0 AND ${value} = '[]'`,
    range: (key) => sql`${key} = '[]'`,
    needsRow: true,
  });

/** A list that shows has an item. */
export function showsAnyItem(node: FieldNode, defaults: boolean): Condition {
  const hasItems = (slot: Slot): boolean => isList(slot) && slot.length > 0;
  return storedOrDefault(
    node,
    all([isSet(node), not(storesEmptyList(node))]),
    hasItems,
    defaults,
  );
}

const visibleUnder = (node: FieldNode): FieldNode[] =>
  node.children.flatMap((child) =>
    child.hidden ? [] : [child, ...visibleUnder(child)],
  );

const isSet = (node: FieldNode): Condition =>
  hasRow([node], { exact: ({ value }) => sql`${value} IS NOT NULL` });

/** A field that is no object shows something other than null. */
export const hasOwnValue = (node: FieldNode, defaults: boolean): Condition =>
  storedOrDefault(node, isSet(node), () => true, defaults);

/** Something other than null shows, provided that the field applies. `applies` gives that for the fields under it. */
export function hasValue(
  node: FieldNode,
  defaults: boolean,
  applies: (node: FieldNode) => Condition,
): Condition {
  if (node.format !== 'object') return hasOwnValue(node, defaults);
  const [inside, conditional] = partition(
    visibleUnder(node),
    (each) => clausesOf(each).length === clausesOf(node).length,
  );
  const hasDefault = (each: FieldNode): boolean =>
    defaults && knownDefault(each) !== undefined;
  const isNotNull = all([not(isNullObject(node)), noNullAbove(node)]);
  if ((defaults && fixedDefault(node) != null) || inside.some(hasDefault))
    return isNotNull;
  return any([
    isSet(node),
    hasRow(inside),
    ...conditional.map((each) =>
      all([applies(each), hasDefault(each) ? isNotNull : hasRow([each])]),
    ),
  ]);
}
