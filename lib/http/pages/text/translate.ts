// This file translates the pages. An English sentence is its own key, so the code reads as the page does, and a
// sentence that the application doesn't translate stays in English. scripts/list-words.js collects the sentences for
// translators, and finds only those that are written out in a call of `t` or `sentence`.
import type { Exchange } from '../../request/store-call';
import type { Translation } from '../../request/page-options';
import {
  createOptionError,
  getPageOptions,
  resolveOption,
} from '../resolve-options';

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

export function getLanguage(exchange: Exchange): string {
  const language =
    resolveOption(exchange, getPageOptions(exchange).lang) ?? 'en';
  try {
    return new Intl.Locale(language).toString();
  } catch {
    throw createOptionError(
      'lang',
      `a language tag, such as pt-BR, not "${language}"`,
    );
  }
}

function choosePluralForm(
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

/** Returns the function that translates sentences for one request, which the pages call `t`. */
export function getTranslator(exchange: Exchange): Translate {
  const known = translators.get(exchange);
  if (known) return known;
  const words = resolveOption(exchange, getPageOptions(exchange).words) ?? {};
  if (typeof words !== 'object' || words instanceof Promise)
    throw createOptionError('words', 'a table of sentences');
  const language = getLanguage(exchange);
  const t: Translate = (english, values = {}) => {
    const given = Object.hasOwn(words, english) && words[english];
    const text = choosePluralForm(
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
