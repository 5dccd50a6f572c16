import { sql } from '../../fragment';
import { likeWithEscape, PREFIX_LENGTH } from '../common';
import type { Defined } from '../defaults';
import type { SearchSyntax } from '../dialect';
import { quote } from './syntax';

/** GROUP_CONCAT stops at 1 MiB on MariaDB and at 1 KiB on MySQL, unless a statement asks for more. */
export const AGGREGATE_BYTES = 16 * 1024 * 1024;

/** ORDER BY looks at no more than `max_sort_length` bytes, 1,024 by default. */
const SORTED_LENGTH = 250;
const SHORT_LENGTH = 450;

export const search: Defined<SearchSyntax> = {
  numberKey: (row) => sql`${row}.number_key`,
  number: (printed) => sql`CAST(${printed} AS DOUBLE)`,
  textIndexes: () => [
    {
      key: sql`_c.text_key`,
      // Bytes need no counting.
      isWhole: sql`(LENGTH(_c.text_key) < ${PREFIX_LENGTH} OR CHAR_LENGTH(_c.text_key) < ${PREFIX_LENGTH})`,
    },
  ],
  useIndex: ({ names }, index) =>
    sql`FORCE INDEX (${quote(`${names.contents}_${index}`)})`,
  // A statement that mentions `_c.value` anywhere visits every row. An entry has its row's primary key.
  fromRow: ({ tables }, expression) =>
    sql`(SELECT ${expression(sql`_r`)} FROM ${tables.contents} _r FORCE INDEX (PRIMARY)
      WHERE _r.model_id = _c.model_id AND _r.content_type_id = _c.content_type_id AND _r.position = _c.position)`,
  joinTexts: (text) => sql`GROUP_CONCAT(${text}, _utf8mb4 X'00' SEPARATOR '')`,
  lower: (text) => sql`LOWER(${text})`,
  joinsSetsBothWays: true,
  hasIndexHints: true,
  useOwnerIndex: () => sql`FORCE INDEX (PRIMARY)`,
  paddedDigits(decimal, digits) {
    const whole = sql`SUBSTRING_INDEX(TRIM(LEADING '-' FROM ${decimal}), '.', 1)`;
    const fraction = sql`SUBSTRING(${decimal}, INSTR(CONCAT(${decimal}, '.'), '.') + 1)`;
    return sql`CONCAT(LPAD(${whole}, ${digits}, '0'), RPAD(${fraction}, ${digits}, '0'))`;
  },
  // Bytes are searched in two thirds of the time, and in UTF-8 they give the same answer.
  contains: (whole, part) =>
    sql`INSTR(CAST(${whole} AS BINARY), CAST(CONVERT(${part} USING utf8mb4) AS BINARY)) > 0`,
  last: (value, characters) => sql`RIGHT(${value}, ${characters})`,
  like: likeWithEscape,
  maxSortedLength: SORTED_LENGTH,
  nullsLast: (expression, direction) =>
    direction === 'ASC'
      ? sql`(${expression}) IS NULL, ${expression}`
      : sql`${expression} DESC`,
  // No value holds NUL, so a text that was cut can't pass for a whole one.
  separator: '\0',
  // Joining LONGTEXT takes a temporary file for each statement, which doubles the time to read one owner.
  shortLength: SHORT_LENGTH,
  rowsSql: (isShort) =>
    sql`GROUP_CONCAT(_c.content_type_id, ',', CONCAT_WS(',', _c.position, ${isShort ? sql`LEFT(_c.value, ${SHORT_LENGTH})` : sql`_c.value`}), _utf8mb4 X'00' SEPARATOR '')`,
};
