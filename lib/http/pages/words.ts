// The pages' own words. An English sentence is its own key, so the code reads as the page does, and a sentence that
// the application doesn't translate stays in English. scripts/list-words.js collects the sentences for translators,
// and finds only those that are written out in a call of `t` or `sentence`.
import type { Exchange } from '../call';
import type { Translation } from './options';
import { pageOptions, perRequest } from './page-options';

/**
 * Translates a sentence, and fills in its `{name}` placeholders. The result is text, not HTML.
 * A sentence about a `count` gives its singular and its plural: `'{count} record|{count} records'`.
 */
export type Translate = (
  english: string,
  values?: Record<string, unknown>,
) => string;

/** Marks a sentence that is translated later, such as one in a table. */
export const sentence = (english: string): string => english;

export const languageOf = (exchange: Exchange): string =>
  perRequest(exchange, pageOptions(exchange).lang) ?? 'en';

function formFor(
  translation: Translation,
  language: string,
  count: unknown,
): string {
  if (typeof count !== 'number')
    return typeof translation === 'string' ? translation : translation.other;
  const category = new Intl.PluralRules(language).select(count);
  if (typeof translation !== 'string')
    return translation[category] ?? translation.other;
  const [one, other = one] = translation.split('|');
  return category === 'one' ? one : other;
}

const translators = new WeakMap<Exchange, Translate>();

/** The `t` of one request. */
export function translator(exchange: Exchange): Translate {
  const known = translators.get(exchange);
  if (known) return known;
  const words = perRequest(exchange, pageOptions(exchange).words) ?? {};
  const language = languageOf(exchange);
  const t: Translate = (english, values = {}) => {
    const given = Object.hasOwn(words, english) && words[english];
    const text = formFor(
      given || english,
      given ? language : 'en',
      values.count,
    );
    return text.replace(/\{(\w+)\}/g, (placeholder, name) => {
      if (!Object.hasOwn(values, name)) return placeholder;
      const value = values[name];
      return typeof value === 'number'
        ? value.toLocaleString(language)
        : String(value ?? '');
    });
  };
  translators.set(exchange, t);
  return t;
}
