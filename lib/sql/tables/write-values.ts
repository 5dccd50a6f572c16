// The statements that change values and revisions. Only the writer (values/write/row-writer.ts) runs them.
import { chunk } from 'lodash';
import type { ChangedRow, RowChanges } from '../../content/stored-values';
import type { Database } from '../database';
import { OWNERS_PER_STATEMENT, type Executor } from '../executor';
import {
  join,
  list,
  secret,
  sql,
  groupForStatements,
  type Sql,
} from '../fragment';
import { ownRows } from './read-values';
import { findTypes } from './read-types';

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
  const rows = [...ids.map((id) => sql`(${model}, ${id}, 1)`), ...extra];
  await executor.run(
    sql`INSERT INTO ${executor.tables.revisions} (model, model_id, revision) VALUES ${join(rows)} ${addOne(executor.db)}`,
  );
}

/** The same for one owner, if a condition holds. Resolves to whether it did. */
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

/** Takes back what `addRevisions` added. Unless `keepsRows`, owners that were never written lose their row again. */
export async function restoreRevisions(
  executor: Executor,
  model: string,
  ids: readonly string[],
  keepsRows: boolean,
): Promise<void> {
  const { revisions } = executor.tables;
  for (const some of chunk(ids, OWNERS_PER_STATEMENT)) {
    const where = sql`model = ${model} AND model_id IN ${list(some)}`;
    if (!keepsRows)
      await executor.run(
        sql`DELETE FROM ${revisions} WHERE ${where} AND revision = 1`,
      );
    await executor.run(
      sql`UPDATE ${revisions} SET revision = revision - 1 WHERE ${where}`,
    );
  }
}

/** The condition that the owner of a row of the revisions table has a row of these types. */
export function hasRowOfTypes(db: Database, typeIds: readonly number[]): Sql {
  // IN or EXISTS would become a join, which old statistics can make quadratic.
  const rows = ownRows(db, sql`${db.tables.revisions}.model_id`, typeIds);
  return sql`(SELECT 1 FROM ${rows} LIMIT 1) = 1`;
}

/** Adds one to the revision of each owner that meets a condition. */
export async function addRevisionsWhere(
  executor: Executor,
  model: string,
  condition: Sql,
): Promise<void> {
  await executor.run(
    sql`UPDATE ${executor.tables.revisions} SET revision = revision + 1 WHERE model = ${model} AND ${condition}`,
  );
}

function* buildInserts(db: Database, rows: ChangedRow[]): Generator<Sql> {
  const getLength = ({ model_id, value }: ChangedRow): number =>
    model_id.length + (value?.length ?? 0);
  for (const some of groupForStatements(rows, getLength)) {
    const values = some.map(
      ({ model_id, content_type_id, position, value, isSecret }) =>
        sql`${model_id},${content_type_id},${position},${isSecret ? secret(value) : value}`,
    );
    yield db.buildInsert(
      'contents',
      sql`model_id, content_type_id, position, value`,
      values,
    );
  }
}

export async function saveRows(
  executor: Executor,
  changes: RowChanges,
): Promise<void> {
  const { dialect, tables } = executor;
  // The keys are given whole, since InnoDB locks every row that a DELETE looks at.
  for (const rows of chunk(changes.deletes, 200)) {
    const keys = rows.map(
      (row) =>
        sql`(model_id = ${row.model_id} AND content_type_id = ${row.content_type_id} AND position = ${row.position})`,
    );
    await executor.run(
      sql`DELETE FROM ${tables.contents} WHERE ${join(keys, ' OR ')}`,
    );
  }
  const overwrite = dialect.onConflict(
    'model_id, content_type_id, position',
    (proposed) =>
      sql`value = ${proposed('value')}, updated_at = ${dialect.now()}`,
  );
  for (const insert of buildInserts(executor.db, changes.updates))
    await executor.run(sql`${insert} ${overwrite}`);
  for (const insert of buildInserts(executor.db, changes.inserts))
    await executor.run(insert);
}

/** Removes all that a model stores for these owners. */
export async function deleteOwners(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<void> {
  const { tables } = executor;
  // The types are asked for apart. As a subquery of the DELETE they would be locked, other stores' among them.
  const modelOfRow = sql`(SELECT _t.model FROM ${tables.types} _t WHERE _t.id = _c.content_type_id)`;
  const select = sql`SELECT DISTINCT _c.content_type_id, ${modelOfRow} AS model FROM ${tables.contents} _c WHERE _c.model_id IN ${list(ids)}`;
  const types = await executor.select<{
    content_type_id: number;
    model: string | null;
  }>(executor.latest(select));
  // A type that is newer than the transaction's snapshot has no model here.
  const unseen = types
    .filter((type) => type.model === null)
    .map((type) => type.content_type_id);
  const typeIds = [
    ...types
      .filter((type) => type.model === model)
      .map((type) => type.content_type_id),
    ...(await findTypes(executor, unseen))
      .filter((type) => type.model === model)
      .map((type) => type.id),
  ];
  const type = executor.dialect.locksScannedRows
    ? sql`content_type_id`
    : sql`content_type_id + 0`;
  if (typeIds.length > 0)
    await executor.run(
      sql`DELETE FROM ${tables.contents} WHERE model_id IN ${list(ids)} AND ${type} IN ${list(typeIds)}`,
    );
  await executor.run(
    sql`DELETE FROM ${tables.revisions} WHERE model = ${model} AND model_id IN ${list(ids)}`,
  );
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
