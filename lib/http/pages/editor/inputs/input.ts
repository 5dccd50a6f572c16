// A field's form is made of inputs. This file has their interface, and builds those that edit just one key of the
// definition.
import type { FieldDefinition } from '../../../../fields/definition';
import type { FormBody } from '../../../request/body';
import type { Control, ControlKind } from '../../form/controls';
import { sentence } from '../../text/translate';
import { setSetting, getSetting, type DefinitionDraft } from '../draft';

/** What each input of a form holds, by its key. */
export type InputTexts = ReadonlyMap<string, string>;

/**
 * One setting of a field. It shows a part of the definition as one text, and writes that part only when the text has
 * changed. So whatever the administrator didn't edit stays exactly as it is.
 */
export interface Input {
  key: string;
  /** The label and the help are in English here, and are translated when the form is shown. */
  label: string;
  help?: string;
  read(definition: FieldDefinition): string;
  /** Writes the text into the draft. It throws an `InvalidInputError` when the text can't be used. */
  write(draft: DefinitionDraft, text: string): void;
  /** Reads the input's text from a posted form. By default that is what was sent under its key. */
  collect?(body: FormBody): string;
  /** The control that shows the input. The default is a line of text. */
  control?: Partial<Control>;
  /** The choices of a select: the label of each text, as an English sentence. */
  options?: ReadonlyMap<string, string>;
  placeholder?: string;
  /** Names the template of an input that has several controls, and builds its view. */
  buildView?(
    text: string,
    texts: InputTexts,
  ): Promise<{ template: string } | undefined>;
}

/**
 * The error for a typed text that can't be used. Its message is an English sentence, which may name the `{label}` of
 * its input.
 */
export class InvalidInputError extends Error {
  constructor(
    english: string,
    readonly values: Record<string, unknown> = {},
  ) {
    super(english);
  }
}

interface Setting extends Pick<Input, 'key' | 'label' | 'help'> {
  /** The dotted key of the definition that the input edits, if that differs from `key`. */
  at?: string;
}

export const buildTextInput = (
  { at, ...setting }: Setting,
  kind: ControlKind = 'text',
): Input => ({
  ...setting,
  control: { kind, ui: { rows: 2 } },
  read: (definition) => String(getSetting(definition, at ?? setting.key) ?? ''),
  write: (draft, text) =>
    setSetting(draft, at ?? setting.key, text || undefined),
});

/** Builds a checkbox that sets its key to `value`, or removes it. */
export const buildFlagInput = (
  { at, ...setting }: Setting,
  value: unknown = true,
): Input => ({
  ...setting,
  control: { kind: 'checkbox' },
  read: (definition) =>
    getSetting(definition, at ?? setting.key) === value ? 'true' : '',
  write: (draft, text) =>
    setSetting(draft, at ?? setting.key, text ? value : undefined),
});

export function parseNumber(text: string): number | undefined {
  const isDecimal = /^[+-]?(\d+|\d*\.\d+)(e[+-]?\d+)?$/i.test(text.trim());
  return isDecimal && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** Builds a number, or with `isCount` a whole one that isn't negative. */
export const buildNumberInput = (setting: Setting, isCount = false): Input => ({
  ...buildTextInput(setting),
  control: {
    kind: 'number',
    rules: isCount ? { type: 'integer', minimum: 0 } : {},
  },
  write(draft, text) {
    const number = parseNumber(text);
    if (text !== '' && number === undefined)
      throw new InvalidInputError(sentence('{label} must be a number.'));
    if (isCount && number !== undefined && (number < 0 || number % 1 !== 0))
      throw new InvalidInputError(
        sentence('{label} must be a whole number, 0 or more.'),
      );
    setSetting(draft, setting.at ?? setting.key, number);
  },
});

function parseJsonText(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new InvalidInputError(sentence('{label} must be JSON.'));
  }
}

export const buildJsonInput = (setting: Setting): Input => ({
  ...setting,
  control: { kind: 'json' },
  read: (definition) =>
    JSON.stringify(getSetting(definition, setting.key), null, 2) ?? '',
  write: (draft, text) =>
    setSetting(
      draft,
      setting.key,
      text.trim() ? parseJsonText(text) : undefined,
    ),
});

/** Builds an input that takes the name of registered code, or JSON for several names or for one with arguments. */
export const buildCodeInput = (setting: Setting): Input => ({
  ...setting,
  read(definition) {
    const value = getSetting(definition, setting.key) ?? '';
    return typeof value === 'string' ? value : JSON.stringify(value);
  },
  write: (draft, text) =>
    setSetting(
      draft,
      setting.key,
      /^\s*[[{]/.test(text) ? parseJsonText(text) : text || undefined,
    ),
});

/** Returns the numbers of the rows that a form has sent, in the order of the page. `choice:3:value` is in row 3. */
export function readRowNumbers(
  body: FormBody,
  list: string,
  part: string,
): string[] {
  const pattern = new RegExp(`^${list}:(\\d+):${part}$`);
  return [...body.keys()].flatMap((name) => pattern.exec(name)?.[1] ?? []);
}

/** Returns the values of the ticked boxes that are named `prefix:0`, `prefix:1` and so on. */
export const readTickedValues = (body: FormBody, prefix: string): string[] =>
  [...body].flatMap(([name, value]) =>
    name.startsWith(`${prefix}:`) ? value : [],
  );
