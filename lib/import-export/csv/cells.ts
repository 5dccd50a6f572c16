// The CSV reader and writer share these rules for quoting and escaping cells.

export interface Cell {
  text: string;
  /**
   * True when the cell was quoted in a file that doesn't quote every cell. It then means exactly its text, never
   * unset or null.
   */
  isLiteral: boolean;
}

const FORMULA = /^'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

/** Puts an apostrophe before a text that a spreadsheet would run as a formula. */
export const escapeFormula = (text: string): string =>
  FORMULA.test(text) ? `'${text}` : text;

const BOOLEAN = /^\s*(true|false|wahr|falsch|vrai|faux|verdadero|falso)\s*$/i;
// Excel takes no longer text inside a formula.
const MAX_FORMULA_TEXT = 255;

/**
 * Checks whether a spreadsheet may read a text as a number, a date or a boolean, and save it changed. One word beside
 * digits may be a month or a currency in the user's language.
 */
export const spreadsheetMayChange = (text: string): boolean =>
  text.length <= MAX_FORMULA_TEXT &&
  !/["\r\n]/.test(text) &&
  (BOOLEAN.test(text) ||
    (/\d/.test(text) &&
      (text.replace(/[ap]m$/i, '').match(/\p{L}{2,}/gu) ?? []).length < 2));

/** Wraps a text in a formula such as `="007"`, so that a spreadsheet keeps it as text. */
export const toTextFormula = (text: string): string => `="${text}"`;

/** Undoes `toTextFormula` and `escapeFormula`. */
export function unescapeCell(cell: string): string {
  const text = /^="([^"]*)"$/.exec(cell)?.[1] ?? cell;
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

export const isNullWord = (text: string): boolean =>
  text === 'null' || text === 'NULL';

export const isTotalsLabel = (text: string): boolean =>
  /^((grand |sub)?totals?|sum|summe|gesamt):?$/i.test(text);

/** Checks whether a text is a whole number with ".0", as programs print a column of floats. */
export const isFloatId = (text: string): boolean => /^\d+\.0$/.test(text);

/**
 * Checks whether a text must be quoted, because an import would otherwise trim it, split it or give it a special
 * meaning.
 */
export const needsQuotes = (text: string): boolean =>
  /^\s|\s$|[;|\t\r\n]|^```/.test(text) ||
  isNullWord(text) ||
  isTotalsLabel(text) ||
  isFloatId(text);
