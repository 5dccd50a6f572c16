// These functions format values for a reader, for the table, the filters and the download.
import type { FieldNode } from '../../../fields/tree';
import type { StoreCall } from '../../request/store-call';
import { openReferencedRecords } from '../../services/references';
import { buildControl } from '../form/controls';
import { formatValueLines } from '../text/format-value';
import { getLanguage } from '../text/translate';

/** Formats a field's value, or one of its items. */
export type ValueFormatter = (value: unknown) => string;

export function getUnit(field: FieldNode): string | undefined {
  const { unit } = buildControl(field).ui;
  return typeof unit === 'string' ? unit : undefined;
}

/** Creates a formatter that writes a day such as `2018-08-01` in the viewer's language. */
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

/** Values to be formatted, and the owners that hold them. */
export interface Sample {
  values: unknown[];
  owners: string[];
}

/**
 * Creates the formatter of a field's values. For a reference, it loads the names of the sample's records that the
 * caller may see.
 */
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
