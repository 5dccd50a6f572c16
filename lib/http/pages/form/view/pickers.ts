// A reference is a select of records' names, with a search beside it that fills the select again.
// picker.browser.js joins the two into one combobox.
import type { StoreCall } from '../../../request/store-call';
import {
  openReferencedRecords,
  buildReferencesUrl,
} from '../../../services/references';
import type { Choice } from '../../../services/references';
import type { Placement } from './control-view';
import type { Edits } from '../edits';
import type { FormEntry } from '../entries';
import type { FormField, FormModel } from '../form-model';

/** What the pickers of one field offer. */
export interface Picker {
  /** The names of the records that it refers to, as far as the caller may see them. */
  names: Map<string, string>;
  found: Choice[];
  more: boolean;
  search: string;
  url: string;
}

/** A search that was sent with the form. */
export interface PickerSearch {
  field: FormField;
  text: string;
}

export const getSearchName = (address: string): string => `search:${address}`;

const listKeys = ({ text, parts }: FormEntry): string[] =>
  [text, ...parts.map((part) => part.text)].filter(Boolean);

/**
 * Loads the picker of each reference. A field gets none when the application shows no records of its model, or when
 * it has another control.
 */
export async function loadPickers(
  call: StoreCall,
  form: FormModel,
  edits: Edits,
  sent: PickerSearch | undefined,
): Promise<Map<FormField, Picker>> {
  const pickers = new Map<FormField, Picker>();
  for (const field of form.fields.values()) {
    const { node, shape, entry, editable } = field;
    const single = shape.type === 'list' ? shape.item : shape;
    if (node.secret || single.type !== 'single' || single.control.custom)
      continue;
    const records = await openReferencedRecords(
      call,
      node,
      form.id === undefined ? [] : [form.id],
    );
    if (!records) continue;
    const { choices } = single.control;
    const names = await records.labels([
      ...[entry, edits.typed.get(field) ?? entry].flatMap(listKeys),
      ...choices,
    ]);
    const search = sent?.field === field ? sent.text : '';
    const { items, more } =
      editable && choices.length === 0
        ? await records.search(search)
        : {
            items: choices.map((id) => ({ id, label: names.get(id) ?? id })),
            more: false,
          };
    const url =
      choices.length === 0 ? buildReferencesUrl(call, node.path, form.id) : '';
    pickers.set(field, { names, found: items, more, search, url });
  }
  return pickers;
}

/** Builds what form/templates/control.hbs is given for a reference. */
export function buildPickerView(
  picker: Picker,
  address: string,
  placement: Placement,
): object {
  const { names, found, more, search, url } = picker;
  const { id, name, value, label, readOnly } = placement;
  const labels = new Map([
    ['', '—'],
    [value, names.get(value) ?? (value || '—')],
    ...found.map((choice) => [choice.id, choice.label] as const),
  ]);
  return {
    isSelect: true,
    own: {
      id,
      name,
      disabled: readOnly,
      autofocus: placement.focus,
      'aria-label': placement.isItem && label,
      'aria-describedby': placement.describedBy,
      'aria-invalid': placement.invalid && 'true',
      'aria-required': placement.required && 'true',
    },
    options: [...labels].map(([key, text]) => ({
      value: key,
      label: text,
      selected: key === value,
    })),
    search: !readOnly &&
      url && {
        url,
        label,
        more,
        address,
        name: getSearchName(address),
        text: search,
        isFruitless: search !== '' && found.length === 0,
      },
  };
}
