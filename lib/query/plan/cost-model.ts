// What the planner assumes about costs. The database can't plan these queries, because its statistics describe one
// column that all fields share. A cost changes how long an answer takes, and never what it is.
//
// There are two ways to learn which owners meet a leaf: to look it up in each owner's rows, or to scan a search index.
// A lookup costs as much as LOOKUP_COST entries of a scan, so a query has a budget of owners that it may look up.
import { clamp, minBy, sumBy } from 'lodash';
import {
  getConjuncts,
  getSize,
  isHasRow,
  type Condition,
  type HasRow,
} from '../filter/conditions';

const LOOKUP_COST = 50;
/** How many owners can be found by their keys in the time of one lookup. */
export const KEYS_PER_LOOKUP = 4;
/** This many owners are looked up in less time than planning would take. */
const MIN_BUDGET = 300;
/** One statement lists no more owners than this. */
export const MAX_LISTED = 20_000;

/** A sample of the matches, whose values tell roughly where a page ends. */
export interface Sample {
  size: number;
  /** The value at this place in the sample, from 1, is very likely past the page's end. */
  place: number;
}

/** The planner's decisions. The tests replace them, to show that every strategy gives the same answer. */
export const costModel = {
  /** The most leaves that the planner spells out in one statement. A larger condition is evaluated in memory. */
  maxLeaves: 500,

  getBudget: (owners: number): number =>
    clamp(Math.ceil(owners / LOOKUP_COST), MIN_BUDGET, MAX_LISTED),

  /** Whether to look up all the owners in question. */
  favoursDirect: (owners: number, budget: number): boolean => owners <= budget,

  /** Whether to look up the owners that the rare leaves allow. */
  favoursCandidates: (candidates: number, budget: number): boolean =>
    candidates <= budget,

  /** Whether to look up the owners that come first in the sort's order. */
  favoursWalk: (pageEnd: number, budget: number): boolean =>
    pageEnd <= budget / 2,

  /** The sample that is worth taking before so many matches are sorted, if one is. */
  getSample(
    matches: number,
    pageEnd: number,
    budget: number,
  ): Sample | undefined {
    const size = Math.ceil(1.5 * Math.sqrt(matches));
    const onPage = (pageEnd * size) / matches;
    const place = Math.ceil(onPage + 2 * Math.sqrt(onPage) + 1);
    // The sample is looked up. Then a share of the index is read, and the same share of the matches is looked up.
    const cost = MIN_BUDGET + size + (place / size) * (budget + matches);
    return cost < Math.min(matches, budget) ? { size, place } : undefined;
  },
};

export const fitsStatement = (condition: Condition): boolean =>
  getSize(condition) <= costModel.maxLeaves;

/**
 * Finds leaves that bound a condition, which means that whoever meets it meets one of them. `getCost` gives a leaf's
 * cost, or `undefined` if it can't be used. Of several possible bounds, the cheapest is returned.
 */
export function findBound(
  condition: Condition,
  getCost: (leaf: HasRow) => number | undefined,
): { leaves: HasRow[]; cost: number } | undefined {
  if (condition === false) return { leaves: [], cost: 0 };
  if (condition === true) return undefined;
  if (isHasRow(condition)) {
    const cost = getCost(condition);
    return cost === undefined ? undefined : { leaves: [condition], cost };
  }
  if ('all' in condition)
    return minBy(
      condition.all.flatMap((part) => findBound(part, getCost) ?? []),
      'cost',
    );
  if (!('any' in condition)) return undefined;
  const bounds = condition.any.map((part) => findBound(part, getCost));
  if (bounds.includes(undefined)) return undefined;
  return {
    leaves: bounds.flatMap((bound) => bound!.leaves),
    cost: sumBy(bounds, (bound) => bound!.cost),
  };
}

/** Whether a leaf is a range of an index, so that its first entries come without a scan of all its field's values. */
export const isRanged = ({ test }: HasRow): boolean =>
  !test || test.range !== undefined;

/** The leaves whose size is worth finding out, because they could bound the condition. */
export function getBoundingLeaves(condition: Condition): HasRow[] {
  return getConjuncts(condition).flatMap((part): HasRow[] => {
    if (
      typeof part === 'boolean' ||
      !findBound(part, (leaf) => (isRanged(leaf) ? 0 : undefined))
    )
      return [];
    return isHasRow(part)
      ? [part]
      : (part as { any: Condition[] }).any.flatMap(getBoundingLeaves);
  });
}
