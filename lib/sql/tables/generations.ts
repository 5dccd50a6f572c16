// A new owner starts at revision 0, even if a destroyed one had the same key. The key's generation tells the two apart:
// it is how many owners with that key have been destroyed. It is kept in the revisions table, under a digest of the key
// and the one model name that no store can have.
import { createHash } from 'node:crypto';
import { isObject } from 'lodash';
import type { OwnerTable } from './owner-table';

/**
 * Tells whether a store counts generations. A key that the model generates, such as a serial number or a UUID, isn't
 * given out twice. Counting those would leave a row behind for every record that was ever destroyed.
 */
export function hasGenerations(owners: OwnerTable | undefined): boolean {
  if (!owners) return false;
  const { autoIncrement, defaultValue } =
    owners.model.getAttributes()[owners.key];
  // A default that isn't a plain value is a function, a data type such as UUIDV4, or SQL.
  return !autoIncrement && !isObject(defaultValue);
}

/** Gives the `model_id` of the row that holds a key's generation. */
export function toGenerationId(model: string, id: string): string {
  const digest = createHash('sha256').update(JSON.stringify([model, id]));
  return `destroyed:${digest.digest('base64url').slice(0, 16)}`;
}
