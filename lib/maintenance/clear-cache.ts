import { ContentError } from '../../models/errors';
import { checkCall } from '../options/calls';
import { createExecutor } from '../sql/transactions/transact';
import { listStores } from '../sql/tables/read-types';
import type { CallOptions } from '../types/bag';
import type { Engine } from '../values/context/store-context';
import { withWriter } from '../values/write/row-writer';

/**
 * Gives each store a new version token, which invalidates its entries. No key is deleted, so those of other programs
 * are safe.
 */
export async function clearCache(
  engine: Engine,
  options: CallOptions = {},
): Promise<void> {
  checkCall('contents.clearCache', options);
  const { db, cache, attached } = engine;
  const executor = createExecutor(db, options).primary();
  if (!cache) return;
  const names = new Set([...(await listStores(executor)), ...attached.keys()]);
  // In a transaction the cache is cleared after the commit, since a reader could put the old values back before it.
  if (executor.transaction)
    return withWriter(engine, options, async (writer) => {
      for (const name of names) await writer.markStale(engine.getStore(name));
    });
  for (const name of names)
    if (!(await cache.tryClear(await engine.loadCacheKeys(name, executor))))
      throw new ContentError(
        'BUSY',
        'the cache failed or gave no answer, so it may still hold old values: try again',
      );
}
