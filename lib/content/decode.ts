// Turns one field's stored texts into its value. A text that can't be read is an error that names its row.
import { ContentError } from '../../models/errors';
import { createError } from '../../models/problems';
import { MARKER } from '../../models/rows';
import { decode } from '../fields/codecs';
import type { Spelling } from '../fields/definition';
import { parseJson } from '../fields/json';
import { getJsonShape, type FieldNode } from '../fields/tree';
import { JsonShapeError, resolveJsonObject } from './json/subfields';
import { isList, mapTexts, type StoredValue } from './stored-values';
import { getBinding, getCast, type OwnerState } from './owner-state';

/** Whether an error says that a stored value is damaged, or can't be decrypted. */
export const isUnreadable = (error: unknown): error is ContentError =>
  error instanceof ContentError &&
  (error.code === 'DAMAGED_VALUE' || error.code === 'UNREADABLE_SECRET');

function createDamageError(
  node: FieldNode,
  state: OwnerState,
  index: number,
  finding: string,
  cause?: unknown,
): ContentError {
  const row = state.rows
    .filter(
      ({ content_type_id, position }) =>
        content_type_id === node.id && position !== MARKER,
    )
    .sort((a, b) => a.position - b.position)[index];
  const key = `model_id ${JSON.stringify(state.id)}, content_type_id ${node.id}, position ${row?.position ?? index}`;
  const place =
    row?.id === undefined ? `the row with ${key}` : `row ${row.id} (${key})`;
  const { model, path, secret } = node;
  return createError(
    'DAMAGED_VALUE',
    {
      reason: 'unreadable',
      description: `${place} ${finding}: write the value again`,
      advice: ', or run check()',
    },
    { model, path, cause: secret ? undefined : cause },
  );
}

function decodeText(
  node: FieldNode,
  text: string | null,
  index: number,
  state: OwnerState,
  as: Spelling,
  defaults?: boolean,
): unknown {
  if (text === null) return null;
  const shape = node.item && getJsonShape(node);
  if (shape) {
    try {
      return resolveJsonObject(state.tree, shape, parseJson(text), {
        as,
        defaults,
      });
    } catch (error) {
      if (error instanceof ContentError) throw error;
      throw error instanceof JsonShapeError
        ? createDamageError(node, state, index, error.message)
        : createDamageError(node, state, index, 'was refused by a cast', error);
    }
  }
  const cast = as === 'value' ? getCast(state.tree, node) : undefined;
  let value: unknown;
  try {
    value = decode(node.codec, cast, text, as);
  } catch (error) {
    throw createDamageError(
      node,
      state,
      index,
      `was refused by the cast "${node.registeredCast}"`,
      error,
    );
  }
  if (value === undefined)
    throw createDamageError(
      node,
      state,
      index,
      `doesn't hold ${node.codec.expected}`,
    );
  return value;
}

/** Decodes a stored value to a spelling. With `defaults: false`, subfields get no defaults. */
export function decodeValue(
  node: FieldNode,
  storedValue: StoredValue,
  state: OwnerState,
  as: Spelling,
  defaults?: boolean,
): unknown {
  if (!isList(storedValue))
    return decodeText(node, storedValue, 0, state, as, defaults);
  if (node.format !== 'array')
    throw createDamageError(
      node,
      state,
      1,
      'is an extra row of a field that holds a single value',
    );
  return storedValue.map((text, index) =>
    decodeText(node, text, index, state, as, defaults),
  );
}

/** Gives what the owner stores for a field, decrypted. */
export function readStoredValue(
  node: FieldNode,
  state: OwnerState,
): StoredValue | undefined {
  const storedValue = state.stored.get(node.id);
  if (storedValue === undefined || !node.options.encrypted) return storedValue;
  return mapTexts(storedValue, (text) =>
    state.tree.registry.keys.open(text, getBinding(state, node)),
  );
}
