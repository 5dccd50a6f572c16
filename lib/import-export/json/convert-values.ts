import { printNumber } from '../../../models/formats';
import { ExactNumber } from '../../fields/infer/exact-number';
import { isPlainObject, own } from '../../fields/json';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { getItemDefinition } from '../../fields/tree';
import type { Content } from '../survey/survey';
import { getValueKind } from '../text/text-column';
import { expandExponent } from '../text/numbers';

const DIGITS_NOTE =
  'Numbers with more digits than JavaScript holds are inside JSON values. They are kept exact, as strings.';

// `fromEntries` keeps a key named __proto__ as data.
const mapEntries = (
  record: Content,
  convert: (value: unknown, key: string) => unknown,
): Content =>
  Object.fromEntries(
    Object.entries(record).map(([key, value]) => [key, convert(value, key)]),
  );

function toPlainJson(value: unknown, notes: Set<string>): unknown {
  if (Array.isArray(value))
    return value.map((item) => toPlainJson(item, notes));
  if (isPlainObject(value))
    return mapEntries(value, (item) => toPlainJson(item, notes));
  if (!(value instanceof ExactNumber)) return value;
  if (String(Number(value.text)) === value.text) return Number(value.text);
  notes.add(DIGITS_NOTE);
  return value.text;
}

/** Checks whether a field's value is written as JSON where the input is text, as in a CSV cell or an argument. */
export const takesJson = ({ format, cast }: Definition): boolean =>
  format === 'array' || format === 'object' || cast === 'json';

/** Reads a string that stands where the field wants another kind. */
type ReadText = (text: string, path: string) => unknown;

/**
 * Converts a parsed JSON value to the form that its field takes. A value that can't be converted is left for the write
 * to refuse.
 */
export function convertValue(
  value: unknown,
  field: Definition | undefined,
  path: string,
  notes: Set<string>,
  readText?: ReadText,
): unknown {
  if (!field || field.cast === 'json') return toPlainJson(value, notes);
  const item = getItemDefinition(field.format, field) as Definition | undefined;
  if (item) {
    const convertItem = (each: unknown): unknown =>
      convertValue(each, item, path, notes, readText);
    if (Array.isArray(value)) return value.map(convertItem);
    return isPlainObject(value) ? mapEntries(value, convertItem) : value;
  }
  if (field.format === 'object')
    return isPlainObject(value)
      ? convertRecord(value, field.children, notes, readText, `${path}.`)
      : value;

  const kind = getValueKind(field);
  const isDigits = kind === 'decimal' || kind === 'bigint';
  const convert = (item: unknown): unknown => {
    if (typeof item === 'string') return readText ? readText(item, path) : item;
    if (item instanceof ExactNumber) {
      if (isDigits) return expandExponent(item.text);
      return kind === 'number' && String(Number(item.text)) === item.text
        ? Number(item.text)
        : item;
    }
    if (typeof item === 'number' && isDigits)
      return expandExponent(printNumber(item));
    return kind === 'boolean' && (item === 0 || item === 1) ? item === 1 : item;
  };
  return Array.isArray(value) ? value.map(convert) : convert(value);
}

export function convertRecord(
  record: Content,
  fields: FieldDefinitions | undefined,
  notes: Set<string>,
  readText?: ReadText,
  prefix = '',
): Content {
  return mapEntries(record, (value, key) =>
    convertValue(value, own(fields, key), prefix + key, notes, readText),
  );
}
