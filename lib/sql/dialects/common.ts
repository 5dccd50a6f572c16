// What several dialects spell the same way.
import { createHash } from 'node:crypto';
import { raw, sql, type Sql } from '../fragment';
import type { Direction, LikePart, LockScope, Syntax } from './dialect';

/** How many characters of a value the text index holds. */
export const PREFIX_LENGTH = 100;

export const doubleQuote = (name: string): Sql =>
  raw(`"${name.replaceAll('"', '""')}"`);

/** Text that is safe between quotes as it is. Sequelize looks for the word PRAGMA in SQLite's statements. */
export const isPlainText = (value: string): boolean =>
  /^[\w .,:@+/=-]*$/.test(value) && !value.includes('PRAGMA');

export const hex = (value: string): string =>
  Buffer.from(value).toString('hex');

export function likeWithEscape(text: Sql, pattern: LikePart[]): Sql {
  const escaped = pattern.map((part) =>
    'text' in part ? part.text.replace(/[!%_]/, '!$&') : part.wildcard,
  );
  return sql`${text} LIKE ${escaped.join('')} ESCAPE '!'`;
}

export const nullsLast = (expression: Sql, direction: Direction): Sql =>
  sql`${expression} ${raw(direction)} NULLS LAST`;

export const onConflictUpdate: Syntax['onConflict'] = (key, assign) =>
  sql`ON CONFLICT (${raw(key)}) DO UPDATE SET ${assign((column) => raw(`excluded.${column}`))}`;

/** Few types meet this, and each destroy of a record asks for them, so they have an index. */
export const MAY_REFERENCE = raw(`options LIKE '%"references"%'`);

/** A datetime that the number index can hold: UTC, in ISO 8601 or the SQL spelling. */
export const INDEXED_DATETIME =
  '^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?( ?(Z|[+]00(:?00)?))?)?';

/** Gives a datetime as (yyyymmdd * 86400 + seconds) * 1000 + ms: in order, exact in a double, and free of calendar functions. */
export function buildDatetimeKeySql(
  part: (from: number, length: number) => string,
  milliseconds: string,
): string {
  const day = `${part(1, 4)} * 10000 + ${part(6, 2)} * 100 + ${part(9, 2)}`;
  return `((${day}) * 1440 + ${part(12, 2)} * 60 + ${part(15, 2)}) * 60000 + ${milliseconds}`;
}

/** Gives the 31-bit number that names a lock. Two scopes that share one only wait for each other needlessly. */
export const toLockKey = (scope: LockScope): number =>
  createHash('sha256').update(JSON.stringify(scope)).digest().readUInt32BE() >>>
  1;
