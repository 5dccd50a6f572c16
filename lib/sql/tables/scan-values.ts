// Counts and goes through the rows of some types, whoever their owners are.
import { chunk, groupBy } from 'lodash';
import type { ValueRow, TypeRow } from '../../../models/rows';
import type { StoredRow } from '../../content/stored-values';
import type { Database } from '../database';
import type { Executor } from '../executor';
import { and, list, sql, TRUE, type Sql } from '../fragment';

const ROWS_PER_BATCH = 2000;
/** Up to this many rows, their owners' ids are fetched at once. Past it, the whole table is gone through in order. */
const MAX_LISTED_ROWS = 100_000;

/** The rows `_c` of some types, or only those that meet a condition. */
export interface RowSet {
  typeIds: readonly number[] | 'all';
  condition?: Sql;
}

export type RowsByOwner = Map<string, StoredRow[]>;

export type OnProgress = (progress: { done: number; total: number }) => void;

const among = (typeIds: RowSet['typeIds']): Sql =>
  typeIds === 'all' ? sql`IS NOT NULL` : sql`IN ${list(typeIds)}`;

const fromSql = (db: Database, { typeIds, condition }: RowSet): Sql =>
  sql`FROM ${db.tables.contents} _c WHERE ${and([sql`_c.content_type_id ${among(typeIds)}`, condition])}`;

/** Tells how many rows each of the types has. */
export async function countRows(
  executor: Executor,
  rows: RowSet,
): Promise<Map<number, number>> {
  if (rows.typeIds.length === 0) return new Map();
  const select = sql`SELECT content_type_id, COUNT(*) AS total ${fromSql(executor.db, rows)} GROUP BY content_type_id`;
  const found = await executor.select<{
    content_type_id: number;
    total: string;
  }>(executor.latest(select));
  return new Map(found.map((row) => [row.content_type_id, Number(row.total)]));
}

/** Tells how many rows there are, or with `byOwner` how many owners have one. */
export async function countAllRows(
  executor: Executor,
  rows: RowSet,
  byOwner = false,
): Promise<number> {
  if (rows.typeIds.length === 0) return 0;
  const select = sql`SELECT COUNT(${byOwner ? sql`DISTINCT _c.model_id` : sql`*`}) AS total ${fromSql(executor.db, rows)}`;
  const [{ total }] = await executor.select<{ total: string }>(
    executor.latest(select),
  );
  return Number(total);
}

/** Reads the ids of the owners that have one of the rows. */
async function findOwnersWithRows(
  executor: Executor,
  rows: RowSet,
): Promise<string[]> {
  if (rows.typeIds.length === 0) return [];
  const select = sql`SELECT DISTINCT _c.model_id ${fromSql(executor.db, rows)}`;
  const found = await executor.select<{ model_id: string }>(
    executor.latest(select),
  );
  return found.map(({ model_id }) => model_id);
}

/** Gives conditions that cut the table into runs of whole owners. They leave out the types, so that no plan can sort the table for each. */
async function* scanWindows(executor: Executor): AsyncGenerator<Sql> {
  const { dialect, tables } = executor;
  for (let from = sql`_c.model_id >= ''`; ;) {
    const [last] = await executor.select<{ model_id: string }>(
      sql`SELECT _c.model_id FROM ${tables.contents} _c ${dialect.useOwnerIndex(executor.db)} WHERE ${from} ORDER BY _c.model_id LIMIT 1 OFFSET ${ROWS_PER_BATCH}`,
    );
    if (!last) return yield from;
    yield sql`${from} AND _c.model_id <= ${last.model_id}`;
    from = sql`_c.model_id > ${last.model_id}`;
  }
}

