import { mapValues } from 'lodash';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import { itemFieldOf } from '../../fields/tree';

/** The definition of each item in a list of objects, or of each value in a map. */
export const itemOf = (field: Definition): Definition | undefined =>
  itemFieldOf(field.format, field) as Definition | undefined;

const holdsSecret = (field: Definition): boolean =>
  Boolean(field.hidden || field.encrypted) ||
  Object.values(field.children ?? {}).some(holdsSecret);

function withoutSecret(field: Definition, isInSecret: boolean): Definition {
  const shown = { ...field };
  const isSecret = isInSecret || Boolean(field.hidden || field.encrypted);
  const item = itemOf(field);
  if (isSecret || holdsSecret(field)) delete shown.default;
  if (field.children) shown.children = withoutSecrets(field.children, isSecret);
  const key = field.format === 'array' ? 'items' : 'values';
  return item ? { ...shown, [key]: withoutSecret(item, isSecret) } : shown;
}

/** The definitions with no default that would show a secret. */
export const withoutSecrets = (
  fields: FieldDefinitions,
  isInSecret = false,
): FieldDefinitions =>
  mapValues(fields, (field) => withoutSecret(field, isInSecret));
