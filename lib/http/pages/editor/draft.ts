import { cloneDeep, get } from 'lodash';
import { isRecord } from '../../../fields/json';
import type { FieldDefinition } from '../../../fields/definition';

/** A copy of a definition that is being edited. It need not be valid: the store checks it. */
export type Draft = Record<string, unknown>;

export const draftOf = (definition: FieldDefinition): Draft => ({
  ...cloneDeep(definition),
});

/** `ui: 'textarea'` is short for `ui: { control: 'textarea' }`. */
const expanded = (key: string, value: unknown): unknown =>
  key === 'ui' && typeof value === 'string' ? { control: value } : value;

/** What a definition has at a dotted key, such as `rules.minimum`. */
export function valueAt(definition: object, key: string): unknown {
  const [first, ...rest] = key.split('.');
  const value: unknown = Reflect.get(definition, first);
  return rest.length > 0 ? get(expanded(first, value), rest) : value;
}

/** Sets a dotted key. `undefined` removes it, together with each object that this leaves empty. */
export function put(draft: Draft, key: string, value: unknown): void {
  if (value === undefined && valueAt(draft, key) === undefined) return;
  const [first, ...rest] = key.split('.');
  let next = value;
  if (rest.length > 0) {
    const old = expanded(first, draft[first]);
    const inner = isRecord(old) ? { ...old } : {};
    put(inner, rest.join('.'), value);
    next = Object.keys(inner).length > 0 ? inner : undefined;
  }
  if (next === undefined) delete draft[first];
  else draft[first] = next;
}

/** Where a definition has its choices. */
export const choicesKey = (definition: object): string =>
  valueAt(definition, 'format') === 'array' ? 'rules.items.enum' : 'rules.enum';

/** The format of a single value, or of each item. */
export const singleFormat = (definition: object): unknown =>
  valueAt(definition, 'format') === 'array'
    ? (valueAt(definition, 'items') ?? 'string')
    : valueAt(definition, 'format');
