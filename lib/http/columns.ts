import { valueAt } from '../fields/json';
import { isGroup, type FieldNode } from '../fields/tree';
import type { ListedOwner, Listing } from './listing';

/** The fields that can be columns: those that the caller may read in the whole store, or in one of the owners at hand. */
export async function availableColumns(
  { call, fields }: Listing,
  owners: ListedOwner[],
): Promise<FieldNode[]> {
  const all = fields.all.filter((field) => !isGroup(field) && !field.secret);
  const readable = new Set(await call.may('read').filter(all));
  return all.filter(
    (field) =>
      readable.has(field) ||
      owners.some(({ content }) => valueAt(content, field.path) !== undefined),
  );
}

export const holdsNumbers = ({ codec }: FieldNode): boolean =>
  codec.kind === 'number' || codec.kind === 'decimal';
