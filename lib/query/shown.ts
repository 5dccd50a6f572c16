// Conditions on what the fold shows: stored values, and the inherited values and defaults that stand in for them.
import { partition } from 'lodash';
import { ContentError } from '../../models/errors';
import { listSubtree, type FieldNode } from '../fields/tree';
import { listClauses } from '../fields/tree/when';
import { getFixedDefault } from '../content/read/defaults';
import { isList, type StoredValue } from '../content/stored-values';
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
import {
  inheritance,
  isSet,
  someSourcePasses,
  storesNull,
  type Showing,
  type Source,
} from './inherited';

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

export function knownDefault(node: FieldNode): StoredValue | undefined {
  if (node.options.defaultFrom === undefined) return getFixedDefault(node);
  throw invalidFilter(
    node,
    `has a computed default, which the database can't filter or sort by: give it a fixed one, or pass defaults: false`,
  );
}

function isNullObject(object: FieldNode, showing: Showing): Condition {
  if (!object.options.nullable) return false;
  const { sources, takesValue } = inheritance(object, showing);
  const holdsNothing = (): Condition =>
    not(
      any([
        hasRow(listSubtree(object)),
        ...listSubtree(object)
          .slice(1)
          .map((each) => inheritance(each, showing).takesValue),
      ]),
    );
  const fallsToNull = any([
    someSourcePasses(sources, storesNull, (slot) => slot === null),
    object.options.default === null && not(takesValue),
  ]);
  return any([
    storesNull(object),
    fallsToNull !== false && all([fallsToNull, holdsNothing()]),
  ]);
}

const noNullAbove = (node: FieldNode, showing: Showing): Condition =>
  not(any(node.ancestors.map((object) => isNullObject(object, showing))));

/** No object above the field is stored as null by the owner itself. */
export const noOwnNullAbove = ({ ancestors }: FieldNode): Condition =>
  not(any(ancestors.filter(({ options }) => options.nullable).map(storesNull)));

export const showsDefault = (node: FieldNode, showing: Showing): Condition =>
  all([
    not(hasRow([node])),
    not(inheritance(node, showing).takesValue),
    noNullAbove(node, showing),
  ]);

/** Where a field's value comes from for the owners that store none: the higher levels, and then its default. */
export function fallbacksOf(node: FieldNode, showing: Showing): Source[] {
  const isUnset = all([not(hasRow([node])), noOwnNullAbove(node)]);
  const slot = showing.defaults ? knownDefault(node) : undefined;
  return [
    ...inheritance(node, showing).sources.map((source) => ({
      ...source,
      shows: all([isUnset, source.shows]),
    })),
    ...(slot === undefined
      ? []
      : [{ shows: showsDefault(node, showing), slot }]),
  ];
}

/** The field is unset, and what shows in its place passes. `stored` tests the rows of a field, and `passes` a known value. */
export const fallbackPasses = (
  node: FieldNode,
  stored: (field: FieldNode) => Condition,
  passes: (slot: NonNullable<StoredValue>) => boolean,
  showing: Showing,
): Condition =>
  someSourcePasses(
    fallbacksOf(node, showing),
    stored,
    (slot) => slot !== null && passes(slot),
  );

const shownPasses: typeof fallbackPasses = (node, stored, passes, showing) =>
  any([stored(node), fallbackPasses(node, stored, passes, showing)]);

/** A single value that shows passes the test. */
export const showsValue = (
  node: FieldNode,
  test: Test,
  showing: Showing,
): Condition =>
  shownPasses(
    node,
    (field) => hasRow([field], test),
    (slot) => test.passes(slot as string),
    showing,
  );

/** An item of the list that shows passes the test. */
export function showsItem(
  node: FieldNode,
  test: Test,
  showing: Showing,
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
  const passes = (slot: StoredValue): boolean =>
    isList(slot) && slot.some((text) => test.passes(text as string));
  return shownPasses(
    node,
    (field) => hasRow([field], onItems),
    passes,
    showing,
  );
}

/** The list is stored as empty. */
export const storesEmptyList = (node: FieldNode): Condition =>
  hasRow([node], {
    exact: ({ position, value }) => sql`${position} < 0 AND ${value} = '[]'`,
    range: (key) => sql`${key} = '[]'`,
    needsRow: true,
  });

/** A list that shows has an item. */
export const showsAnyItem = (node: FieldNode, showing: Showing): Condition =>
  shownPasses(
    node,
    (field) => all([isSet(field), not(storesEmptyList(field))]),
    (slot) => isList(slot) && slot.length > 0,
    showing,
  );

const visibleUnder = (node: FieldNode): FieldNode[] =>
  node.children.flatMap((child) =>
    child.hidden ? [] : [child, ...visibleUnder(child)],
  );

/** A field that is no object shows something other than null. */
export const hasOwnValue = (node: FieldNode, showing: Showing): Condition =>
  shownPasses(node, isSet, () => true, showing);

/** Something other than null shows, provided that the field applies. `applies` gives that for the fields under it. */
export function hasValue(
  node: FieldNode,
  showing: Showing,
  applies: (node: FieldNode) => Condition,
): Condition {
  if (node.format !== 'object') return hasOwnValue(node, showing);
  const { defaults } = showing;
  const [inside, conditional] = partition(
    visibleUnder(node),
    (each) => listClauses(each).length === listClauses(node).length,
  );
  const hasDefault = (each: FieldNode): boolean =>
    defaults && knownDefault(each) !== undefined;
  const isNotNull = all([
    not(isNullObject(node, showing)),
    noNullAbove(node, showing),
  ]);
  const inheritsValue = (each: FieldNode): Condition =>
    all([
      someSourcePasses(
        inheritance(each, showing).sources,
        (field) =>
          each !== node && each.options.nullable
            ? hasRow([field])
            : isSet(field),
        (slot) => each !== node || slot !== null,
      ),
      noOwnNullAbove(each),
      each !== node || not(storesNull(node)),
    ]);
  if ((defaults && getFixedDefault(node) != null) || inside.some(hasDefault))
    return isNotNull;
  return any([
    isSet(node),
    hasRow(inside),
    ...[node, ...inside].map(inheritsValue),
    ...conditional.map((each) =>
      all([
        applies(each),
        hasDefault(each)
          ? isNotNull
          : any([hasRow([each]), inheritsValue(each)]),
      ]),
    ),
  ]);
}
