// The statements that change the types table.
import type { TypeRow } from '../../models/rows';
import type { RowEdit } from '../sequelize/write-guard';
import type { Access, Database } from './database';
import {
  join,
  list,
  raw,
  secret,
  sql,
  statementGroups,
  type Part,
} from './fragment';
import { COLUMN_LIST, TYPE_COLUMNS } from './type-rows';

/** A definition with a default may be that of a hidden field. */
export const mayHoldSecret = (definition: unknown): definition is string =>
  typeof definition === 'string' && definition.includes('"default"');

const definitionSql = (text: string | null): Part =>
  mayHoldSecret(text) ? secret(text) : text;

export async function saveDeclared(
  db: Database,
  declared: Map<number, string>,
  access: Access,
): Promise<void> {
  for (const some of statementGroups(
    [...declared],
    ([, text]) => text.length,
    200,
  )) {
    const cases = some.map(
      ([id, text]) => sql`WHEN ${id} THEN ${definitionSql(text)}`,
    );
    await db.run(
      sql`UPDATE ${db.tables.types} SET declared = CASE id ${join(cases, ' ')} END WHERE id IN ${list(some.map(([id]) => id))}`,
      access,
    );
  }
}

/** Moves the table's id sequence past the ids that a model's new rows were given explicitly. Call it after they are saved. */
export async function skipUsedIds(
  db: Database,
  table: 'types' | 'contents',
  edits: RowEdit[],
  access: Access,
): Promise<void> {
  const select = db.dialect.skipUsedIds?.(db.tables[table]);
  if (
    select &&
    edits.some(({ id, values }) => id === undefined && values?.id != null)
  )
    await db.select(select, access);
}

const valueOf = (row: TypeRow, column: (typeof TYPE_COLUMNS)[number]): Part =>
  column === 'options' ? definitionSql(row.options) : row[column];

export async function insertTypes(
  db: Database,
  rows: TypeRow[],
  access: Access,
): Promise<void> {
  const lengthOf = ({ options, display_name }: TypeRow): number =>
    (options?.length ?? 0) + (display_name?.length ?? 0);
  for (const some of statementGroups(rows, lengthOf, 200)) {
    const values = some.map((row) =>
      join(TYPE_COLUMNS.map((column) => valueOf(row, column))),
    );
    await db.run(db.insert('types', COLUMN_LIST, values), access);
  }
}

export async function updateType(
  db: Database,
  row: TypeRow,
  access: Access,
): Promise<void> {
  const columns = TYPE_COLUMNS.map(
    (column) => sql`${raw(column)} = ${valueOf(row, column)}`,
  );
  await db.run(
    sql`UPDATE ${db.tables.types} SET ${join(columns)}, updated_at = ${db.dialect.now()} WHERE id = ${row.id}`,
    access,
  );
}

export async function deleteTypes(
  db: Database,
  ids: number[],
  access: Access,
): Promise<void> {
  await db.run(
    sql`DELETE FROM ${db.tables.types} WHERE id IN ${list(ids)}`,
    access,
  );
}

/** Removes every field of every store. Their values must be gone. */
export async function deleteAllTypes(
  db: Database,
  access: Access,
): Promise<void> {
  // RESTRICT would refuse a parent before its child, and without parents the names would clash.
  await db.run(
    sql`UPDATE ${db.tables.types} SET related_to = NULL, tenant = '', model = id`,
    access,
  );
  await db.run(sql`DELETE FROM ${db.tables.types}`, access);
}
