// The statements that change values and revisions. The RowWriter runs them, and unique locks borrow those on revisions.
import { chunk, uniq } from 'lodash';
import type { ValueRow } from '../../../models/rows';
import type { KeyedRows } from '../dialects/dialect';
import type { ChangedRow, RowChanges } from '../../content/stored-values';
import type { Database } from '../database';
import { OWNERS_PER_STATEMENT, type Executor } from '../executor';
import {
  join,
  list,
  NOTHING,
  secret,
  sql,
  groupForStatements,
  type Part,
  type Sql,
} from '../fragment';
import {
  distrustSnapshot,
  findOutdatedOwners,
  lockAndCompare,
} from '../transactions/latest-reads';
import { buildOwnRowsSql, readLatestRows } from './read-values';
import { findTypes } from './read-types';
import { isTransient } from '../transactions/own-transaction';

const DELETES_PER_STATEMENT = 200;

const addOne = ({ dialect, tables }: Database): Sql =>
  dialect.onConflict(
    'model, model_id',
    () => sql`revision = ${tables.revisions}.revision + 1`,
  );

/** Takes each owner's lock, by adding one to its revision. `extra` has further rows to add one to. */
export async function addRevisions(
  executor: Executor,
  model: string,
  ids: readonly string[],
  extra: readonly Sql[],
): Promise<void> {
  await lockAndCompare(executor, model, ids);
  const rows = [...ids.map((id) => sql`(${model}, ${id}, 1)`), ...extra];
  await executor.run(
    sql`INSERT INTO ${executor.tables.revisions} (model, model_id, revision) VALUES ${join(rows)} ${addOne(executor.db)}`,
  );
}

/** Does the same for one owner, if a condition holds. Resolves to whether it did. */
export async function addRevisionIf(
  executor: Executor,
  model: string,
  id: string,
  condition: Sql,
): Promise<boolean> {
  const changed = await executor.run(
    sql`INSERT INTO ${executor.tables.revisions} (model, model_id, revision) SELECT ${model}, ${id}, 1 ${executor.dialect.noTable} WHERE ${condition} ${addOne(executor.db)}`,
  );
  return changed > 0;
}

const buildRevisionRows = (
  { dialect, tables }: Executor,
  model: string,
  ids: readonly Part[],
): KeyedRows =>
  dialect.byKey(tables.revisions, [
    [{ model }],
    ids.map((id) => ({ model_id: id })),
  ]);

export async function deleteRevisions(
  executor: Executor,
  model: string,
  ids: readonly Part[],
): Promise<void> {
  await executor.runInBatches(ids, (some) => {
    const { deleteFrom, where } = buildRevisionRows(executor, model, some);
    return sql`${deleteFrom} WHERE ${where}`;
  });
}

/** Takes back what `addRevisions` added. Unless `keepsRows`, owners that were never written lose their row again. */
export async function restoreRevisions(
  executor: Executor,
  model: string,
  ids: readonly string[],
  keepsRows: boolean,
): Promise<void> {
  for (const some of chunk(ids, OWNERS_PER_STATEMENT)) {
    const { from, deleteFrom, where } = buildRevisionRows(
      executor,
      model,
      some,
    );
    if (!keepsRows)
      await executor.run(sql`${deleteFrom} WHERE ${where} AND revision = 1`);
    await executor.run(
      sql`UPDATE ${from} SET revision = revision - 1 WHERE ${where}`,
    );
  }
}

/**
 * Tells whether another transaction has written one of some owners since this one's snapshot. It tries to lock their
 * revisions, which fails if so. The caller must then roll back to a savepoint.
 */
