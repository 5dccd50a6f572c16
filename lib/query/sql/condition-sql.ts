// A condition as SQL that tests one owner at a time, by looking up that owner's rows.
import { chunk, groupBy } from 'lodash';
import { ContentError } from '../../../models/errors';
import type { Database } from '../../sql/database';
import { join, NOTHING, sql, TRUE, type Sql } from '../../sql/fragment';
import type { OwnerTable } from '../../sql/tables/owner-table';
import { buildOwnRowsSql } from '../../sql/tables/read-values';
import type { StoreContext } from '../../values/context/store-context';
import {
  buildBooleanSql,
  type AncestorStore,
  type Condition,
  type HasRow,
  type OnOwner,
  type OwnerColumns,
  type RowColumns,
} from '../filter/conditions';

/** The alias of the row or the index entry that a statement tests. */
export const ROW = sql`_c`;

export const getRowColumns = ({ dialect }: Database, row: Sql): RowColumns => ({
  value: sql`${row}.value`,
  number: dialect.numberKey(row),
  position: sql`${row}.position`,
});

/** The columns of an owner that is a row of its model's table. */
export const getModelColumns = (
  { engine }: StoreContext,
  owners: OwnerTable,
  alias: string,
): OwnerColumns => ({
  key: owners.column(alias),
  id: owners.idSql(alias),
  rowKey: engine.db.dialect.asKey(sql`_c.model_id`, owners.kind),
  column: (attribute) => owners.column(alias, attribute),
});

/** The columns of an owner that is known by its id alone. */
export const getIdColumns = (id: Sql): OwnerColumns => ({
  key: id,
  id,
  rowKey: sql`_c.model_id`,
  column(attribute) {
    throw new ContentError(
      'INVALID_FILTER',
      `a field depends on the owner's "${attribute}", and this store has no model: attach the model`,
    );
  },
});

/** An expression on the owner's ancestor in one store. It is NULL if the owner has no such ancestor. */
export function buildAncestorSql(
  { dialect }: Database,
  ancestor: AncestorStore,
  owner: OwnerColumns,
  buildValue: (ancestor: OwnerColumns) => Sql,
): Sql {
  const { tables, where, reached, comparesTexts } = ancestor.joinFrom(owner);
  return tables.length > 0
    ? sql`(SELECT ${buildValue(reached)} FROM ${join(tables)} WHERE ${where} ${comparesTexts ? dialect.forEachRow : NOTHING})`
    : sql`CASE WHEN ${where} THEN ${buildValue(reached)} END`;
}

function buildLeafSql(
  db: Database,
  { ancestor, ...leaf }: HasRow | OnOwner,
  owner: OwnerColumns,
): Sql {
  if (ancestor) {
    const answer = buildAncestorSql(
      db,
      ancestor,
      owner,
      (reached) => sql`CASE WHEN ${buildLeafSql(db, leaf, reached)} THEN 1 END`,
    );
    return sql`(${answer} IS NOT NULL)`;
  }
  if ('onOwner' in leaf) return sql`(${leaf.onOwner(owner.column)})`;
  const test = leaf.test?.exact(getRowColumns(db, ROW)) ?? TRUE;
  // The OFFSET keeps the subquery from becoming a join, which could read every row for each owner.
  return sql`EXISTS (SELECT 1 FROM ${buildOwnRowsSql(db, owner.id, leaf.typeIds)} AND ${test} ${owner.forEachRow ?? NOTHING} LIMIT 1 OFFSET 0)`;
}

export const buildConditionSql = (
  db: Database,
  condition: Condition,
  owner: OwnerColumns,
): Sql =>
  buildBooleanSql<HasRow | OnOwner>(condition, (leaf) =>
    buildLeafSql(db, leaf, owner),
  );

/** PostgreSQL's functions take at most 100 arguments. */
const MAX_ARGUMENTS = 50;

/** A text with the position of each test that the owner passes, and a comma after each. It visits each ancestor only once. */
export function buildPassedTestsSql(
  db: Database,
  tests: OnOwner[],
  owner: OwnerColumns,
): Sql {
  const { concat, asText } = db.dialect;
  const byStore = groupBy(
    [...tests.entries()],
    ([, { ancestor }]) => ancestor?.tree.model ?? '',
  );
  const texts = Object.values(byStore).map((group) => {
    const buildText = ({ column }: OwnerColumns): Sql => {
      const parts = group.map(
        ([at, { onOwner }]) =>
          sql`CASE WHEN ${onOwner(column)} THEN '${at},' ELSE '' END`,
      );
      return concat(
        ...chunk(parts, MAX_ARGUMENTS).map((some) => concat(...some)),
      );
    };
    const [[, { ancestor }]] = group;
    return ancestor
      ? sql`COALESCE(${buildAncestorSql(db, ancestor, owner, buildText)}, '')`
      : buildText(owner);
  });
  return asText(concat(...texts));
}
