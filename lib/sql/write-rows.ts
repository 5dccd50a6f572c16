// The statements that change values and revisions. Only the writer (values/writer.ts) runs them.
import chunk from 'lodash/chunk';
import type { ChangedRow, RowChanges } from '../content/slots';
import type { Access, Database } from './database';
import { join, list, secret, sql, statementGroups, type Sql } from './fragment';
import { OWNERS_PER_STATEMENT, ownRows } from './read-rows';
import { findTypes } from './type-rows';

const addOne = ({ dialect, tables }: Database): Sql =>
  dialect.onConflict(
    'model, model_id',
    () => sql`revision = ${tables.revisions}.revision + 1`,
  );

/** Takes each owner's lock, by adding one to its revision. `extra` has further rows to add one to. */
export async function addRevisions(
  db: Database,
  model: string,
  ids: readonly string[],
  extra: readonly Sql[],
  access: Access,
): Promise<void> {
  const rows = [...ids.map((id) => sql`(${model}, ${id}, 1)`), ...extra];
  await db.run(
    sql`INSERT INTO ${db.tables.revisions} (model, model_id, revision) VALUES ${join(rows)} ${addOne(db)}`,
    access,
  );
}

/** The same for one owner, if a condition holds. Resolves to whether it did. */
export async function addRevisionIf(
  db: Database,
  model: string,
  id: string,
  condition: Sql,
  access: Access,
): Promise<boolean> {
  const changed = await db.run(
    sql`INSERT INTO ${db.tables.revisions} (model, model_id, revision) SELECT ${model}, ${id}, 1 ${db.dialect.noTable} WHERE ${condition} ${addOne(db)}`,
    access,
  );
  return changed > 0;
}

/** Takes back what `addRevisions` added. Unless `keepsRows`, owners that were never written lose their row again. */
export async function restoreRevisions(
  db: Database,
  model: string,
  ids: readonly string[],
  keepsRows: boolean,
  access: Access,
): Promise<void> {
  const { revisions } = db.tables;
  for (const some of chunk(ids, OWNERS_PER_STATEMENT)) {
    const where = sql`model = ${model} AND model_id IN ${list(some)}`;
    if (!keepsRows)
      await db.run(
        sql`DELETE FROM ${revisions} WHERE ${where} AND revision = 1`,
        access,
      );
    await db.run(
      sql`UPDATE ${revisions} SET revision = revision - 1 WHERE ${where}`,
      access,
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
  db: Database,
  model: string,
  condition: Sql,
  access: Access,
): Promise<void> {
  await db.run(
    sql`UPDATE ${db.tables.revisions} SET revision = revision + 1 WHERE model = ${model} AND ${condition}`,
    access,
  );
}

function* inserts(db: Database, rows: ChangedRow[]): Generator<Sql> {
  const lengthOf = ({ model_id, value }: ChangedRow): number =>
    model_id.length + (value?.length ?? 0);
  for (const some of statementGroups(rows, lengthOf)) {
    const values = some.map(
      ({ model_id, content_type_id, position, value, isSecret }) =>
        sql`${model_id},${content_type_id},${position},${isSecret ? secret(value) : value}`,
    );
    yield db.insert(
      'contents',
      sql`model_id, content_type_id, position, value`,
      values,
    );
  }
}

export async function saveRows(
  db: Database,
  changes: RowChanges,
  access: Access,
): Promise<void> {
  const { dialect, tables } = db;
  // The keys are given whole, since InnoDB locks every row that a DELETE looks at.
  for (const rows of chunk(changes.deletes, 200)) {
    const keys = rows.map(
      (row) =>
        sql`(model_id = ${row.model_id} AND content_type_id = ${row.content_type_id} AND position = ${row.position})`,
    );
    await db.run(
      sql`DELETE FROM ${tables.contents} WHERE ${join(keys, ' OR ')}`,
      access,
    );
  }
  const overwrite = dialect.onConflict(
    'model_id, content_type_id, position',
    (proposed) =>
      sql`value = ${proposed('value')}, updated_at = ${dialect.now()}`,
  );
  for (const insert of inserts(db, changes.updates))
    await db.run(sql`${insert} ${overwrite}`, access);
  for (const insert of inserts(db, changes.inserts))
    await db.run(insert, access);
}

/** Removes all that a model stores for these owners. */
export async function deleteOwners(
  db: Database,
  model: string,
  ids: readonly string[],
  access: Access,
): Promise<void> {
  const { tables } = db;
  // The types are asked for apart. As a subquery of the DELETE they would be locked, other stores' among them.
  const modelOfRow = sql`(SELECT _t.model FROM ${tables.types} _t WHERE _t.id = _c.content_type_id)`;
  const select = sql`SELECT DISTINCT _c.content_type_id, ${modelOfRow} AS model FROM ${tables.contents} _c WHERE _c.model_id IN ${list(ids)}`;
  const types = await db.select<{
    content_type_id: number;
    model: string | null;
  }>(db.current(select, access), access);
  // A type that is newer than the transaction's snapshot has no model here.
  const unseen = types
    .filter((type) => type.model === null)
    .map((type) => type.content_type_id);
  const typeIds = [
    ...types
      .filter((type) => type.model === model)
      .map((type) => type.content_type_id),
    ...(await findTypes(db, unseen, access))
      .filter((type) => type.model === model)
      .map((type) => type.id),
  ];
  const type = db.dialect.locksScannedRows
    ? sql`content_type_id`
    : sql`content_type_id + 0`;
  if (typeIds.length > 0)
    await db.run(
      sql`DELETE FROM ${tables.contents} WHERE model_id IN ${list(ids)} AND ${type} IN ${list(typeIds)}`,
      access,
    );
  await db.run(
    sql`DELETE FROM ${tables.revisions} WHERE model = ${model} AND model_id IN ${list(ids)}`,
    access,
  );
}

export async function deleteRowsOfTypes(
  db: Database,
  typeIds: readonly number[],
  access: Access,
): Promise<void> {
  await db.run(
    sql`DELETE FROM ${db.tables.contents} WHERE content_type_id IN ${list(typeIds)}`,
    access,
  );
}

/** Removes the values and the revisions of every store. */
export async function deleteAllRows(
  db: Database,
  access: Access,
): Promise<void> {
  await db.run(sql`DELETE FROM ${db.tables.contents}`, access);
  await db.run(
    sql`DELETE FROM ${db.tables.revisions} WHERE model <> ''`,
    access,
  );
}
