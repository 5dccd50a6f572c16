// A pattern in JSON Schema is an ECMA-262 regular expression with the `u` flag. JavaScript's own engine can
// backtrack for hours, so patterns run on RE2, which takes linear time. RE2 gives `.`, `\s` and `\p` other
// meanings, and counts only to 1,000, so each pattern is parsed and written out again in RE2's terms.
import { RegExpParser, type AST } from '@eslint-community/regexpp';
import { memoize, once, sumBy } from 'lodash';
import { RE2JS } from 're2js';

/** The most characters that a new pattern has, once its counted repeats are written out. */
export const MAX_PATTERN_SIZE = 5000;
const RE2_MAX_COUNT = 1000;

/** A part of a pattern in RE2's syntax. */
interface Part {
  source: string;
  /** How many characters and classes it has, once its counted repeats are written out. */
  size: number;
  /** The largest product of the counts of repeats that are inside one another. */
  count: number;
}

const escape = (point: number): string => `\\x{${point.toString(16)}}`;
const range = (from: number, to: number): string =>
  `${escape(from)}-${escape(to)}`;

const ANY = range(0, 0x10ffff);
const NOT_LINE_END = String.raw`[^\n\r\x{2028}\x{2029}]`;
const SPACE = String.raw`\t-\r \xa0\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}`;
const NOT_SPACE = String.raw`\x00-\x08\x0e-\x1f!-\x9f\xa1-\x{167f}\x{1681}-\x{1fff}\x{200b}-\x{2027}\x{202a}-\x{202e}\x{2030}-\x{205e}\x{2060}-\x{2fff}\x{3001}-\x{fefe}\x{ff00}-\x{10ffff}`;

/** Every code point in order, but for the surrogates. */
const allCharacters = once((): string => {
  const bytes = Buffer.alloc(0x110000 * 4);
  let end = 0;
  const add = (unit: number): number => (end = bytes.writeUInt16LE(unit, end));
  for (let unit = 0; unit <= 0xffff; unit++)
    if (unit < 0xd800 || unit > 0xdfff) add(unit);
  for (let offset = 0; offset < 0x100000; offset++) {
    add(0xd800 + (offset >> 10));
    add(0xdc00 + (offset & 0x3ff));
  }
  return bytes.toString('utf16le', 0, end);
});

/** The ranges of a property such as `\p{Script=Greek}`, as JavaScript's own engine knows them. */
const listPropertyRanges = memoize((property: string): string =>
  Array.from(
    allCharacters().matchAll(new RegExp(`${property}+`, 'gu')),
    ([run]) =>
      range(run.codePointAt(0)!, [...run.slice(-2)].pop()!.codePointAt(0)!),
  ).join(''),
);

/** What an element stands for between the brackets of a class. */
function translateClassElement(node: AST.CharacterClassElement): string {
  if (node.type === 'Character') return escape(node.value);
  if (node.type === 'CharacterClassRange')
    return range(node.min.value, node.max.value);
  if (node.type !== 'CharacterSet') throw new Error(`${node.raw} is unknown`);
  if (node.kind === 'space') return node.negate ? NOT_SPACE : SPACE;
  // RE2 has `\d`, `\w`, and the short names of the categories of assigned characters.
  const isKnown =
    node.kind !== 'property' || /\{[LMNPSZ][a-z]?\}/.test(node.raw);
  return isKnown ? node.raw : listPropertyRanges(node.raw);
}

const single = (source: string): Part => ({ source, size: 1, count: 1 });

function translateClass(
  nodes: AST.CharacterClassElement[],
  negate = false,
): Part {
  const content = nodes.map(translateClassElement).join('');
  // RE2 has no empty class.
  if (content === '') return single(negate ? `[${ANY}]` : `[^${ANY}]`);
  return single(`[${negate ? '^' : ''}${content}]`);
}

const joinParts = (parts: Part[], separator: string): Part => ({
  source: parts.map(({ source }) => source).join(separator),
  size: Math.max(sumBy(parts, 'size'), 1),
  count: parts.reduce((most, { count }) => Math.max(most, count), 1),
});

