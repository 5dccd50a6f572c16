import type { Database } from '../sql/database';
import {
  and,
  FALSE,
  join,
  list,
  NOTHING,
  secret,
  sql,
  TRUE,
  type Sql,
} from '../sql/fragment';
import { ownRows } from '../sql/read-rows';

/** The alias of the row that a test is about. */
export const ROW = sql`_c`;

/** A test of one row, `_c`. */
export interface RowTest {
  /** Decides. */
  exact: Sql;
  /** True wherever `exact` is, and able to use a search index. */
  indexed?: Sql;
  /** It is likely to pass a large share of the rows, or has to read them all. */
  isBroad?: boolean;
}

/** Something that is true or false of an owner, never unknown. */
export type Condition =
  | boolean
  | { all: Condition[] }
  | { any: Condition[] }
  | { not: Condition }
  | { typeIds: number[]; test?: RowTest };

export function all(conditions: Condition[]): Condition {
  const open = conditions.filter((each) => each !== true);
  if (open.includes(false)) return false;
  return open.length > 1 ? { all: open } : (open[0] ?? true);
}

export function any(conditions: Condition[]): Condition {
  const open = conditions.filter((each) => each !== false);
  if (open.includes(true)) return true;
  return open.length > 1 ? { any: open } : (open[0] ?? false);
}

export function not(condition: Condition): Condition {
  if (typeof condition === 'boolean') return !condition;
  return 'not' in condition ? condition.not : { not: condition };
}

/** The owner has a row of one of these types that passes the test. */
export function hasRow(
  types: readonly { id: number; secret: boolean }[],
  given?: RowTest,
): Condition {
  // What a hidden field is compared with may be its value.
  const test =
    given && types.some((type) => type.secret)
      ? {
          ...given,
          exact: secret(given.exact),
          indexed: given.indexed && secret(given.indexed),
        }
      : given;
  return types.length > 0 && { typeIds: types.map(({ id }) => id), test };
}

/** How a statement names the owner. */
export interface OwnerColumns {
  key: Sql;
  /** The key as text. */
  id: Sql;
  /** `_c.model_id`, typed like the key. */
  rowKey: Sql;
}

type Rows = Extract<Condition, { typeIds: number[] }>;
const isRows = (condition: Condition): condition is Rows =>
  typeof condition === 'object' && 'typeIds' in condition;

/** The rows of which an owner needs one to meet the condition; none if it is of another kind. */
function choicesOf(condition: Condition): Rows[] {
  const choices =
    typeof condition === 'object' && 'any' in condition
      ? condition.any
      : [condition];
  return choices.every(isRows) ? choices : [];
}

const conjunctsOf = (condition: Condition): Condition[] =>
  typeof condition === 'object' && 'all' in condition
    ? condition.all.flatMap(conjunctsOf)
    : [condition];

/** The condition as asked of one owner at a time, by the owner's own rows. */
export function askedOfOwner(
  db: Database,
  condition: Condition,
  owner: OwnerColumns,
): Sql {
  const ask = (each: Condition): Sql => askedOfOwner(db, each, owner);
  if (typeof condition === 'boolean') return condition ? TRUE : FALSE;
  if ('all' in condition)
    return sql`(${join(condition.all.map(ask), ' AND ')})`;
  if ('any' in condition) return sql`(${join(condition.any.map(ask), ' OR ')})`;
  if ('not' in condition) return sql`NOT (${ask(condition.not)})`;
  // The OFFSET keeps it from becoming a join, which could read every row for each owner.
  return sql`EXISTS (SELECT 1 FROM ${ownRows(db, owner.id, condition.typeIds)} AND ${condition.test?.exact ?? TRUE} LIMIT 1 OFFSET 0)`;
}

/** The owner is in each of the sets, which the search indexes give. */
function foundByIndex(
  db: Database,
  sets: Rows[][],
  { key, id, rowKey }: OwnerColumns,
): Sql {
  const bothWays = db.dialect.joinsSetsBothWays && key !== id;
  const selects = sets.map((choices) => {
    const tests = choices.map(({ typeIds, test }) =>
      and([
        sql`_c.content_type_id IN ${list(typeIds)}`,
        test?.indexed,
        test?.exact,
      ]),
    );
    return sql`SELECT ${bothWays ? sql`DISTINCT ` : NOTHING}_c.model_id FROM ${db.tables.contents} _c WHERE ${join(tests, ' OR ')}`;
  });
  // As separate subqueries, two sets may be compared row by row.
  return sql`${key} IN (SELECT ${rowKey} FROM (${join(selects, ' INTERSECT ')}) _c${bothWays ? sql` WHERE _c.model_id = ${id}` : NOTHING})`;
}

/**
 * The narrow tests that every match must pass start from the search indexes, and the rest is asked of the
 * owners that they find. That leaves a planner with wrong estimates little room to take quadratic time.
 */
export function conditionSql(
  db: Database,
  condition: Condition,
  owner: OwnerColumns,
): Sql {
  const conjuncts = conjunctsOf(condition);
  const possible = conjuncts.filter((each) => choicesOf(each).length > 0);
  const narrow = possible.filter((each) =>
    choicesOf(each).every(({ test }) => test && !test.isBroad),
  );
  const leading = narrow.length > 0 ? narrow : possible.slice(0, 1);
  return and([
    leading.length > 0
      ? foundByIndex(db, leading.map(choicesOf), owner)
      : undefined,
    ...conjuncts
      .filter((each) => !leading.includes(each))
      .map((each) => askedOfOwner(db, each, owner)),
  ]);
}
