import { mapValues } from 'lodash';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { getItemDefinition } from '../../fields/tree';

/** Returns the definition of each item in a list of objects, or of each value in a map. */
export const getItem = (field: Definition): Definition | undefined =>
  getItemDefinition(field.format, field) as Definition | undefined;

const holdsSecret = (field: Definition): boolean =>
  Boolean(field.hidden || field.encrypted) ||
  Object.values(field.children ?? {}).some(holdsSecret);

function removeSecretDefault(
  field: Definition,
  isInSecret: boolean,
): Definition {
  const result = { ...field };
  const isSecret = isInSecret || Boolean(field.hidden || field.encrypted);
  const item = getItem(field);
  if (isSecret || holdsSecret(field)) delete result.default;
  if (field.children)
    result.children = removeSecretDefaults(field.children, isSecret);
  const key = field.format === 'array' ? 'items' : 'values';
  return item
    ? { ...result, [key]: removeSecretDefault(item, isSecret) }
    : result;
}

/** Returns the definitions with no default that would show a secret. */
export const removeSecretDefaults = (
  fields: FieldDefinitions,
  isInSecret = false,
): FieldDefinitions =>
  mapValues(fields, (field) => removeSecretDefault(field, isInSecret));
