import { cloneDeep, get } from 'lodash';
import { isPlainObject } from '../../../fields/json';
import type { FieldDefinition } from '../../../fields/definition';

/** A copy of a definition that is being edited. It need not be valid: the store checks it. */
export type DefinitionDraft = Record<string, unknown>;

export const createDraft = (definition: FieldDefinition): DefinitionDraft => ({
  ...cloneDeep(definition),
});

/** `ui: 'textarea'` is short for `ui: { control: 'textarea' }`. */
const expandShorthand = (key: string, value: unknown): unknown =>
  key === 'ui' && typeof value === 'string' ? { control: value } : value;

/** Returns what a definition has at a dotted key, such as `rules.minimum`. */
export function getSetting(definition: object, key: string): unknown {
  const [first, ...rest] = key.split('.');
  const value: unknown = Reflect.get(definition, first);
  return rest.length > 0 ? get(expandShorthand(first, value), rest) : value;
}

/** Sets a dotted key. `undefined` removes it, together with each object that this leaves empty. */
export function setSetting(
  draft: DefinitionDraft,
  key: string,
  value: unknown,
): void {
  if (value === undefined && getSetting(draft, key) === undefined) return;
  const [first, ...rest] = key.split('.');
  let next = value;
  if (rest.length > 0) {
    const old = expandShorthand(first, draft[first]);
    const inner = isPlainObject(old) ? { ...old } : {};
    setSetting(inner, rest.join('.'), value);
    next = Object.keys(inner).length > 0 ? inner : undefined;
  }
  if (next === undefined) delete draft[first];
  else draft[first] = next;
}

/** Returns where a definition has its choices. */
export const getChoicesKey = (definition: object): string =>
  getSetting(definition, 'format') === 'array'
    ? 'rules.items.enum'
    : 'rules.enum';

/** Returns the format of a single value, or of each item. */
export const getItemFormat = (definition: object): unknown =>
  getSetting(definition, 'format') === 'array'
    ? (getSetting(definition, 'items') ?? 'string')
    : getSetting(definition, 'format');
