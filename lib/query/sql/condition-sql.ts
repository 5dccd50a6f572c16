// A condition as SQL. A leaf can be asked of one owner, by that owner's rows, or be read from a search index for all.
import type { Database } from '../../sql/database';
import type { TextIndex } from '../../sql/dialects/dialect';
import {
  and,
  FALSE,
  join,
  list,
  NOTHING,
  sql,
  TRUE,
  type Sql,
} from '../../sql/fragment';
import { ownRows } from '../../sql/tables/read-values';
import type {
  Condition,
  HasRow,
  AncestorStore,
  OwnerColumns,
  RowColumns,
  RowTest,
} from '../filter/conditions';

/** The alias of the row or the index entry that a statement is about. */
export const ROW = sql`_c`;

export const getRowColumns = ({ dialect }: Database, row: Sql): RowColumns => ({
  value: sql`${row}.value`,
  number: dialect.numberKey(row),
  position: sql`${row}.position`,
});

/** A value of the owner's parent on a level; NULL if it has none. */
export function buildAncestorSql(
  { dialect }: Database,
  ancestor: AncestorStore,
  owner: OwnerColumns,
  valueOf: (parent: OwnerColumns) => Sql,
): Sql {
  const { tables, where, reached, comparesTexts } = ancestor.joinFrom(owner);
  return tables.length > 0
    ? sql`(SELECT ${valueOf(reached)} FROM ${join(tables)} WHERE ${where} ${comparesTexts ? (dialect.forEachRow ?? NOTHING) : NOTHING})`
    : sql`CASE WHEN ${where} THEN ${valueOf(reached)} END`;
}

/** The condition as asked of one owner at a time. */
export function buildConditionSql(
  db: Database,
  condition: Condition,
  owner: OwnerColumns,
): Sql {
  const ask = (each: Condition): Sql => buildConditionSql(db, each, owner);
  if (typeof condition === 'boolean') return condition ? TRUE : FALSE;
  if ('all' in condition)
    return sql`(${join(condition.all.map(ask), ' AND ')})`;
  if ('any' in condition) return sql`(${join(condition.any.map(ask), ' OR ')})`;
  if ('not' in condition) return sql`NOT (${ask(condition.not)})`;
  const { ancestor, ...leaf } = condition;
  if (ancestor) {
    const answer = buildAncestorSql(
      db,
      ancestor,
      owner,
      (parent) =>
        sql`CASE WHEN ${buildConditionSql(db, leaf, parent)} THEN 1 END`,
    );
    return sql`(${answer} IS NOT NULL)`;
  }
  if ('onOwner' in condition) return sql`(${condition.onOwner(owner.column)})`;
  const test = condition.test?.exact(getRowColumns(db, ROW)) ?? TRUE;
  // The OFFSET keeps it from becoming a join, which could read every row for each owner.
  return sql`EXISTS (SELECT 1 FROM ${ownRows(db, owner.id, condition.typeIds)} AND ${test} ${owner.forEachRow ?? NOTHING} LIMIT 1 OFFSET 0)`;
}

/** One index of `contents`. */
export type SearchIndex = TextIndex & { name: 'number' | 'text' };

/** The indexes that together have an entry for each row that has a key of that kind. */
export const getSearchIndexes = (
  db: Database,
  name: SearchIndex['name'] = 'text',
): SearchIndex[] =>
  name === 'number'
    ? [{ name, key: db.dialect.numberKey(ROW), isWhole: false }]
    : db.dialect.textIndexes(db).map((index) => ({ ...index, name }));

/** FROM and WHERE for an index's entries `_c` of some types. */
export function buildIndexScan(
  db: Database,
  { name, holds }: SearchIndex,
  typeIds: readonly number[],
  ...more: (Sql | undefined | false)[]
): Sql {
  const hint = db.dialect.useIndex?.(db, name) ?? NOTHING;
  return sql`FROM ${db.tables.contents} _c ${hint} WHERE ${and([sql`_c.content_type_id IN ${list(typeIds)}`, holds, ...more])}`;
}

/** The condition that an entry's row holds a value. */
export const buildHasValueSql = ({ key, hasNulls }: SearchIndex): Sql =>
  sql`${hasNulls ? sql`_c.value` : key} IS NOT NULL`;

/** An expression on an entry's value. It takes the index's own key for that wherever the key is whole. */
export function buildIndexExpression(
  db: Database,
  { key, isWhole }: SearchIndex,
  expression: (row: RowColumns) => Sql,
): Sql {
  const ofKey = (): Sql =>
    expression({ ...getRowColumns(db, ROW), value: key });
  if (isWhole === true) return ofKey();
  const ofRow = db.dialect.fromRow(db, (row) =>
    expression(getRowColumns(db, row)),
  );
  return isWhole
    ? sql`CASE WHEN ${isWhole} THEN ${ofKey()} ELSE ${ofRow} END`
    : ofRow;
}

function buildIndexTest(
  db: Database,
  index: SearchIndex,
  { exact, sure, needsRow }: RowTest,
): Sql | undefined {
  if (sure === true) return undefined;
  const decided = buildIndexExpression(
    db,
    needsRow ? { ...index, isWhole: false } : index,
    exact,
  );
  return sure ? sql`${sure(index.key)} OR ${decided}` : decided;
}

/** For each index concerned, FROM and WHERE for the entries `_c` that pass a leaf. */
export function buildLeafScans(
  db: Database,
  { ancestor, ...leaf }: HasRow,
): Sql[] {
  if (ancestor) {
    const { tables, where, reached, ownerId } = ancestor.joinFromAll();
    return [
      sql`FROM (SELECT ${ownerId} AS model_id FROM ${join(tables)} WHERE ${where} AND ${buildMembershipSql(db, [[leaf]], reached)}) _c WHERE ${TRUE}`,
    ];
  }
  const { typeIds, test } = leaf;
  return getSearchIndexes(db, test?.index).map((index) =>
    buildIndexScan(
      db,
      index,
      typeIds,
      test?.range?.(index.key),
      test?.range && index.hasNulls && buildHasValueSql(index),
      test && buildIndexTest(db, index, test),
    ),
  );
}

/** The owner is in each of the sets. A set is the owners that meet any of its leaves. */
export function buildMembershipSql(
  db: Database,
  sets: HasRow[][],
  { key, id, rowKey }: OwnerColumns,
): Sql {
  const bothWays = db.dialect.joinsSetsBothWays && key !== id;
  const selects = sets.map((leaves) => {
    const parts = leaves.flatMap((leaf) => buildLeafScans(db, leaf));
    const from =
      parts.length === 1
        ? parts[0]
        : sql`FROM (${join(
            parts.map((part) => sql`SELECT _c.model_id ${part}`),
            ' UNION ALL ',
          )}) _c`;
    return sql`SELECT ${bothWays ? sql`DISTINCT ` : NOTHING}_c.model_id ${from}`;
  });
  // As separate subqueries, two sets may be compared row by row.
  return sql`${key} IN (SELECT ${rowKey} FROM (${join(selects, ' INTERSECT ')}) _c${bothWays ? sql` WHERE _c.model_id = ${id}` : NOTHING})`;
}
