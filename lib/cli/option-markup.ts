// The library's messages mark up an option by putting it in backticks, as in `dateOrder: "dmy"`. This file turns that
// markup into a flag, such as --date-order dmy. It doesn't depend on the words around the markup.
import type { Command } from 'commander';
import { kebabCase } from 'lodash';
import { isPlainObject, parseJson } from '../fields/json';

const QUOTED = String.raw`"(?:[^"\\\n]|\\.)*"`;
/**
 * Matches an option in backticks. It also matches a user's text in quotes, so that backticks inside it are left alone.
 */
const QUOTED_OR_OPTION = new RegExp(
  `${QUOTED}|\`(\\w+)(?:: ((?:${QUOTED}|[^"\`\\n])+))?\``,
  'g',
);

/** Quotes a text so that a shell takes it as one argument, unchanged. */
function quoteArgument(text: string): string {
  if (/^[\w.,-]+$/.test(text)) return text;
  return /[$`!"\\]/.test(text)
    ? `'${text.replaceAll("'", "'\\''")}'`
    : `"${text}"`;
}

function toFlag(name: string, value: unknown): string {
  const flag = kebabCase(name);
  if (value === undefined) return `--${flag}`;
  if (value === false) return `--no-${flag}`;
  const texts = isPlainObject(value)
    ? Object.entries(value).map((pair) => pair.join('='))
    : [String(value)];
  return texts.map((text) => `--${flag} ${quoteArgument(text)}`).join(' ');
}

/** Replaces each option that a message of the library marks up with the program's flag for it. */
export function replaceOptionsWithFlags(
  message: string,
  { commands }: Command,
): string {
  const known = new Set(
    commands.flatMap(({ options }) =>
      options.map((option) => option.attributeName()),
    ),
  );
  return message.replace(QUOTED_OR_OPTION, (found, name, json) =>
    known.has(name) ? toFlag(name, parseJson(json)) : found,
  );
}
