import { HANDLERS, parseDatetime, printNumber } from '../../models/formats';
import type { Kind } from '../fields/codecs';
import { compareDecimals, DECIMAL_DIGITS } from '../fields/decimal';
import { PREFIX_LENGTH } from '../sql/dialects/common';
import type { Dialect } from '../sql/dialects/dialect';
import { and, list, raw, sql, type Part, type Sql } from '../sql/fragment';
import { ROW, type RowTest } from './conditions';

/** A test in SQL for stored values, and its twin for the default, which has no row. */
export interface Test extends RowTest {
  passes(text: string): boolean;
}

export type Comparator = '<' | '<=' | '>' | '>=';

/** How one kind of value is ordered. */
interface Ordering {
  /** SQL that is in the order of the values, for the row `_c`. */
  key: Sql;
  /** The same for a value's text. */
  literal(text: string): Part;
  compare(a: string, b: string): number;
  /** What the index holds, where that isn't `key`; and two bounds on it for a value. */
  rough?: { key: Sql; bounds(text: string): [Part, Part] };
}

/** The twin of `datetimeKeySql`. */
function datetimeKey(text: string): number {
  const date = parseDatetime(text)!;
  const day =
    date.getUTCFullYear() * 10000 +
    (date.getUTCMonth() + 1) * 100 +
    date.getUTCDate();
  const DAY = 86_400_000;
  return day * DAY + (((date.getTime() % DAY) + DAY) % DAY);
}

export const prefixOf = (text: string): string =>
  [...text.slice(0, 2 * PREFIX_LENGTH)].slice(0, PREFIX_LENGTH).join('');

// No database has one exact type for decimals this long, so they compare as padded text. A negative
// one has its digits turned into letters that run the other way.
const REVERSED = 'jihgfedcba';

function decimalKey(text: string): string {
  const [whole, fraction = ''] = text.replace('-', '').split('.');
  const digits =
    whole.padStart(DECIMAL_DIGITS, '0') + fraction.padEnd(DECIMAL_DIGITS, '0');
  return Number(text) < 0
    ? `0${digits.replace(/\d/g, (digit) => REVERSED[Number(digit)])}`
    : `1${digits}`;
}

function decimalKeySql(dialect: Dialect): Sql {
  const digits = dialect.paddedDigits(sql`_c.value`, DECIMAL_DIGITS);
  const reversed = [...REVERSED].reduce(
    (inner, letter, digit) =>
      sql`REPLACE(${inner}, '${digit}', '${raw(letter)}')`,
    digits,
  );
  const number = dialect.numberKey(ROW);
  return sql`CASE WHEN ${number} < 0 THEN ${dialect.concat(sql`'0'`, reversed)} WHEN ${number} >= 0 THEN ${dialect.concat(sql`'1'`, digits)} END`;
}

export function orderingOf(
  kind: Exclude<Kind, 'json'>,
  dialect: Dialect,
): Ordering {
  const byNumber = (
    key: Sql,
    numberOf: (text: string) => number,
  ): Ordering => ({
    key,
    literal: (text) => dialect.number(printNumber(numberOf(text))),
    compare: (a, b) => numberOf(a) - numberOf(b),
  });
  switch (kind) {
    case 'number':
      return byNumber(dialect.numberKey(ROW), Number);
    case 'datetime':
      return byNumber(dialect.numberKey(ROW), datetimeKey);
    case 'boolean':
      return byNumber(
        sql`CASE WHEN _c.value IN ('true', '1') THEN 1 WHEN _c.value IN ('false', '0') THEN 0 END`,
        (text) => Number(HANDLERS.boolean.parse(text)),
      );
    case 'decimal':
      return {
        key: decimalKeySql(dialect),
        literal: (text) => decimalKey(text),
        compare: compareDecimals,
        rough: {
          key: dialect.numberKey(ROW),
          // Wide enough for any rounding on the way to a double.
          bounds: (text) =>
            [-1e-12, 1e-12].map((slack) =>
              dialect.number(
                String(Number(text) + Math.abs(Number(text)) * slack),
              ),
            ) as [Part, Part],
        },
      };
    case 'string':
      return {
        key: sql`_c.value`,
        literal: (text) => text,
        compare: (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)),
        rough: {
          key: dialect.textKey(ROW),
          bounds: (text) => [prefixOf(text), prefixOf(text)],
        },
      };
  }
}

export function comparison(
  kind: Exclude<Kind, 'json'>,
  dialect: Dialect,
  comparator: Comparator,
  operand: string,
): Test {
  const { key, literal, compare, rough } = orderingOf(kind, dialect);
  const isLower = comparator.startsWith('>');
  return {
    exact: sql`${key} ${raw(comparator)} ${literal(operand)}`,
    indexed:
      rough &&
      sql`${rough.key} ${raw(comparator[0])}= ${rough.bounds(operand)[isLower ? 0 : 1]}`,
    passes(text) {
      const order = compare(text, operand);
      return order === 0 ? comparator.endsWith('=') : order > 0 === isLower;
    },
  };
}

/** One value passes all the tests. */
export function together(tests: Test[]): Test {
  const indexed = tests.flatMap((test) => test.indexed ?? []);
  return {
    exact: and(tests.map(({ exact }) => exact)),
    indexed: indexed.length > 0 ? and(indexed) : undefined,
    passes: (text) => tests.every((test) => test.passes(text)),
  };
}

/** `operands` must not be empty. */
export function oneOf(
  kind: Exclude<Kind, 'json'>,
  dialect: Dialect,
  operands: string[],
): Test {
  const { key, literal, compare, rough } = orderingOf(kind, dialect);
  const passes = (text: string): boolean =>
    operands.some((operand) => compare(text, operand) === 0);
  const among = (left: Sql, literals: Part[]): Sql =>
    sql`${left} IN ${list(literals)}`;
  const exact = among(key, operands.map(literal));
  if (kind === 'boolean') {
    const spellings = ['true', '1', 'false', '0'].filter(passes);
    return {
      exact: among(sql`_c.value`, spellings),
      indexed: among(dialect.textKey(ROW), spellings),
      isBroad: true,
      passes,
    };
  }
  if (!rough) return { exact, passes };
  if (kind === 'string')
    return {
      exact,
      indexed: among(
        rough.key,
        operands.map((text) => rough.bounds(text)[0]),
      ),
      passes,
    };
  const sorted = operands.toSorted(compare);
  return {
    exact,
    indexed: sql`${rough.key} BETWEEN ${rough.bounds(sorted[0])[0]} AND ${rough.bounds(sorted.at(-1)!)[1]}`,
    passes,
  };
}
