import { ContentError } from '../../models/errors';
import type {
  ExportOptions,
  ImportFileOptions,
  ImportTableOptions,
} from './options';

export const createInputError = (
  message: string,
  cause?: unknown,
): ContentError => new ContentError('INVALID_INPUT', message, { cause });

export const createOptionError = (message: string): ContentError =>
  new ContentError('INVALID_OPTION', message);

/** The refusal of a `match` that names no attribute and no unique field. The command line adds a hint to it. */
export class UnknownMatchError extends ContentError {
  constructor(message: string) {
    super('INVALID_OPTION', message);
  }
}

export type OptionName = keyof (ImportFileOptions &
  ImportTableOptions &
  ExportOptions);

/**
 * Writes an option with its value, for a message. Messages put options in backticks, so that the command line can find
 * them and show its flags instead.
 */
export const formatOption = (name: OptionName, value: unknown): string =>
  `\`${name}: ${JSON.stringify(value)}\``;

/** Quotes a user's text for a message. The result is short, and has no control characters. */
export const quote = (text: string): string =>
  JSON.stringify(text.length > 70 ? `${text.slice(0, 70)}…` : text);

export function quoteList(texts: readonly string[], most = 20): string {
  const more = texts.length > most ? ` and ${texts.length - most} more` : '';
  return texts.slice(0, most).map(quote).join(', ') + more;
}
