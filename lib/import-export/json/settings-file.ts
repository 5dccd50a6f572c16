// A JSON settings file is usually written by hand, so it may have comments, trailing commas and dotted keys.
import { isPlainObject, own } from '../../fields/json';
import { createInputError, quote } from '../messages';
import type { Content, Locate } from '../survey/survey';
import type { TextSource } from '../files/text-file';

const STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"`;
const STRING_OR_COMMENT = new RegExp(
  String.raw`${STRING}|//.*|/\*[^]*?\*/`,
  'g',
);
const STRING_OR_LAST_COMMA = new RegExp(
  String.raw`${STRING}|,(?=\s*[\]}])`,
  'g',
);

/**
 * Returns a settings file with spaces in place of its comments and trailing commas, so that lines and columns stay
 * true.
 */
export async function blankOutComments(file: TextSource): Promise<TextSource> {
  let text = '';
  for await (const chunk of file.chunks()) text += chunk;
  const blank = (found: string): string =>
    found.startsWith('"') ? found : found.replace(/./g, ' ');
  text = text
    .replace(STRING_OR_COMMENT, blank)
    .replace(STRING_OR_LAST_COMMA, blank);
  return {
    async *chunks() {
      yield text;
    },
    sample: async () => ({ text, isWhole: true }),
  };
}

/** Turns top-level keys such as `editor.fontSize` into nested ones. */
export function nestKeys(content: Content, locate: Locate): Content {
  // Objects with no prototype keep a key named __proto__ as data, for the write to refuse.
  const merge = (
    target: Content,
    name: string,
    value: unknown,
    key: string,
  ): void => {
    const old = own(target, name);
    if (old !== undefined && !(isPlainObject(old) && isPlainObject(value)))
      throw createInputError(
        `${locate()}: the key ${quote(key)} clashes with another. Pass \`rename\` or \`skip\` for one of them`,
      );
    if (!isPlainObject(value)) return void (target[name] = value);
    target[name] = old ?? Object.create(null);
    for (const [inner, item] of Object.entries(value))
      merge(target[name] as Content, inner, item, key);
  };
  const nested: Content = Object.create(null);
  for (const [key, value] of Object.entries(content)) {
    const [first, ...rest] = key.split('.');
    merge(
      nested,
      first,
      rest.reduceRight((inner, name) => ({ [name]: inner }), value),
      key,
    );
  }
  return nested;
}
