// Evaluates a condition in memory for all the owners in question, without looking any of them up. Each leaf is read
// once and each shared part is evaluated once, so this serves conditions that are too large to be spelt out as SQL.
import { chunk, partition } from 'lodash';
import { sql } from '../../sql/fragment';
import {
  countUses,
  getLeaves,
  getParts,
  isBranch,
  isHasRow,
  mapLeaves,
  type Condition,
  type OnOwner,
} from '../filter/conditions';
import { buildPassedTestsSql } from '../sql/condition-sql';
import type { OwnerQuery } from '../sql/finder';
import { getText } from '../sql/joined-texts';
import { fitsStatement } from './cost-model';
import type { LeafReader } from './leaf-reader';
import type { OwnerNumbers, OwnerSet } from './owner-set';

const COLUMN_TESTS_PER_STATEMENT = 1000;

export class SetEvaluator {
  /** The results of the tests of the owners' columns, by their SQL. Many fields may have the same `when`. */
  readonly #columnTests = new Map<string, OwnerSet>();

  constructor(
    private readonly query: OwnerQuery,
    private readonly leaves: LeafReader,
    private readonly numbers: OwnerNumbers,
  ) {}

  /** The owners that meet a condition. The set may also hold numbers of owners that aren't in question. */
  async evaluate(given: Condition): Promise<OwnerSet> {
    const condition = fitsStatement(given) ? given : await this.#prune(given);
    const [rowLeaves, columnTests] = partition(getLeaves(condition), isHasRow);
    await this.leaves.read(rowLeaves);
    await this.#readColumnTests(columnTests as OnOwner[]);
    return this.#combine(condition);
  }

  /** Reads the leaves that have a test, and drops the parts that need an empty one. A search then reads few other leaves. */
  async #prune(condition: Condition): Promise<Condition> {
    const { leaves } = this;
    await leaves.read(
      getLeaves(condition)
        .filter(isHasRow)
        .filter(({ test }) => test),
    );
    return mapLeaves(condition, (leaf) =>
      isHasRow(leaf) && leaves.getSize(leaf) === 0 ? false : leaf,
    );
  }

  #getKey({ ancestor, onOwner }: OnOwner): string {
    const test = onOwner((attribute) => sql`[${attribute}]`).render((value) =>
      JSON.stringify(value),
    );
    return JSON.stringify([ancestor?.tree.model, test]);
  }

  async #readColumnTests(tests: OnOwner[]): Promise<void> {
    const { query, numbers } = this;
    const { finder, executor } = query;
    const unread = [
      ...new Map(tests.map((test) => [this.#getKey(test), test])),
    ].filter(([key]) => !this.#columnTests.has(key));
    // One test can be the statement's WHERE, which then returns only the owners that pass.
    if (unread.length === 1) {
      const [[key, condition]] = unread;
      const [ids] = await finder.readIds({ ...query, condition });
      this.#columnTests.set(key, numbers.fromIds([ids]));
      return;
    }
    for (const some of chunk(unread, COLUMN_TESTS_PER_STATEMENT)) {
      const conditions = some.map(([, test]) => test);
      const [ids, passed] = await finder.readIds(
        { ...query, condition: true },
        (owner) => buildPassedTestsSql(executor.db, conditions, owner),
      );
      const sets = some.map(() => numbers.fromIds([]));
      for (let at = 0; at < ids.ends.length; at++) {
        const number = numbers.getNumber(ids, at);
        if (number < 0) continue;
        for (const position of getText(passed, at).split(',').slice(0, -1))
          sets[Number(position)].add(number);
      }
      some.forEach(([key], at) => this.#columnTests.set(key, sets[at]));
    }
  }

  /** Joins the sets of leaves that have all been read. A shared part's set is kept until its last use. */
  #combine(condition: Condition): OwnerSet {
    const { numbers, leaves } = this;
    const uses = countUses(condition);
    const kept = new Map<Condition, OwnerSet>();

    const compute = (part: Condition): OwnerSet => {
      if (typeof part === 'boolean')
        return part ? numbers.all : numbers.fromIds([]);
      if (isHasRow(part)) return numbers.fromIds(leaves.getOwners(part)!);
      if (!isBranch(part)) return this.#columnTests.get(this.#getKey(part))!;
      if ('not' in part) return numbers.all.difference(use(part.not));
      const [first, ...others] = getParts(part);
      return others.reduce<OwnerSet>(
        (owners, other) =>
          'all' in part
            ? owners.intersection(use(other))
            : owners.union(use(other)),
        use(first),
      );
    };
    function use(part: Condition): OwnerSet {
      const owners = kept.get(part) ?? compute(part);
      const left = uses.get(part)! - 1;
      uses.set(part, left);
      if (left > 0) kept.set(part, owners);
      else kept.delete(part);
      return owners;
    }
    return use(condition);
  }
}
