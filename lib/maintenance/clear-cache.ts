import { ContentError } from '../../models/errors';
import { refuseSafeguards } from '../fields/call-options';
import { accessFor } from '../sql/transactions';
import { listStores } from '../sql/type-rows';
import type { CallOptions } from '../types/bag';
import type { Engine } from '../values/store-context';
import { withWriter } from '../values/writer';

/** Gives each store a new stamp, which voids its entries. No key is deleted, so those of other programs are safe. */
export async function clearCache(
  engine: Engine,
  options: CallOptions = {},
): Promise<void> {
  const { db, cache, attached } = engine;
  refuseSafeguards('clearCache()', options, 'dryRun', 'filter');
  const access = { ...accessFor(db, options), primary: true };
  if (!cache) return;
  const names = new Set([
    ...(await listStores(db, access)),
    ...attached.keys(),
  ]);
  // Before the commit, a reader would put the old values back.
  if (access.transaction)
    return withWriter(engine, options, async (writer) => {
      for (const name of names) await writer.markStale(engine.store(name));
    });
  for (const name of names)
    if (!(await cache.tryClear(await engine.cacheKeys(name, access))))
      throw new ContentError(
        'BUSY',
        'the cache failed or gave no answer, so it may still hold old values: try again',
      );
}
