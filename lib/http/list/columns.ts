// Which fields a list or a download may have as columns.
import { isGroup, type FieldNode } from '../../fields/tree';
import type { ListedOwner, Listing } from './listing';

/** The fields that can be columns: those that the caller may read in the whole store, or in one of the owners at hand. */
export async function listAvailableColumns(
  { call, fields }: Listing,
  owners: ListedOwner[],
): Promise<FieldNode[]> {
  const all = fields.all.filter((field) => !isGroup(field) && !field.secret);
  const readable = new Set(await call.may('read').filter(all));
  for (const { id } of owners) {
    const refused = all.filter((field) => !readable.has(field));
    if (refused.length === 0) break;
    for (const field of await call.may('read', id).filter(refused))
      readable.add(field);
  }
  return all.filter((field) => readable.has(field));
}

export const holdsNumbers = ({ codec }: FieldNode): boolean =>
  codec.kind === 'number' || codec.kind === 'decimal';
