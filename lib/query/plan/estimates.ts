// Finds out what the planner needs to know: how large the store is, and which leaves are rare.
import { chunk } from 'lodash';
import type { Database } from '../../sql/database';
import { join, raw, sql } from '../../sql/fragment';
import { getRowColumns, buildLeafScans, ROW } from '../sql/condition-sql';
import {
  all,
  getConjuncts,
  isHasRow,
  type Condition,
  type HasRow,
} from '../filter/conditions';
import type { OwnerQuery } from '../sql/finder';
import {
  runInPairs,
  readJoined,
  toTexts,
  type JoinedIds,
} from '../sql/joined-texts';
import {
  boundOf,
  leavesToEstimate,
  planner,
  type Estimates,
} from './cost-model';

/** Each leaf is a part of a UNION for each index, and SQLite takes 500 parts. */
const RARE_LEAVES_PER_STATEMENT = 100;
/** A broad leaf gives about a megabyte for each 100,000 owners. */
const LEAVES_PER_STATEMENT = 10;

/** Counting takes time in proportion to the count, so the answer is kept for as long: 200 s for 100,000 owners. */
async function totalOwners({
  ofStore,
  finder,
  executor,
}: OwnerQuery): Promise<number> {
  if (!ofStore.ownerCount || Date.now() > ofStore.ownerCount.until) {
    const value = await finder.total(executor);
    ofStore.ownerCount = {
      value,
      until: Date.now() + Math.max(1000, value * 2),
    };
  }
  return ofStore.ownerCount.value;
}

/** The owners that leaves have in the indexes. A call reads each leaf once, however many conditions it is in. */
export class LeafReader {
  readonly #db: Database;
  readonly #keys = new WeakMap<HasRow, string>();
  readonly #known = new Map<string, JoinedIds[]>();

  constructor(private readonly search: OwnerQuery) {
    this.#db = search.store.engine.db;
  }

  #keyOf(leaf: HasRow): string {
    if (!this.#keys.has(leaf)) {
      const test = leaf.test
        ?.exact(getRowColumns(this.#db, ROW))
        .render((value) => JSON.stringify(value));
      this.#keys.set(leaf, `${leaf.typeIds} ${test}`);
    }
    return this.#keys.get(leaf)!;
  }

  /** All of a leaf's owners, in one list or more, if they have been read. */
  ownersOf(leaf: HasRow): JoinedIds[] | undefined {
    return this.#known.get(this.#keyOf(leaf));
  }

  /** Takes note of all of a leaf's owners, which another read has come across. */
  remember(leaf: HasRow, owners: JoinedIds[]): void {
    this.#known.set(this.#keyOf(leaf), owners);
  }

  sizeOf(leaf: HasRow): number | undefined {
    return this.ownersOf(leaf)?.reduce((sum, { ends }) => sum + ends.length, 0);
  }

  #unread(leaves: HasRow[]): HasRow[] {
    const unread = leaves.filter((leaf) => !this.ownersOf(leaf));
    return [
      ...new Map(unread.map((leaf) => [this.#keyOf(leaf), leaf])).values(),
    ];
  }

  async #readTogether(leaves: HasRow[]): Promise<void> {
    const parts = leaves.map((leaf) => buildLeafScans(this.#db, leaf));
    const reads = parts
      .flat()
      .map((from) => ({ columns: [sql`_c.model_id`], from }));
    const found = (await readJoined(this.search.executor, reads)).map(
      ([ids]) => ids,
    );
    leaves.forEach((leaf, index) =>
      this.#known.set(this.#keyOf(leaf), found.splice(0, parts[index].length)),
    );
  }

  /** The tasks that read these leaves, each in one statement. */
  tasksFor(leaves: HasRow[]): (() => Promise<void>)[] {
    const unread = this.#unread(leaves);
    const size = Math.min(Math.ceil(unread.length / 2), LEAVES_PER_STATEMENT);
    return chunk(unread, size).map((some) => () => this.#readTogether(some));
  }

  async read(leaves: HasRow[]): Promise<void> {
    await runInPairs(this.#db, this.search.executor, this.tasksFor(leaves));
  }

  /** Reads those of the leaves that have no more than `cap` entries. */
  async readRare(leaves: HasRow[], cap: number): Promise<void> {
    for (const some of chunk(this.#unread(leaves), RARE_LEAVES_PER_STATEMENT)) {
      const columns = some.map((leaf, index) => {
        const beyondCap = buildLeafScans(this.#db, leaf).map(
          (from) => sql`(SELECT 1 ${from} LIMIT 1 OFFSET ${cap})`,
        );
        return sql`COALESCE(${join(beyondCap)}, 0) AS ${raw(`_${index}`)}`;
      });
      const [isBroad] = await this.search.executor.select<
        Record<string, unknown>
      >(sql`SELECT ${join(columns)}`);
      await this.#readTogether(
        some.filter((_leaf, index) => !Number(isBroad[`_${index}`])),
      );
    }
  }
}

/** What is known of a search before it is planned. */
export interface Findings extends Estimates {
  leaves: LeafReader;
  /** The only owners that can match, where the rare leaves tell. */
  candidateIds?: string[];
  /** What is still to be asked of the candidates. */
  rest: Condition;
}

/** Whether being among a condition's bound is the same as meeting it. */
const isItsBound = (part: Condition): boolean =>
  isHasRow(part) ||
  (typeof part === 'object' && 'any' in part && part.any.every(isItsBound));

export async function estimate(search: OwnerQuery): Promise<Findings> {
  const { condition, ids } = search;
  const total = await totalOwners(search);
  const budget = planner.budgetFor(total);
  const leaves = new LeafReader(search);
  const findings = {
    budget,
    owners: ids?.length ?? total,
    leaves,
    rest: condition,
  };
  if (findings.owners <= budget) return findings;

  await leaves.readRare(leavesToEstimate(condition), budget);
  let candidateIds: string[] | undefined;
  const rest = getConjuncts(condition).filter((part) => {
    const bound = boundOf(part, (leaf) => leaves.sizeOf(leaf));
    if (!bound) return true;
    const allowed = new Set(
      bound.leaves.flatMap((leaf) => leaves.ownersOf(leaf)!.flatMap(toTexts)),
    );
    candidateIds = (candidateIds ?? ids)?.filter((id) => allowed.has(id)) ?? [
      ...allowed,
    ];
    return !isItsBound(part);
  });
  return {
    ...findings,
    candidateIds,
    candidates: candidateIds?.length,
    rest: all(rest),
  };
}

/** The search among the candidates, or as it is if there are none. */
export const amongCandidates = (
  search: OwnerQuery,
  { candidateIds, rest }: Findings,
): OwnerQuery =>
  candidateIds ? { ...search, ids: candidateIds, condition: rest } : search;
