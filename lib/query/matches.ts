// The owners that meet a condition, as a set in memory. While they are many, each leaf is read from its index. Once
// they are few, the rest of the condition is asked of them alone. They are always checked against the model's table,
// so the rows of a deleted owner never count.
import partition from 'lodash/partition';
import {
  all,
  conjunctsOf,
  isHasRow,
  leavesOf,
  type Condition,
} from './conditions';
import { amongCandidates, type Findings } from './estimates';
import type { Search } from './finder';
import { inPairs, type JoinedTexts } from './joined-texts';
import {
  complement,
  intersection,
  OwnerNumbers,
  sizeOf,
  union,
  type Mask,
} from './owner-numbers';
import {
  boundOf,
  isRanged,
  KEYS_PER_LOOKUP,
  MAX_LISTED,
  type Plan,
} from './planner';

const isCheap = (part: Condition): boolean =>
  leavesOf(part).every((leaf) => isHasRow(leaf) && isRanged(leaf));

/** Whether the model's table may allow only a few owners, and so is worth asking before any index is read. */
const isNarrowed = ({ store, ids, options }: Search): boolean =>
  Boolean(
    store.tenant !== undefined || ids || options.where || options.include,
  );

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
    const { finder, condition, store, access } = search;
    const start = (lists: JoinedTexts[]): Matches => {
      const numbers = new OwnerNumbers(lists);
      return new Matches(search, findings, numbers, numbers.all);
    };
    if (plan === 'direct' || plan === 'candidates')
      return start([await finder.allIds(amongCandidates(search, findings))]);

    // A test that must read every value of its field goes last, when it may have only a few owners left to ask.
    const [cheap, dear] = partition(conjunctsOf(condition), isCheap);
    const steps = cheap.length > 0 ? [all(cheap), ...dear] : dear;
    const { leaves } = findings;
    const firstLeaves = isNarrowed(search)
      ? []
      : leavesOf(steps[0] ?? true).filter(isHasRow);
    const isBounded =
      firstLeaves.length > 0 && boundOf(steps[0], () => 0) !== undefined;
    let owners: JoinedTexts | undefined;
    const readOwners = async (): Promise<void> =>
      void (owners = await finder.allIds({ ...search, condition: true }));
    await inPairs(store.engine.db, access, [
      ...leaves.tasksFor(firstLeaves),
      ...(isBounded ? [] : [readOwners]),
    ]);

    const matches = start(
      owners
        ? [owners]
        : boundOf(steps[0], (leaf) => leaves.sizeOf(leaf))!.leaves.flatMap(
            (leaf) => leaves.ownersOf(leaf)!,
          ),
    );
    if (firstLeaves.length > 0)
      matches.mask = await matches.thatMeet(steps.shift()!);
    while (steps.length > 0) {
      const step = matches.areFew(matches.mask)
        ? all(steps.splice(0))
        : steps.shift()!;
      matches.mask = await matches.thatMeet(step);
    }
    if (!owners) matches.mask = await matches.#thatExist();
    return matches;
  }

  /** Whether looking these owners up is cheaper than reading an index, or a number of them. */
  areFew(mask: Mask, indexes = 1): boolean {
    return sizeOf(mask) <= Math.min(this.findings.budget * indexes, MAX_LISTED);
  }

  async #thatExist(): Promise<Mask> {
    const { search, numbers, mask } = this;
    const ids = this.areFew(mask, KEYS_PER_LOOKUP)
      ? numbers.idsOf(mask)
      : undefined;
    return intersection(
      mask,
      numbers.maskOf(
        await search.finder.allIds({ ...search, condition: true, ids }),
      ),
    );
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
