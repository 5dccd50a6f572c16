// Works out which fields a write could change, so that permission can be required for each before anything is read.
import { isPlainObject } from '../../fields/json';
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
  content: unknown,
  root: string | undefined,
): FieldNode[] {
  const groups = new Set<FieldNode>();
  const whole = new Set<FieldNode>();
  function visit(value: unknown, path: string | undefined): void {
    const field = path === undefined ? undefined : fields.findClosest(path);
    // Null in place of a group clears all that is beneath it.
    const isMerged =
      path === field?.path &&
      (!field || (isGroup(field) && isPlainObject(value)));
    if (field) (isMerged ? groups : whole).add(field);
    if (isMerged)
      for (const [key, child] of Object.entries(value ?? {}))
        visit(child, joinPath(path, key));
  }
  visit(content, root);
  return [...groups, ...[...whole].flatMap(listSubtree)];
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
  const field = path === undefined ? undefined : fields.findClosest(path);
  if (field && !isGroup(field))
    return path === field.path ? [[field, value]] : [];
  if (!isPlainObject(value) || path !== field?.path) return [];
  return Object.entries(value).flatMap(([key, child]) =>
    listGivenValues(fields, child, joinPath(path, key)),
  );
}
