// Runs the plan that the planner chooses: for a page, a count, or a `where`.
import {
  all,
  getConjuncts,
  isHasRow,
  type Condition,
  type HasRow,
} from '../filter/conditions';
import { amongCandidates, estimate, type Findings } from './estimates';
import {
  fetchOwners,
  firstOwners,
  type Hit,
  type OwnerQuery,
} from '../sql/finder';
import { Matches } from './matches';
import { narrowToPage } from './memory-sort';
import { sizeOf } from './owner-set';
import { boundOf, isRanged, MAX_LISTED, planner } from './cost-model';
import { isBeyondSql, isFieldKey } from '../filter/compile-sort';
import { findByWalk } from './walk';

/**
 * A database may gather the content of every owner that it sorts, so many are first cut down by their ids alone.
 * `rest` is what they are not yet known to meet. The last statement asks it all again, in case one has just changed.
 */
async function findAmong(
  search: OwnerQuery,
  ids: string[],
  rest: Condition,
): Promise<Hit[]> {
  const { limit = Infinity, offset = 0 } = search.options;
  const isCutFirst = ids.length > (offset + limit) * 2;
  const first = isCutFirst
    ? await firstOwners({ ...search, ids, condition: rest }, offset + limit)
    : ids;
  return fetchOwners({ ...search, ids: first });
}

/** Checks only the matches that come first. `undefined` if too many of those are gone to fill the page. */
async function firstThatExist(
  matches: Matches,
  pageEnd: number,
): Promise<string[] | undefined> {
  const { query: search, mask } = matches;
  const { ids } = await narrowToPage(matches, 0, pageEnd * 2);
  if (ids.length === 0) return ids;
  const found = await firstOwners({ ...search, ids, condition: true }, pageEnd);
  return found.length >= pageEnd || ids.length === sizeOf(mask)
    ? found
    : undefined;
}

/** Without its subquery, Sequelize counts joined rows and not owners. */
const countsOwners = ({ options }: OwnerQuery): boolean =>
  !options.include || options.subQuery !== false;

async function findInSets(matches: Matches): Promise<Hit[]> {
  const { query: search } = matches;
  const { options, keys } = search;
  const { limit = Infinity, offset = 0 } = options;
  if (keys.some(isBeyondSql)) {
    const { ids } = await narrowToPage(matches, offset, offset + limit);
    const unpaged = { ...options, limit: undefined, offset: undefined };
    const hits = await fetchOwners({
      ...search,
      keys: [],
      options: unpaged,
      ids: ids.length > MAX_LISTED ? search.ids : ids,
    });
    const byId = new Map(hits.map((hit) => [hit.id, hit]));
    return ids.flatMap((id) => byId.get(id) ?? []);
  }
  if (Math.min(limit, sizeOf(matches.mask)) > MAX_LISTED)
    return fetchOwners(search);
  const { ids, before } = await narrowToPage(
    matches,
    countsOwners(search) && limit < Infinity ? offset : 0,
    offset + limit,
  );
  return findAmong(
    {
      ...search,
      options: { ...options, offset: offset - before || undefined },
    },
    ids,
    true,
  );
}

/** A search whose statement can't be taken apart. */
const isOneStatement = ({ options }: OwnerQuery): boolean =>
  Boolean(
    options.having ||
    options.skipLocked ||
    (options as { group?: unknown }).group,
  );

/** Gathering the content of this many owners takes as long as another statement. */
const MAX_SKIPPED = 200;

/** A database may gather the content of each owner that it skips, so a page far down is found by its ids first. */
async function findUnfiltered(search: OwnerQuery): Promise<Hit[]> {
  const { options, store } = search;
  const { limit = Infinity, offset = 0 } = options;
  const isFarDown = offset > MAX_SKIPPED && limit <= MAX_LISTED;
  if (
    !isFarDown ||
    !store.owners ||
    isOneStatement(search) ||
    !countsOwners(search)
  )
    return fetchOwners(search);
  return fetchOwners({
    ...search,
    ids: await firstOwners({ ...search, skipped: offset }, limit),
    options: { ...options, offset: undefined },
  });
}

