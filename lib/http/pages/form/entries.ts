// An entry is what a field's controls hold, whether that was stored or typed. Each control has an address: the
// field's key, then the indexes and names that lead to it, as in `variants:0:size`. Its input is named `value:` and
// the address.
import { getJsonAt } from '../../../content/json/subfields';
import { isPlainObject } from '../../../fields/json';
import type { FormBody } from '../../request/body';
import { normalizeText, toControlText } from './controls';
import { isMap } from './shapes';
import type { ListShape, Shape, SingleShape } from './shapes';

export interface FormEntry {
  /** A control's text. For an item of a sub-form it is the index that the item was stored at, or `''` if it is new. */
  text: string;
  /** The items of a list, or the children of a group. */
  parts: FormEntry[];
}

// This is more checkboxes than a definition can hold.
const MAX_TICKS = 100_000;

export const getInputName = (address: string): string => `value:${address}`;

/**
 * Returns the name of a hidden input which shows that a list was in the form, even with no items. It counts any
 * checkboxes.
 */
export const getListName = (address: string): string => `list:${address}`;

export const joinAddress = (parent: string, step: string | number): string =>
  `${parent}:${encodeURIComponent(step)}`;

export const toTextEntry = (text: string): FormEntry => ({ text, parts: [] });

/** Sorts the entries of checkboxes, which have no order of their own. */
const sortTicked = (
  { isTicked }: ListShape,
  parts: FormEntry[],
): FormEntry[] =>
  isTicked ? parts.toSorted((a, b) => (a.text < b.text ? -1 : 1)) : parts;

/** Returns the items of an array, or a map's keys and values as items. */
export function toItems(shape: ListShape, json: unknown): unknown[] {
  if (!isMap(shape)) return Array.isArray(json) ? json : [];
  return Object.entries(isPlainObject(json) ? json : {}).map(
    ([key, value]) => ({
      key,
      value,
    }),
  );
}

/** Returns the exact text of a single value, or of one item. */
export function toStoredText({ node }: SingleShape, json: unknown): string {
  if (json === undefined || (json === null && node.format !== 'array'))
    return '';
  return node.codec.print(json) ?? '';
}

/** Returns a child's value in a group's JSON, else the child's default. */
export function getChildJson(
  json: unknown,
  name: string,
  shape: Shape,
): unknown {
  const value = getJsonAt(json, [name]);
  return value === undefined ? shape.node.options.default : value;
}

/** Returns what controls show for a value in the `json` spelling. */
export function toEntry(shape: Shape, json: unknown): FormEntry {
  if (shape.type === 'single')
    return toTextEntry(toControlText(shape.control, toStoredText(shape, json)));
  if (shape.type === 'list') {
    const parts = toItems(shape, json).map((item, index) => ({
      ...toEntry(shape.item, item),
      ...(shape.item.type === 'group' && { text: String(index) }),
    }));
    return { text: '', parts: sortTicked(shape, parts) };
  }
  const parts = shape.children.map(({ name, shape: child }) =>
    isMap(shape) && name === 'key'
      ? toTextEntry(
          normalizeText('text', String(getJsonAt(json, [name]) ?? '')),
        )
      : toEntry(child, getChildJson(json, name, child)),
  );
  return { text: '', parts };
}

export const createBlankItem = ({ item }: ListShape): FormEntry =>
  toEntry(item, undefined);

/** Returns what an item of a sub-form showed before it was edited; `undefined` for a new one. */
export const findOriginalItem = (
  item: FormEntry,
  list: FormEntry,
): FormEntry | undefined =>
  /^\d+$/.test(item.text) ? list.parts[Number(item.text)] : undefined;

/**
 * Reads what a form has sent for some controls. Any that it lacks, as for a field added since, stay as in `initial`.
 */
