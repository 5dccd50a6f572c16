// The owners that meet a condition, as a set in memory. While they are many, each leaf is read from its index. Once
// they are few, the rest of the condition is asked of them alone. They must be checked against the model's table,
// so that the rows of a deleted owner never count.
import { partition } from 'lodash';
import { sql } from '../../sql/fragment';
import {
  all,
  getConjuncts,
  isHasRow,
  getLeaves,
  type Condition,
  type OnOwner,
} from '../filter/conditions';
import { amongCandidates, type Findings } from './estimates';
import { isNarrowed, type OwnerQuery } from '../sql/finder';
import { runInPairs, joinIds, type JoinedIds } from '../sql/joined-texts';
import {
  complement,
  intersection,
  OwnerNumbers,
  sizeOf,
  union,
  type Mask,
} from './owner-set';
import {
  boundOf,
  isRanged,
  KEYS_PER_LOOKUP,
  MAX_LISTED,
  type Plan,
} from './cost-model';

const isCheap = (part: Condition): boolean =>
  getLeaves(part).every((leaf) => isHasRow(leaf) && isRanged(leaf));

export class Matches {
  /** By their SQL, the tests of the owners' columns that have been asked of all. Many fields may have the same `when`. */
  readonly #onOwners = new Map<string, Mask>();

  private constructor(
    readonly query: OwnerQuery,
    readonly findings: Findings,
    readonly numbers: OwnerNumbers,
    /** The owners that meet the search's condition. */
    public mask: Mask,
    /** Whether they are known to be in the model's table, and to meet the call's other options. */
    public areChecked: boolean,
  ) {}

  /** The result may still need `check`, which a page can often do without. */
  static async of(
    query: OwnerQuery,
    findings: Findings,
    plan: Plan,
  ): Promise<Matches> {
    const { finder, condition, store, executor } = query;
    const start = (lists: JoinedIds[], areChecked: boolean): Matches => {
      const numbers = new OwnerNumbers(lists);
      return new Matches(query, findings, numbers, numbers.all, areChecked);
    };
    const { candidateIds, rest } = findings;
    if (candidateIds && rest === true && !isNarrowed(query))
      return start([joinIds(candidateIds)], false);
    if (plan === 'direct' || plan === 'candidates')
      return start(
        [await finder.allIds(amongCandidates(query, findings))],
        true,
      );

    // A test that must read every value of its field goes last, when it may have only a few owners left to ask.
    const [cheap, dear] = partition(getConjuncts(condition), isCheap);
    const steps = cheap.length > 0 ? [all(cheap), ...dear] : dear;
    const { leaves } = findings;
    const firstLeaves = isNarrowed(query)
      ? []
      : getLeaves(steps[0] ?? true).filter(isHasRow);
    const isBounded =
      firstLeaves.length > 0 && boundOf(steps[0], () => 0) !== undefined;
    let owners: JoinedIds | undefined;
    const readOwners = async (): Promise<void> =>
      void (owners = await finder.allIds({ ...query, condition: true }));
    await runInPairs(store.engine.db, executor, [
      ...leaves.tasksFor(firstLeaves),
      ...(isBounded ? [] : [readOwners]),
    ]);

    const matches = start(
      owners
        ? [owners]
        : boundOf(steps[0], (leaf) => leaves.sizeOf(leaf))!.leaves.flatMap(
            (leaf) => leaves.ownersOf(leaf)!,
          ),
      owners !== undefined,
    );
    if (firstLeaves.length > 0)
      matches.mask = await matches.thatMeet(steps.shift()!);
    while (steps.length > 0) {
      const step = matches.areFew(matches.mask)
        ? all(steps.splice(0))
        : steps.shift()!;
      matches.mask = await matches.thatMeet(step);
    }
    return matches;
  }

  /** Whether looking these owners up is cheaper than reading an index, or a number of them. */
  areFew(mask: Mask, indexes = 1): boolean {
    return sizeOf(mask) <= Math.min(this.findings.budget * indexes, MAX_LISTED);
  }

  /** Whether the owners' numbers are in the order of their keys. */
  get areInKeyOrder(): boolean {
    return (
      this.numbers.areInOrder && this.query.store.owners?.kind === 'integer'
    );
  }

  /** Leaves out those that the model's table doesn't give. */
  async check(): Promise<this> {
    const { query: search, numbers, mask } = this;
    if (this.areChecked || !mask.includes(1)) return this;
    const [first, last] = [mask.indexOf(1), mask.lastIndexOf(1)];
    let among: Partial<OwnerQuery> = {};
    if (this.areFew(mask, KEYS_PER_LOOKUP))
      among = { ids: numbers.idsOf(mask) };
    // A range of keys costs up to twice as much for each owner as the whole table does.
    else if (this.areInKeyOrder && last - first < this.findings.owners / 2)
      among = { from: numbers.idOf(first), upTo: numbers.idOf(last) };
    const ids = await search.finder.allIds({
      ...search,
      ...among,
      condition: true,
    });
    this.mask = intersection(mask, numbers.maskOf(ids));
    this.areChecked = true;
    return this;
  }

  /** Those of some owners that meet a further condition. */
  async thatMeet(condition: Condition, among = this.mask): Promise<Mask> {
    const { query: search, numbers, findings } = this;
    if (condition === true) return among;
    if (condition === false || sizeOf(among) === 0) return numbers.maskOf();
    const leaves = getLeaves(condition);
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
    return intersection(among, await this.byIndexes(condition));
  }

  /** The owners that meet a condition, whether or not they are matches. None is looked up. */
  async byIndexes(condition: Condition): Promise<Mask> {
    await this.findings.leaves.read(getLeaves(condition).filter(isHasRow));
    return this.#evaluate(condition);
  }

  async #onOwner(condition: OnOwner): Promise<Mask> {
    const { query: search, numbers } = this;
    const test = condition
      .onOwner((attribute) => sql`[${attribute}]`)
      .render((value) => JSON.stringify(value));
    const key = JSON.stringify([condition.ancestor?.tree.model, test]);
    if (!this.#onOwners.has(key))
      this.#onOwners.set(
        key,
        numbers.maskOf(await search.finder.allIds({ ...search, condition })),
      );
    return this.#onOwners.get(key)!;
  }

  async #evaluate(condition: Condition): Promise<Mask> {
    const { numbers, findings } = this;
    if (typeof condition === 'boolean')
      return condition ? numbers.all : numbers.maskOf();
    if ('not' in condition)
      return complement(await this.#evaluate(condition.not));
    if ('typeIds' in condition)
      return numbers.maskOf(...findings.leaves.ownersOf(condition)!);
    if ('onOwner' in condition) return this.#onOwner(condition);
    const [[first, ...others], combine] =
      'all' in condition
        ? [condition.all, intersection]
        : [condition.any, union];
    let mask = await this.#evaluate(first);
    for (const part of others) mask = combine(mask, await this.#evaluate(part));
    return mask;
  }
}
