// Reads many short texts as one. A driver takes about ten times as long to give 100,000 rows as one string of them.
import type { Access, Database } from '../sql/database';
import { join, raw, sql, type Sql } from '../sql/fragment';

/** Texts, each followed by the separator, which none of them holds. */
export interface JoinedTexts {
  text: string;
  separator: string;
  /** How many rows they came from. */
  rows: number;
}

/** What a statement with `joinedColumns` gives. */
export interface JoinedRow {
  total: string | number;
  joined: string | null;
}

/** None of the columns may be NULL. */
export const joinedColumns = ({ dialect }: Database, columns: Sql[]): Sql =>
  sql`COUNT(*) AS total, ${dialect.joinTexts(columns)} AS joined`;

/** `undefined` when the database has cut the text, or a value holds the separator. */
export function fromJoinedRow(
  { dialect: { separator } }: Database,
  { total, joined }: JoinedRow,
  width: number,
): JoinedTexts | undefined {
  const text = joined ?? '';
  let count = 0;
  for (
    let at = text.indexOf(separator);
    at >= 0;
    at = text.indexOf(separator, at + 1)
  )
    count++;
  return count === Number(total) * width
    ? { text, separator, rows: Number(total) }
    : undefined;
}

/** No stored text holds NUL. */
export const fromTexts = (
  texts: readonly string[],
  width = 1,
): JoinedTexts => ({
  text: texts.map((text) => `${text}\0`).join(''),
  separator: '\0',
  rows: texts.length / width,
});

export const toTexts = ({ text, separator }: JoinedTexts): string[] =>
  text.split(separator).slice(0, -1);

/** Some columns of some rows. `from` is the rest of their SELECT. */
export interface Read {
  columns: Sql[];
  from: Sql;
}

/** Does all the reads in one statement. One whose text doesn't come back whole is repeated row by row. */
export async function readJoined(
  db: Database,
  reads: Read[],
  access: Access,
): Promise<JoinedTexts[]> {
  if (reads.length === 0) return [];
  const selects = reads.map(
    ({ columns, from }, index) =>
      sql`SELECT ${index} AS part, ${joinedColumns(db, columns)} ${from}`,
  );
  const rows = await db.search<JoinedRow & { part: number }>(
    join(selects, ' UNION ALL '),
    access,
  );
  const found: JoinedTexts[] = [];
  for (const row of rows) {
    const { columns, from } = reads[row.part];
    const named = columns.map(
      (column, index) => sql`${column} AS ${raw(`_${index}`)}`,
    );
    found[row.part] =
      fromJoinedRow(db, row, columns.length) ??
      fromTexts(
        (await db.search(sql`SELECT ${join(named)} ${from}`, access)).flatMap(
          Object.values,
        ),
        columns.length,
      );
  }
  return found;
}
