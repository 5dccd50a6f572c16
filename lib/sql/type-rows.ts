import { randomInt } from 'node:crypto';
import chunk from 'lodash/chunk';
import type { RowEdit } from '../sequelize/write-guard';
import { ContentError } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import type { Access, Database } from './database';
import { checkFormat } from './tables';

export const TYPE_COLUMNS = [
  'model',
  'tenant',
  'name',
  'display_name',
  'format',
  'related_to',
  'position',
  'options',
] as const;

/** More than any step of the counter, so that the two can't cancel out. */
const ID_WEIGHT = 2 ** 31;

/** A number that differs whenever the types or the format do. The largest id also shows a type that plain SQL added. */
export function fieldsVersionSql(db: Database, access: Access): string {
  const { tables } = db;
  const largest = db.current(
    `SELECT id FROM ${tables.types} ORDER BY id DESC LIMIT 1`,
    access,
  );
  return `(${db.current(`SELECT types_version + format_version + COALESCE((${largest}), 0) * ${ID_WEIGHT} FROM ${tables.meta} WHERE id = 1`, access)})`;
}

export async function readFieldsVersion(
  db: Database,
  access: Access,
): Promise<string> {
  const [{ fieldsVersion }] = await db.select<{ fieldsVersion: string }>(
    `SELECT ${fieldsVersionSql(db, access)} AS "fieldsVersion"`,
    access,
  );
  return String(fieldsVersion);
}

export interface LoadedTypes {
  fieldsVersion: string;
  storeId: string;
  /** The smallest and the largest id among the model's types, of any tenant. */
  range: [number, number];
  rows: TypeRow[];
}

/** One model's types: the shared ones with those of some tenants, or of all. */
export async function loadTypes(
  db: Database,
  model: string,
  tenants: readonly string[] | 'all',
  access: Access,
): Promise<LoadedTypes> {
  const { dialect, tables } = db;
  const ofModel = `model = ${dialect.text(model)}`;
  const bound = (end: string): string =>
    `(${db.current(`SELECT ${end}(id) FROM ${tables.types} WHERE ${ofModel}`, access)})`;
  const sql = `SELECT ${fieldsVersionSql(db, access)} AS "fieldsVersion", m.store_id, m.format_version, ${bound('MIN')} AS low, ${bound('MAX')} AS high,
      t.id, t.created_at, t.updated_at, ${TYPE_COLUMNS.map((column) => `t.${column}`).join(', ')}
    FROM ${tables.meta} m LEFT JOIN ${tables.types} t ON t.${ofModel}${tenants === 'all' ? '' : ` AND t.tenant IN ${db.list(['', ...tenants])}`}
    WHERE m.id = 1 ORDER BY t.id`;
  const found = await db.select<
    TypeRow & {
      fieldsVersion: string;
      store_id: string;
      format_version: number;
      low: number;
      high: number;
    }
  >(db.current(sql, access), access);
  if (found.length === 0)
    throw new ContentError(
      'NOT_MIGRATED',
      `${db.names.meta} is empty: run migrate()`,
    );
  const [{ fieldsVersion, store_id: storeId, format_version, low, high }] =
    found;
  checkFormat(format_version);
  const rows = found
    .filter(({ id }) => id !== null)
    .map(
      ({ fieldsVersion, store_id, format_version, low, high, ...row }) => row,
    );
  return {
    fieldsVersion: String(fieldsVersion),
    storeId,
    range: [Number(low), Number(high)],
    rows,
  };
}

/** Types by id, whatever their model; or all of them. */
export async function findTypes(
  db: Database,
  ids: readonly number[] | 'all',
  access: Access,
): Promise<TypeRow[]> {
  const wanted = ids === 'all' ? [] : ids.filter(Number.isSafeInteger);
  if (ids !== 'all' && wanted.length === 0) return [];
  const where = ids === 'all' ? '' : ` WHERE id IN (${wanted.join(', ')})`;
  return db.select(
    db.current(
      `SELECT id, ${TYPE_COLUMNS.join(', ')} FROM ${db.tables.types}${where} ORDER BY id`,
      access,
    ),
    access,
  );
}

/** The step is random, so that a version which was rolled back doesn't come again with other types. */
export function moveTypesVersion(db: Database, access: Access): Promise<void> {
  return db.run(
    `UPDATE ${db.tables.meta} SET types_version = types_version + ${randomInt(1, 2 ** 30)} WHERE id = 1`,
    access,
  );
}

/** To be called once a model has saved its rows, in case one came with its id. */
export async function skipUsedIds(
  db: Database,
  table: 'types' | 'contents',
  edits: RowEdit[],
  access: Access,
): Promise<void> {
  const sql = db.dialect.skipUsedIds?.(db.tables[table]);
  if (
    sql &&
    edits.some(({ id, values }) => id === undefined && values?.id != null)
  )
    await db.select(sql, access);
}

function literal(db: Database, value: string | number | null): string {
  return typeof value === 'string'
    ? db.dialect.text(value)
    : String(value ?? 'NULL');
}

export async function insertTypes(
  db: Database,
  rows: TypeRow[],
  access: Access,
): Promise<void> {
  for (const some of chunk(rows, 200)) {
    const values = some.map(
      (row) =>
        `(${TYPE_COLUMNS.map((column) => literal(db, row[column])).join(', ')})`,
    );
    await db.run(
      `INSERT INTO ${db.tables.types} (${TYPE_COLUMNS.join(', ')}) VALUES ${values.join(', ')}`,
      access,
    );
  }
}

export function updateType(
  db: Database,
  row: TypeRow,
  access: Access,
): Promise<void> {
  const columns = TYPE_COLUMNS.map(
    (column) => `${column} = ${literal(db, row[column])}`,
  );
  return db.run(
    `UPDATE ${db.tables.types} SET ${columns.join(', ')}, updated_at = ${db.dialect.now} WHERE id = ${row.id}`,
    access,
  );
}

export function deleteTypes(
  db: Database,
  ids: number[],
  access: Access,
): Promise<void> {
  return db.run(
    `DELETE FROM ${db.tables.types} WHERE id IN (${ids.join(', ')})`,
    access,
  );
}