export function readEntry(
  shape: Shape,
  body: FormBody,
  address: string,
  initial: FormEntry,
): FormEntry {
  const text = body.get(getInputName(address));
  if (shape.type === 'single') return toTextEntry(text ?? initial.text);
  if (shape.type === 'group') {
    const parts = shape.children.map(({ name, shape: child }, index) =>
      readEntry(child, body, joinAddress(address, name), initial.parts[index]),
    );
    return { text: text ?? '', parts };
  }
  const boxes = body.get(getListName(address));
  if (boxes === undefined && shape.node.jsonField) return initial;
  const parts: FormEntry[] = [];
  const count = Math.min(Number(boxes) || 0, MAX_TICKS);
  const blank = createBlankItem(shape);
  for (let index = 0; ; index++) {
    const sent = body.get(getInputName(joinAddress(address, index)));
    if (sent === undefined && index >= count) break;
    if (sent === undefined) continue;
    const origin = findOriginalItem(toTextEntry(sent), initial) ?? blank;
    parts.push(
      readEntry(shape.item, body, joinAddress(address, index), origin),
    );
  }
  return { text: '', parts: sortTicked(shape, parts) };
}

/** Returns jSON that is equal for entries that mean the same. */
export function toFingerprint(
  shape: Shape,
  { text, parts }: FormEntry,
): unknown {
  if (shape.type === 'single') return normalizeText(shape.control.kind, text);
  if (shape.type === 'list')
    return parts.map((part) => toFingerprint(shape.item, part));
  return [
    text,
    ...shape.children.map((child, index) =>
      toFingerprint(child.shape, parts[index]),
    ),
  ];
}

function isBlank(shape: Shape, { text, parts }: FormEntry): boolean {
  if (shape.type === 'list') return parts.length === 0;
  if (shape.type === 'single')
    return text === (shape.control.kind === 'checkbox' ? 'false' : '');
  return (
    text === '' &&
    shape.children.every((child, index) => isBlank(child.shape, parts[index]))
  );
}

/** Drops the items that were added and left blank. A list that holds an empty string already keeps its blanks. */
export function dropBlankItems(
  shape: Shape,
  entry: FormEntry,
  initial: FormEntry,
): FormEntry {
  if (shape.type === 'single') return entry;
  if (shape.type === 'group') {
    const parts = shape.children.map((child, index) =>
      dropBlankItems(child.shape, entry.parts[index], initial.parts[index]),
    );
    return { ...entry, parts };
  }
  const { item, isTicked } = shape;
  if (isTicked || initial.parts.some((part) => isBlank(item, part)))
    return entry;
  const blank = createBlankItem(shape);
  const parts = entry.parts
    .map((part) =>
      dropBlankItems(item, part, findOriginalItem(part, initial) ?? blank),
    )
    .filter((part) => !isBlank(item, part));
  return { ...entry, parts };
}

export const LIST_VERBS = ['add', 'remove', 'up', 'down'];

/**
 * Adds, removes or moves an item, for a browser that runs no script. `steps` lead to the list for `add`, and
 * otherwise to the item. It returns the steps to what should get the focus.
 */
export function editList(
  shape: Shape,
  { parts }: FormEntry,
  verb: string,
  steps: string[],
): string[] {
  if (shape.type === 'single') return [];
  const [step, ...rest] = steps;
  const index =
    shape.type === 'list'
      ? Number(step)
      : shape.children.findIndex(
          ({ name }) => encodeURIComponent(name) === step,
        );
  if (shape.type === 'list' && verb === 'add' && step === undefined)
    return [String(parts.push(createBlankItem(shape)) - 1)];
  if (!(index in parts)) return [];
  if (shape.type === 'group' || verb === 'add' || rest.length > 0) {
    const inner =
      shape.type === 'list' ? shape.item : shape.children[index].shape;
    return [step, ...editList(inner, parts[index], verb, rest)];
  }
  const [item] = parts.splice(index, 1);
  const target = Math.max(0, index + ({ up: -1, down: 1 }[verb] ?? 0));
  if (verb !== 'remove') parts.splice(target, 0, item);
  return parts.length > 0 ? [String(Math.min(target, parts.length - 1))] : [];
}
