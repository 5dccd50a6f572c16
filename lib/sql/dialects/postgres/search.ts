import { raw, sql } from '../../fragment';
import {
  buildDatetimeKeySql,
  INDEXED_DATETIME,
  likeWithEscape,
  nullsLast,
  PREFIX_LENGTH,
} from '../common';
import type { Defined } from '../defaults';
import type { SearchSyntax } from '../dialect';

export const NUMBER =
  '^[+-]?([0-9]+([.][0-9]*)?|[.][0-9]+)([eE][+-]?[0-9]{1,3})?$';

// The guards keep the index from refusing a string that only looks like a number.
export function numberKey(value: string): string {
  const part = (from: number, length: number): string =>
    `('0' || substr(${value}, ${from}, ${length}))::bigint`;
  const datetime = buildDatetimeKeySql(
    part,
    `COALESCE(substring(substr(${value}, 18, 6) from '^[0-9.]+')::numeric, 0) * 1000`,
  );
  return `CASE WHEN octet_length(${value}) > 250 OR ${value} >= ':' THEN NULL WHEN ${value} ~ '${NUMBER}' THEN ${value}::numeric WHEN ${value} ~ '${INDEXED_DATETIME}$' THEN ${datetime} END`;
}

export const isShort = (value: string): string =>
  `char_length(${value}) <= ${PREFIX_LENGTH}`;

/** Gives the start of a long value. It is '' for NULL, and NULL for a short value. */
export const longKey = (value: string): string =>
  `CASE WHEN ${value} IS NULL THEN '' WHEN char_length(${value}) > ${PREFIX_LENGTH} THEN left(${value}, ${PREFIX_LENGTH}) END`;

const textKey = (value: string): string => `left(${value}, ${PREFIX_LENGTH})`;

/** Holds the setting of the application's transaction while one of our statements runs in it. */
const SAVED_JIT = 'sequelize_contents.jit';

/** A statement that gives no rows, and sets one setting to the value of another until the transaction ends. */
const copySetting = (from: string, to: string): string =>
  `SELECT 1 WHERE set_config('${to}', current_setting('${from}'), true) IS NULL`;

export const search: Defined<SearchSyntax> = {
  numberKey: (row) => raw(numberKey(`${row}.value`)),
  number: (printed) => sql`${printed}::numeric`,
  textIndexes({ storage }) {
    if (!storage.hasShortValueIndex)
      return [{ key: raw(textKey('_c.value')), isWhole: false }];
    const long = raw(longKey('_c.value'));
    return [
      { holds: raw(isShort('_c.value')), key: sql`_c.value`, isWhole: true },
      {
        holds: sql`${long} IS NOT NULL`,
        key: long,
        hasNulls: true,
        isWhole: false,
      },
    ];
  },
  joinTexts: (text) => sql`string_agg(${text}, E'\\x1f') || E'\\x1f'`,
  // The subquery keeps the planner from estimating each item, which takes longer than looking it up.
  amongIntegers: (column, integers) =>
    sql`${column} = ANY ((SELECT ${`{${integers.join()}}`}::bigint[])::bigint[])`,
  lower: (text) => sql`lower(${text})`,
  // JIT can't be turned off for the application's statement, and would spend minutes on a larger one.
  maxWhereLeaves: 200,
  // Looking up a few thousand owners is estimated costly enough to be compiled, which takes far longer than doing it.
  forSearch(select, { bindsValues, isInTransaction }) {
    // A text that binds values can have only one statement.
    if (bindsValues) return select;
    const search = `SET LOCAL jit = off; ${select}`;
    return isInTransaction
      ? `${copySetting('jit', SAVED_JIT)}; ${search}\n; ${copySetting(SAVED_JIT, 'jit')}`
      : search;
  },
  paddedDigits: (decimal, digits) =>
    sql`lpad(split_part(ltrim(${decimal}, '-'), '.', 1), ${digits}, '0') || rpad(split_part(${decimal}, '.', 2), ${digits}, '0')`,
  contains: (whole, part) => sql`strpos(${whole}, ${part}) > 0`,
  last: (value, characters) => sql`right(${value}, ${characters})`,
  like: likeWithEscape,
  nullsLast,
  separator: '\x1f',
  rowsSql: () =>
    sql`string_agg(concat_ws(',', _c.content_type_id, _c.position, _c.value), E'\\x1f') || E'\\x1f'`,
};
