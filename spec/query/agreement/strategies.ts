// Forces the planner's hand, so that a few owners are enough to test each of its strategies.
import { costModel } from '../../../lib/query/plan/cost-model';

const REAL = { ...costModel };
const [always, never] = [() => true, () => false];
const SETS = {
  favoursDirect: never,
  favoursCandidates: never,
  favoursWalk: never,
};

const DECISIONS = {
  direct: { favoursDirect: always },
  candidates: { ...SETS, favoursCandidates: always },
  walk: { ...SETS, favoursWalk: always },
  sets: SETS,
  sample: {
    ...SETS,
    getSample: (matches) =>
      matches > 4
        ? { size: Math.ceil(matches / 2), place: 3 + (matches % 9) }
        : undefined,
  },
  memory: { maxLeaves: 0 },
  any: {},
};

export const restorePlanner = () => void Object.assign(costModel, REAL);

/** Makes the planner choose one strategy wherever it can, with a budget of so many lookups. */
export const forceStrategy = (name, budget) =>
  void Object.assign(costModel, REAL, DECISIONS[name], {
    getBudget: () => budget,
  });
