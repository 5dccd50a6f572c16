// Reads the owners of leaves from the search indexes. A call reads each leaf once, however many conditions it is in.
import { chunk, groupBy, sumBy, uniq, uniqBy } from 'lodash';
import type { Executor } from '../../sql/executor';
import { join, raw, sql } from '../../sql/fragment';
import type { Condition, HasRow, RowTest } from '../filter/conditions';
import { getRowColumns, ROW } from '../sql/condition-sql';
import { buildLeafScans, buildOwnerRead } from '../sql/index-scans';
import {
  getText,
  joinIds,
  readJoined,
  runInPairs,
  toTexts,
  type ColumnRead,
  type Joined,
  type JoinedIds,
} from '../sql/joined-texts';
import { findBound } from './cost-model';

/** Each scan is a part of a UNION for each index, and SQLite takes 500 parts. */
const SCANS_PER_STATEMENT = 200;
/** From this many leaves with the same test, one scan of all their fields serves them together. */
const MIN_SHARED_SCAN = 4;

/** The reads that give the owners of one or more leaves, and what to do with their results. */
interface LeafScan {
  reads: ColumnRead[];
  keep(results: Joined[]): void;
}

export class LeafReader {
  readonly #executor: Executor;
  readonly #testNumbers = new Map<RowTest | string | undefined, number>();
  readonly #known = new Map<string, JoinedIds[]>();

  constructor(executor: Executor) {
    this.#executor = executor;
  }

  /** A number that is the same for tests with the same SQL. */
  #getTestNumber({ test }: HasRow): number {
    const numbers = this.#testNumbers;
    if (!numbers.has(test)) {
      const text = test
        ?.exact(getRowColumns(this.#executor.db, ROW))
        .render((value, isSecret) => JSON.stringify([value, isSecret]));
      if (!numbers.has(text)) numbers.set(text, numbers.size);
      numbers.set(test, numbers.get(text)!);
    }
    return numbers.get(test)!;
  }

  #getKey(leaf: HasRow): string {
    return `${leaf.typeIds} ${this.#getTestNumber(leaf)}`;
  }

  /** All of a leaf's owners, in one list or more, if they have been read. */
  getOwners(leaf: HasRow): JoinedIds[] | undefined {
    return this.#known.get(this.#getKey(leaf));
  }

  /** How many entries a leaf has, if they have been read. */
  getSize(leaf: HasRow): number | undefined {
    const lists = this.getOwners(leaf);
    return lists && sumBy(lists, ({ ends }) => ends.length);
  }

  /** Takes note of all of a leaf's owners. */
  remember(leaf: HasRow, owners: JoinedIds[]): void {
    this.#known.set(this.#getKey(leaf), owners);
  }

  /** Ids that include all who meet a condition, if leaves that have been read bound it with at most `cap` entries. */
  listBound(condition: Condition, cap = Infinity): string[] | undefined {
    const bound = findBound(condition, (leaf) => this.getSize(leaf));
    return bound && bound.cost <= cap
      ? bound.leaves.flatMap((leaf) => this.getOwners(leaf)!.flatMap(toTexts))
      : undefined;
  }

  #getUnread(leaves: HasRow[]): HasRow[] {
    return uniqBy(
      leaves.filter((leaf) => !this.getOwners(leaf)),
      (leaf) => this.#getKey(leaf),
    );
  }

  #planScan(leaf: HasRow): LeafScan {
    return {
      reads: buildLeafScans(this.#executor.db, leaf).map((from) => ({
        columns: [sql`_c.model_id`],
        from,
      })),
      keep: (results) =>
        this.remember(
          leaf,
          results.map(([ids]) => ids),
        ),
    };
  }

  /** One scan for leaves that differ only in their fields. It reads the type of each entry, to tell them apart. */
  #planSharedScan(leaves: HasRow[]): LeafScan {
    const { db } = this.#executor;
    const [{ ancestor, test }] = leaves;
    const typeIds = uniq(leaves.flatMap((leaf) => leaf.typeIds));
    const type = db.dialect.asText(sql`_c.content_type_id`);
    return {
      reads: buildLeafScans(db, { typeIds, test }).map((scan) =>
        buildOwnerRead(ancestor, type, scan),
      ),
      keep: (results) => {
        const idsByType = new Map(typeIds.map((id) => [id, [] as string[]]));
        for (const [ids, types] of results)
          for (let at = 0; at < ids.ends.length; at++)
            idsByType.get(Number(getText(types, at)))!.push(getText(ids, at));
        for (const leaf of leaves)
          this.remember(leaf, [
            joinIds(leaf.typeIds.flatMap((id) => idsByType.get(id)!)),
          ]);
      },
    };
  }

  #planScans(leaves: HasRow[]): LeafScan[] {
    const groups = groupBy(
      this.#getUnread(leaves),
      (leaf) => `${this.#getTestNumber(leaf)} ${leaf.ancestor?.tree.model}`,
    );
    return Object.values(groups).flatMap((group) =>
      group.length >= MIN_SHARED_SCAN
        ? this.#planSharedScan(group)
        : group.map((leaf) => this.#planScan(leaf)),
    );
  }

  async #runScans(scans: LeafScan[]): Promise<void> {
    const results = await readJoined(
      this.#executor,
      scans.flatMap(({ reads }) => reads),
    );
    for (const { reads, keep } of scans) keep(results.splice(0, reads.length));
  }

  /** The tasks that read some leaves, each in one statement. There are two if possible, so that they can run at once. */
  planTasks(leaves: HasRow[]): (() => Promise<void>)[] {
    const scans = this.#planScans(leaves);
    const size = Math.min(Math.ceil(scans.length / 2), SCANS_PER_STATEMENT);
    return chunk(scans, size).map((some) => () => this.#runScans(some));
  }

  async read(leaves: HasRow[]): Promise<void> {
    await runInPairs(this.#executor, this.planTasks(leaves));
  }

  /** Reads those of the leaves that have no more than `cap` entries. */
  async readRare(leaves: HasRow[], cap: number): Promise<void> {
    for (const some of chunk(this.#getUnread(leaves), SCANS_PER_STATEMENT)) {
      const columns = some.map((leaf, index) => {
        const beyondCap = buildLeafScans(this.#executor.db, leaf).map(
          (from) => sql`(SELECT 1 ${from} LIMIT 1 OFFSET ${cap})`,
        );
        return sql`COALESCE(${join(beyondCap)}, 0) AS ${raw(`_${index}`)}`;
      });
      const [isBroad] = await this.#executor.select<Record<string, unknown>>(
        sql`SELECT ${join(columns)}`,
      );
      const rare = some.filter((_leaf, index) => !Number(isBroad[`_${index}`]));
      await this.#runScans(this.#planScans(rare));
    }
  }
}
