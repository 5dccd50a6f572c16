// The owners that meet a condition, as a set in memory. It starts from the owners that the model's table allows, so
// the rows of a deleted owner never count. While they are many, each leaf is read from its index. Once they are few,
// the rest of the condition is asked of them alone.
import partition from 'lodash/partition';
import {
  all,
  conjunctsOf,
  isHasRow,
  leavesOf,
  type Condition,
} from './conditions';
import type { Findings } from './estimates';
import type { Search } from './finder';
import {
  complement,
  intersection,
  OwnerNumbers,
  sizeOf,
  union,
  type Mask,
} from './owner-numbers';
import { isRanged, type Plan } from './planner';

export class Matches {
  private constructor(
    readonly search: Search,
    readonly findings: Findings,
    readonly numbers: OwnerNumbers,
    /** The owners that meet the search's condition. */
    public mask: Mask,
  ) {}

  static async of(
    search: Search,
    findings: Findings,
    plan: Plan,
  ): Promise<Matches> {
    const { finder, condition } = search;
    const isAsked = plan === 'direct' || plan === 'candidates';
    const first = isAsked
      ? { ...search, ids: findings.candidateIds ?? search.ids }
      : { ...search, condition: true };
    const numbers = new OwnerNumbers(await finder.allIds(first));
    const matches = new Matches(search, findings, numbers, numbers.all);
    if (isAsked) return matches;

    // A test that must read every value of its field goes last, when it may have only a few owners left to ask.
    const isCheap = (part: Condition): boolean =>
      leavesOf(part).every((leaf) => isHasRow(leaf) && isRanged(leaf));
    const [cheap, dear] = partition(conjunctsOf(condition), isCheap);
    const steps = [all(cheap), ...dear];
    while (steps.length > 0) {
      const step = matches.areFew(matches.mask)
        ? all(steps.splice(0))
        : steps.shift()!;
      matches.mask = await matches.thatMeet(step);
    }
    return matches;
  }

  /** Whether looking these owners up is cheaper than reading an index. */
  areFew(mask: Mask): boolean {
    return sizeOf(mask) <= this.findings.budget;
  }

  /** Those of some owners that meet a further condition. */
  async thatMeet(condition: Condition, among = this.mask): Promise<Mask> {
    const { search, numbers, findings } = this;
    if (condition === true) return among;
    if (condition === false || sizeOf(among) === 0) return numbers.maskOf();
    const leaves = leavesOf(condition);
    const isRead = leaves.every(
      (leaf) => isHasRow(leaf) && findings.leaves.ownersOf(leaf),
    );
    if (!isRead && this.areFew(among))
      return numbers.maskOf(
        await search.finder.allIds({
          ...search,
          condition,
          ids: numbers.idsOf(among),
        }),
      );
    await findings.leaves.read(leaves.filter(isHasRow));
    return intersection(among, await this.#evaluate(condition));
  }

  async #evaluate(condition: Condition): Promise<Mask> {
    const { search, numbers, findings } = this;
    if (typeof condition === 'boolean')
      return condition ? numbers.all : numbers.maskOf();
    if ('not' in condition)
      return complement(await this.#evaluate(condition.not));
    if ('typeIds' in condition)
      return numbers.maskOf(...findings.leaves.ownersOf(condition)!);
    if ('onOwner' in condition)
      return numbers.maskOf(
        await search.finder.allIds({ ...search, condition }),
      );
    const [[first, ...others], combine] =
      'all' in condition
        ? [condition.all, intersection]
        : [condition.any, union];
    let mask = await this.#evaluate(first);
    for (const part of others) mask = combine(mask, await this.#evaluate(part));
    return mask;
  }
}
