// Conditions on a field's effective value: the stored one, or else the inherited value or the default that stands in for it.
import { partition } from 'lodash';
import { getFixedDefault } from '../../content/read/defaults';
import { isList, type StoredValue } from '../../content/stored-values';
import { listSubtree, type FieldNode } from '../../fields/tree';
import { listClauses } from '../../fields/tree/when';
import { sql } from '../../sql/fragment';
import type { ValueTest } from './comparisons';
import {
  all,
  any,
  hasRow,
  not,
  type Condition,
  type RowTest,
} from './conditions';
import {
  getInheritance,
  isSet,
  shareCondition,
  someFallbackPasses,
  storesNull,
  type Fallback,
  type FallbackOptions,
} from './inheritance';
import { createFilterError } from './context';

/** The text of the row that marks a list as empty. */
export const EMPTY_LIST = '[]';

export function getKnownDefault(node: FieldNode): StoredValue | undefined {
  if (node.options.defaultFrom === undefined) return getFixedDefault(node);
  throw createFilterError(
    node,
    `has a computed default, which the database can't filter or sort by: give it a fixed one, or pass defaults: false`,
  );
}

/** An object's effective value is null. */
const isNullObject = (object: FieldNode, options: FallbackOptions): Condition =>
  Boolean(object.options.nullable) &&
  shareCondition(object, `is null ${options.defaults}`, options.ancestry, () =>
    buildIsNull(object, options),
  );

function buildIsNull(object: FieldNode, options: FallbackOptions): Condition {
  const { sources, takesValue } = getInheritance(object, options);
  const holdsNothing = (): Condition =>
    not(
      any([
        hasRow(listSubtree(object)),
        ...listSubtree(object)
          .slice(1)
          .map((each) => getInheritance(each, options).takesValue),
      ]),
    );
  const fallsToNull = any([
    someFallbackPasses(sources, storesNull, (value) => value === null),
    object.options.default === null && not(takesValue),
  ]);
  return any([
    storesNull(object),
    fallsToNull !== false && all([fallsToNull, holdsNothing()]),
  ]);
}

const noNullAbove = (node: FieldNode, options: FallbackOptions): Condition =>
  not(any(node.ancestors.map((object) => isNullObject(object, options))));

/** The owner itself stores null for none of the objects above the field. */
export const noOwnNullAbove = ({ ancestors }: FieldNode): Condition =>
  not(any(ancestors.filter(({ options }) => options.nullable).map(storesNull)));

export const usesDefault = (
  node: FieldNode,
  options: FallbackOptions,
): Condition =>
  all([
    not(hasRow([node])),
    not(getInheritance(node, options).takesValue),
    noNullAbove(node, options),
  ]);

/** Where a field's value comes from if the owner stores none: its ancestors, and then its default. */
export const getFallbacks = (
  node: FieldNode,
  options: FallbackOptions,
): readonly Fallback[] =>
  shareCondition(node, `fallbacks ${options.defaults}`, options.ancestry, () =>
    buildFallbacks(node, options),
  );

function buildFallbacks(node: FieldNode, options: FallbackOptions): Fallback[] {
  const isUnset = all([not(hasRow([node])), noOwnNullAbove(node)]);
  const value = options.defaults ? getKnownDefault(node) : undefined;
  return [
    ...getInheritance(node, options).sources.map((fallback) => ({
      ...fallback,
      isUsed: all([isUnset, fallback.isUsed]),
    })),
    ...(value === undefined
      ? []
      : [{ isUsed: usesDefault(node, options), value }]),
  ];
}

/** The field is unset, and what stands in for it passes. `stored` tests a field's rows, and `passes` a value that is known. */
export const fallbackPasses = (
  node: FieldNode,
  stored: (field: FieldNode) => Condition,
  passes: (value: NonNullable<StoredValue>) => boolean,
  options: FallbackOptions,
): Condition =>
  someFallbackPasses(
    getFallbacks(node, options),
    stored,
    (value) => value !== null && passes(value),
  );

const effectivePasses: typeof fallbackPasses = (
  node,
  stored,
  passes,
  options,
) => any([stored(node), fallbackPasses(node, stored, passes, options)]);

/** The field's single effective value passes the test. */
export const valuePasses = (
  node: FieldNode,
  test: ValueTest,
  options: FallbackOptions,
): Condition =>
  effectivePasses(
    node,
    (field) => hasRow([field], test),
    (value) => test.passes(value as string),
    options,
  );

/** An item of the effective list passes the test. */
export function itemPasses(
  node: FieldNode,
  test: ValueTest,
  options: FallbackOptions,
): Condition {
  // An empty list is a row that holds "[]", and no index can tell that row from an item.
  const mayMeetMarker = node.codec.kind === 'string' && test.passes(EMPTY_LIST);
  const onItems: RowTest = mayMeetMarker
    ? {
        ...test,
        exact: (row) => sql`${row.position} >= 0 AND ${test.exact(row)}`,
        sure: undefined,
        needsRow: true,
      }
    : test;
  const passes = (value: StoredValue): boolean =>
    isList(value) && value.some((text) => test.passes(text as string));
  return effectivePasses(
    node,
    (field) => hasRow([field], onItems),
    passes,
    options,
  );
}

/** The list is stored as empty. */
export const storesEmptyList = (node: FieldNode): Condition =>
  hasRow([node], {
    exact: ({ position, value }) => sql`${position} < 0 AND ${value} = '[]'`,
    range: (key) => sql`${key} = '[]'`,
    needsRow: true,
  });

/** The effective list has an item. */
export const hasAnyItem = (
  node: FieldNode,
  options: FallbackOptions,
): Condition =>
  effectivePasses(
    node,
    (field) => all([isSet(field), not(storesEmptyList(field))]),
    (value) => isList(value) && value.length > 0,
    options,
  );

const getVisibleDescendants = (node: FieldNode): FieldNode[] =>
  node.children.flatMap((child) =>
    child.hidden ? [] : [child, ...getVisibleDescendants(child)],
  );

/** A field that is not an object has an effective value other than null. */
export const hasNonObjectValue = (
  node: FieldNode,
  options: FallbackOptions,
): Condition => effectivePasses(node, isSet, () => true, options);

/** Any field has an effective value other than null, provided that it applies. `applies` gives that condition for its descendants. */
export function hasValue(
  node: FieldNode,
  options: FallbackOptions,
  applies: (node: FieldNode) => Condition,
): Condition {
  if (node.format !== 'object') return hasNonObjectValue(node, options);
  const { defaults } = options;
  const [inside, conditional] = partition(
    getVisibleDescendants(node),
    (each) => listClauses(each).length === listClauses(node).length,
  );
  const hasDefault = (each: FieldNode): boolean =>
    defaults && getKnownDefault(each) !== undefined;
  const isNotNull = all([
    not(isNullObject(node, options)),
    noNullAbove(node, options),
  ]);
  const inheritsValue = (each: FieldNode): Condition =>
    all([
      someFallbackPasses(
        getInheritance(each, options).sources,
        (field) =>
          each !== node && each.options.nullable
            ? hasRow([field])
            : isSet(field),
        (value) => each !== node || value !== null,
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
