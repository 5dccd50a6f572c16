import type { Dialect, LikePart } from '../sql/dialects/dialect';
import { sql, type Sql } from '../sql/fragment';
import { ROW } from './conditions';
import { prefixOf, type Test } from './comparisons';

const MAX_PATTERN = 1000;
const MAX_FOLDED_LETTERS = 100;

/** The index range of the texts that start with `text`. */
function prefixRange(dialect: Dialect, text: string): Sql | undefined {
  const characters = [...prefixOf(text)];
  if (characters.length === 0) return undefined;
  const key = dialect.textKey(ROW);
  const from = sql`${key} >= ${characters.join('')}`;
  const last = characters.pop()!.codePointAt(0)!;
  if (last === 0x10ffff) return from;
  const next = String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1);
  return sql`${from} AND ${key} < ${characters.join('') + next}`;
}

const ANY_TEXT: Test = { exact: sql`_c.value IS NOT NULL`, passes: () => true };

export function startsWith(dialect: Dialect, part: string): Test {
  if (part === '') return ANY_TEXT;
  const exact = sql`SUBSTR(_c.value, 1, ${[...part].length}) = ${part}`;
  return {
    exact,
    indexed: prefixRange(dialect, part),
    passes: (text) => text.startsWith(part),
  };
}

export function endsWith(dialect: Dialect, part: string): Test {
  if (part === '') return ANY_TEXT;
  return {
    exact: sql`${dialect.last(sql`_c.value`, [...part].length)} = ${part}`,
    passes: (text) => text.endsWith(part),
  };
}

export function substring(dialect: Dialect, part: string): Test {
  if (part === '') return ANY_TEXT;
  return {
    exact: sql`${dialect.find(sql`_c.value`, part)} > 0`,
    passes: (text) => text.includes(part),
  };
}

/** A backslash makes the next character plain. */
function parsePattern(pattern: string): LikePart[] {
  return [...pattern.matchAll(/\\(.)|(.)/gsu)].map(([, escaped, plain]) =>
    plain === '%' || plain === '_'
      ? { wildcard: plain }
      : { text: escaped ?? plain },
  );
}

function matchesPattern(parts: LikePart[], text: string): boolean {
  const characters = [...text];
  // Which lengths of the text the parts so far can cover.
  let covered = [true, ...characters.map(() => false)];
  for (const part of parts) {
    const first = covered.indexOf(true);
    const isRun = 'wildcard' in part && part.wildcard === '%';
    const fits = (index: number): boolean =>
      'wildcard' in part || part.text === characters[index];
    covered = covered.map((_, end) =>
      isRun
        ? first >= 0 && end >= first
        : end > 0 && covered[end - 1] && fits(end - 1),
    );
  }
  return covered[characters.length];
}

/** Each other case of the pattern's letters, with its lower case. The databases' own LOWER functions disagree. */
function caseFolds(pattern: string): Map<string, string> {
  const folds = new Map<string, string>();
  const single = (text: string, otherwise: string): string =>
    [...text].length === 1 ? text : otherwise;
  for (const character of new Set(pattern)) {
    const upper = single(character.toUpperCase(), character);
    const lower = single(upper.toLowerCase(), character);
    for (const variant of [character, upper].filter((each) => each !== lower))
      folds.set(variant, lower);
  }
  return folds;
}

/** `undefined` when the pattern is past its limits. */
export function like(
  dialect: Dialect,
  pattern: string,
  ignoresCase: boolean,
): Test | undefined {
  if (pattern.length > MAX_PATTERN) return undefined;
  const folds = ignoresCase ? caseFolds(pattern) : new Map<string, string>();
  if (folds.size > MAX_FOLDED_LETTERS) return undefined;
  const fold = (text: string): string =>
    [...text].map((character) => folds.get(character) ?? character).join('');
  const folded = [...folds].reduce(
    (inner, [from, to]) => sql`REPLACE(${inner}, ${from}, ${to})`,
    sql`_c.value`,
  );

  const parts = parsePattern(fold(pattern));
  const plainStart = parts.slice(
    0,
    [...parts, { wildcard: '%' }].findIndex((part) => 'wildcard' in part),
  );
  return {
    exact: dialect.like(folded, parts),
    indexed:
      folds.size > 0
        ? undefined
        : prefixRange(
            dialect,
            plainStart.map((part) => (part as { text: string }).text).join(''),
          ),
    passes: (text) => matchesPattern(parts, fold(text)),
  };
}

export const LIKE_LIMITS = `at most ${MAX_PATTERN} characters, and ${MAX_FOLDED_LETTERS} different letters for iLike`;
