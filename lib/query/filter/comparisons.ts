// How each kind of value is ordered and compared, in SQL and in JavaScript.
import { HANDLERS, printNumber } from '../../../models/formats';
import type { ValueKind } from '../../fields/codecs';
import { compareDecimals, DECIMAL_DIGITS } from '../../fields/codecs/decimal';
import { PREFIX_LENGTH } from '../../sql/dialects/common';
import type { Dialect } from '../../sql/dialects/dialect';
import {
  and,
  FALSE,
  join,
  list,
  raw,
  sql,
  TRUE,
  type Part,
  type Sql,
} from '../../sql/fragment';
import { toDatetimeKey, toTextKey } from '../../sql/tables/equal-values';
import type { RowColumns, RowTest } from './conditions';

/** A test of a value, in SQL for a row, and in JavaScript for a value that has no row, such as a default. */
export interface ValueTest extends RowTest {
  passes(text: string): boolean;
  /** The only texts that pass, if it is a test for some texts. */
  texts?: string[];
  /** Whether a text passes whenever a part of it does. */
  seeksPart?: boolean;
}

export type Comparator = '<' | '<=' | '>' | '>=';

/** How one kind of value is ordered. */
export interface Ordering {
  /** An expression that is in the order of the rows' values. */
  key(row: RowColumns): Sql;
  /** What `key` would give for a row with this text. */
  literal(text: string): Part;
  compare(a: string, b: string): number;
  /** The index that is in that order, if one is. */
  index?: 'number' | 'text';
  /** If the index is less exact than `key`, the lowest and the highest index key that a value can have. */
  bounds?(text: string): [Part, Part];
}

