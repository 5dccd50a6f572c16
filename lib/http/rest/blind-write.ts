import type { WriteOptions } from '../../types/bag';
import type { ContentBag } from '../../types/store';
import { hasCode } from '../request/http-errors';

/**
 * Runs a write of values that the caller can't read, and sees that the revision
 * moves. One that stayed would confirm a guess of the stored value.
 */
export async function writeBlind(
  bag: ContentBag,
  options: WriteOptions,
  write: () => Promise<number>,
): Promise<number> {
  const before = await bag.revision({ fresh: true });
  const after = await write();
  if (after !== before) return after;
  try {
    return await bag.update({}, { ...options, ifRevision: after });
  } catch (error) {
    // Another write has moved it meanwhile.
    if (hasCode(error, 'REVISION_CONFLICT')) return after;
    throw error;
  }
}
