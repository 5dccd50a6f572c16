// Reads many short texts as one. A driver takes about ten times as long to give 100,000 rows as one string of them.
import { range } from 'lodash';
import type { Database } from '../../sql/database';
import type { Executor } from '../../sql/executor';
import { join, raw, sql, type Sql } from '../../sql/fragment';

/** Texts, each followed by a separator which none of them holds. */
export interface JoinedTexts {
  text: string;
  /** Where each text ends. */
  ends: Uint32Array;
}

/** Owners' ids. Most are small whole numbers, and are never needed as strings. */
export interface JoinedIds extends JoinedTexts {
  /** The number that each id spells in the usual way, or -1. */
  integers: Float64Array;
}

/** Gives `undefined` unless the text has exactly `count` separators. */
function parseTexts(
  text: string,
  separator: string,
  count: number,
): JoinedTexts | undefined {
  const ends = new Uint32Array(count);
  let found = 0;
  for (let at = -1; (at = text.indexOf(separator, at + 1)) >= 0;)
    ends[found++] = at;
  return found === count ? { text, ends } : undefined;
}

const ZERO = '0'.charCodeAt(0);
const MAX_DIGITS = 15;

/** Like `parseTexts`, but it also reads the ids' numbers, in the same pass. */
function parseIds(
  text: string,
  separator: string,
  count: number,
): JoinedIds | undefined {
  const ends = new Uint32Array(count);
  const integers = new Float64Array(count);
  let found = 0;
  for (let start = 0; start < text.length; found++) {
    let end = start;
    let value = 0;
    for (let digit; end < text.length; end++) {
      digit = text.charCodeAt(end) - ZERO;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    const digits = end - start;
    const isUsual =
      digits === 1 ||
      (digits > 1 && digits <= MAX_DIGITS && text.charCodeAt(start) !== ZERO);
    if (!isUsual || text[end] !== separator) {
      value = -1;
      end = text.indexOf(separator, end);
      if (end < 0) return undefined;
    }
    integers[found] = value;
    ends[found] = end;
    start = end + 1;
  }
  return found === count ? { text, ends, integers } : undefined;
}

export const getText = ({ text, ends }: JoinedTexts, index: number): string =>
  text.slice(index === 0 ? 0 : ends[index - 1] + 1, ends[index]);

export const toTexts = (texts: JoinedTexts): string[] =>
  Array.from(texts.ends, (_end, index) => getText(texts, index));

/** Joins texts with NUL, which no stored text holds. */
const withNul = (texts: readonly unknown[]): string =>
  texts.map((text) => `${text}\0`).join('');

export const joinIds = (ids: readonly unknown[]): JoinedIds =>
  parseIds(withNul(ids), '\0', ids.length)!;

/** The columns of some rows, the first of which has ids. Each has its texts in the same order. */
export type Joined = [JoinedIds, ...JoinedTexts[]];

/** What a statement with `buildJoinedColumns` gives. Names such as `_0` would be taken for Sequelize's short aliases. */
export interface JoinedRow {
  total: string | number;
  [column: `_t${number}`]: string | null;
}

/** The columns under the names that a `JoinedRow` has. */
export const nameColumns = (columns: Sql[]): Sql =>
  join(columns.map((column, index) => sql`${column} AS ${raw(`_t${index}`)}`));

/** The columns of a statement that joins the texts of all its rows. None of the texts may be NULL. */
export const buildJoinedColumns = (
  { dialect }: Database,
  columns: Sql[],
): Sql =>
  sql`COUNT(*) AS total, ${nameColumns(columns.map(dialect.joinTexts))}`;

/** Gives `undefined` if the database has cut a text, or a value holds the separator. */
export function parseJoinedRow(
  { dialect }: Database,
  row: JoinedRow,
  width = 1,
): Joined | undefined {
  const columns = Array.from({ length: width }, (_, index) =>
    (index === 0 ? parseIds : parseTexts)(
      row[`_t${index}`] ?? '',
      dialect.separator,
      Number(row.total),
    ),
  );
  return columns.includes(undefined) ? undefined : (columns as Joined);
}

/** Some columns of some rows, an id first. `from` is the rest of their SELECT. */
export interface ColumnRead {
  columns: Sql[];
  from: Sql;
}

/** Joins the texts of rows that were read one by one. */
export function joinRows(rows: JoinedRow[], width: number): Joined {
  const [ids, ...others] = Array.from({ length: width }, (_, index) =>
    rows.map((row) => row[`_t${index}`]),
  );
  return [
    joinIds(ids),
    ...others.map((texts) => parseTexts(withNul(texts), '\0', rows.length)!),
  ];
}

async function readRowByRow(
  executor: Executor,
  { columns, from }: ColumnRead,
): Promise<Joined> {
  const select = sql`SELECT ${nameColumns(columns)} ${from}`;
  return joinRows(
    await executor.selectLarge<JoinedRow>(select),
    columns.length,
  );
}

/** Does all the reads in one statement. One whose text doesn't come back whole is repeated row by row. */
export async function readJoined(
  executor: Executor,
  reads: ColumnRead[],
): Promise<Joined[]> {
  if (reads.length === 0) return [];
  // The parts of a UNION must have the same number of columns.
  const width = Math.max(...reads.map(({ columns }) => columns.length));
  const selects = reads.map(({ columns, from }, index) => {
    const padding = range(columns.length, width).map(
      (at) => sql`NULL AS _t${at}`,
    );
    return sql`SELECT ${index} AS part, ${join([buildJoinedColumns(executor.db, columns), ...padding])} ${from}`;
  });
  const rows = await executor.selectLarge<JoinedRow & { part: number }>(
    join(selects, ' UNION ALL '),
  );
  const found: Joined[] = [];
  for (const row of rows) {
    const read = reads[row.part];
    found[row.part] =
      parseJoinedRow(executor.db, row, read.columns.length) ??
      (await readRowByRow(executor, read));
  }
  return found;
}

/** Runs tasks two at a time, where each can have a connection of its own. None is left running when it ends. */
export async function runInPairs<T>(
  { transaction, dialect }: Executor,
  tasks: (() => Promise<T>)[],
): Promise<T[]> {
  const results: T[] = [];
  const waiting = tasks.entries();
  const work = async (): Promise<void> => {
    for (const [index, task] of waiting) results[index] = await task();
  };
  const outcomes = await Promise.allSettled(
    transaction || dialect.isSingleWriter ? [work()] : [work(), work()],
  );
  for (const outcome of outcomes)
    if (outcome.status === 'rejected') throw outcome.reason;
  return results;
}
