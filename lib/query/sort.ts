import type { Sort } from '../types/store';
import type { FieldNode, Tree } from '../fields/tree';
import type { Database } from '../sql/database';
import type { Direction } from '../sql/dialects/dialect';
import { columnOf, typeNameOf, type OwnerTable } from '../sql/owner-table';
import { raw, secret, sql, type Sql } from '../sql/fragment';
import { ownRows } from '../sql/read-rows';
import { orderingOf } from './comparisons';
import {
  askedOfOwner,
  conditionSql,
  type Condition,
  type OwnerColumns,
} from './conditions';
import {
  checkReadable,
  invalidFilter,
  knownDefault,
  showsDefault,
} from './shown';

const MAX_SORT_KEYS = 10;
/** Owners past a page that a shortlist may hold, to take in ties. */
const MAX_TIES = 10_000;

export type SortKey = { direction: Direction } & (
  { node: FieldNode; fallback: string | undefined } | { attribute: string }
);

export function sortKeys(
  tree: Tree,
  owners: OwnerTable | undefined,
  sort: Sort,
  defaults: boolean,
): SortKey[] {
  const malformed = (): Error =>
    invalidFilter(
      tree,
      `sort must be [[path, 'ASC' or 'DESC'], ...], with at most ${MAX_SORT_KEYS} paths`,
    );
  if (!Array.isArray(sort) || sort.length > MAX_SORT_KEYS) throw malformed();
  return sort.map((entry: unknown) => {
    const [path, given = 'ASC'] = Array.isArray(entry) ? entry : [];
    const direction = String(given).toUpperCase();
    if (
      typeof path !== 'string' ||
      (direction !== 'ASC' && direction !== 'DESC')
    )
      throw malformed();
    const isAttribute = owners
      ? Object.hasOwn(owners.model.getAttributes(), path)
      : path === 'id';
    if (isAttribute && !tree.byPath.has(path))
      return { attribute: path, direction };

    const node = tree.at(path);
    checkReadable(node);
    if (
      node.format === 'object' ||
      node.format === 'array' ||
      node.codec.kind === 'json'
    ) {
      throw invalidFilter(node, 'holds no single value to sort by');
    }
    return {
      node,
      direction,
      fallback: ((defaults ? knownDefault(node) : undefined) ?? undefined) as
        string | undefined,
    };
  });
}

const orderingFor = (
  db: Database,
  { codec }: FieldNode,
): ReturnType<typeof orderingOf> =>
  orderingOf(codec.kind as 'string', db.dialect);

/** The ORDER BY terms for the keys. `attributeSql` gives one of the owner's own columns. */
export function orderSql(
  db: Database,
  keys: SortKey[],
  owner: OwnerColumns,
  attributeSql: (attribute: string) => Sql,
): Sql[] {
  const { dialect } = db;
  return keys.flatMap((key) => {
    if ('attribute' in key)
      return dialect.nullsLast(attributeSql(key.attribute), key.direction);
    const { node, fallback, direction } = key;
    const ordering = orderingFor(db, node);
    let value = sql`(SELECT ${ordering.key} FROM ${ownRows(db, owner.id, [node.id])} LIMIT 1)`;
    if (fallback !== undefined) {
      value = sql`CASE WHEN ${askedOfOwner(db, showsDefault(node), owner)} THEN ${secret(ordering.literal(fallback))} ELSE ${value} END`;
    }
    const terms =
      node.codec.kind === 'string'
        ? dialect.textOrder(db, value, node.id)
        : [value];
    return terms.map((term, index) =>
      index === 0
        ? dialect.nullsLast(term, direction)
        : sql`${term} ${raw(direction)}`,
    );
  });
}

/** A string column by code point, as fields are sorted. */
export function sortedColumn(
  db: Database,
  owners: OwnerTable,
  alias: string,
  attribute: string,
): Sql {
  const column = owners.column(alias, attribute);
  const type = typeNameOf(owners.model, attribute);
  if (/^(VIRTUAL|JSON)/.test(type))
    throw invalidFilter(
      { model: owners.model.name, path: attribute },
      `is ${type}, which can't be sorted by`,
    );
  return type === 'ENUM' || columnOf(owners.model, attribute).kind === 'string'
    ? db.dialect.asText(column)
    : column;
}

/**
 * A statement that walks the index of the first sort key, and gives the owners up to place `count` with all
 * that tie with the last. They start the full order, so a page that they fill is the right page.
 * It gives no owners when the field has too few values or its default comes among them, and more than `most` when
 * there are too many ties.
 */
export function shortlistSql(
  db: Database,
  [key]: SortKey[],
  filter: Condition,
  count: number,
): { sql: Sql; most: number } | undefined {
  if (!key || 'attribute' in key || key.node.codec.kind === 'boolean')
    return undefined;
  const { node, direction, fallback } = key;
  const ordering = orderingFor(db, node);
  const indexKey = (ordering.rough ?? ordering).key;
  const isAscending = direction === 'ASC';

  const id = sql`_s.model_id`;
  const owner = { key: id, id, rowKey: sql`_c.model_id` };
  const sorted = raw(String(indexKey).replaceAll('_c.', '_s.'));
  const from = sql`FROM ${db.tables.contents} _s WHERE _s.content_type_id = ${node.id} AND ${conditionSql(db, filter, owner)}`;
  const bound =
    fallback === undefined
      ? undefined
      : (ordering.rough?.bounds(fallback)[isAscending ? 0 : 1] ??
        ordering.literal(fallback));
  const isBeforeDefault =
    bound === undefined
      ? sql`${sorted} IS NOT NULL`
      : sql`${sorted} ${raw(isAscending ? '<' : '>')} ${secret(bound)}`;
  const order = sql`ORDER BY ${sorted} ${raw(direction)}`;
  const most = count + MAX_TIES;
  const last = sql`(SELECT ${sorted} ${from} AND ${isBeforeDefault} ${order} LIMIT 1 OFFSET ${count - 1})`;
  const walk = sql`SELECT _s.model_id ${from} AND ${sorted} ${raw(isAscending ? '<=' : '>=')} ${last} ${order} LIMIT ${most + 1}`;
  return { sql: db.dialect.withSubqueriesFirst?.(walk) ?? walk, most };
}
