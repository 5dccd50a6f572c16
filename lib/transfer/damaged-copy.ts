// A spreadsheet reads any cell that looks like a number as one, and saves it without its zeros or its last digits.

const NUMERAL = /^[+-]?(\d+)(?:\.(\d+))?(e[+-]?\d{1,3})?$/i;
// From this many digits on, a spreadsheet shows a number as 4.00638E+12.
const LONG = 12;
const SHOWN_DIGITS = 6;
const HELD_DIGITS = 15;

/** A numeral's significant digits; `undefined` for any other text. */
function digitsOf(text: string): string | undefined {
  const [, whole, fraction = ''] =
    (text.length < 400 && NUMERAL.exec(text)) || [];
  return whole && (whole + fraction).replace(/^0+|0+$/g, '');
}

/** Whether `text` is what a spreadsheet makes of `old`: the same number spelt shorter, or a long number rounded. */
export function isDamagedCopy(old: string, text: string): boolean {
  const [before, after] = [digitsOf(old), digitsOf(text)];
  if (before === undefined || after === undefined) return false;
  const [a, b] = [Number(old), Number(text)];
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

/** Whether an id is a long number as a spreadsheet shows it. */
export const isRoundedId = (id: string): boolean =>
  /^\d([.,]\d+)?E\+\d{2,3}$/.test(id);
