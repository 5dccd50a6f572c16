import chunk from 'lodash/chunk';
import type { ValueRow } from '../../models/rows';
import type { StoredRow, RowChanges } from '../content/slots';
import type { Access, Database } from './database';
import { writerFences } from './dialects/mariadb/galera';
import type { OwnerTable } from './owner-table';
import type { Session } from './transactions';
import { fieldsVersionSql } from './type-rows';

/** How many owners one statement names. */
export const OWNERS_PER_STATEMENT = 500;
const ROWS_PER_STATEMENT = 2000;
/** Well under MariaDB's `max_allowed_packet`, 16 MiB by default. */
const CHARACTERS_PER_STATEMENT = 1_000_000;

/** All that is stored for one owner. */
export interface StoredOwner {
  rows: StoredRow[];
  revision: number;
  /** `undefined` when there is no such owner, or no owner table. */
  tenant: string | undefined;
}

/** Rows by owner. The `+ 0` leaves the planner no index but the owner's. Other models' rows can be in the range. */
export const inRange = ([low, high]: [number, number]): string =>
  `_c.content_type_id + 0 BETWEEN ${low} AND ${high}`;

enum Part {
  Row,
  Revision,
  Owner,
  Token,
}

/**
 * Reads owners' rows and the types' fieldsVersion in one statement; with `inFull`, their revisions and whether they exist too.
 * Each part costs as much to plan as the rows do to read.
 */
export async function readOwners(
  db: Database,
  { name, owners }: { name: string; owners?: OwnerTable },
  ids: readonly string[],
  { range, inFull }: { range: [number, number]; inFull: boolean },
  access: Access,
): Promise<{ fieldsVersion: string; stored: Map<string, StoredOwner> }> {
  const { dialect, tables } = db;
  const list = db.list(ids);
  const parts = [
    `SELECT ${Part.Row} AS part, _c.id, _c.model_id, _c.content_type_id, _c.position, _c.value FROM ${tables.contents} _c WHERE _c.model_id IN ${list} AND ${inRange(range)}`,
    `SELECT ${Part.Token}, ${fieldsVersionSql(db, access)}, NULL, 0, 0, NULL`,
  ];
  if (inFull)
    parts.push(
      `SELECT ${Part.Revision}, revision, model_id, 0, 0, NULL FROM ${tables.revisions} WHERE model = ${dialect.text(name)} AND model_id IN ${list}`,
    );
  if (owners && (inFull || owners.tenantKey))
    parts.push(
      `SELECT ${Part.Owner}, 0, ${owners.idSql('o')}, 0, 0, ${owners.tenantSql('o')} FROM ${owners.table} o WHERE ${owners.isLive('o', ids, access)}`,
    );
  const rows = await db.select<ValueRow & { part: Part; id: number | string }>(
    parts.map((part) => db.current(part, access)).join(' UNION ALL '),
    access,
  );

  const stored = new Map<string, StoredOwner>(
    ids.map((id) => [id, { rows: [], revision: 0, tenant: undefined }]),
  );
  let fieldsVersion = '';
  for (const row of rows) {
    const owner = stored.get(row.model_id)!;
    if (row.part === Part.Token) fieldsVersion = String(row.id);
    else if (row.part === Part.Row) owner.rows.push(row);
    else if (row.part === Part.Revision) owner.revision = Number(row.id);
    else owner.tenant = row.value ?? '';
  }
  return { fieldsVersion, stored };
}

/** Takes each owner's lock, by adding one to its revision, and keeps the types as they are. Sort the ids, lest writers deadlock. */
export async function lockOwners(
  db: Database,
  model: string,
  ids: readonly string[],
  session: Session,
): Promise<void> {
  const { dialect, tables } = db;
  const name = dialect.text(model);
  const values = ids.map(
    (id, index) =>
      `(${name}, ${dialect.text(id)}, ${index === 0 ? dialect.shareTypes(db, !session.owned) : 1})`,
  );
  values.push(...(await writerFences(db, session)));
  const bump = dialect.onConflict(
    'model, model_id',
    () => `revision = ${tables.revisions}.revision + 1`,
  );
  await db.run(
    `INSERT INTO ${tables.revisions} (model, model_id, revision) VALUES ${values.join(', ')} ${bump}`,
    session,
  );
}

