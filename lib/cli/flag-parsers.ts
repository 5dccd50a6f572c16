// These functions parse and check the values of flags. What they refuse is wrong usage, which has the exit code 2.
import { InvalidArgumentError, type Command, type Option } from 'commander';
import type { Tables } from '..';

/** Collects the values of a repeated flag into an array. */
export const collect = (value: string, previous: string[] = []): string[] => [
  ...previous,
  value,
];

/** Adds a key to what a repeated flag has collected. A second value for the key is refused, since one would be lost. */
function addOnce(
  previous: Record<string, string>,
  key: string,
  value: string,
): Record<string, string> {
  if (Object.hasOwn(previous, key) && previous[key] !== value)
    throw new InvalidArgumentError(`It gives ${key} a second value.`);
  return { ...previous, [key]: value };
}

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
    return addOnce(previous, key, value);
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
  return entries.reduce(
    (names, [key, name]) => addOnce(names, key, name),
    previous,
  );
}

/** The flags that say which data a command works on. */
const SELECTING = ['model', 'settings', 'id', 'tenant', 'fields'];

/**
 * Refuses an empty value, as from an unset shell variable, for a flag that selects data. It also refuses two values for
 * such a flag unless it is repeatable, because Commander would keep only the last.
 */
export function guardSelectingFlags(command: Command): void {
  const given = new Map<string, string | undefined>();
  const guard = (option: Option, value: string | undefined): void => {
    const name = option.attributeName();
    if (value === '') command.error(`error: --${name} needs a value`);
    if (
      option.parseArg !== collect &&
      given.has(name) &&
      given.get(name) !== value
    )
      command.error(`error: ${command.name()} takes only one --${name}`);
    given.set(name, value);
  };
  for (const option of command.options)
    if (SELECTING.includes(option.attributeName()))
      command.on(`option:${option.name()}`, (value) => guard(option, value));
}
