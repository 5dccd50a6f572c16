// Fields and values in a reader's words, for the table, the filters and the download.
import { isRecord, own, printJson } from '../../../fields/json';
import { isItem, type FieldNode } from '../../../fields/tree';
import type { Call } from '../../call';
import { referencedRecords } from '../../references';
import { controlOf } from '../form/controls';
import { timeText } from '../times';
import { labelOf } from '../wording';
import { languageOf, translator } from '../words';

/** Puts one value of a field, or one of its items, into words. */
export type Wording = (value: unknown) => string;

/** A field's label after those of the groups that it is in. */
export const fullLabelOf = (field: FieldNode): string =>
  [field, ...field.ancestors]
    .filter((node) => !isItem(node))
    .reverse()
    .map(labelOf)
    .join(' › ');

export function unitOf(field: FieldNode): string | undefined {
  const { unit } = controlOf(field).ui;
  return typeof unit === 'string' ? unit : undefined;
}

/** `2018-08-01` in the viewer's language. */
export function dayWording(call: Call): Wording {
  const format = new Intl.DateTimeFormat(languageOf(call), {
    dateStyle: 'medium',
    timeZone: 'UTC',
  });
  return (day) =>
    Number.isNaN(Date.parse(String(day)))
      ? String(day)
      : format.format(new Date(String(day)));
}

/** Values to be put into words, and the owners that hold them. */
export interface Sample {
  values: unknown[];
  owners: string[];
}

/** The wording of a field's values. Of references, it knows the names of those in the sample that the caller may see. */
export async function wordingOf(
  call: Call,
  field: FieldNode,
  { values, owners }: Sample,
): Promise<Wording> {
  const t = translator(call);
  const { kind } = field.codec;
  const { labels } = controlOf(field).ui;
  const keys = values.flat().filter((key) => key !== undefined && key !== null);
  const records =
    keys.length > 0 ? await referencedRecords(call, field, owners) : undefined;
  const names = await records?.labels(keys.map(String));
  const day = field.options.cast === 'date' && dayWording(call);
  return (value) => {
    if (kind === 'json') return printJson(value) ?? '';
    const text = String(value);
    const label = isRecord(labels) ? own(labels, text) : undefined;
    if (typeof label === 'string') return label;
    if (kind === 'boolean') return text === 'true' ? t('Yes') : t('No');
    if (kind === 'datetime' && !Number.isNaN(Date.parse(text)))
      return timeText(call, text);
    return day ? day(text) : (names?.get(text) ?? text);
  };
}

/** A whole value as one text. */
export function textOf(
  field: FieldNode,
  value: unknown,
  wording: Wording,
): string {
  if (value === undefined || value === null) return '';
  if (field.format === 'map' && isRecord(value))
    return Object.entries(value)
      .map(
        ([key, each]) =>
          `${key}: ${typeof each === 'string' ? each : printJson(each)}`,
      )
      .join(', ');
  return field.format === 'array' && Array.isArray(value)
    ? value.map(wording).join(', ')
    : wording(value);
}
