// Works out which fields a write could change, so that permission can be required for each before anything is read.
import { isRecord } from '../../fields/json';
import {
  isGroup,
  joinPath,
  listSubtree,
  type FieldNode,
  type Tree,
} from '../../fields/tree';

/** A write as the client asked for it. With no `field`, it is to the whole content. */
export interface Write {
  kind: 'replace' | 'merge' | 'reset';
  field: FieldNode | undefined;
  value: unknown;
}

/** Lists the fields that a value names, in nested or dotted keys. An unknown key fails the write later. */
function listNamedFields(
  fields: Tree,
  value: unknown,
  path: string | undefined,
): FieldNode[] {
  const field = path === undefined ? undefined : fields.closest(path);
  if (path !== field?.path) return field ? listSubtree(field) : [];
  // Null in place of a group clears all that is beneath it.
  if (field && !(isGroup(field) && isRecord(value))) return listSubtree(field);
  const children = Object.entries(value ?? {}).flatMap(([key, child]) =>
    listNamedFields(fields, child, joinPath(path, key)),
  );
  return field ? [field, ...children] : children;
}

/**
 * Lists the fields that a write gives a value, and all those that it could change.
 * Stored values play no part, so the answer reveals nothing about them.
 */
export function listAffectedFields(
  fields: Tree,
  { kind, field, value }: Write,
): { given: FieldNode[]; affected: FieldNode[] } {
  const beneath = field ? listSubtree(field) : fields.all;
  if (kind === 'reset') return { given: [], affected: beneath };
  const given = listNamedFields(fields, value, field?.path);
  if (kind === 'merge') return { given, affected: given };
  // A replace leaves alone the secrets that it doesn't name.
  const cleared = beneath.filter(({ secret }) => !secret);
  return { given, affected: [...given, ...cleared] };
}

/** Lists the value that a write gives to each field, other than groups. */
export function listGivenValues(
  fields: Tree,
  value: unknown,
  path: string | undefined,
): [FieldNode, unknown][] {
  const field = path === undefined ? undefined : fields.closest(path);
  if (field && !isGroup(field)) return [[field, value]];
  if (!isRecord(value) || path !== field?.path) return [];
  return Object.entries(value).flatMap(([key, child]) =>
    listGivenValues(fields, child, joinPath(path, key)),
  );
}
