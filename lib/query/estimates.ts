// Finds out what the planner needs to know: how large the store is, and which leaves are rare.
import chunk from 'lodash/chunk';
import type { Database } from '../sql/database';
import { sql } from '../sql/fragment';
import { columnsOf, passingEntries, ROW } from './condition-sql';
import { conjunctsOf, type HasRow } from './conditions';
import type { Search } from './finder';
import { readJoined, toTexts, type JoinedTexts } from './joined-texts';
import { boundOf, leavesToEstimate, planner, type Estimates } from './planner';

/** Each leaf is a part of a UNION for each index, and SQLite takes 500 parts. */
const RARE_LEAVES_PER_STATEMENT = 100;
/** A broad leaf gives about a megabyte for each 100,000 owners. */
const LEAVES_PER_STATEMENT = 10;

/** Counting takes time in proportion to the count, so the answer is kept for as long: 200 s for 100,000 owners. */
async function totalOwners({
  ofStore,
  finder,
  access,
}: Search): Promise<number> {
  if (!ofStore.ownerCount || Date.now() > ofStore.ownerCount.until) {
    const value = await finder.total(access);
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
  readonly #known = new Map<string, JoinedTexts[]>();

  constructor(private readonly search: Search) {
    this.#db = search.store.engine.db;
  }

  #keyOf(leaf: HasRow): string {
    if (!this.#keys.has(leaf)) {
      const test = leaf.test
        ?.exact(columnsOf(this.#db, ROW))
        .render((value) => JSON.stringify(value));
      this.#keys.set(leaf, `${leaf.typeIds} ${test}`);
    }
    return this.#keys.get(leaf)!;
  }

  /** All of a leaf's owners, in one list or more, if they have been read. */
  ownersOf(leaf: HasRow): JoinedTexts[] | undefined {
    return this.#known.get(this.#keyOf(leaf));
  }

  sizeOf(leaf: HasRow): number | undefined {
    return this.ownersOf(leaf)?.reduce((sum, { rows }) => sum + rows, 0);
  }

  /** Reads the leaves. With a `cap`, one that has more entries than that stays unknown. */
  async read(leaves: HasRow[], cap?: number): Promise<void> {
    const unread = new Map(
      leaves
        .filter((leaf) => !this.ownersOf(leaf))
        .map((leaf) => [this.#keyOf(leaf), leaf]),
    );
    for (const some of chunk(
      [...unread],
      cap === undefined ? LEAVES_PER_STATEMENT : RARE_LEAVES_PER_STATEMENT,
    )) {
      const parts = some.map(([, leaf]) => passingEntries(this.#db, leaf));
      const reads = parts.flat().map((from) => ({
        columns: [sql`_c.model_id`],
        from:
          cap === undefined
            ? from
            : sql`FROM (SELECT _c.model_id ${from} LIMIT ${cap + 1}) _c`,
      }));
      const found = await readJoined(this.#db, reads, this.search.access);
      some.forEach(([key], index) => {
        const lists = found.splice(0, parts[index].length);
        if (lists.every(({ rows }) => rows <= (cap ?? rows)))
          this.#known.set(key, lists);
      });
    }
  }
}

/** What is known of a search before it is planned. */
export interface Findings extends Estimates {
  leaves: LeafReader;
  /** The only owners that can match, where the rare leaves tell. */
  candidateIds?: string[];
}

/** Takes at most two statements, and one once the store's size is known. */
export async function estimate(search: Search): Promise<Findings> {
  const { condition, ids } = search;
  const total = await totalOwners(search);
  const budget = planner.budgetFor(total);
  const leaves = new LeafReader(search);
  const findings = { budget, owners: ids?.length ?? total, leaves };
  if (findings.owners <= budget) return findings;

  await leaves.read(leavesToEstimate(condition), budget);
  let candidateIds = ids;
  const bounds = conjunctsOf(condition).flatMap(
    (part) => boundOf(part, (leaf) => leaves.sizeOf(leaf)) ?? [],
  );
  for (const bound of bounds) {
    const allowed = new Set(
      bound.leaves.flatMap((leaf) => leaves.ownersOf(leaf)!.flatMap(toTexts)),
    );
    candidateIds = candidateIds?.filter((id) => allowed.has(id)) ?? [
      ...allowed,
    ];
  }
  return bounds.length > 0
    ? { ...findings, candidateIds, candidates: candidateIds!.length }
    : findings;
}
