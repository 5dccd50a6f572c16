// A field's choices are edited as rows. Each row remembers its initial value, which tells a renamed choice from one
// that was removed while another was added.
import { isPlainObject } from '../../../../fields/json';
import type { FieldDefinition } from '../../../../fields/definition';
import type { FormBody } from '../../../request/body';
import { sentence } from '../../text/translate';
import {
  getChoicesKey,
  setSetting,
  getItemFormat,
  getSetting,
  type DefinitionDraft,
} from '../draft';
import {
  InvalidInputError,
  parseNumber,
  readRowNumbers,
  type Input,
  type InputTexts,
} from './input';

export interface Choice {
  /** The value that the row had when the page was shown, or `''` in a new row. */
  was: string;
  value: string;
  label: string;
}

// Each row is three inputs, and `express.urlencoded` takes 1,000 by default.
const MAX_ROWS = 300;
const ROWS_TO_START = 3;
const BLANK: Choice = { was: '', value: '', label: '' };

const getEnumValues = (definition: object): unknown[] =>
  [getSetting(definition, getChoicesKey(definition)) ?? []].flat();

function getChoiceLabels(definition: object): Record<string, unknown> {
  const labels = getSetting(definition, 'ui.labels');
  return isPlainObject(labels) ? labels : {};
}

export function getChoices(definition: object): Choice[] {
  const labels = getChoiceLabels(definition);
  return getEnumValues(definition)
    .filter((value) => value !== null)
    .map(String)
    .map((value) => ({
      was: value,
      value,
      label: Object.hasOwn(labels, value) ? String(labels[value]) : '',
    }));
}

/** Checks whether rows of one-line inputs can hold the choices exactly. Otherwise they are edited as JSON. */
export function fitsRows(definition: FieldDefinition): boolean {
  const choices = getChoices(definition);
  return (
    choices.length <= MAX_ROWS &&
    getEnumValues(definition).every(
      (value) => value === null || typeof value === getItemFormat(definition),
    ) &&
    choices.every(
      ({ value, label }) => value !== '' && !/[\r\n\0]/.test(value + label),
    )
  );
}

/** Returns the rows that a form has sent, blank ones included. */
const readChoiceRows = (body: FormBody): Choice[] =>
  readRowNumbers(body, 'choice', 'value').map((row) => {
    const [was, value, label] = ['was', 'value', 'label'].map(
      (part) => body.get(`choice:${row}:${part}`) ?? '',
    );
    return {
      was,
      value: value === was ? value : value.trim() || label.trim(),
      label,
    };
  });

const isFilled = ({ value }: Choice): boolean => value !== '';

const parseFilledRows = (text: string): Choice[] =>
  (JSON.parse(text) as Choice[]).filter(isFilled);

/** Returns what people see of a choice. */
export const getChoiceLabel = ({ value, label }: Choice): string =>
  label || value;

/** Returns the choices as the form has them now; `undefined` if it has no rows for them. */
export function getTypedChoices(texts: InputTexts): Choice[] | undefined {
  const text = texts.get('choices');
  return text === undefined ? undefined : parseFilledRows(text);
}

/** Returns the text of the rows after a press of one of their buttons, such as `choice:2:up`. */
export function pressChoiceButton(body: FormBody, action: string): string {
  const [, row, verb] = action.split(':');
  const rows = readChoiceRows(body);
  const index = readRowNumbers(body, 'choice', 'value').indexOf(row);
  const step = verb === 'up' ? -1 : 1;
  if (row === 'add') rows.push(BLANK);
  else if (index >= 0) {
    const taken = rows.splice(index, 1);
    if (verb !== 'remove') rows.splice(Math.max(index + step, 0), 0, ...taken);
  }
  return JSON.stringify(rows);
}

/** Returns a choice's value as its field stores it. */
export function parseChoiceValue(
  definition: object,
  text: string,
): string | number {
  const value =
    getItemFormat(definition) === 'number' ? parseNumber(text) : text;
  if (value !== undefined) return value;
  throw new InvalidInputError(
    sentence('The choice “{choice}” must be a number, as the others are.'),
    { choice: text },
  );
}

function write(draft: DefinitionDraft, text: string): void {
  const rows = parseFilledRows(text);
  if (rows.length > MAX_ROWS)
    throw new InvalidInputError(
      sentence(
        'There is room for {limit} choices here. Add more under Advanced.',
      ),
      { limit: MAX_ROWS },
    );
  const values = rows.map(({ value }) => parseChoiceValue(draft, value));
  const twice = values.find((value, index) => values.indexOf(value) < index);
  if (twice !== undefined)
    throw new InvalidInputError(
      sentence('The choice “{choice}” is listed twice.'),
      {
        choice: String(twice),
      },
    );
  const old = new Set(getChoices(draft).map(({ value }) => value));
  const labels = [
    ...Object.entries(getChoiceLabels(draft)).filter(
      ([value]) => !old.has(value),
    ),
    ...rows.flatMap(({ label }, index) =>
      label ? [[values[index], label]] : [],
    ),
  ];
  const nulls = getEnumValues(draft).filter((value) => value === null);
  setSetting(draft, getChoicesKey(draft), [...values, ...nulls]);
  setSetting(
    draft,
    'ui.labels',
    labels.length > 0 ? Object.fromEntries(labels) : undefined,
  );
}

export const choicesInput: Input = {
  key: 'choices',
  label: sentence('Choices'),
  help: sentence(
    'A label is shown in place of its choice, and can be changed at any time.',
  ),
  read: (definition) => JSON.stringify(getChoices(definition)),
  collect: (body) => JSON.stringify(readChoiceRows(body).filter(isFilled)),
  write,
  async buildView(text) {
    const given = JSON.parse(text) as Choice[];
    const rows: Choice[] =
      given.length > 0 ? given : Array(ROWS_TO_START).fill(BLANK);
    return {
      template: 'editor/choices',
      rows: rows.map((row, index) => ({
        ...row,
        name: `choice:${index}`,
        number: index + 1,
        isFirst: index === 0,
        isLast: index === rows.length - 1,
        focus: given.length > 0 && index === rows.length - 1 && !isFilled(row),
      })),
      // The script fills in the number of each row that it adds.
      blank: { name: 'choice:#', number: '#' },
    };
  },
};
