import { unserialize } from 'php-serialize';
import { readNumber } from '../../fields/infer/exact-number';
import { isPlainObject } from '../../fields/json';
import { isTooDeep } from '../json/parse-exact';

function toExactNumbers(value: unknown): unknown {
  if (typeof value === 'bigint') return readNumber(String(value));
  if (Array.isArray(value)) return value.map(toExactNumbers);
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, toExactNumbers(item)]),
  );
}

/** Parses a text from PHP's `serialize`. It returns `undefined` if the text is damaged or holds objects of a class. */
export function parsePhp(text: string): unknown {
  // The library would drop a key named __proto__.
  if (
    !/^(a:\d+:\{|[sibd]:.*;$|N;$)/s.test(text) ||
    text.includes('"__proto__"')
  )
    return undefined;
  try {
    // The library ignores text after the value, so we wrap the value in an array and check that the next item is
    // intact.
    const [value, end] = unserialize(
      `a:2:{i:0;${text}i:1;s:3:"end";}`,
      Object.create(null),
    );
    return end === 'end' && !isTooDeep(value)
      ? toExactNumbers(value)
      : undefined;
  } catch {
    return undefined;
  }
}
