import { parseNumber } from '../../../models/formats';

/** A number in a file that a JavaScript number would round, kept as its digits. */
export class ExactNumber {
  constructor(readonly text: string) {}

  get isWhole(): boolean {
    return /^-?\d{1,100}$/.test(this.text);
  }

  get isDecimal(): boolean {
    return /^-?\d{1,100}(\.\d{1,100})?$/.test(this.text);
  }
}

const significant = (text: string): string =>
  text
    .replace(/e.*|\D/gi, '')
    .replace(/^0+/, '')
    .replace(/(?<!0)0+$/, '');

/** Reads a numeral with no loss. Whole numbers past 2^53 are always exact, as they are mostly ids. */
export function readNumber(text: string): number | ExactNumber {
  const value = parseNumber(text);
  if (value === undefined) return new ExactNumber(text);
  if (text.length <= 15) return value;
  if (/^-?\d+$/.test(text))
    return Number.isSafeInteger(value) ? value : new ExactNumber(text);
  // Other languages print 0.1 as 0.10000000000000001, which is still that number.
  const digits = significant(text);
  const isHeld =
    digits.length <= 15 ||
    digits === significant(String(value)) ||
    (digits.length <= 100 &&
      digits === significant(value.toPrecision(digits.length)));
  return isHeld ? value : new ExactNumber(text);
}