export async function findPage(search: OwnerQuery): Promise<Hit[]> {
  const { condition, keys, options } = search;
  const mustOrderHere = keys.some(isBeyondSql);
  const usesFields =
    condition !== true || keys.some(isFieldKey) || mustOrderHere;
  if (!usesFields) return findUnfiltered(search);
  if (isOneStatement(search) && !mustOrderHere)
    return fetchOwners(await withLeadingSets(search));

  const findings = await estimate(search);
  const pageEnd =
    options.limit && !mustOrderHere
      ? (options.offset ?? 0) + options.limit
      : undefined;
  const plan = planner.choose({ usesFields, pageEnd }, findings);
  if (!mustOrderHere) {
    if (plan === 'direct') return fetchOwners(search);
    const { candidateIds, rest, budget } = findings;
    // Many candidates are cut down by a sample, as sets are.
    const areSampled =
      pageEnd &&
      keys.some(isFieldKey) &&
      planner.sampleFor(candidateIds?.length ?? 0, pageEnd * 2, budget);
    if (plan === 'candidates' && candidateIds && !areSampled)
      return findAmong(search, candidateIds, rest);
    const hits =
      plan === 'walk' && pageEnd && (await findByWalk(search, pageEnd, budget));
    if (hits) return hits;
  }
  const matches = await Matches.of(search, findings, plan);
  const first =
    !matches.areChecked &&
    pageEnd &&
    pageEnd <= findings.budget / 2 &&
    (await firstThatExist(matches, pageEnd));
  return first
    ? fetchOwners({ ...search, ids: first })
    : findInSets(await matches.check());
}

/** The owners that meet a search's condition. */
export async function findMatches(search: OwnerQuery): Promise<Matches> {
  const findings = await estimate(search);
  const plan = planner.choose(
    { usesFields: search.condition !== true },
    findings,
  );
  return (await Matches.of(search, findings, plan)).check();
}

export async function countMatches(search: OwnerQuery): Promise<number> {
  const { finder, condition } = search;
  if (condition === true) return finder.count(search);
  if (isOneStatement(search))
    return finder.count(await withLeadingSets(search));
  const findings = await estimate(search);
  const plan = planner.choose({ usesFields: true }, findings);
  if (plan === 'direct' || plan === 'candidates')
    return finder.count(amongCandidates(search, findings));
  const matches = await Matches.of(search, findings, plan);
  return sizeOf((await matches.check()).mask);
}

/** The leaves of a part of a condition, if meeting any one of them is all that it asks. */
function choicesOf(part: Condition): HasRow[] {
  const choices = typeof part === 'object' && 'any' in part ? part.any : [part];
  return choices.every(isHasRow) ? choices : [];
}

function leadingSets(
  { condition, store }: OwnerQuery,
  { leaves }: Findings,
): Pick<OwnerQuery, 'leading' | 'condition'> {
  const parts = getConjuncts(condition);
  const rarest = boundOf(condition, (leaf) => leaves.sizeOf(leaf));
  if (rarest?.leaves.length) return { leading: [rarest.leaves], condition };
  const possible = parts.filter((part) => choicesOf(part).length > 0);
  const ranged = possible.filter((part) =>
    choicesOf(part).every((leaf) => leaf.test && isRanged(leaf)),
  );
  const chosen =
    ranged.length > 0 && !store.engine.db.dialect.lacksIntersect
      ? ranged
      : [...ranged, ...possible].slice(0, 1);
  return {
    leading: chosen.map(choicesOf),
    condition: all(parts.filter((part) => !chosen.includes(part))),
  };
}

/**
 * Plans a search that must be a single statement. It starts from the rarest leaves, or else from the intersection of
 * those that have a range, and asks the rest of the owners that it finds.
 */
export async function withLeadingSets(search: OwnerQuery): Promise<OwnerQuery> {
  if (search.condition === true) return search;
  return { ...search, ...leadingSets(search, await estimate(search)) };
}
