import type { ValueRow } from '../../models/rows';
import type { StoredRow } from '../content/slots';
import type { Access, Database } from './database';

const ROWS_PER_BATCH = 2000;

type TypeIds = readonly number[] | 'all';

const among = (typeIds: TypeIds): string =>
  typeIds === 'all' ? 'IS NOT NULL' : `IN (${typeIds.join(', ')})`;

export type RowsByOwner = Map<string, StoredRow[]>;

/** How many rows each of these types has, among those that meet `condition`. */
export async function countRows(
  db: Database,
  typeIds: TypeIds,
  access: Access,
  condition = '1 = 1',
): Promise<Map<number, number>> {
  if (typeIds.length === 0) return new Map();
  const sql = `SELECT content_type_id, COUNT(*) AS total FROM ${db.tables.contents} _c WHERE content_type_id ${among(typeIds)} AND ${condition} GROUP BY content_type_id`;
  const rows = await db.select<{ content_type_id: number; total: string }>(
    db.current(sql, access),
    access,
  );
  return new Map(rows.map((row) => [row.content_type_id, Number(row.total)]));
}

export async function totalRows(
  db: Database,
  typeIds: TypeIds,
  access: Access,
): Promise<number> {
  return [...(await countRows(db, typeIds, access)).values()].reduce(
    (sum, count) => sum + count,
    0,
  );
}

/** Conditions that cut the table into runs of whole owners. They leave out the types, so that no plan can sort the table for each. */
async function* windows(db: Database, access: Access): AsyncGenerator<string> {
  const { dialect, tables } = db;
  for (let from = `_c.model_id >= ''`; ;) {
    const sql = `SELECT _c.model_id FROM ${tables.contents} _c ${dialect.byOwner(db)} WHERE ${from} ORDER BY _c.model_id LIMIT 1 OFFSET ${ROWS_PER_BATCH}`;
    const [last] = await db.select<{ model_id: string }>(sql, access);
    if (!last) return yield from;
    yield `${from} AND _c.model_id <= ${dialect.text(last.model_id)}`;
    from = `_c.model_id > ${dialect.text(last.model_id)}`;
  }
}

/** Goes through the rows of some types in batches of whole owners, in flat memory. */
export async function* scanRows(
  db: Database,
  typeIds: TypeIds,
  access: Access,
  onProgress?: (progress: { done: number; total: number }) => void,
): AsyncGenerator<RowsByOwner> {
  const total = await totalRows(db, typeIds, access);
  if (total === 0) return;
  const types = among(typeIds);
  const isSmall = total <= ROWS_PER_BATCH;
  let done = 0;
  for await (const window of isSmall ? [''] : windows(db, access)) {
    const where = isSmall
      ? `_c.content_type_id ${types}`
      : `${window} AND _c.content_type_id + 0 ${types}`;
    const sql = `SELECT _c.id, _c.model_id, _c.content_type_id, _c.position, _c.value FROM ${db.tables.contents} _c WHERE ${where}`;
    const rows = await db.select<ValueRow>(db.current(sql, access), access);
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
