// These functions parse and check the values of flags. What they refuse is wrong usage, which has the exit code 2.
import { InvalidArgumentError, type Command } from 'commander';
import type { Tables } from '..';

/** Collects the values of a repeated flag into an array. */
export const collect = (value: string, previous: string[] = []): string[] => [
  ...previous,
  value,
];

/** Collects the values of a repeated flag into an object. `pattern` splits each into a key and a value. */
export const collectPairs =
  (shape: string, pattern: RegExp) =>
  (
    text: string,
    previous: Record<string, string> = {},
  ): Record<string, string> => {
    const [, key, value] = pattern.exec(text) ?? [];
    if (value === undefined)
      throw new InvalidArgumentError(`It looks like ${shape}.`);
    return { ...previous, [key]: value };
  };

/** Returns the name of the store that `--model` or `--settings` gives. Anything but one of them is wrong usage. */
export function requireStore(
  command: Command,
  { model, settings }: { model?: string; settings?: string },
): string {
  if ((model === undefined) === (settings === undefined))
    command.error('error: name the store with either --model or --settings');
  return (model ?? settings)!;
}

export function parseWholeNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text))
    throw new InvalidArgumentError('It must be a whole number.');
  return Number(text);
}

export function parseTableNames(
  text: string,
  previous: Partial<Tables> = {},
): Partial<Tables> {
  const entries = text.split(',').map((entry) => {
    const [, key, name] =
      /^(types|contents|revisions|meta)=(.+)$/.exec(entry.trim()) ?? [];
    if (!name)
      throw new InvalidArgumentError(
        'It looks like types=NAME,contents=NAME, and also takes revisions and meta.',
      );
    return [key, name];
  });
  return { ...previous, ...Object.fromEntries(entries) };
}
