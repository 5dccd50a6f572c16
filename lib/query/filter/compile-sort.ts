// The `sort` option as keys, and those keys in SQL.
import { isRecord } from '../../fields/json';
import type { FieldNode, Tree } from '../../fields/tree';
import type { Database } from '../../sql/database';
import type { Dialect, Direction } from '../../sql/dialects/dialect';
import {
  join,
  NOTHING,
  raw,
  secret,
  sql,
  type Part,
  type Sql,
} from '../../sql/fragment';
import {
  getColumn,
  getTypeName,
  type OwnerTable,
} from '../../sql/tables/owner-table';
import { ownRows } from '../../sql/tables/read-values';
import type { Sort, SortOptions } from '../../types/store';
import { fieldApplies } from './when';
import { getOrdering, type Ordering } from './comparisons';
import {
  buildAncestorSql,
  buildConditionSql,
  getRowColumns,
  ROW,
} from '../sql/condition-sql';
import type { OwnerColumns } from './conditions';
import { getInheritance, type FallbackOptions } from './inheritance';
import {
  checkReadable,
  invalidFilter,
  getKnownDefault,
  getFallbacks,
} from './effective-values';

const MAX_SORT_KEYS = 10;

export interface FieldKey extends SortOptions {
  direction: Direction;
  node: FieldNode;
  fallbacks: FallbackOptions;
}

export interface AttributeKey extends SortOptions {
  direction: Direction;
  attribute: string;
}

export type SortKey = FieldKey | AttributeKey;

export const isFieldKey = (key: SortKey): key is FieldKey => 'node' in key;

/** The databases don't agree on case, so such a key is put in order here, and so is one that follows the choices. */
export const isBeyondSql = ({ ignoreCase, byChoice }: SortKey): boolean =>
  Boolean(ignoreCase || byChoice);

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
    !isRecord(given) ||
    !Object.entries(given).every(isKnown) ||
    (given.ignoreCase && given.byChoice)
  )
    throw invalidFilter(
      where,
      'takes { ignoreCase: true } or { byChoice: true } after its direction',
    );
  if (given.ignoreCase && !isText)
    throw invalidFilter(where, 'holds no text whose case could be ignored');
  if (given.byChoice && !Array.isArray(node?.options.rules?.enum))
    throw invalidFilter(where, 'has no rules.enum to be sorted by');
  return given;
}

export function compileSort(
  tree: Tree,
  owners: OwnerTable | undefined,
  sort: Sort,
  fallbacks: FallbackOptions,
): SortKey[] {
  const malformed = (): Error =>
    invalidFilter(
      tree,
      `sort must be [[path, 'ASC' or 'DESC'], ...], with at most ${MAX_SORT_KEYS} paths`,
    );
  if (!Array.isArray(sort) || sort.length > MAX_SORT_KEYS) throw malformed();
  return sort.map((entry: unknown): SortKey => {
    const [path, given = 'ASC', options = {}] = Array.isArray(entry)
      ? entry
      : [];
    const direction = String(given).toUpperCase();
    if (
      typeof path !== 'string' ||
      (direction !== 'ASC' && direction !== 'DESC')
    )
      throw malformed();
    const where = { model: tree.model, path };
    const isAttribute = owners
      ? Object.hasOwn(owners.model.getAttributes(), path)
      : path === 'id';
    if (isAttribute && !tree.byPath.has(path)) {
      const type = owners && getTypeName(owners.model, path);
      if (/^(VIRTUAL|JSON)/.test(type ?? ''))
        throw invalidFilter(where, `is ${type}, which can't be sorted by`);
      return {
        ...parseSortOptions(
          where,
          options,
          undefined,
          !owners || isTextColumn(owners, path),
        ),
        attribute: path,
        direction,
      };
    }

    const { node } = tree.searchedAt(path);
    checkReadable(node);
    if (
      node.format === 'object' ||
      node.format === 'array' ||
      node.codec.kind === 'json'
    )
      throw invalidFilter(node, 'holds no single value to sort by');
    // A computed default is refused even if no owner turns out to need it.
    if (fallbacks.defaults) getKnownDefault(node);
    return {
      ...parseSortOptions(where, options, node, node.codec.kind === 'string'),
      node,
      direction,
      fallbacks,
    };
  });
}

export const getFieldOrdering = (
  dialect: Dialect,
  { codec }: FieldNode,
): Ordering => getOrdering(codec.kind as 'string', dialect);

/** The types whose rows may hold the values of a key. */
const typeIdsOf = ({ node, fallbacks: showing }: FieldKey): number[] => [
  node.id,
  ...getInheritance(node, showing).sources.flatMap((source) =>
    source.ancestor ? source.field.id : [],
  ),
];

/** The ORDER BY terms for the keys. `attributeSql` gives one of the owner's own columns. */
export function orderSql(
  db: Database,
  keys: SortKey[],
  owner: OwnerColumns,
  attributeSql: (attribute: string) => Sql,
): Sql[] {
  const { dialect } = db;
  return keys.flatMap((key) => {
    if (!isFieldKey(key))
      return dialect.nullsLast(attributeSql(key.attribute), key.direction);
    const { node, fallbacks: showing, direction } = key;
    const ordering = getFieldOrdering(dialect, node);
    const storedBy = (
      { id, forEachRow = NOTHING }: OwnerColumns,
      field: FieldNode,
    ): Sql =>
      sql`(SELECT ${ordering.key(getRowColumns(db, ROW))} FROM ${ownRows(db, id, [field.id])} ${forEachRow} LIMIT 1)`;
    const literalOf = (text: string): Part =>
      node.secret ? secret(ordering.literal(text)) : ordering.literal(text);
    // At most one of these gives a value.
    const fallbacks = getFallbacks(node, showing).flatMap((source) => {
      if (!source.ancestor && source.value === null) return [];
      const given = source.ancestor
        ? buildAncestorSql(db, source.ancestor, owner, (parent) =>
            storedBy(parent, source.field),
          )
        : literalOf(source.value as string);
      return sql`CASE WHEN ${buildConditionSql(db, source.isUsed, owner)} THEN ${given} END`;
    });
    let value = storedBy(owner, node);
    if (fallbacks.length > 0)
      value = sql`COALESCE(${join([value, ...fallbacks])})`;
    const applies = fieldApplies(node, dialect, showing.ancestry);
    if (applies !== true)
      value = sql`CASE WHEN ${buildConditionSql(db, applies, owner)} THEN ${value} END`;
    const terms =
      node.codec.kind === 'string'
        ? dialect.textOrder(db, value, typeIdsOf(key))
        : [value];
    return terms.map((term, index) =>
      index === 0
        ? dialect.nullsLast(term, direction)
        : sql`${term} ${raw(direction)}`,
    );
  });
}

const isTextColumn = ({ model }: OwnerTable, attribute: string): boolean =>
  getTypeName(model, attribute) === 'ENUM' ||
  getColumn(model, attribute).kind === 'string';

/** A string column is sorted by code point, as fields are. */
export function sortedColumn(
  db: Database,
  owners: OwnerTable,
  alias: string,
  attribute: string,
): Sql {
  const column = owners.column(alias, attribute);
  return isTextColumn(owners, attribute) ? db.dialect.asText(column) : column;
}