function translateRepeat({ min, max, element, raw }: AST.Quantifier): Part {
  const inner = translate(element);
  const isOpen = max === Infinity;
  const times = Math.max(isOpen ? min : max, 1);
  const size = inner.size * times;
  const group = `(?:${inner.source})`;
  const counted = (from: number, to: number): string =>
    `${group}{${from},${to === Infinity ? '' : to}}`;
  if (inner.count * times <= RE2_MAX_COUNT)
    return { source: counted(min, max), size, count: inner.count * times };
  if (size > MAX_PATTERN_SIZE)
    throw new RangeError(
      `${raw.slice(0, 100)} repeats more than ${MAX_PATTERN_SIZE} characters: use minLength and maxLength`,
    );

  // A longer repeat is made of steps that RE2 can count. An optional step is taken whole or is the
  // last one, so that a text can be divided among the steps in one way only.
  const step = Math.floor(RE2_MAX_COUNT / inner.count);
  const whole = counted(step, step);
  const upTo = (left: number): string =>
    left <= step
      ? counted(0, left)
      : `(?:${whole}${upTo(left - step)}|${counted(0, step - 1)})`;
  const source =
    whole.repeat(Math.floor(min / step)) +
    counted(min % step, min % step) +
    (isOpen ? `${group}*` : upTo(max - min));
  return { source, size, count: RE2_MAX_COUNT };
}

function translate(node: AST.Node): Part {
  switch (node.type) {
    case 'Pattern':
    case 'Group':
    case 'CapturingGroup': {
      const part = joinParts(node.alternatives.map(translate), '|');
      return { ...part, source: `(?:${part.source})` };
    }
    case 'Alternative':
      return joinParts(node.elements.map(translate), '');
    case 'Quantifier':
      return translateRepeat(node);
    case 'Character':
      return single(escape(node.value));
    case 'CharacterClass':
      return translateClass(node.elements, node.negate);
    case 'CharacterSet':
      return node.kind === 'any'
        ? single(NOT_LINE_END)
        : translateClass([node]);
    case 'Assertion':
      if (node.kind !== 'lookahead' && node.kind !== 'lookbehind')
        return single(node.raw);
  }
  throw new Error(
    `${node.raw.slice(0, 100)} is not supported: a pattern takes no lookahead, lookbehind or backreference`,
  );
}

/** Parses a pattern, or gives `undefined` if it is not ECMA-262. */
function parse(pattern: string): AST.Pattern | undefined {
  // The `u` flag refuses `\@` and `[\w-.]`, though they are common and their meaning is plain.
  const strict = pattern.replace(
    /\\([dswDSW]-|[^])/gu,
    (text, after: string) => {
      if (/^[^\da-z]$/iu.test(after))
        return `\\u{${after.codePointAt(0)!.toString(16)}}`;
      return after.endsWith('-') ? `\\${after[0]}\\u{2d}` : text;
    },
  );
  try {
    const parser = new RegExpParser({ ecmaVersion: 2024 });
    return parser.parsePattern(strict, 0, strict.length, { unicode: true });
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Gives a pattern's size with its counted repeats written out, or `undefined` for one in RE2's own syntax. */
export function measurePattern(pattern: string): number | undefined {
  const parsed = parse(pattern);
  return parsed && translate(parsed).size;
}

/** Throws for a pattern that is neither ECMA-262 nor in RE2's own syntax, such as `(?i)abc`. */
export function compilePattern(pattern: string): (text: string) => boolean {
  const parsed = parse(pattern);
  const source = parsed
    ? translate(parsed).source
    : RE2JS.translateRegExp(pattern.replace(/\\([pP])\{Letter\}/g, '\\$1{L}'));
  // An alternative that never matches keeps RE2JS from its engine for anchored patterns, which is
  // several times slower on long texts. An open `\Q` would quote it.
  const matcher = RE2JS.compile(
    source.includes('\\Q') ? source : `${source}|\\z.`,
  );
  // The first match builds tables, which must not count against the deadline of a check.
  matcher.test('');
  return (text) => matcher.test(text);
}