/** Takes back what `lockOwners` added. With `forget`, owners that were never written lose their row again. */
export async function restoreRevisions(
  db: Database,
  model: string,
  ids: readonly string[],
  session: Session,
  forget: boolean,
): Promise<void> {
  for (const some of chunk(ids, OWNERS_PER_STATEMENT)) {
    const where = `model = ${db.dialect.text(model)} AND model_id IN ${db.list(some)}`;
    if (forget)
      await db.run(
        `DELETE FROM ${db.tables.revisions} WHERE ${where} AND revision = 1`,
        session,
      );
    await db.run(
      `UPDATE ${db.tables.revisions} SET revision = revision - 1 WHERE ${where}`,
      session,
    );
  }
}

/** Removes all that a model stores for these owners. Lock them first. */
export async function deleteOwners(
  db: Database,
  model: string,
  ids: readonly string[],
  session: Session,
): Promise<void> {
  const { dialect, tables } = db;
  const ofModel = `model = ${dialect.text(model)}`;
  const ofOwners = `model_id IN ${db.list(ids)}`;
  await db.run(
    `DELETE FROM ${tables.contents} WHERE ${ofOwners} AND content_type_id + 0 IN (SELECT id FROM ${tables.types} WHERE ${ofModel})`,
    session,
  );
  await db.run(
    `DELETE FROM ${tables.revisions} WHERE ${ofModel} AND ${ofOwners}`,
    session,
  );
}

function* insertStatements(db: Database, rows: ValueRow[]): Generator<string> {
  const { text } = db.dialect;
  const head = `INSERT INTO ${db.tables.contents} (model_id, content_type_id, position, value) VALUES `;
  let values: string[] = [];
  let size = 0;
  for (const [
    index,
    { model_id, content_type_id, position, value },
  ] of rows.entries()) {
    const tuple = `(${text(model_id)},${content_type_id},${position},${value === null ? 'NULL' : text(value)})`;
    values.push(tuple);
    size += tuple.length;
    if (
      index < rows.length - 1 &&
      values.length < ROWS_PER_STATEMENT &&
      size < CHARACTERS_PER_STATEMENT
    )
      continue;
    yield head + values.join(',');
    values = [];
    size = 0;
  }
}

export async function saveRows(
  db: Database,
  { inserts, updates, deletes }: RowChanges,
  session: Session,
): Promise<void> {
  const { dialect, tables } = db;
  // A list of whole keys, as MariaDB locks every row that a DELETE looks at.
  for (const rows of chunk(deletes, 200)) {
    const keys = rows.map(
      (row) =>
        `(model_id = ${dialect.text(row.model_id)} AND content_type_id = ${row.content_type_id} AND position = ${row.position})`,
    );
    await db.run(
      `DELETE FROM ${tables.contents} WHERE ${keys.join(' OR ')}`,
      session,
    );
  }
  const overwrite = dialect.onConflict(
    'model_id, content_type_id, position',
    (proposed) => `value = ${proposed('value')}, updated_at = ${dialect.now}`,
  );
  for (const sql of insertStatements(db, updates))
    await db.run(`${sql} ${overwrite}`, session);
  for (const sql of insertStatements(db, inserts)) await db.run(sql, session);
}

/** FROM and WHERE for one owner's rows `_c` of some types, such that no plan can reach them by a search index. */
export function ownRows(
  db: Database,
  idSql: string,
  typeIds: readonly number[],
): string {
  const hint = db.dialect.byOwner(db);
  return `${db.tables.contents} _c ${hint} WHERE _c.model_id = ${idSql} AND _c.content_type_id${hint ? '' : ' + 0'} IN (${typeIds.join(', ')})`;
}

/** Removes every row of some types, and moves their owners' revisions. The types must be locked. */
export async function deleteValues(
  db: Database,
  model: string,
  typeIds: readonly number[],
  session: Session,
): Promise<void> {
  if (typeIds.length === 0) return;
  const { dialect, tables } = db;
  // IN or EXISTS would become a join, which old statistics can make quadratic.
  const rows = ownRows(db, `${tables.revisions}.model_id`, typeIds);
  await db.run(
    `UPDATE ${tables.revisions} SET revision = revision + 1 WHERE model = ${dialect.text(model)} AND (SELECT 1 FROM ${rows} LIMIT 1) = 1`,
    session,
  );
  await db.run(
    `DELETE FROM ${tables.contents} WHERE content_type_id IN (${typeIds.join(', ')})`,
    session,
  );
}
