// The planner. A page comes from the first strategy in STRATEGIES that doesn't decline. The first two take the
// queries that the others can't. The rest differ only in speed, which docs/reference/performance.md measures.
import { once, sumBy } from 'lodash';
import { hasCustomOrder, isFieldKey } from '../filter/compile-sort';
import type { Condition } from '../filter/conditions';
import type { Hit, OwnerQuery } from '../sql/finder';
import { measureValueSql } from '../sql/value-sql';
import { costModel, fitsStatement, MAX_LISTED } from './cost-model';
import {
  estimate,
  hasFewCandidates,
  hasFewOwners,
  type Estimates,
} from './estimates';
import { Matches } from './matches';
import { narrowToPage } from './memory-sort';
import {
  loadIds,
  loadPage,
  loadPageSortedInMemory,
  sortIdsInMemory,
} from './page-loader';
import { planSingleStatement } from './single-statement';
import { findByWalk } from './walk';

/** One query on its way through the strategies. What they need to know is loaded once, when the first one asks. */
interface PageRequest {
  query: OwnerQuery;
  /** How many owners come before the page's end. It is 0 if the page has no end, or is empty. */
  pageEnd: number;
  getEstimates(): Promise<Estimates>;
  getMatches(): Promise<Matches>;
}

/** Gives the page, or `undefined` to decline. */
type Strategy = (request: PageRequest) => Promise<Hit[] | undefined>;

const usesFields = ({ condition, keys }: OwnerQuery): boolean =>
  condition !== true || keys.some(isFieldKey);

/** Whether the call has an option that holds only if the query stays one statement. */
const isIndivisible = ({ options }: OwnerQuery): boolean =>
  Boolean(
    options.having || options.skipLocked || Reflect.get(options, 'group'),
  );

/** Whether no statement can give the page, because of its order, the size of its SQL, or the rows that an include adds. */
function needsMemory(query: OwnerQuery): boolean {
  const { condition, keys, dialect, finder } = query;
  const sortSize = sumBy(keys.filter(isFieldKey), ({ node, fallbacks }) =>
    measureValueSql(dialect, node, fallbacks),
  );
  return (
    keys.some(hasCustomOrder) ||
    sortSize > costModel.maxLeaves ||
    !fitsStatement(condition) ||
    finder.pagesByRows(query)
  );
}

/** Finds and sorts the owners in memory, if no statement can. */
const inMemory: Strategy = async ({ query }) =>
  needsMemory(query) ? loadPageSortedInMemory(query) : undefined;

/** Leaves all to one statement, if the call's options need that. */
const singleStatement: Strategy = async ({ query }) =>
  isIndivisible(query) ? loadPage(await planSingleStatement(query)) : undefined;

/** Gathering the content of this many owners takes as long as another statement. */
const MAX_SKIPPED = 200;

/** Serves a query that names no field. A database may gather the content of each owner that it skips, so a far page is found by its ids. */
const unfiltered: Strategy = async ({ query }) => {
  if (usesFields(query)) return undefined;
  const { store, options } = query;
  const { limit = Infinity, offset = 0 } = options;
  if (!store.owners || offset <= MAX_SKIPPED || limit > MAX_LISTED)
    return loadPage(query);
  return loadPage({
    ...query,
    ids: await loadIds(query, { limit, offset }),
    options: { ...options, offset: undefined },
  });
};

/** Looks up every owner, if there are few. */
const direct: Strategy = async ({ query, getEstimates }) =>
  hasFewOwners(await getEstimates()) ? loadPage(query) : undefined;

/**
 * The page from among some owners, which are known to meet all of the condition but `rest`. A database may gather the
 * content of every owner that it sorts, so many are first cut down by their ids alone. The last statement tests the whole
 * condition again, in case an owner has just changed.
 */
