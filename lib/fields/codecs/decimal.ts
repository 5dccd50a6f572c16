/** The most digits that a decimal has on each side of its point. */
export const DECIMAL_DIGITS = 100;

interface Scaled {
  units: bigint;
  scale: number;
}

/** Takes a plain decimal, or a number as JavaScript prints it. */
function scaled(text: string): Scaled {
  const [mantissa, exponent = '0'] = text.split('e');
  const [whole, fraction = ''] = mantissa.split('.');
  return {
    units: BigInt(whole + fraction),
    scale: fraction.length - Number(exponent),
  };
}

function aligned(a: string, b: string): [bigint, bigint, number] {
  const [left, right] = [scaled(a), scaled(b)];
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

/** The sum of decimals, each taken a number of times. It has as many places as the one with most. */
export function sumDecimals(terms: [text: string, times: number][]): string {
  const parts = terms.map(([text, times]) => ({ ...scaled(text), times }));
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
  const [left, right] = aligned(a, b);
  return Math.sign(Number(left - right));
}

export function isDivisibleBy(a: string, b: string): boolean {
  const [left, right] = aligned(a, b);
  return left % right === 0n;
}
