import { checkCall } from '../options/calls';
import { deleteOldEntries } from '../sql/tables/history';
import { readHistorySettings } from '../sql/tables/history-settings';
import {
  becomeWriter,
  findMissingLocks,
  shareLocks,
} from '../sql/transactions/field-locks';
import { createExecutor, transact } from '../sql/transactions/transact';
import type { CallOptions } from '../types/bag';
import type { Engine } from '../values/context/store-context';

const DAY_MS = 86_400_000;

/**
 * Removes the history entries that are older than their store keeps them. Each batch is a transaction that locks no
 * owner, so writers go on meanwhile.
 */
export async function pruneHistory(
  { db }: Engine,
  options: CallOptions = {},
): Promise<{ removed: number }> {
  checkCall('contents.pruneHistory', options);
  const executor = createExecutor(db, options).primary();
  await executor.prepare();
  // Another process may have upgraded the tables.
  if (db.storage.isOutdated) await executor.refreshStorage();
  let removed = 0;
  for (const [model, { days }] of await readHistorySettings(executor)) {
    if (days === undefined) continue;
    const before = Math.max(0, Math.floor(Date.now() - days * DAY_MS));
    let count: number;
    do {
      count = await transact(db, executor.callOptions, async (unitOfWork) => {
        await becomeWriter(unitOfWork);
        // An edit of the fields may be rewriting these entries.
        await shareLocks(unitOfWork, findMissingLocks(unitOfWork, model, []));
        return deleteOldEntries(unitOfWork, model, before);
      });
      removed += count;
    } while (count > 0);
  }
  return { removed };
}
