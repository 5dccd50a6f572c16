import { chunk } from 'lodash';
import type { OwnerTable } from '../../sql/tables/owner-table';
import { OWNERS_PER_STATEMENT } from '../../sql/executor';
import type { CallOptions } from '../../types/bag';
import type { StoreContext } from '../context/store-context';
import { withWriter } from './row-writer';

/**
 * Removes the content of those owners whose record is gone. A writer that comes later finds no record, and one that came
 * earlier holds the lock until it has committed. Under row-level security, the caller must pass only ids that it knows
 * not to be merely hidden.
 */
export async function removeOrphans(
  store: StoreContext,
  owners: OwnerTable,
  ids: readonly string[],
  options: CallOptions,
): Promise<void> {
  if (ids.length === 0) return;
  await withWriter(store.engine, options, async (writer) => {
    for (const some of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
      await writer.lock(store, some);
      const alive = await owners.loadTenants(some, writer.unitOfWork);
      await writer.removeOwners(
        store,
        some.filter((id) => !alive.has(id)),
      );
    }
  });
}
