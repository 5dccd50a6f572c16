// Reads many short texts as one. A driver takes about ten times as long to give 100,000 rows as one string of them.
import type { Access, Database } from '../sql/database';
import { join, raw, sql, type Sql } from '../sql/fragment';

/** Texts, each followed by a separator which none of them holds. */
export interface JoinedTexts {
  text: string;
  /** The same as UTF-16 code units, which a loop reads several times as fast. */
  codes: Uint16Array;
  /** Where each text ends. */
  ends: Uint32Array;
}

/** `undefined` unless the text has exactly `count` separators. */
function parse(
  text: string,
  separator: string,
  count: number,
): JoinedTexts | undefined {
  const codes = new Uint16Array(text.length);
  Buffer.from(codes.buffer).write(text, 'utf16le');
  const ends = new Uint32Array(count);
  const code = separator.charCodeAt(0);
  let found = 0;
  for (let at = 0; at < codes.length; at++)
    if (codes[at] === code) ends[found++] = at;
  return found === count ? { text, codes, ends } : undefined;
}

/** Where the nth text starts. */
export const startOf = ({ ends }: JoinedTexts, index: number): number =>
  index === 0 ? 0 : ends[index - 1] + 1;

export const textAt = (texts: JoinedTexts, index: number): string =>
  texts.text.slice(startOf(texts, index), texts.ends[index]);

/** What a statement with `joinedColumns` gives. */
export interface JoinedRow {
  total: string | number;
  joined: string | null;
}

/** None of the columns may be NULL. */
export const joinedColumns = ({ dialect }: Database, columns: Sql[]): Sql =>
  sql`COUNT(*) AS total, ${dialect.joinTexts(columns)} AS joined`;

/** `undefined` when the database has cut the text, or a value holds the separator. */
export const fromJoinedRow = (
  { dialect }: Database,
  { total, joined }: JoinedRow,
  width: number,
): JoinedTexts | undefined =>
  parse(joined ?? '', dialect.separator, Number(total) * width);

/** No stored text holds NUL. */
export const fromTexts = (texts: readonly unknown[]): JoinedTexts =>
  parse(texts.map((text) => `${text}\0`).join(''), '\0', texts.length)!;

export const toTexts = (texts: JoinedTexts): string[] =>
  Array.from(texts.ends, (_end, index) => textAt(texts, index));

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
      );
  }
  return found;
}

/** Runs tasks two at a time, where each can have a connection of its own. None is left running when it ends. */
export async function inPairs<T>(
  db: Database,
  { transaction }: Access,
  tasks: (() => Promise<T>)[],
): Promise<T[]> {
  const results: T[] = [];
  const waiting = tasks.entries();
  const work = async (): Promise<void> => {
    for (const [index, task] of waiting) results[index] = await task();
  };
  const outcomes = await Promise.allSettled(
    transaction || db.dialect.singleWriter ? [work()] : [work(), work()],
  );
  for (const outcome of outcomes)
    if (outcome.status === 'rejected') throw outcome.reason;
  return results;
}
