// Fields and values in a reader's words, for the table, the filters and the download.
import type { FieldNode } from '../../../fields/tree';
import type { StoreCall } from '../../request/store-call';
import { openReferencedRecords } from '../../services/references';
import { controlOf } from '../form/controls';
import { valueLines } from '../value-text';
import { languageOf } from '../words';

/** Puts a field's value, or one of its items, into words. */
export type Wording = (value: unknown) => string;

export function unitOf(field: FieldNode): string | undefined {
  const { unit } = controlOf(field).ui;
  return typeof unit === 'string' ? unit : undefined;
}

/** `2018-08-01` in the viewer's language. */
export function dayWording(call: StoreCall): Wording {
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
  call: StoreCall,
  field: FieldNode,
  { values, owners }: Sample,
): Promise<Wording> {
  const keys = values.flat().filter((key) => key !== undefined && key !== null);
  const records =
    keys.length > 0
      ? await openReferencedRecords(call, field, owners)
      : undefined;
  const names = await records?.labels(keys.map(String));
  // A filter has its values as text.
  const jsonOf = (value: unknown): unknown =>
    field.codec.kind === 'boolean' && typeof value === 'string'
      ? value === 'true'
      : value;
  return (value) => valueLines(call, field, jsonOf(value), names).join('; ');
}