async function* scanListedOwners(
  executor: Executor,
  sets: RowSet[],
  total: number,
): AsyncGenerator<Sql> {
  const ids = new Set<string>();
  for (const rows of sets)
    for (const id of await findOwnersWithRows(executor, rows)) ids.add(id);
  const size = Math.ceil((ROWS_PER_BATCH * ids.size) / total);
  for (const some of chunk([...ids].sort(), size))
    yield sql`_c.model_id IN ${list(some)}`;
}

/**
 * Goes through rows in batches of whole owners, in flat memory. The sets' conditions only save work: a batch may
 * hold rows of their types that don't meet them.
 */
export async function* scanRows(
  executor: Executor,
  sets: RowSet[],
  onProgress?: OnProgress,
): AsyncGenerator<RowsByOwner> {
  let total = 0;
  for (const rows of sets) total += await countAllRows(executor, rows);
  if (total === 0) return;
  const typeIds =
    sets[0].typeIds === 'all'
      ? 'all'
      : sets.flatMap((rows) => rows.typeIds as number[]);
  const isOneBatch =
    total <= ROWS_PER_BATCH && sets.every(({ condition }) => !condition);
  const isListed = total <= MAX_LISTED_ROWS && typeIds !== 'all';
  const batches = isOneBatch
    ? [TRUE]
    : isListed
      ? scanListedOwners(executor, sets, total)
      : scanWindows(executor);

  let done = 0;
  for await (const owners of batches) {
    const type = isOneBatch
      ? sql`_c.content_type_id`
      : sql`_c.content_type_id + 0`;
    const select = sql`SELECT _c.id, _c.model_id, _c.content_type_id, _c.position, _c.value FROM ${executor.tables.contents} _c WHERE ${owners} AND ${type} ${among(typeIds)}`;
    const rows = await executor.select<ValueRow>(executor.latest(select));
    if (rows.length === 0) continue;
    const batch: RowsByOwner = new Map();
    for (const row of rows) {
      if (!batch.has(row.model_id)) batch.set(row.model_id, []);
      batch.get(row.model_id)!.push(row);
    }
    yield batch;
    done += rows.length;
    onProgress?.({ done, total: Math.max(total, done) });
  }
}

/** Reads some owners' rows of some types. */
export async function readRowsByTypes(
  executor: Executor,
  ids: readonly string[],
  typeIds: readonly number[],
): Promise<ValueRow[]> {
  const select = sql`SELECT _c.model_id, _c.content_type_id, _c.position, _c.value FROM ${executor.tables.contents} _c
    WHERE _c.model_id IN ${list(ids)} AND _c.content_type_id + 0 IN ${list(typeIds)}`;
  return executor.select(executor.latest(select));
}

/** Tells which of these owners have a row of one of the types. */
export async function filterOwnersWithRows(
  executor: Executor,
  ids: readonly string[],
  typeIds: readonly number[],
): Promise<Set<string>> {
  const condition = sql`_c.model_id IN ${list(ids)} AND _c.content_type_id + 0 IN ${list(typeIds)}`;
  return new Set(
    await findOwnersWithRows(executor, { typeIds: 'all', condition }),
  );
}

/** Gives the condition that the owner of a row `_c` also has a row of one of the types. */
export const ownerHasRow = (db: Database, typeIds: readonly number[]): Sql =>
  sql`_c.model_id IN (SELECT _t.model_id FROM ${db.tables.contents} _t WHERE _t.content_type_id IN ${list(typeIds)})`;

/** Groups a batch of rows by model, then by owner. */
export function groupByModel(
  batch: RowsByOwner,
  types: Map<number, TypeRow>,
): Map<string, RowsByOwner> {
  const models = new Map<string, RowsByOwner>();
  for (const [id, rows] of batch) {
    for (const ofModel of Object.values(
      groupBy(rows, (row) => `.${types.get(row.content_type_id)?.model}`),
    )) {
      const model = types.get(ofModel[0].content_type_id)?.model ?? '';
      models.set(model, (models.get(model) ?? new Map()).set(id, ofModel));
    }
  }
  return models;
}