/** Compares texts as the databases do. JavaScript's own order puts the characters past U+FFFF before U+E000. */
export function compareCodePoints(a: string, b: string): number {
  let at = 0;
  while (at < a.length && a.charCodeAt(at) === b.charCodeAt(at)) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

// No database has one exact type for decimals this long, so they are compared by their sign and their padded digits.
const isNegative = (text: string): boolean => Number(text) < 0;

function padDigits(text: string): string {
  const [whole, fraction = ''] = text.replace('-', '').split('.');
  return (
    whole.padStart(DECIMAL_DIGITS, '0') + fraction.padEnd(DECIMAL_DIGITS, '0')
  );
}

/** Gives one expression for a negative decimal and another for any other. `build` gets the sign and the digits. */
function buildBySign(
  dialect: Dialect,
  { value, number }: RowColumns,
  build: (isBelowZero: boolean, digits: Sql) => Sql,
): Sql {
  const digits = dialect.paddedDigits(value, DECIMAL_DIGITS);
  return sql`CASE WHEN ${number} < 0 THEN ${build(true, digits)} WHEN ${number} >= 0 THEN ${build(false, digits)} END`;
}

/** A sort needs one key, so there a negative decimal has its digits turned into letters that run the other way. */
const REVERSED = 'jihgfedcba';

const toDecimalKey = (text: string): string =>
  isNegative(text)
    ? `0${padDigits(text).replace(/\d/g, (digit) => REVERSED[Number(digit)])}`
    : `1${padDigits(text)}`;

const buildDecimalKeySql = (dialect: Dialect, row: RowColumns): Sql =>
  buildBySign(dialect, row, (isBelowZero, digits) =>
    isBelowZero
      ? dialect.concat(
          sql`'0'`,
          [...REVERSED].reduce(
            (inner, letter, digit) =>
              sql`REPLACE(${inner}, '${digit}', '${raw(letter)}')`,
            digits,
          ),
        )
      : dialect.concat(sql`'1'`, digits),
  );

/** Compares a decimal without its sort key, which is nested too deeply for older versions of SQLite to parse in a filter. */
const buildDecimalComparison = (
  dialect: Dialect,
  row: RowColumns,
  comparator: Comparator,
  operand: string,
): Sql =>
  buildBySign(dialect, row, (isBelowZero, digits) => {
    if (isBelowZero !== isNegative(operand))
      return isBelowZero === comparator.startsWith('<') ? TRUE : FALSE;
    return isBelowZero
      ? sql`${padDigits(operand)} ${raw(comparator)} ${digits}`
      : sql`${digits} ${raw(comparator)} ${padDigits(operand)}`;
  });

function buildDecimalEquality(
  dialect: Dialect,
  row: RowColumns,
  operands: string[],
): Sql {
  return buildBySign(dialect, row, (isBelowZero, digits) => {
    const sameSign = operands.filter(
      (text) => isNegative(text) === isBelowZero,
    );
    return sameSign.length > 0
      ? sql`${digits} IN ${list(sameSign.map(padDigits))}`
      : FALSE;
  });
}

export function getOrdering(
  kind: Exclude<ValueKind, 'json'>,
  dialect: Dialect,
): Ordering {
  const byNumber = (toNumber: (text: string) => number): Ordering => ({
    key: ({ number }) => number,
    literal: (text) => dialect.number(printNumber(toNumber(text))),
    compare: (a, b) => toNumber(a) - toNumber(b),
    index: 'number',
  });
  switch (kind) {
    case 'number':
      return byNumber(Number);
    case 'datetime':
      return byNumber(toDatetimeKey);
    case 'boolean':
      return {
        ...byNumber((text) => Number(HANDLERS.boolean.parse(text))),
        key: ({ value }) =>
          sql`CASE WHEN ${value} IN ('true', '1') THEN 1 WHEN ${value} IN ('false', '0') THEN 0 END`,
        index: undefined,
      };
    case 'decimal':
      return {
        key: (row) => buildDecimalKeySql(dialect, row),
        literal: toDecimalKey,
        compare: (a, b) => Number(a) - Number(b) || compareDecimals(a, b),
        index: 'number',
        // The bounds are wide enough for any rounding on the way to a double.
        bounds: (text) =>
          [-1e-12, 1e-12].map((slack) =>
            dialect.number(
              String(Number(text) + Math.abs(Number(text)) * slack),
            ),
          ) as [Part, Part],
      };
    case 'string':
      return {
        key: ({ value }) => value,
        literal: (text) => text,
        compare: compareCodePoints,
        index: 'text',
        bounds: (text) => [toTextKey(text), toTextKey(text)],
      };
  }
}

/** Whether the text index can tell by itself how a value compares with this text. */
export const fitsIndex = (text: string): boolean => text.length < PREFIX_LENGTH;

export function buildComparison(
  kind: Exclude<ValueKind, 'json'>,
  dialect: Dialect,
  comparator: Comparator,
  operand: string,
): ValueTest {
  const { key, literal, compare, index, bounds } = getOrdering(kind, dialect);
  const isLower = comparator.startsWith('>');
  const exactOn = (left: Sql): Sql =>
    sql`${left} ${raw(comparator)} ${literal(operand)}`;
  const test: ValueTest = {
    exact: (row) =>
      kind === 'decimal'
        ? buildDecimalComparison(dialect, row, comparator, operand)
        : exactOn(key(row)),
    passes(text) {
      const order = compare(text, operand);
      return order === 0 ? comparator.endsWith('=') : order > 0 === isLower;
    },
  };
  if (!index) return test;
  if (index === 'number') test.index = index;
  if (!bounds || (index === 'text' && fitsIndex(operand)))
    return { ...test, range: exactOn, sure: true };
  const [outer, inner] = isLower ? bounds(operand) : bounds(operand).reverse();
  return {
    ...test,
    range: (left) => sql`${left} ${raw(comparator[0])}= ${outer}`,
    sure: (left) => sql`${left} ${raw(comparator[0])} ${inner}`,
  };
}

/** The test that one value passes all of some comparisons. */
export function combineComparisons(tests: ValueTest[]): ValueTest {
  const isSure = tests.every(({ sure }) => sure === true);
  return {
    exact: (row) => and(tests.map(({ exact }) => exact(row))),
    passes: (text) => tests.every((test) => test.passes(text)),
    ...(tests[0].range && {
      index: tests[0].index,
      range: (key) => and(tests.map(({ range }) => range!(key))),
      sure:
        isSure ||
        ((key) => and(tests.map(({ sure }) => sure !== true && sure!(key)))),
    }),
  };
}

/** Up to this many decimals, each has its own range of the index. */
const MAX_RANGES = 20;

/** The test that a value equals one of the operands, of which there must be at least one. */
export function buildEqualityTest(
  kind: Exclude<ValueKind, 'json'>,
  dialect: Dialect,
  operands: string[],
): ValueTest {
  const { key, literal, compare, bounds } = getOrdering(kind, dialect);
  const passes = (text: string): boolean =>
    operands.some((operand) => compare(text, operand) === 0);
  const among =
    (literals: Part[]) =>
    (left: Sql): Sql =>
      sql`${left} IN ${list(literals)}`;
  if (kind === 'boolean') {
    const range = among(['true', '1', 'false', '0'].filter(passes));
    return { exact: ({ value }) => range(value), range, sure: true, passes };
  }
  const isAmong = among(operands.map(literal));
  const test: ValueTest = { exact: (row) => isAmong(key(row)), passes };
  if (!bounds) return { ...test, index: 'number', range: isAmong, sure: true };
  if (kind === 'string')
    return {
      ...test,
      texts: operands,
      range: among(operands.map(toTextKey)),
      sure: operands.every(fitsIndex) || undefined,
    };
  const sorted = operands.toSorted(compare);
  const spans =
    sorted.length > MAX_RANGES
      ? [[sorted[0], sorted.at(-1)!]]
      : sorted.map((text) => [text, text]);
  const range = (left: Sql): Sql =>
    join(
      spans.map(
        ([low, high]) =>
          sql`${left} BETWEEN ${bounds(low)[0]} AND ${bounds(high)[1]}`,
      ),
      ' OR ',
    );
  const exact = (row: RowColumns): Sql =>
    buildDecimalEquality(dialect, row, operands);
  return { exact, passes, index: 'number', range };
}
