// The statements that change the types table.
import type { TypeRow } from '../../../models/rows';

import type { Executor } from '../executor';
import {
  join,
  list,
  raw,
  secret,
  sql,
  groupForStatements,
  type Part,
} from '../fragment';
import { COLUMN_LIST, TYPE_COLUMNS } from './read-types';
import { buildInsert } from './write-values';

/** A definition with a default may be that of a hidden field. */
export const mayHoldSecret = (definition: unknown): definition is string =>
  typeof definition === 'string' && definition.includes('"default"');

const toDefinitionSql = (text: string | null): Part =>
  mayHoldSecret(text) ? secret(text) : text;

export async function saveDeclared(
  executor: Executor,
  declared: Map<number, string>,
): Promise<void> {
  for (const some of groupForStatements(
    [...declared],
    ([, text]) => text.length,
    200,
  )) {
    const cases = some.map(
      ([id, text]) => sql`WHEN ${id} THEN ${toDefinitionSql(text)}`,
    );
    await executor.run(
      sql`UPDATE ${executor.tables.types} SET declared = CASE id ${join(cases, ' ')} END WHERE id IN ${list(some.map(([id]) => id))}`,
    );
  }
}

/** Runs a model's own statements for some edits, so that no new row gets an id which was given by hand, before or now. */
export async function withFreeIds<T>(
  executor: Executor,
  table: 'types' | 'contents',
  edits: readonly { id: unknown; values?: { id?: unknown } }[],
  perform: () => Promise<T>,
): Promise<T> {
  const skipUsedIds = (): Promise<void> =>
    executor.dialect.skipUsedIds(executor, executor.tables[table]);
  const inserts = edits.filter(({ id }) => id === undefined);
  if (inserts.some(({ values }) => values?.id == null)) await skipUsedIds();
  const result = await perform();
  if (inserts.some(({ values }) => values?.id != null)) await skipUsedIds();
  return result;
}

const getColumnValue = (
  row: TypeRow,
  column: (typeof TYPE_COLUMNS)[number],
): Part => (column === 'options' ? toDefinitionSql(row.options) : row[column]);

export async function insertTypes(
  executor: Executor,
  rows: TypeRow[],
): Promise<void> {
  if (rows.length > 0)
    await executor.dialect.skipUsedIds(executor, executor.tables.types);
  const getLength = ({ options, display_name }: TypeRow): number =>
    (options?.length ?? 0) + (display_name?.length ?? 0);
  for (const some of groupForStatements(rows, getLength, 200)) {
    const values = some.map((row) =>
      join(TYPE_COLUMNS.map((column) => getColumnValue(row, column))),
    );
    await executor.run(buildInsert(executor.db, 'types', COLUMN_LIST, values));
  }
}

export async function updateType(
  executor: Executor,
  row: TypeRow,
): Promise<void> {
  const columns = TYPE_COLUMNS.map(
    (column) => sql`${raw(column)} = ${getColumnValue(row, column)}`,
  );
  await executor.run(
    sql`UPDATE ${executor.tables.types} SET ${join(columns)}, updated_at = ${executor.dialect.now()} WHERE id = ${row.id}`,
  );
}

export async function deleteTypes(
  executor: Executor,
  ids: number[],
): Promise<void> {
  await executor.run(
    sql`DELETE FROM ${executor.tables.types} WHERE id IN ${list(ids)}`,
  );
}

/** Removes every field of every store. Their values must be gone. */
export async function deleteAllTypes(executor: Executor): Promise<void> {
  // RESTRICT would refuse a parent before its child, and without parents the names would clash.
  await executor.run(
    sql`UPDATE ${executor.tables.types} SET related_to = NULL, tenant = '', model = id`,
  );
  await executor.run(sql`DELETE FROM ${executor.tables.types}`);
}
