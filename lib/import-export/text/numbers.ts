export type DecimalMark = 'point' | 'comma';

const GAPS = "\u00A0\u202F\u2009'’ ";

function buildPattern(mark: string, group: string): RegExp {
  // The second form of grouping is the Indian one, 12,34,567.
  const grouped = `[1-9]\\d{0,2}(?:[${group}${GAPS}]\\d{3})+|[1-9]\\d?(?:[${group}]\\d\\d)+[${group}]\\d{3}`;
  return new RegExp(
    `^([+−-]?)(${grouped}|\\d*)(?:[${mark}](\\d+))?(e[+-]?\\d{1,3})?$`,
    'i',
  );
}

const PATTERNS = {
  point: buildPattern('.', ','),
  comma: buildPattern(',', '.'),
};

/** Converts a number as people write it to a plain numeral with the same digits. */
export function normalizeNumeral(
  text: string,
  mark: DecimalMark,
): string | undefined {
  if (text.length > 400) return undefined;
  const [, sign, whole, fraction, exponent = ''] =
    PATTERNS[mark].exec(
      text.replace(/[０-９．，－]/g, (wide) => wide.normalize('NFKC')),
    ) ?? [];
  if (!whole && !fraction) return undefined;
  const minus = sign && sign !== '+' ? '-' : '';
  return `${minus}${whole.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}

/** Rewrites the negative numbers of accounting, `(12)` and `12-`, as `-12`. */
export const normalizeMinus = (text: string): string =>
  text.replace(/^\((.+)\)$|^(.+)-$/, '-$1$2');

export const isNumeral = (text: string): boolean =>
  (normalizeNumeral(text, 'point') ?? normalizeNumeral(text, 'comma')) !==
  undefined;

/**
 * Checks whether a text would lose something as a number: a leading zero, a telephone number, a colour such as
 * 90e050, or an IP address.
 */
export const looksLikeCode = (text: string): boolean =>
  /^-?0\d|^\+\d+$|^\+?\d+( \d+)+$|^\d+e\d+$|^\d{1,3}(\.\d{3}){3}$/i.test(text);

export const hasUnit = (text: string): boolean =>
  /^-?\p{Sc} ?\d[\d.,]*$|^-?\d[\d.,]*\s?([%\p{Sc}]|[kmc]?[gml])$/u.test(text);

/** Rewrites a numeral without its exponent, for a decimal field. */
export function expandExponent(numeral: string): string {
  const [, sign, whole, fraction = '', exponent] =
    /^(-?)(\d+)(?:\.(\d+))?e([+-]?\d{1,3})$/i.exec(numeral) ?? [];
  if (exponent === undefined) return numeral;
  const point = whole.length + Number(exponent);
  const digits =
    '0'.repeat(Math.max(1 - point, 0)) + (whole + fraction).padEnd(point, '0');
  const cut = Math.max(point, 1);
  return (
    sign +
    digits.slice(0, cut).replace(/^0+(?=\d)/, '') +
    (cut < digits.length ? `.${digits.slice(cut)}` : '')
  );
}
