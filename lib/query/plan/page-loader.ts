// Runs a query that a strategy has narrowed, and gives its page. The database sorts it where it can. MariaDB and MySQL
// compare only the start of a long text, so a result that holds one is sorted again in memory.
import { chunk, uniq } from 'lodash';
import type { Hit, OwnerQuery, SortedOwner } from '../sql/finder';
import { hasLongValue } from '../sql/row-aggregate';
import { mayBeCut } from '../sql/value-sql';
import { fitsStatement, MAX_LISTED } from './cost-model';
import { Matches } from './matches';
import { narrowToPage } from './memory-sort';

/** A part of a query's order. */
export interface Slice {
  limit?: number;
  offset?: number;
}

/** The ids in a slice of the matches, found and sorted in memory. */
export async function sortIdsInMemory(
  query: OwnerQuery,
  { limit = Infinity, offset = 0 }: Slice,
): Promise<string[]> {
  const matches = await Matches.find(query);
  return (await narrowToPage(matches, offset, offset + limit, true)).ids;
}

/** The ids in a slice of the matches, each once. */
export async function loadIds(
  query: OwnerQuery,
  slice: Slice,
): Promise<string[]> {
  const owners = await query.finder.readSorted(query, slice);
  if (owners.some(({ isCut }) => isCut)) return sortIdsInMemory(query, slice);
  return uniq(owners.map(({ id }) => id));
}

/** Runs a `find`. The first one that meets a long value runs again, and those after it know to expect one. */
async function findWithWholeValues(query: OwnerQuery): Promise<Hit[]> {
  const { finder, ofStore, dialect } = query;
  const mayCut = !ofStore.hasLongValues;
  const hits = await finder.find(query);
  if (!mayCut || !hits.some((hit) => hasLongValue(hit.aggregate, dialect)))
    return hits;
  ofStore.hasLongValues = true;
  return finder.find(query);
}

/** The query's page, with its owners found and sorted in memory. */
export async function loadPageSortedInMemory(
  query: OwnerQuery,
): Promise<Hit[]> {
  const { condition, options } = query;
  const ids = await sortIdsInMemory(query, options);
  const unsorted: OwnerQuery = {
    ...query,
    // The condition is tested again if it can be, in case an owner has just changed.
    condition: fitsStatement(condition) ? condition : true,
    keys: [],
    options: { ...options, limit: undefined, offset: undefined },
  };
  const found = new Map<string, Hit>();
  // An empty page still runs its find, for the model's hooks and for `rejectOnEmpty`.
  for (const some of ids.length > 0 ? chunk(ids, MAX_LISTED) : [[]])
    for (const hit of await findWithWholeValues({ ...unsorted, ids: some }))
      found.set(hit.id, hit);
  return ids.flatMap((id) => found.get(id) ?? []);
}

/** The query's page, from one statement unless it holds long texts. */
export async function loadPage(query: OwnerQuery): Promise<Hit[]> {
  const { store, finder, keys, options } = query;
  const hasCutText = (owners: SortedOwner[]): boolean =>
    owners.some(({ isCut }) => isCut);
  // The application's hooks must not see a page that is then dropped, so its ids are tried first.
  if (
    keys.some((key) => mayBeCut(store, key)) &&
    !finder.canDiscard(query) &&
    hasCutText(await finder.readSorted(query, options))
  )
    return loadPageSortedInMemory(query);
  const hits = await findWithWholeValues(query);
  return hasCutText(hits) ? loadPageSortedInMemory(query) : hits;
}
