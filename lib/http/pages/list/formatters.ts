// Fields and values in a reader's words, for the table, the filters and the download.
import type { FieldNode } from '../../../fields/tree';
import type { StoreCall } from '../../request/store-call';
import { openReferencedRecords } from '../../services/references';
import { buildControl } from '../form/controls';
import { formatValueLines } from '../text/format-value';
import { getLanguage } from '../text/translate';

/** Puts a field's value, or one of its items, into words. */
export type ValueFormatter = (value: unknown) => string;

export function getUnit(field: FieldNode): string | undefined {
  const { unit } = buildControl(field).ui;
  return typeof unit === 'string' ? unit : undefined;
}

/** `2018-08-01` in the viewer's language. */
export function createDayFormatter(call: StoreCall): ValueFormatter {
  const format = new Intl.DateTimeFormat(getLanguage(call), {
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
export async function loadFormatter(
  call: StoreCall,
  field: FieldNode,
  { values, owners }: Sample,
): Promise<ValueFormatter> {
  const keys = values.flat().filter((key) => key !== undefined && key !== null);
  const records =
    keys.length > 0
      ? await openReferencedRecords(call, field, owners)
      : undefined;
  const names = await records?.labels(keys.map(String));
  // A filter has its values as text.
  const toJson = (value: unknown): unknown =>
    field.codec.kind === 'boolean' && typeof value === 'string'
      ? value === 'true'
      : value;
  return (value) =>
    formatValueLines(call, field, toJson(value), names).join('; ');
}