async function loadPageAmong(
  query: OwnerQuery,
  ids: string[],
  rest: Condition,
): Promise<Hit[]> {
  const { limit = Infinity, offset = 0 } = query.options;
  const end = offset + limit;
  if (ids.length <= end * 2) return loadPage({ ...query, ids });
  const among = { ...query, ids, condition: rest };
  return loadPage({ ...query, ids: await loadIds(among, { limit: end }) });
}

/** Looks up the few owners that the rare leaves allow, unless a sample would sort them more quickly. */
const rareLeaves: Strategy = async ({ query, pageEnd, getEstimates }) => {
  const estimates = await getEstimates();
  const { candidates = [], rest, budget } = estimates;
  const isWorthSampling =
    pageEnd > 0 &&
    query.keys.some(isFieldKey) &&
    costModel.getSample(candidates.length, pageEnd * 2, budget);
  return hasFewCandidates(estimates) && !isWorthSampling
    ? loadPageAmong(query, candidates, rest)
    : undefined;
};

/** Looks up the owners that come first in the order, if the page is near the start. It declines if they don't fill the page. */
const walk: Strategy = async ({ query, pageEnd, getEstimates }) => {
  const estimates = await getEstimates();
  const { budget } = estimates;
  return pageEnd > 0 &&
    !hasFewCandidates(estimates) &&
    costModel.favoursWalk(pageEnd, budget)
    ? findByWalk(query, pageEnd, budget)
    : undefined;
};

/** Takes the matches from the indexes, and verifies only the first of them. It declines if too many of those are gone. */
const firstMatches: Strategy = async ({ query, pageEnd, getMatches }) => {
  const matches = await getMatches();
  const { areVerified, owners, estimates } = matches;
  if (areVerified || pageEnd === 0 || pageEnd > estimates.budget / 2)
    return undefined;
  const { ids } = await narrowToPage(matches, 0, pageEnd * 2);
  if (ids.length === 0) return loadPage({ ...query, ids });
  const among = { ...query, ids, condition: true };
  const existing = await loadIds(among, { limit: pageEnd });
  return existing.length >= pageEnd || ids.length === owners.size
    ? loadPage({ ...query, ids: existing })
    : undefined;
};

/** Verifies all the matches, and sorts them in memory until the database can finish. It never declines. */
const allMatches: Strategy = async ({ query, getMatches }) => {
  const matches = await (await getMatches()).verify();
  const { limit = Infinity, offset = 0 } = query.options;
  if (Math.min(limit, matches.owners.size) > MAX_LISTED) return loadPage(query);
  const { ids, before } = await narrowToPage(
    matches,
    limit < Infinity ? offset : 0,
    offset + limit,
  );
  const options = { ...query.options, offset: offset - before || undefined };
  return loadPageAmong({ ...query, options }, ids, true);
};

const STRATEGIES = [
  inMemory,
  singleStatement,
  unfiltered,
  direct,
  rareLeaves,
  walk,
  firstMatches,
  allMatches,
];

export async function findPage(query: OwnerQuery): Promise<Hit[]> {
  const { limit, offset = 0 } = query.options;
  const getEstimates = once(() => estimate(query));
  const request: PageRequest = {
    query,
    pageEnd: limit ? offset + limit : 0,
    getEstimates,
    getMatches: once(async () =>
      Matches.findUnverified(query, await getEstimates()),
    ),
  };
  let page: Hit[] | undefined;
  for (const strategy of STRATEGIES) page ??= await strategy(request);
  return page!;
}

/** The ids of the owners that `findPage` would give. */
export async function findPageIds(query: OwnerQuery): Promise<string[]> {
  const { options } = query;
  // Only the statement that loads a page locks its records.
  if (options.lock) return (await findPage(query)).map(({ id }) => id);
  return needsMemory(query)
    ? sortIdsInMemory(query, options)
    : loadIds(await planSingleStatement(query), options);
}

export async function countMatches(query: OwnerQuery): Promise<number> {
  const { finder, condition } = query;
  if (condition === true || (isIndivisible(query) && fitsStatement(condition)))
    return finder.count(await planSingleStatement(query));
  return (await Matches.find(query)).owners.size;
}
