// Compiles the `sort` option to sort keys.
import { isPlainObject } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import type { Dialect, Direction } from '../../sql/dialects/dialect';
import {
  getColumn,
  getTypeName,
  type OwnerTable,
} from '../../sql/tables/owner-table';
import type { Sort, SortOptions } from '../../types/store';
import { getOrdering, type Ordering } from './comparisons';
import {
  checkReadable,
  createFilterError,
  findAttribute,
  type FilterContext,
} from './context';
import { getKnownDefault } from './effective-values';
import type { FallbackOptions } from './inheritance';

const MAX_SORT_KEYS = 10;

export interface FieldKey extends SortOptions {
  direction: Direction;
  node: FieldNode;
  fallbacks: FallbackOptions;
}

export interface AttributeKey extends SortOptions {
  direction: Direction;
  attribute: string;
  /** Whether the column holds text, which is sorted by code point as fields are. */
  isText: boolean;
}

export type SortKey = FieldKey | AttributeKey;

export const isFieldKey = (key: SortKey): key is FieldKey => 'node' in key;

/** Whether a key's order differs from that of SQL and the indexes. The databases don't agree on case, and don't know the choices. */
export const hasCustomOrder = ({ ignoreCase, byChoice }: SortKey): boolean =>
  Boolean(ignoreCase || byChoice);

export const getFieldOrdering = (
  dialect: Dialect,
  { codec }: FieldNode,
): Ordering => getOrdering(codec.kind as 'string', dialect);

export const isTextColumn = (
  { model }: OwnerTable,
  attribute: string,
): boolean =>
  getTypeName(model, attribute) === 'ENUM' ||
  getColumn(model, attribute).kind === 'string';

function parseSortOptions(
  where: { model: string; path: string },
  given: unknown,
  node: FieldNode | undefined,
  isText: boolean,
): SortOptions {
  const isKnown = ([name, value]: [string, unknown]): boolean =>
    ['ignoreCase', 'byChoice'].includes(name) &&
    (value === undefined || typeof value === 'boolean');
  if (
    !isPlainObject(given) ||
    !Object.entries(given).every(isKnown) ||
    (given.ignoreCase && given.byChoice)
  )
    throw createFilterError(
      where,
      'takes { ignoreCase: true } or { byChoice: true } after its direction',
    );
  if (given.ignoreCase && !isText)
    throw createFilterError(where, 'holds no text whose case could be ignored');
  if (given.byChoice && !Array.isArray(node?.options.rules?.enum))
    throw createFilterError(where, 'has no rules.enum to be sorted by');
  return given;
}

function compileAttributeKey(
  { tree, owners }: FilterContext,
  attribute: string,
  direction: Direction,
  options: unknown,
): AttributeKey {
  const where = { model: tree.model, path: attribute };
  const type = owners && getTypeName(owners.model, attribute);
  if (/^(VIRTUAL|JSON)/.test(type ?? ''))
    throw createFilterError(where, `is ${type}, which can't be sorted by`);
  const isText = !owners || isTextColumn(owners, attribute);
  return {
    ...parseSortOptions(where, options, undefined, isText),
    attribute,
    direction,
    isText,
  };
}

function compileFieldKey(
  { tree, defaults, ancestry }: FilterContext,
  path: string,
  direction: Direction,
  options: unknown,
): FieldKey {
  const { node } = tree.getFilterPlace(path);
  const { format, codec } = node;
  checkReadable(node);
  if (format === 'object' || format === 'array' || codec.kind === 'json')
    throw createFilterError(node, 'holds no single value to sort by');
  // A computed default is refused even if no owner turns out to need it.
  if (defaults) getKnownDefault(node);
  const where = { model: tree.model, path };
  return {
    ...parseSortOptions(where, options, node, codec.kind === 'string'),
    node,
    direction,
    fallbacks: { defaults, ancestry },
  };
}

export function compileSort(context: FilterContext, sort: Sort): SortKey[] {
  const malformed = (): Error =>
    createFilterError(
      context.tree,
      `sort must be [[path, 'ASC' or 'DESC'], ...], with at most ${MAX_SORT_KEYS} paths`,
    );
  if (!Array.isArray(sort) || sort.length > MAX_SORT_KEYS) throw malformed();
  return sort.map((item: unknown): SortKey => {
    const [path, given = 'ASC', options = {}] = Array.isArray(item) ? item : [];
    const direction = String(given).toUpperCase();
    if (direction !== 'ASC' && direction !== 'DESC') throw malformed();
    const attribute = findAttribute(context, path);
    if (typeof attribute === 'string')
      return compileAttributeKey(context, attribute, direction, options);
    if (typeof path !== 'string') throw malformed();
    return compileFieldKey(context, path, direction, options);
  });
}
