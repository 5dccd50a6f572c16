// The databases' own functions disagree about the case of all but ASCII letters. So a statement lowers ASCII, and
// then replaces each other form of the letters that it looks for. JavaScript does the same to a default.
import { once } from 'lodash';
import type { Dialect } from '../../sql/dialects/dialect';
import { sql, type Sql } from '../../sql/fragment';

/** Makes the forms of some letters equal, in the same way in JavaScript and in SQL. */
export interface CaseFolding {
  /** How many forms the text's own letters have beside their lower case. */
  letters: number;
  /** By lower case, the forms outside ASCII that are replaced with it. */
  otherForms: Map<string, string[]>;
  text(text: string): string;
  sql(value: Sql): Sql;
}

const single = (text: string, otherwise: string): string =>
  [...text].length === 1 ? text : otherwise;
const toUpper = (letter: string): string =>
  single(letter.toUpperCase(), letter);
const toLower = (letter: string): string =>
  single(toUpper(letter).toLowerCase(), letter);

/** Gives a text with each letter in one form. Unlike `toLowerCase`, it takes no notice of a letter's neighbours. */
export const foldCase = (text: string): string =>
  /^[\0-\x7f]*$/.test(text)
    ? text.toLowerCase()
    : [...text].map(toLower).join('');

/** By lower case, the letters that Unicode gives a third form, such as the final sigma and the Kelvin sign. */
const getThirdForms = once((): Map<string, string[]> => {
  const forms = new Map<string, string[]>();
  for (let code = 0x80; code < 0xd800; code++) {
    const letter = String.fromCharCode(code);
    const lower = toLower(letter);
    if (
      letter !== lower &&
      letter !== toUpper(lower) &&
      new RegExp(lower, 'iu').test(letter)
    )
      forms.set(lower, [...(forms.get(lower) ?? []), letter]);
  }
  return forms;
});

/** MariaDB and MySQL would lower the Turkish "İ" to "i". This character stands in for it, and Unicode assigns it nothing. */
const DOTTED_I = '\ufdd0';

export function buildCaseFolding(
  dialect: Dialect,
  sought: string,
): CaseFolding {
  const replacements = new Map<string, string>();
  const counted = new Set<string>();
  for (const letter of new Set(sought)) {
    const lower = toLower(letter);
    const forms = [letter, toUpper(letter), toUpper(lower)].filter(
      (form) => form !== lower,
    );
    for (const form of forms) counted.add(form);
    for (const form of [...forms, ...(getThirdForms().get(lower) ?? [])])
      if (form > '\x7f') replacements.set(form, lower);
    if (lower === 'i' || lower === 'İ') replacements.set('İ', DOTTED_I);
  }
  const text = (given: string): string =>
    [...given]
      .map(
        (letter) =>
          replacements.get(letter) ??
          (letter > '\x7f' ? letter : letter.toLowerCase()),
      )
      .join('');
  function foldSql(value: Sql): Sql {
    const replaced = [...replacements].reduce(
      (inner, [from, to]) => sql`REPLACE(${inner}, ${from}, ${to})`,
      value,
    );
    return dialect.lower(replaced);
  }
  const otherForms = new Map<string, string[]>();
  for (const [form, lower] of replacements)
    otherForms.set(lower, [...(otherForms.get(lower) ?? []), form]);
  return { letters: counted.size, otherForms, text, sql: foldSql };
}
