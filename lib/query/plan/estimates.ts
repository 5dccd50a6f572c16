// Finds out what the planner needs to know about a query: how large the store is, and which leaves are rare. A leaf is
// rare if no more owners meet it than the budget allows. cost-model.ts explains the budget, and a condition's bound.
import {
  all,
  getConjuncts,
  isBranch,
  isHasRow,
  type Condition,
} from '../filter/conditions';
import type { OwnerQuery } from '../sql/finder';
import { costModel, fitsStatement, getBoundingLeaves } from './cost-model';
import { LeafReader } from './leaf-reader';

export interface Estimates {
  /** How many owners the query may look up. */
  budget: number;
  /** How many owners are in question: those of the store, or the ids that were given. */
  ownerCount: number;
  leaves: LeafReader;
  /** The only owners that can match, if the rare leaves tell. */
  candidates?: string[];
  /** What the candidates are not yet known to meet. */
  rest: Condition;
}

/** Counts the store's owners. A large store takes longer to count, so its count is cached for longer: 2 ms for each owner. */
async function countOwners({
  ofStore,
  finder,
  executor,
}: OwnerQuery): Promise<number> {
  if (!ofStore.ownerCount || Date.now() > ofStore.ownerCount.until) {
    const value = await finder.countAll(executor);
    ofStore.ownerCount = {
      value,
      until: Date.now() + Math.max(1000, value * 2),
    };
  }
  return ofStore.ownerCount.value;
}

/** Whether being within a condition's bound is the same as meeting it. */
const equalsItsBound = (part: Condition): boolean =>
  isHasRow(part) ||
  (isBranch(part) && 'any' in part && part.any.every(equalsItsBound));

export async function estimate(query: OwnerQuery): Promise<Estimates> {
  const { condition, ids } = query;
  const total = await countOwners(query);
  const budget = costModel.getBudget(total);
  const leaves = new LeafReader(query.executor);
  const ownerCount = ids?.length ?? total;
  if (ownerCount <= budget || !fitsStatement(condition))
    return { budget, ownerCount, leaves, rest: condition };

  await leaves.readRare(getBoundingLeaves(condition), budget);
  let candidates: string[] | undefined;
  const rest = getConjuncts(condition).filter((part) => {
    const bound = leaves.listBound(part);
    if (!bound) return true;
    const allowed = new Set(bound);
    candidates = (candidates ?? ids)?.filter((id) => allowed.has(id)) ?? [
      ...allowed,
    ];
    return !equalsItsBound(part);
  });
  return { budget, ownerCount, leaves, candidates, rest: all(rest) };
}

/** Whether all the owners in question are few enough to be looked up. */
export const hasFewOwners = ({ ownerCount, budget }: Estimates): boolean =>
  costModel.favoursDirect(ownerCount, budget);

/** Whether the rare leaves allow few enough owners for them to be looked up. */
export const hasFewCandidates = ({ candidates, budget }: Estimates): boolean =>
  candidates !== undefined &&
  costModel.favoursCandidates(candidates.length, budget);
