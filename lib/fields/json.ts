import { isPlainObject as hasPlainPrototype } from 'lodash';
import { parseNumber, printNumber } from '../../models/formats';

// Deeper values, and cycles, would overflow the stack.
export const MAX_DEPTH = 500;

export const isPlainObject = (
  value: unknown,
): value is Record<string, unknown> => hasPlainPrototype(value);

/** Gives a record's own value for a key. `constructor` is an ordinary name, so inherited keys must not count. */
export const own = <Value>(
  record: Record<string, Value> | undefined,
  key: string,
): Value | undefined =>
  record && Object.hasOwn(record, key) ? record[key] : undefined;

/** Gives the value at a dotted path. It follows own keys alone. */
export const getValueAt = (content: unknown, path: string): unknown =>
  path
    .split('.')
    .reduce(
      (value, name) =>
        isPlainObject(value) || Array.isArray(value)
          ? own(value as Record<string, unknown>, name)
          : undefined,
      content,
    );

function listEntries(record: object, sorted: boolean): [string, unknown][] {
  const entries = Object.entries(record).filter(
    ([, item]) => item !== undefined,
  );
  return sorted ? entries.sort(([a], [b]) => (a < b ? -1 : 1)) : entries;
}

/**
 * Gives JSON text, or `undefined` for a value that wouldn't come back the same, such as NaN or a Date. With
 * `sorted`, equal values give equal texts.
 */
export function printJson(
  value: unknown,
  sorted = false,
  depth = 0,
): string | undefined {
  if (value === null || typeof value === 'string' || typeof value === 'boolean')
    return JSON.stringify(value);
  if (typeof value === 'number')
    return Number.isFinite(value)
      ? printNumber(sorted ? value + 0 : value)
      : undefined;
  const isArray = Array.isArray(value);
  if (depth >= MAX_DEPTH || !(isArray || isPlainObject(value)))
    return undefined;

  const entries: Iterable<[string | number, unknown]> = isArray
    ? value.entries()
    : listEntries(value, sorted);
  const parts: string[] = [];
  for (const [key, item] of entries) {
    const text = printJson(item, sorted, depth + 1);
    if (text === undefined) return undefined;
    parts.push(isArray ? text : `${JSON.stringify(key)}:${text}`);
  }
  return isArray ? `[${parts.join(',')}]` : `{${parts.join(',')}}`;
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?\d[\d.e+-]*/gi;

/** Whether valid JSON text holds a number that a number field would refuse, and `JSON.parse` would change. */
export function hasUnfitNumber(text: string): boolean {
  for (const [token] of text.matchAll(STRING_OR_NUMBER))
    if (token[0] !== '"' && parseNumber(token) === undefined) return true;
  return false;
}
