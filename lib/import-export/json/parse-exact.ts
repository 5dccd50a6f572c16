import { Tokenizer, TokenParser } from '@streamparser/json';
import { readNumber } from '../../fields/infer/exact-number';
import { MAX_DEPTH, parseJson } from '../../fields/json';

const DECODER = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });

/** Gives an `ExactNumber` where `JSON.parse` would round. */
export class ExactTokenizer extends Tokenizer {
  constructor() {
    super();
    // The library's own decoder drops a U+FEFF from inside a string, and no option replaces it.
    Object.assign(this['bufferedString'], { decoder: DECODER });
  }

  protected override parseNumber(text: string): number {
    return readNumber(text) as number;
  }
}

const MAY_ROUND = /[\d.]{16}|\de[+-]?\d{3}/i;

/** Parses a JSON text without rounding its numbers. It returns `undefined` for a text that isn't JSON. */
export function parseExact(text: string): unknown {
  const value = parseJson(text);
  if (value === undefined || (text.length > MAX_DEPTH && isTooDeep(value)))
    return undefined;
  if (!MAY_ROUND.test(text)) return value;

  let exact: unknown;
  const tokenizer = new ExactTokenizer();
  const parser = new TokenParser({ paths: ['$'] });
  tokenizer.onToken = (token) => parser.write(token);
  parser.onValue = (element) => (exact = element.value);
  tokenizer.write(`${text} `);
  return exact;
}

export function isTooDeep(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return (
    depth >= MAX_DEPTH ||
    Object.values(value).some((item) => isTooDeep(item, depth + 1))
  );
}
