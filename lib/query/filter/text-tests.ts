// Tests of a text for a part or a pattern.
import type { Dialect, LikePart } from '../../sql/dialects/dialect';
import { sql, type Sql } from '../../sql/fragment';
import { toTextKey } from '../../sql/tables/equal-values';
import { buildCaseFolding, type CaseFolding } from './case-folding';
import { fitsIndex, type ValueTest } from './comparisons';

const MAX_PATTERN = 1000;
const MAX_FOLDED_LETTERS = 100;

/** The index range of the texts that start with `text`. */
function buildPrefixRange(text: string): ValueTest['range'] {
  const characters = [...toTextKey(text)];
  if (characters.length === 0) return undefined;
  const first = characters.join('');
  const last = characters.pop()!.codePointAt(0)!;
  if (last === 0x10ffff) return (key) => sql`${key} >= ${first}`;
  const next =
    characters.join('') +
    String.fromCodePoint(last === 0xd7ff ? 0xe000 : last + 1);
  return (key) => sql`${key} >= ${first} AND ${key} < ${next}`;
}

const ANY_TEXT: ValueTest = {
  exact: ({ value }) => sql`${value} IS NOT NULL`,
  passes: () => true,
};

export function buildStartsWith(_dialect: Dialect, part: string): ValueTest {
  if (part === '') return ANY_TEXT;
  return {
    exact: ({ value }) =>
      sql`SUBSTR(${value}, 1, ${[...part].length}) = ${part}`,
    range: buildPrefixRange(part),
    sure: (fitsIndex(part) && !part.endsWith('\u{10ffff}')) || undefined,
    passes: (text) => text.startsWith(part),
  };
}

export function buildEndsWith(dialect: Dialect, part: string): ValueTest {
  if (part === '') return ANY_TEXT;
  return {
    exact: ({ value }) =>
      sql`${dialect.last(value, [...part].length)} = ${part}`,
    passes: (text) => text.endsWith(part),
  };
}

export function buildSubstring(dialect: Dialect, part: string): ValueTest {
  if (part === '') return ANY_TEXT;
  return {
    exact: ({ value }) => dialect.contains(value, part),
    seeksPart: true,
    passes: (text) => text.includes(part),
  };
}

/** Gives `undefined` if the text is past its limits. */
function getFolding(dialect: Dialect, text: string): CaseFolding | undefined {
  if (text.length > MAX_PATTERN) return undefined;
  const folding = buildCaseFolding(dialect, text);
  return folding.letters > MAX_FOLDED_LETTERS ? undefined : folding;
}

/** Each replaced letter nests one more call of REPLACE, and older versions of SQLite can parse only a few. */
const MAX_NESTED_LETTERS = 3;

/** Whether to list the forms of each letter in a pattern, instead of replacing them in the value. */
const listsForms = (dialect: Dialect, { otherForms }: CaseFolding): boolean =>
  dialect.likeTakesForms && otherForms.size > MAX_NESTED_LETTERS;

/** The SQL for a pattern whose letters have been folded. */
function buildLikeSql(
  dialect: Dialect,
  folding: CaseFolding,
  value: Sql,
  parts: LikePart[],
): Sql {
  if (!listsForms(dialect, folding))
    return dialect.like(folding.sql(value), parts);
  return dialect.like(
    dialect.lower(value),
    parts.map((part) =>
      'text' in part
        ? { ...part, otherForms: folding.otherForms.get(part.text) }
        : part,
    ),
  );
}

const ANYTHING: LikePart = { wildcard: '%' };

/** The test for a substring, ignoring case. It is `undefined` if the part is past its limits. */
export function containsIgnoringCase(
  dialect: Dialect,
  part: string,
): ValueTest | undefined {
  const folding = getFolding(dialect, part);
  if (!folding) return undefined;
  const folded = folding.text(part);
  return {
    exact: ({ value }) =>
      listsForms(dialect, folding)
        ? buildLikeSql(dialect, folding, value, [
            ANYTHING,
            ...[...folded].map((text) => ({ text })),
            ANYTHING,
          ])
        : dialect.contains(folding.sql(value), folded),
    seeksPart: true,
    passes: (text) => folding.text(text).includes(folded),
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
  // For each length of the text, whether the parts so far can cover it.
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

const NO_FOLDING: CaseFolding = {
  letters: 0,
  otherForms: new Map(),
  text: (text) => text,
  sql: (value: Sql) => value,
};

/** The test for a pattern. It is `undefined` if the pattern is past its limits. */
export function buildLike(
  dialect: Dialect,
  pattern: string,
  ignoresCase: boolean,
): ValueTest | undefined {
  const folding = ignoresCase ? getFolding(dialect, pattern) : NO_FOLDING;
  if (!folding || pattern.length > MAX_PATTERN) return undefined;
  const parts = parsePattern(folding.text(pattern));
  const end = [...parts, ANYTHING].findIndex((part) => 'wildcard' in part);
  const plainStart = parts
    .slice(0, end)
    .map((part) => (part as { text: string }).text)
    .join('');
  return {
    exact: ({ value }) => buildLikeSql(dialect, folding, value, parts),
    range: folding.letters > 0 ? undefined : buildPrefixRange(plainStart),
    passes: (text) => matchesPattern(parts, folding.text(text)),
  };
}

export const LIKE_LIMITS = `at most ${MAX_PATTERN} characters, and ${MAX_FOLDED_LETTERS} different letters for iLike`;