export async function isChangedSinceSnapshot(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<boolean> {
  try {
    for (const some of chunk(ids.toSorted(), OWNERS_PER_STATEMENT)) {
      await addRevisions(executor, model, some, []);
      await restoreRevisions(executor, model, some, false);
    }
    return false;
  } catch (error) {
    if (isTransient(executor.db, error)) return true;
    throw error;
  }
}

/** Gives the condition that the owner of a row of the revisions table has a row of these types. */
export function hasRowOfTypes(db: Database, typeIds: readonly number[]): Sql {
  // IN or EXISTS would become a join, which old statistics can make quadratic.
  const rows = buildOwnRowsSql(
    db,
    sql`${db.tables.revisions}.model_id`,
    typeIds,
  );
  return sql`(SELECT 1 FROM ${rows} LIMIT 1) = 1`;
}

/** Adds one to the revision of each owner that meets a condition. */
export async function addRevisionsWhere(
  executor: Executor,
  model: string,
  condition: Sql,
): Promise<void> {
  distrustSnapshot(executor, model);
  await executor.run(
    sql`UPDATE ${executor.tables.revisions} SET revision = revision + 1 WHERE model = ${model} AND ${condition}`,
  );
}

/** Builds an INSERT into one of the two tables that have timestamps. Each row is its values with commas between. */
export function buildInsert(
  { dialect, tables }: Database,
  table: 'types' | 'contents',
  columns: Sql,
  rows: Sql[],
): Sql {
  const { needsTimestamps, now } = dialect;
  const timeColumns = needsTimestamps ? sql`, created_at, updated_at` : NOTHING;
  const times = needsTimestamps ? sql`, ${now()}, ${now()}` : NOTHING;
  return sql`INSERT INTO ${tables[table]} (${columns}${timeColumns}) VALUES (${join(rows, `${times}),(`)}${times})`;
}

function* buildInserts(db: Database, rows: ChangedRow[]): Generator<Sql> {
  const getLength = ({ model_id, value }: ChangedRow): number =>
    model_id.length + (value?.length ?? 0);
  for (const some of groupForStatements(rows, getLength)) {
    const values = some.map(
      ({ model_id, content_type_id, position, value, isSecret }) =>
        sql`${model_id},${content_type_id},${position},${isSecret ? secret(value) : value}`,
    );
    yield buildInsert(
      db,
      'contents',
      sql`model_id, content_type_id, position, value`,
      values,
    );
  }
}

/** Deletes rows by their whole keys. */
async function deleteRows(
  executor: Executor,
  rows: readonly Omit<ValueRow, 'value'>[],
): Promise<void> {
  await executor.runInBatches(
    rows,
    (some) => {
      const keys = some.map(({ model_id, content_type_id, position }) => ({
        model_id,
        content_type_id,
        position,
      }));
      const { deleteFrom, where } = executor.dialect.byKey(
        executor.tables.contents,
        [keys],
      );
      return sql`${deleteFrom} WHERE ${where}`;
    },
    DELETES_PER_STATEMENT,
  );
}

export async function saveRows(
  executor: Executor,
  changes: RowChanges,
): Promise<void> {
  const { dialect } = executor;
  await deleteRows(executor, changes.deletes);
  const overwrite = dialect.onConflict(
    'model_id, content_type_id, position',
    (proposed) =>
      sql`value = ${proposed('value')}, updated_at = ${dialect.now()}`,
  );
  for (const insert of buildInserts(executor.db, changes.updates))
    await executor.run(sql`${insert} ${overwrite}`);
  const skipTakenIds = dialect.mayReuseIds
    ? sql`ON CONFLICT (id) DO NOTHING`
    : NOTHING;
  let inserted = 0;
  for (const insert of buildInserts(executor.db, changes.inserts))
    inserted += await executor.run(sql`${insert} ${skipTakenIds}`);
  if (!dialect.mayReuseIds || inserted === changes.inserts.length) return;
  // A seeder has given rows ids of its own, and the sequence has come to them.
  await dialect.skipUsedIds(executor, executor.tables.contents);
  for (const insert of buildInserts(executor.db, changes.inserts))
    await executor.run(sql`${insert} ${overwrite}`);
}

/** Deletes owners' rows one by one, as a DELETE of a range would lock the gaps beside it. */
async function deleteOwnersByRow(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<void> {
  const rows = await readLatestRows(executor, model, ids, []);
  // A row may belong to a type that is newer than the snapshot, and then perhaps to another model.
  const isOutdated = findOutdatedOwners(executor, model, ids).length > 0;
  const types = isOutdated
    ? await findTypes(executor, uniq(rows.map((row) => row.content_type_id)))
    : [];
  const foreign = new Set(
    types.filter((type) => type.model !== model).map(({ id }) => id),
  );
  await deleteRows(
    executor,
    rows.filter((row) => !foreign.has(row.content_type_id)),
  );
}

async function deleteOwnersByType(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<void> {
  const { tables, dialect } = executor;
  const selectModel = (typeId: Sql): Sql =>
    sql`(SELECT _t.model FROM ${tables.types} _t WHERE _t.id = ${typeId})`;
  // With the model asked of each row, the database has no index to choose but the owner's.
  if (!dialect.locksScannedRows)
    return void (await executor.run(
      sql`DELETE FROM ${tables.contents} WHERE model_id IN ${list(ids)} AND ${selectModel(sql`content_type_id`)} = ${model}`,
    ));
  // A subquery of the DELETE would lock the types, other stores' among them, and the type must narrow the lookup.
  const modelOfRow = selectModel(sql`_c.content_type_id`);
  const types = await executor.select<{
    content_type_id: number;
    model: string;
  }>(
    sql`SELECT DISTINCT _c.content_type_id, ${modelOfRow} AS model FROM ${tables.contents} _c WHERE _c.model_id IN ${list(ids)}`,
  );
  const typeIds = types
    .filter((type) => type.model === model)
    .map((type) => type.content_type_id);
  if (typeIds.length === 0) return;
  const { deleteFrom, where } = dialect.byKey(tables.contents, [
    ids.map((id) => ({ model_id: id })),
    typeIds.map((id) => ({ content_type_id: id })),
  ]);
  await executor.run(sql`${deleteFrom} WHERE ${where}`);
}

/** Removes the values and the revisions of some owners, which must be locked. */
export async function deleteOwners(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<void> {
  if (executor.readsPastSnapshot) await deleteOwnersByRow(executor, model, ids);
  else await deleteOwnersByType(executor, model, ids);
  await deleteRevisions(executor, model, ids);
}

export async function deleteRowsOfTypes(
  executor: Executor,
  typeIds: readonly number[],
): Promise<void> {
  await executor.run(
    sql`DELETE FROM ${executor.tables.contents} WHERE content_type_id IN ${list(typeIds)}`,
  );
}

/** Removes the values and the revisions of every store. */
export async function deleteAllRows(executor: Executor): Promise<void> {
  await executor.run(sql`DELETE FROM ${executor.tables.contents}`);
  await executor.run(
    sql`DELETE FROM ${executor.tables.revisions} WHERE model <> ''`,
  );
}
