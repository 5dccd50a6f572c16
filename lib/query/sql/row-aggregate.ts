// Brings all of an owner's rows along with its record, joined into one text.
import type { StoredRow } from '../../content/stored-values';
import type { Database } from '../../sql/database';
import type { Dialect } from '../../sql/dialects/dialect';
import { sql, type Sql } from '../../sql/fragment';
import { buildInRangeSql, type TypeRange } from '../../sql/tables/read-values';
import type { StoreFields } from '../../values/cache/field-cache';

/** One owner's rows as one text, after their count. Values aren't escaped, which would cost more than reading them. */
export function buildAggregateSql(
  db: Database,
  ownerId: Sql,
  {
    range,
    ofStore: { hasLongValues },
  }: { range: TypeRange; ofStore: StoreFields },
): Sql {
  const { dialect, tables } = db;
  const text = dialect.concat(
    sql`COUNT(*)`,
    sql`':'`,
    sql`COALESCE(${dialect.rowsSql(!hasLongValues)}, '')`,
  );
  return sql`(SELECT ${text} FROM ${tables.contents} _c WHERE _c.model_id = ${ownerId} AND ${buildInRangeSql(range)})`;
}

/** Whether the dialect's short aggregate may have cut a value. */
export function hasLongValue(
  text: string | null,
  { shortLength, separator }: Dialect,
): boolean {
  if (!text || text.length < shortLength) return false;
  for (let at = 0, end = 0; end >= 0; at = end + 1) {
    end = text.indexOf(separator, at);
    if (end - at >= shortLength) return true;
  }
  return false;
}

const [MINUS, ZERO, NINE] = [...'-09'].map((character) =>
  character.charCodeAt(0),
);

/** Gives `undefined` if the count doesn't match, because the database has cut the text or a value holds the separator. */
export function parseAggregate(
  text: string | null,
  separator: string,
): StoredRow[] | undefined {
  if (text === null) return undefined;
  let at = 0;
  // Slicing out each number would triple the strings that a page makes.
  const readInteger = (): number => {
    const sign = text.charCodeAt(at) === MINUS ? -1 : 1;
    if (sign < 0) at++;
    let value = 0;
    for (
      let code = text.charCodeAt(at);
      code >= ZERO && code <= NINE;
      code = text.charCodeAt(++at)
    )
      value = value * 10 + code - ZERO;
    return sign * value;
  };

  const count = readInteger();
  const rows: StoredRow[] = [];
  for (at++; at < text.length;) {
    const end = text.indexOf(separator, at);
    if (end < 0) return undefined;
    const content_type_id = readInteger();
    at++;
    const position = readInteger();
    rows.push({
      content_type_id,
      position,
      value: at < end ? text.slice(at + 1, end) : null,
    });
    at = end + 1;
  }
  return rows.length === count ? rows : undefined;
}
