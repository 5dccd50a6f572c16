// The SQL for one field's effective value for one owner, and the ORDER BY terms that are made from it.
import { sumBy } from 'lodash';
import type { FieldNode } from '../../fields/tree';
import type { Database } from '../../sql/database';
import type { Dialect } from '../../sql/dialects/dialect';
import {
  join,
  NOTHING,
  secret,
  sql,
  type Part,
  type Sql,
} from '../../sql/fragment';
import { getTypeName } from '../../sql/tables/owner-table';
import { buildOwnRowsSql } from '../../sql/tables/read-values';
import type { StoreContext } from '../../values/context/store-context';
import {
  getFieldOrdering,
  isFieldKey,
  type SortKey,
} from '../filter/compile-sort';
import {
  getSize,
  type Condition,
  type OwnerColumns,
  type RowColumns,
} from '../filter/conditions';
import { getFallbacks } from '../filter/effective-values';
import type { FallbackOptions } from '../filter/inheritance';
import { fieldApplies } from '../filter/when';
import {
  buildAncestorSql,
  buildConditionSql,
  getRowColumns,
  ROW,
} from './condition-sql';

/** How a statement spells one kind of value: from a row of `contents`, and from a text that is known beforehand. */
export interface ValueSpelling {
  key(row: RowColumns): Sql;
  literal(text: string): Part;
}

/**
 * A field's effective value: what the owner stores, or else what it inherits, or else the default. It is NULL if there
 * is none, or if the field doesn't apply. The field must hold a single value.
 */
export function buildValueSql(
  db: Database,
  owner: OwnerColumns,
  node: FieldNode,
  options: FallbackOptions,
  { key, literal }: ValueSpelling,
): Sql {
  const buildStored = (
    { id, forEachRow = NOTHING }: OwnerColumns,
    field: FieldNode,
  ): Sql =>
    sql`(SELECT ${key(getRowColumns(db, ROW))} FROM ${buildOwnRowsSql(db, id, [field.id])} ${forEachRow} LIMIT 1)`;
  const buildKnown = (text: string): Part =>
    node.secret ? secret(literal(text)) : literal(text);
  const onlyIf = (condition: Condition, value: Part): Sql =>
    sql`CASE WHEN ${buildConditionSql(db, condition, owner)} THEN ${value} END`;

  // At most one of the fallbacks gives a value.
  const fallbacks = getFallbacks(node, options).flatMap((fallback) => {
    if (!fallback.ancestor && fallback.value === null) return [];
    const value = fallback.ancestor
      ? buildAncestorSql(db, fallback.ancestor, owner, (ancestor) =>
          buildStored(ancestor, fallback.field),
        )
      : buildKnown(fallback.value as string);
    return onlyIf(fallback.isUsed, value);
  });
  const stored = buildStored(owner, node);
  const value =
    fallbacks.length > 0
      ? sql`COALESCE(${join([stored, ...fallbacks])})`
      : stored;
  const applies = fieldApplies(node, db.dialect, options.ancestry);
  return applies === true ? value : onlyIf(applies, value);
}

/** How many leaves the conditions in `buildValueSql` have together. */
export const measureValueSql = (
  dialect: Dialect,
  node: FieldNode,
  options: FallbackOptions,
): number =>
  getSize(fieldApplies(node, dialect, options.ancestry)) +
  sumBy(getFallbacks(node, options), ({ isUsed }) => getSize(isUsed));

/** The value that a sort key puts in order. */
export function buildSortValue(
  db: Database,
  owner: OwnerColumns,
  key: SortKey,
): Sql {
  const { dialect } = db;
  if (isFieldKey(key)) {
    const ordering = getFieldOrdering(dialect, key.node);
    return buildValueSql(db, owner, key.node, key.fallbacks, ordering);
  }
  // An owner with no model can be sorted only by its id.
  if (owner.key === owner.id) return owner.id;
  const column = owner.column(key.attribute);
  return key.isText ? dialect.asText(column) : column;
}

/** A VARCHAR of this length is sorted whole by every database. */
const MAX_WHOLE_COLUMN = 255;

/** Whether a key's values may be longer than the database sorts. */
export function mayBeCut(
  { engine: { db }, owners }: StoreContext,
  key: SortKey,
): boolean {
  if (db.dialect.maxSortedLength === Infinity) return false;
  if (isFieldKey(key)) return key.node.codec.kind === 'string';
  if (!owners || !key.isText || key.attribute === owners.key) return false;
  if (getTypeName(owners.model, key.attribute) === 'ENUM') return false;
  const type = String(owners.model.getAttributes()[key.attribute].type);
  const length = /CHAR\((\d+)\)/i.exec(type)?.[1] ?? Infinity;
  return Number(length) > MAX_WHOLE_COLUMN;
}

/** The ORDER BY terms for some keys. Texts that `mayBeCut` are compared only by their starts. */
export function buildOrderSql(
  store: StoreContext,
  owner: OwnerColumns,
  keys: SortKey[],
): Sql[] {
  const { db } = store.engine;
  return keys.map((key) => {
    const value = buildSortValue(db, owner, key);
    return db.dialect.nullsLast(
      mayBeCut(store, key)
        ? sql`SUBSTR(${value}, 1, ${db.dialect.maxSortedLength})`
        : value,
      key.direction,
    );
  });
}

/**
 * An expression that is 1 if `buildOrderSql` has cut one of the owner's texts, or `undefined` if it never does. An owner
 * whose texts are whole is in its right place, whatever the other owners have.
 */
export function buildIsCutSql(
  store: StoreContext,
  owner: OwnerColumns,
  keys: SortKey[],
): Sql | undefined {
  const { db } = store.engine;
  const tests = keys
    .filter((key) => mayBeCut(store, key))
    .map(
      (key) =>
        sql`CHAR_LENGTH(${buildSortValue(db, owner, key)}) >= ${db.dialect.maxSortedLength}`,
    );
  return tests.length > 0
    ? sql`CASE WHEN ${join(tests, ' OR ')} THEN 1 ELSE 0 END`
    : undefined;
}
