// A new owner starts at revision 0, even if a destroyed one had the same key. The key's generation tells the two apart:
// it is how many owners with that key have been destroyed. It is kept in the revisions table, under a digest of the key
// and the one model name that no store can have.
import { createHash } from 'node:crypto';
import type { OwnerTable } from './owner-table';

/** Tells whether a store counts generations. An auto-incremented key isn't given out twice, so it needs none. */
export const hasGenerations = (owners: OwnerTable | undefined): boolean =>
  owners !== undefined &&
  !owners.model.getAttributes()[owners.key].autoIncrement;

/** Gives the `model_id` of the row that holds a key's generation. */
export function toGenerationId(model: string, id: string): string {
  const digest = createHash('sha256').update(JSON.stringify([model, id]));
  return `destroyed:${digest.digest('base64url').slice(0, 16)}`;
}
