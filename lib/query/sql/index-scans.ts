// SQL that finds all the owners of a leaf at once, by scanning a search index of `contents`.
import type { Database } from '../../sql/database';
import type { TextIndex } from '../../sql/dialects/dialect';
import {
  and,
  join,
  list,
  NOTHING,
  sql,
  TRUE,
  type Sql,
} from '../../sql/fragment';
import type {
  AncestorStore,
  HasRow,
  OwnerColumns,
  RowColumns,
  RowTest,
} from '../filter/conditions';
import { getRowColumns, ROW } from './condition-sql';
import type { ColumnRead } from './joined-texts';

export type SearchIndex = TextIndex & { name: 'number' | 'text' };

/** The indexes that together have an entry for each row with a key of that kind. */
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
  return sql`FROM ${db.tables.contents} _c ${db.dialect.useIndex(db, name)} WHERE ${and([sql`_c.content_type_id IN ${list(typeIds)}`, holds, ...more])}`;
}

/** The condition that an entry's row holds a value. */
export const buildHasValueSql = ({ key, hasNulls }: SearchIndex): Sql =>
  sql`${hasNulls ? sql`_c.value` : key} IS NOT NULL`;

/** An expression on an entry's value. It visits the row only if the index's key is not the whole value. */
export function buildIndexExpression(
  db: Database,
  { key, isWhole }: SearchIndex,
  expression: (row: RowColumns) => Sql,
): Sql {
  const onKey = (): Sql =>
    expression({ ...getRowColumns(db, ROW), value: key });
  if (isWhole === true) return onKey();
  const onRow = db.dialect.fromRow(db, (row) =>
    expression(getRowColumns(db, row)),
  );
  return isWhole
    ? sql`CASE WHEN ${isWhole} THEN ${onKey()} ELSE ${onRow} END`
    : onRow;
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

/** For each index that a leaf needs, FROM and WHERE for the entries `_c` that pass it. */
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

/** Reads the id of each owner beside a text from an index scan. With an ancestor, each entry stands for its descendants. */
export function buildOwnerRead(
  ancestor: AncestorStore | undefined,
  text: Sql,
  scan: Sql,
): ColumnRead {
  if (!ancestor) return { columns: [sql`_c.model_id`, text], from: scan };
  const { tables, where, reached, ownerId } = ancestor.joinFromAll();
  // The LIMIT keeps the database from working out an ancestor's text again for each of its descendants.
  return {
    columns: [ownerId, sql`_c.text`],
    from: sql`FROM (SELECT _c.model_id, ${text} AS text ${scan} LIMIT ${Number.MAX_SAFE_INTEGER}) _c, ${join(tables)}
      WHERE ${where} AND ${reached.key} = ${reached.rowKey}`,
  };
}

/** The condition that the owner is in each of some sets. A set consists of the owners that meet any of its leaves. */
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
  // If each set were a subquery of its own, the database might compare two of them row by row.
  return sql`${key} IN (SELECT ${rowKey} FROM (${join(selects, ' INTERSECT ')}) _c${bothWays ? sql` WHERE _c.model_id = ${id}` : NOTHING})`;
}
