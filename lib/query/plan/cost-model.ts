// The planner: pure functions from a condition and a few estimates to a plan. No database can plan these queries,
// since its statistics are of one column that all fields share. A plan changes how long an answer takes, never what
// it is.
//
// There are two ways to learn which owners meet a leaf. Looking it up in one owner's rows costs about as much as
// reading LOOKUP_COST entries of a search index. So the plans look up only a few owners, and otherwise read entries.
import { sumBy } from 'lodash';
import {
  getConjuncts,
  isHasRow,
  getLeaves,
  type Condition,
  type HasRow,
} from '../filter/conditions';

const LOOKUP_COST = 50;
/** How many owners can be found by their keys in the time of one such lookup. */
export const KEYS_PER_LOOKUP = 4;
/** So few owners are looked up in less time than planning would take. */
const MIN_BUDGET = 300;
/** One statement names no more owners than this. */
export const MAX_LISTED = 20_000;

/**
 * - `direct`: one statement asks the condition of each owner, and sorts them.
 * - `candidates`: the same, but only of the few owners that the rarest leaves allow.
 * - `walk`: the same, of the owners that come first in the sort's order. It gives way to `sets` if they don't fill the page.
 * - `sets`: each leaf's owners are read from an index, and are intersected and put in order here.
 */
export type Plan = 'direct' | 'candidates' | 'walk' | 'sets';

export interface Estimates {
  /** How many owners may be looked up. */
  budget: number;
  /** How many owners are in question: those of the store, or the ids that were given. */
  owners: number;
  /** How many owners the rarest leaves allow, where that is known. */
  candidates?: number;
}

export interface Shape {
  /** Whether there is a condition, or a sort by a field. */
  usesFields: boolean;
  /** Where the page ends, if the order is one that can be walked. */
  pageEnd?: number;
}

function budgetFor(owners: number): number {
  return Math.min(
    Math.max(Math.ceil(owners / LOOKUP_COST), MIN_BUDGET),
    MAX_LISTED,
  );
}

function choose(
  { usesFields, pageEnd }: Shape,
  { budget, owners, candidates }: Estimates,
): Plan {
  if (!usesFields || owners <= budget) return 'direct';
  if (candidates !== undefined && candidates <= budget) return 'candidates';
  return pageEnd !== undefined && pageEnd <= budget / 2 ? 'walk' : 'sets';
}

/** Some of the matches, whose values tell roughly where a page ends. */
export interface Sample {
  size: number;
  /** The value at this place among them, from 1, is very likely past the page's end. */
  place: number;
}

/** The sample that is worth taking before so many matches are put in order, if one is. */
function sampleFor(
  matches: number,
  pageEnd: number,
  budget: number,
): Sample | undefined {
  const size = Math.ceil(1.5 * Math.sqrt(matches));
  const onPage = (pageEnd * size) / matches;
  const place = Math.ceil(onPage + 2 * Math.sqrt(onPage) + 1);
  // The sample is looked up. Then a share of the index is read, and the same share of the matches looked up.
  const cost = MIN_BUDGET + size + (place / size) * (budget + matches);
  return cost < Math.min(matches, budget) ? { size, place } : undefined;
}

/** The tests replace these, to show that every plan gives the same answer. */
export const planner = { budgetFor, choose, sampleFor };

/** How many owners a walk may look up before the `sets` plan would have been quicker. A leaf with a range seldom has all of its field's entries. */
export function walkBudgetFor(condition: Condition, budget: number): number {
  if (!boundOf(condition, () => 0)) return budget;
  const indexes = sumBy(getLeaves(condition), (leaf) =>
    isHasRow(leaf) && isRanged(leaf) ? 0.25 : 1,
  );
  return budget * Math.min(indexes, 1);
}

/** How many owners the next step of a walk should take in, or 0 to give up. The last was meant to take in `size`, and took in `taken`, of which `found` matched. */
export function nextStep(
  pageEnd: number,
  budget: number,
  { size, taken, found }: Record<'size' | 'taken' | 'found', number>,
): number {
  const expected = (taken * pageEnd) / (found || 0.5);
  if (expected > budget || size >= budget) return 0;
  return Math.ceil(Math.min(Math.max(expected, size * 2), budget) * 1.5);
}

/**
 * Follows `all` and `any` down to the leaves that bound a condition: whoever meets it meets one of them. `rate`
 * gives a leaf's cost, or `undefined` if it won't do. Of several possible bounds, the cheapest is given.
 */
export function boundOf(
  condition: Condition,
  rate: (leaf: HasRow) => number | undefined,
): { leaves: HasRow[]; cost: number } | undefined {
  if (condition === false) return { leaves: [], cost: 0 };
  if (condition === true) return undefined;
  if (isHasRow(condition)) {
    const cost = rate(condition);
    return cost === undefined ? undefined : { leaves: [condition], cost };
  }
  if ('all' in condition)
    return condition.all
      .flatMap((part) => boundOf(part, rate) ?? [])
      .sort((a, b) => a.cost - b.cost)[0];
  if (!('any' in condition)) return undefined;
  const bounds = condition.any.map((part) => boundOf(part, rate));
  if (bounds.includes(undefined)) return undefined;
  return {
    leaves: bounds.flatMap((bound) => bound!.leaves),
    cost: bounds.reduce((sum, bound) => sum + bound!.cost, 0),
  };
}

/** Whether the first entries that pass a leaf come at once, without a scan of all its field's values. */
export const isRanged = ({ test }: HasRow): boolean =>
  !test || test.range !== undefined;

/** The leaves whose size is worth finding out, because they could bound the condition. */
export function leavesToEstimate(condition: Condition): HasRow[] {
  return getConjuncts(condition).flatMap((part): HasRow[] => {
    if (
      typeof part === 'boolean' ||
      !boundOf(part, (leaf) => (isRanged(leaf) ? 0 : undefined))
    )
      return [];
    return isHasRow(part)
      ? [part]
      : (part as { any: Condition[] }).any.flatMap(leavesToEstimate);
  });
}
