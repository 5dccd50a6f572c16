import type { Request } from 'express';
import { ContentError } from '../../index';
import type { Exchange } from '../call';
import { FRAME_WORDS } from './frame/words';
import { LIST_WORDS } from './list/words';

/** A text, or one text for each of the language's plural forms. `{name}` in it stands for a value. */
export type Phrase =
  string | (Partial<Record<Intl.LDMLPluralRule, string>> & { other: string });

const ENGLISH = { ...FRAME_WORDS, ...LIST_WORDS };

export type WordKey = keyof typeof ENGLISH;

/** Replacements for some or all of `pageWords`. */
export type PageWords = { readonly [Key in WordKey]?: Phrase };

/** Every text of the pages in English, by the key under which `pages.words` replaces it. */
export const pageWords: Readonly<Record<WordKey, Phrase>> =
  Object.freeze(ENGLISH);

/** Gives a text in the request's language, as plain text. `values.count` picks the plural form. */
export type Say = (key: WordKey, values?: Record<string, unknown>) => string;

function wordProblem(key: string, phrase: unknown): string | undefined {
  if (!Object.hasOwn(ENGLISH, key)) return 'is not a key of pageWords';
  if (key === 'language') {
    try {
      new Intl.Locale(phrase as string);
    } catch {
      return 'must be a language tag, such as "de" or "pt-BR"';
    }
  }
  const forms: unknown[] =
    typeof phrase === 'string'
      ? []
      : [Object(phrase).other, ...Object.values(Object(phrase))];
  return forms.every((form) => typeof form === 'string')
    ? undefined
    : 'must be a text, or plural forms such as { one, other }';
}

const checked = new WeakSet<PageWords>();

/** Refuses an unknown key, since a mistyped one would leave its text in English unnoticed. */
export function checkWords(words: PageWords): void {
  if (checked.has(words)) return;
  const refuse = (text: string): never => {
    throw new ContentError('INVALID_OPTION', `contentRouter: pages.${text}`);
  };
  if (typeof words !== 'object' || words === null || 'then' in words)
    refuse('words must be an object, or a function that returns one at once');
  for (const [key, phrase] of Object.entries(words)) {
    const problem = wordProblem(key, phrase);
    if (problem) refuse(`words["${key}"] ${problem}`);
  }
  checked.add(words);
}

function speak(words: PageWords): Say {
  const language = String(words.language ?? ENGLISH.language);
  const plurals = new Intl.PluralRules(language);
  const numbers = new Intl.NumberFormat(language);
  return (key, values = {}) => {
    const phrase = words[key] ?? pageWords[key];
    if (phrase === undefined) throw new Error(`pageWords has no "${key}".`);
    const { count } = values;
    const text =
      typeof phrase === 'string'
        ? phrase
        : (phrase[plurals.select(Number(count))] ?? phrase.other);
    return text.replace(/\{(\w+)\}/g, (placeholder, name: string) => {
      if (!Object.hasOwn(values, name)) return placeholder;
      return name === 'count' && typeof count === 'number'
        ? numbers.format(count)
        : String(values[name]);
    });
  };
}

const byRequest = new WeakMap<Request, Say>();

/** The way to the words of one request. */
export function wordsOf({ req, settings }: Exchange): Say {
  let say = byRequest.get(req);
  if (!say) {
    const given = settings.pages ? settings.pages.words : undefined;
    const words = (typeof given === 'function' ? given(req) : given) ?? {};
    checkWords(words);
    byRequest.set(req, (say = speak(words)));
  }
  return say;
}
