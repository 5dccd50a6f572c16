// What a field's controls hold, whether that was stored or typed. Each control has an address: the field's key, then
// the indexes and names that lead to it, as in `variants:0:size`. Its input is named `value:` and the address.
import { jsonAt } from '../../../content/inner';
import { isRecord } from '../../../fields/json';
import type { FormBody } from '../../request/body';
import { normalText, shownText } from './controls';
import { isMap } from './shapes';
import type { ListShape, Shape, SingleShape } from './shapes';

export interface Entry {
  /** A control's text. For an item of a sub-form it is the index that the item was stored at, or `''` if it is new. */
  text: string;
  /** The items of a list, or the children of a group. */
  parts: Entry[];
}

// More checkboxes than a definition can hold.
const MAX_TICKS = 100_000;

export const inputName = (address: string): string => `value:${address}`;

/** A hidden input that shows that a list was in the form, even when it has no items. It counts any checkboxes. */
export const listName = (address: string): string => `list:${address}`;

export const addressOf = (parent: string, step: string | number): string =>
  `${parent}:${encodeURIComponent(step)}`;

export const textEntry = (text: string): Entry => ({ text, parts: [] });

/** Ticked boxes have no order of their own. */
const inOrder = ({ isTicked }: ListShape, parts: Entry[]): Entry[] =>
  isTicked ? parts.toSorted((a, b) => (a.text < b.text ? -1 : 1)) : parts;

/** The items of an array, or a map's keys and values as items. */
export function itemsOf(shape: ListShape, json: unknown): unknown[] {
  if (!isMap(shape)) return Array.isArray(json) ? json : [];
  return Object.entries(isRecord(json) ? json : {}).map(([key, value]) => ({
    key,
    value,
  }));
}

/** The exact text of a single value, or of one item. */
export function storedText({ node }: SingleShape, json: unknown): string {
  if (json === undefined || (json === null && node.format !== 'array'))
    return '';
  return node.codec.print(json) ?? '';
}

/** A child's value in a group's JSON, else the child's default. */
export function childJson(json: unknown, name: string, shape: Shape): unknown {
  const value = jsonAt(json, [name]);
  return value === undefined ? shape.node.options.default : value;
}

/** What controls show for a value in the `json` spelling. */
export function entryOf(shape: Shape, json: unknown): Entry {
  if (shape.type === 'single')
    return textEntry(shownText(shape.control, storedText(shape, json)));
  if (shape.type === 'list') {
    const parts = itemsOf(shape, json).map((item, index) => ({
      ...entryOf(shape.item, item),
      ...(shape.item.type === 'group' && { text: String(index) }),
    }));
    return { text: '', parts: inOrder(shape, parts) };
  }
  const parts = shape.children.map(({ name, shape: child }) =>
    isMap(shape) && name === 'key'
      ? textEntry(normalText('text', String(jsonAt(json, [name]) ?? '')))
      : entryOf(child, childJson(json, name, child)),
  );
  return { text: '', parts };
}

export const blankItem = ({ item }: ListShape): Entry =>
  entryOf(item, undefined);

/** What an item of a sub-form showed before it was edited; `undefined` for a new one. */
export const originOf = (item: Entry, list: Entry): Entry | undefined =>
  /^\d+$/.test(item.text) ? list.parts[Number(item.text)] : undefined;

/** What a form has sent for some controls. Any that it lacks, as for a field added since, stay as in `shown`. */
export function sentEntry(
  shape: Shape,
  body: FormBody,
  address: string,
  shown: Entry,
): Entry {
  const text = body.get(inputName(address));
  if (shape.type === 'single') return textEntry(text ?? shown.text);
  if (shape.type === 'group') {
    const parts = shape.children.map(({ name, shape: child }, index) =>
      sentEntry(child, body, addressOf(address, name), shown.parts[index]),
    );
    return { text: text ?? '', parts };
  }
  const boxes = body.get(listName(address));
  if (boxes === undefined && shape.node.holder) return shown;
  const parts: Entry[] = [];
  const count = Math.min(Number(boxes) || 0, MAX_TICKS);
  const blank = blankItem(shape);
  for (let index = 0; ; index++) {
    const sent = body.get(inputName(addressOf(address, index)));
    if (sent === undefined && index >= count) break;
    if (sent === undefined) continue;
    const origin = originOf(textEntry(sent), shown) ?? blank;
    parts.push(sentEntry(shape.item, body, addressOf(address, index), origin));
  }
  return { text: '', parts: inOrder(shape, parts) };
}

/** JSON that is equal for entries that mean the same. */
export function fingerprintOf(shape: Shape, { text, parts }: Entry): unknown {
  if (shape.type === 'single') return normalText(shape.control.kind, text);
  if (shape.type === 'list')
    return parts.map((part) => fingerprintOf(shape.item, part));
  return [
    text,
    ...shape.children.map((child, index) =>
      fingerprintOf(child.shape, parts[index]),
    ),
  ];
}

function isBlank(shape: Shape, { text, parts }: Entry): boolean {
  if (shape.type === 'list') return parts.length === 0;
  if (shape.type === 'single')
    return text === (shape.control.kind === 'checkbox' ? 'false' : '');
  return (
    text === '' &&
    shape.children.every((child, index) => isBlank(child.shape, parts[index]))
  );
}

/** Drops the items that were added and left blank. A list that holds an empty string already keeps its blanks. */
export function withoutBlanks(shape: Shape, entry: Entry, shown: Entry): Entry {
  if (shape.type === 'single') return entry;
  if (shape.type === 'group') {
    const parts = shape.children.map((child, index) =>
      withoutBlanks(child.shape, entry.parts[index], shown.parts[index]),
    );
    return { ...entry, parts };
  }
  const { item, isTicked } = shape;
  if (isTicked || shown.parts.some((part) => isBlank(item, part))) return entry;
  const blank = blankItem(shape);
  const parts = entry.parts
    .map((part) => withoutBlanks(item, part, originOf(part, shown) ?? blank))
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
  { parts }: Entry,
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
    return [String(parts.push(blankItem(shape)) - 1)];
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
