import type { FindNestedOptions } from '../types/store';
import type { StoreContext } from '../values/context/store-context';
import type { OwnerQuery } from './sql/finder';
import { narrowToPage } from './plan/memory-sort';
import { findMatches, withLeadingSets } from './plan/strategies';
import { runQuery } from './run-query';
import { isBeyondSql } from './filter/compile-sort';

async function idsOf(search: OwnerQuery): Promise<string[]> {
  const { finder, keys, options, store } = search;
  const { limit, offset = 0 } = options;
  if (keys.some(isBeyondSql)) {
    const end = offset + (limit ?? Infinity);
    return (await narrowToPage(await findMatches(search), offset, end)).ids;
  }
  // Only a model's table can be entered at an offset.
  const skipped = store.owners ? offset : 0;
  const found = await finder.firstIds(
    { ...(await withLeadingSets(search)), skipped },
    limit === undefined ? undefined : offset - skipped + limit,
  );
  return [...new Set(found.slice(offset - skipped).map(({ id }) => id))];
}

/** The ids of the owners that `findNested` would find, in the same order. It reads no content. */
export async function findIds(
  store: StoreContext,
  options: FindNestedOptions = {},
): Promise<string[]> {
  const { ids } = await runQuery(
    store,
    options,
    'beforeFind',
    async (search) => ({ versions: undefined, ids: await idsOf(search) }),
  );
  return ids;
}
