import { ContentError } from '../../../models/errors';
import type { Dialect, StatementRunner } from '../dialects/dialect';
import { getHistoryName } from '../dialects/columns';
import { sql } from '../fragment';

import { parseStorageFormat, type StorageFormat } from '../storage-format';

/** Columns that tell our tables from others of the same name. */
const OWN_COLUMNS = {
  meta: ['format_version', 'types_version'],
  types: ['model', 'tenant', 'position', 'options'],
  contents: ['model_id', 'content_type_id', 'position'],
  revisions: ['model', 'model_id', 'revision'],
  history: ['model', 'revision', 'content_type_id', 'written_at'],
};

/** What exists of our tables. */
export interface ExistingTables {
  /** Whether a table, a `table.column` or an index exists. */
  has(item: string): boolean;
  /** The tables count as missing until they are complete. */
  storage: StorageFormat;
}

/** Finds out what exists of our tables. It throws if they are another program's, or too new. */
export async function inspectTables(
  executor: StatementRunner & { dialect: Dialect; connect(): Promise<void> },
): Promise<ExistingTables> {
  await executor.connect();
  const {
    dialect,
    db: { names, tables },
  } = executor;
  const spell = (item: string): string =>
    dialect.ignoresTableCase ? item.toLowerCase() : item;
  const rows = await executor.select<{ item: string }>(
    dialect.inspect(executor.db),
  );
  const items = new Set(rows.map(({ item }) => spell(String(item))));
  const has = (item: string): boolean => items.has(spell(item));

  const [meta] = has(`${names.meta}.format_version`)
    ? await executor.select<{ format_version: number }>(
        sql`SELECT format_version FROM ${tables.meta}`,
      )
    : [];
  const storage = parseStorageFormat(meta?.format_version ?? 0);

  const ours = { ...names, history: getHistoryName(executor.db) };
  for (const [table, columns] of Object.entries(OWN_COLUMNS)) {
    const name = ours[table as keyof typeof OWN_COLUMNS];
    const missing = columns.find((column) => !has(`${name}.${column}`));
    if (!has(name) || !missing) continue;
    throw new ContentError(
      'FOREIGN_TABLES',
      `the table "${name}" exists but is not ours (it has no "${missing}"): give ours other names with the tables option, then bring the data in with \`sequelize-contents import-table\``,
    );
  }
  return { has, storage };
}
