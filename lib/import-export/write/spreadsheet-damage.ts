// This file recognises values that a spreadsheet has damaged. A spreadsheet converts any cell that looks like a
// number or a date. It then saves the number without its zeros or its last digits, and the date in its own format.
import { differenceBy, sortBy, sortedIndexBy } from 'lodash';
import { isNullWord } from '../csv/cells';
import { groupBy } from '../group-by';
import type { Leaf } from './leaves';
import { MONTHS } from '../text/dates';

const NUMERAL = /^[+-]?(\d+)(?:[.,](\d+))?(e[+-]?\d{1,3})?$/i;
// From this many digits on, a spreadsheet shows a number as 4.00638E+12.
const LONG = 12;
const SHOWN_DIGITS = 6;
const HELD_DIGITS = 15;

const toNumber = (text: string): number => Number(text.replace(',', '.'));

/** Returns a numeral's significant digits; `undefined` for any other text. */
function getSignificantDigits(text: string): string | undefined {
  const [, whole, fraction = ''] =
    (text.length < 400 && NUMERAL.exec(text)) || [];
  return whole && (whole + fraction).replace(/^0+|0+$/g, '');
}

/** Checks whether `text` is the same number as `old` spelt shorter, or a long number rounded. */
export function hasLostDigits(old: string, text: string): boolean {
  const [before, after] = [
    getSignificantDigits(old),
    getSignificantDigits(text),
  ];
  if (before === undefined || after === undefined) return false;
  const [a, b] = [toNumber(old), toNumber(text)];
  const hasExponent = /e/i.test(text);
  if (before === after)
    return a === b && (hasExponent || text.length < old.length);

  const kept =
    hasExponent || before.length > HELD_DIGITS ? HELD_DIGITS : SHOWN_DIGITS;
  const isShortened =
    after !== '' && after.length < before.length && after.length <= kept;
  const isLong = before.length >= LONG || Math.abs(a) >= 10 ** (LONG - 1);
  const lastPlace = Math.floor(Math.log10(Math.abs(a))) - after.length + 1;
  return isLong && isShortened && Math.abs(a - b) < 10 ** lastPlace;
}

/** The forms in which a spreadsheet saves a date, a time, an amount or a percentage. */
const SAVED =
  /^(\d\d?\.?[- ]\p{L}{3}|\p{L}{3}[- ]\d\d|\d+([-/.])\d\d?\2\d{2,4}( \d\d?:\d\d)?|\d\d?:\d\d:00( [AP]M)?|\p{Sc}[\d,]+\.00|\d+[.,]00 ?[%\p{Sc}])$/u;

/** Returns the numbers in a date or a time. A month counts as its number, and a year as its last two digits. */
const splitDateParts = (text: string): number[] =>
  (
    text
      .toLowerCase()
      .replace(/[ap]m$/, '')
      .match(/\d+|\p{L}+/gu) ?? []
  ).map((part) =>
    /\d/.test(part)
      ? Number(part.replace(/^(19|20)(?=\d\d$)/, ''))
      : MONTHS.findIndex((month) => month.startsWith(part)) + 1 || NaN,
  );

/**
 * Checks whether `text` is `old` after it was taken for a date, a time, an amount or a boolean, as `02-Jan` is `1-2`.
 */
export function isRespelt(old: string, text: string): boolean {
  if (/^(true|false)$/i.test(old)) return text === old.toUpperCase();
  if (/^\d{1,3}([,.]\d{3})+$/.test(old)) return text === old.replace(/\D/g, '');
  const shape = (each: string): string => each.replace(/\d+/g, '0');
  if (!SAVED.test(text) || shape(old) === shape(text)) return false;
  const [before, after] = [splitDateParts(old), splitDateParts(text)];
  return (
    (before.length > 1 || /[%\p{Sc}]/u.test(old)) &&
    before.every((part) => after.indexOf(part) >= 0)
  );
}

const getLeafText = ({ container, key }: Leaf): string =>
  typeof container[key] === 'object' ? '' : String(container[key]);

/** Tells whether `leaf` is a damaged copy of `old`, and whether the damage matters. In JSON, only lost digits count. */
function classifyDamage(
  old: Leaf,
  leaf: Leaf,
  isCsv: boolean,
): 'harmless' | 'harmful' | undefined {
  const [before, after] = [getLeafText(old), getLeafText(leaf)];
  const { codec, options } = leaf.field;
  if (hasLostDigits(before, after))
    return codec.kind === 'decimal' &&
      getSignificantDigits(before) === getSignificantDigits(after)
      ? 'harmless'
      : 'harmful';
  if (!isCsv || codec.kind !== 'string' || options.cast) return undefined;
  if (leaf.container[leaf.key] === null)
    return isNullWord(before) ? 'harmless' : undefined;
  const lines = before.replace(/\r\n?/g, '\n');
  const saved = [before, lines, lines.replaceAll('\t', '')];
  if (before && saved.some((text) => text === after || text.trim() === after))
    return 'harmless';
  return isRespelt(before, after) ? 'harmful' : undefined;
}

/**
 * Pairs each new value with an old one that is gone, and of which it is a damaged copy. A list's items may have moved,
 * so it tries the nearest numbers as well as the value in the same place.
 */
export function* findDamage(
  before: Leaf[],
  after: Leaf[],
  isCsv: boolean,
): Iterable<{ old: Leaf; leaf: Leaf; isHarmless: boolean }> {
  const id = ({ column, text }: Leaf): string => JSON.stringify([column, text]);
  const size = (leaf: Leaf): number => toNumber(getLeafText(leaf));
  const gone = differenceBy(before, after, id);
  const byPath = new Map(gone.map((leaf) => [leaf.path, leaf]));
  const byColumn = groupBy(sortBy(gone, size), ({ column }) => column);
  for (const leaf of differenceBy(after, before, id)) {
    const olds = byColumn.get(leaf.column) ?? [];
    const at = sortedIndexBy(olds, leaf, size);
    const old = [byPath.get(leaf.path), olds[at], olds[at - 1]].find(
      (each) => each && classifyDamage(each, leaf, isCsv),
    );
    if (old)
      yield {
        old,
        leaf,
        isHarmless: classifyDamage(old, leaf, isCsv) === 'harmless',
      };
  }
}

/** Checks whether an id is a long number as a spreadsheet shows it. */
export const isRoundedId = (id: string): boolean =>
  /^\d([.,]\d+)?E\+\d{2,3}$/.test(id);
