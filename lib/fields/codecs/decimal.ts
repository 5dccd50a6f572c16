/** The most digits that a decimal has on each side of its point. */
export const DECIMAL_DIGITS = 100;

interface Scaled {
  units: bigint;
  scale: number;
}

/** Takes a plain decimal, or a number as JavaScript prints it. */
function parseScaled(text: string): Scaled {
  const [mantissa, exponent = '0'] = text.split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  return {
    units: BigInt(whole + fraction),
    scale: fraction.length - Number(exponent),
  };
}

function align(a: string, b: string): [bigint, bigint, number] {
  const [left, right] = [parseScaled(a), parseScaled(b)];
  const scale = Math.max(left.scale, right.scale, 0);
  const units = (part: Scaled): bigint =>
    part.units * 10n ** BigInt(scale - part.scale);
  return [units(left), units(right), scale];
}

export const addDecimals = (a: string, b: string): string =>
  sumDecimals([
    [a, 1],
    [b, 1],
  ]);

/** Adds up decimals, each taken a number of times. The sum has as many places as the term with most. */
export function sumDecimals(terms: [text: string, times: number][]): string {
  const parts = terms.map(([text, times]) => ({ ...parseScaled(text), times }));
  const scale = parts.reduce((most, part) => Math.max(most, part.scale), 0);
  let sum = 0n;
  for (const part of parts)
    sum += part.units * BigInt(part.times) * 10n ** BigInt(scale - part.scale);
  const digits = (sum < 0n ? -sum : sum).toString().padStart(scale + 1, '0');
  const text =
    scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
  return sum < 0n ? `-${text}` : text;
}

export function compareDecimals(a: string, b: string): number {
  const [left, right] = align(a, b);
  return Math.sign(Number(left - right));
}

export function isDivisibleBy(a: string, b: string): boolean {
  const [left, right] = align(a, b);
  return left % right === 0n;
}
