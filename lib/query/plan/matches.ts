// The owners that meet a query's condition, as a set in memory. While they are many, each leaf is read from its index.
// Once they are few, they are looked up to test the rest of the condition. Owners that come from an index must be
// verified against the model's table, so that the rows of a deleted owner never count.
import { partition } from 'lodash';
import {
  all,
  getConjuncts,
  getLeaves,
  isHasRow,
  type Condition,
} from '../filter/conditions';
import { isNarrowed, type OwnerQuery } from '../sql/finder';
import { joinIds, runInPairs, type JoinedIds } from '../sql/joined-texts';
import {
  findBound,
  fitsStatement,
  isRanged,
  KEYS_PER_LOOKUP,
  MAX_LISTED,
} from './cost-model';
import {
  estimate,
  hasFewCandidates,
  hasFewOwners,
  type Estimates,
} from './estimates';
import { OwnerNumbers, type OwnerSet } from './owner-set';
import { SetEvaluator } from './set-evaluator';

/** Whether a condition needs only ranges of the indexes. */
const isCheap = (part: Condition): boolean =>
  getLeaves(part).every((leaf) => isHasRow(leaf) && isRanged(leaf));

export class Matches {
  readonly numbers: OwnerNumbers;
  readonly evaluator: SetEvaluator;
  /** The owners that meet the query's condition. */
  owners: OwnerSet;

  private constructor(
    readonly query: OwnerQuery,
    readonly estimates: Estimates,
    lists: JoinedIds[],
    /** Whether the owners are known to be in the model's table, and to meet the call's other options. */
    public areVerified: boolean,
  ) {
    this.numbers = new OwnerNumbers(lists);
    this.owners = this.numbers.all;
    this.evaluator = new SetEvaluator(query, estimates.leaves, this.numbers);
  }

  /** Finds the matches and verifies them. */
  static async find(query: OwnerQuery): Promise<Matches> {
    const estimates = await estimate(query);
    return (await Matches.findUnverified(query, estimates)).verify();
  }

  /** Finds the matches, which may still need `verify`. A page can often do with verifying only the first few. */
  static async findUnverified(
    query: OwnerQuery,
    estimates: Estimates,
  ): Promise<Matches> {
    const { finder, condition } = query;
    const { candidates, rest } = estimates;
    const load = async (narrowed: Partial<OwnerQuery>): Promise<Matches> => {
      const [ids] = await finder.readIds({ ...query, ...narrowed });
      return new Matches(query, estimates, [ids], true);
    };
    if (!fitsStatement(condition)) {
      const matches = await load({ condition: true });
      matches.owners = await matches.select(condition);
      return matches;
    }
    if (candidates && rest === true && !isNarrowed(query))
      return new Matches(query, estimates, [joinIds(candidates)], false);
    if (hasFewCandidates(estimates))
      return load({ ids: candidates, condition: rest });
    if (condition === true || hasFewOwners(estimates)) return load({});
    return Matches.#findByIndexes(query, estimates);
  }

  static async #findByIndexes(
    query: OwnerQuery,
    estimates: Estimates,
  ): Promise<Matches> {
    const { finder, condition, executor } = query;
    const { leaves } = estimates;
    // A test that must read every value of its field goes last, when only a few owners may be left.
    const [cheap, costly] = partition(getConjuncts(condition), isCheap);
    const steps = cheap.length > 0 ? [all(cheap), ...costly] : costly;
    const firstLeaves = isNarrowed(query)
      ? []
      : getLeaves(steps[0]).filter(isHasRow);
    // If the first step's leaves bound the matches, the model's table needn't be read to learn who is in question.
    const isBounded =
      firstLeaves.length > 0 && findBound(steps[0], () => 0) !== undefined;
    let inTable: JoinedIds[] | undefined;
    const readTable = async (): Promise<void> => {
      inTable = [(await finder.readIds({ ...query, condition: true }))[0]];
    };
    await runInPairs(executor, [
      ...leaves.planTasks(firstLeaves),
      ...(isBounded ? [] : [readTable]),
    ]);

    const lists =
      inTable ??
      findBound(steps[0], (leaf) => leaves.getSize(leaf))!.leaves.flatMap(
        (leaf) => leaves.getOwners(leaf)!,
      );
    const matches = new Matches(query, estimates, lists, !isBounded);
    if (firstLeaves.length > 0)
      matches.owners = await matches.select(steps.shift()!);
    while (steps.length > 0) {
      const step = matches.areFew(matches.owners)
        ? all(steps.splice(0))
        : steps.shift()!;
      matches.owners = await matches.select(step);
    }
    return matches;
  }

  /** Whether looking up these owners is cheaper than scanning an index, or the given number of indexes. */
  areFew(owners: OwnerSet, indexes = 1): boolean {
    return owners.size <= Math.min(this.estimates.budget * indexes, MAX_LISTED);
  }

  /** Whether the owners' numbers are in the order of their keys. */
  get areInKeyOrder(): boolean {
    return (
      this.numbers.areInOrder && this.query.store.owners?.kind === 'integer'
    );
  }

  /** Leaves out the owners that the model's table doesn't give. */
  async verify(): Promise<this> {
    const { query, numbers, owners } = this;
    if (this.areVerified || owners.isEmpty) return this;
    const [ids] = await query.finder.readIds({
      ...query,
      ...this.#narrowToOwners(),
      condition: true,
    });
    this.owners = owners.intersection(numbers.fromIds([ids]));
    this.areVerified = true;
    return this;
  }

  /** The cheapest part of the model's table that holds all the matches. */
  #narrowToOwners(): Partial<OwnerQuery> {
    const { numbers, owners, estimates } = this;
    if (this.areFew(owners, KEYS_PER_LOOKUP))
      return { ids: numbers.toIds(owners) };
    if (!this.areInKeyOrder) return {};
    const inOrder = owners.toArray();
    const [first, last] = [inOrder[0], inOrder.at(-1)!];
    // A range of keys costs up to twice as much for each owner as the whole table does.
    return last - first < estimates.ownerCount / 2
      ? { from: numbers.getId(first), upTo: numbers.getId(last) }
      : {};
  }

  /** Those of some owners that meet a further condition. */
  async select(condition: Condition, among = this.owners): Promise<OwnerSet> {
    const { query, numbers, estimates } = this;
    if (condition === true) return among;
    if (condition === false || among.isEmpty) return numbers.fromIds([]);
    const isRead = (leaf: Condition): boolean =>
      isHasRow(leaf) && estimates.leaves.getOwners(leaf) !== undefined;
    if (
      !fitsStatement(condition) ||
      !this.areFew(among) ||
      getLeaves(condition).every(isRead)
    )
      return among.intersection(await this.evaluator.evaluate(condition));
    const [ids] = await query.finder.readIds({
      ...query,
      condition,
      ids: numbers.toIds(among),
    });
    return numbers.fromIds([ids]);
  }
}
