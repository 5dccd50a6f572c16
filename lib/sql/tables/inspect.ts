import { ContentError } from '../../../models/errors';
import type { Executor } from '../executor';
import { historyName } from '../dialects/columns';
import { sql } from '../fragment';

/** The format that this release creates, and upgrades to. It also reads and writes every earlier one. */
export const FORMAT_VERSION = 2;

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
  /** 0 until the tables are complete. */
  format: number;
}

export function checkFormat(version: unknown): number {
  if (Number(version) <= FORMAT_VERSION) return Number(version);
  throw new ContentError(
    'NEWER_FORMAT',
    `the tables are in format version ${version}, and this release reads version ${FORMAT_VERSION}: upgrade sequelize-contents`,
  );
}

/** It throws if the tables are another program's, or too new. */
export async function inspectTables(
  executor: Executor,
): Promise<ExistingTables> {
  await executor.connect();
  const { dialect, names } = executor.db;
  const spell = (item: string): string =>
    dialect.ignoresTableCase ? item.toLowerCase() : item;
  const rows = await executor.select<{ item: string }>(
    dialect.inspect(executor.db),
  );
  const items = new Set(rows.map(({ item }) => spell(String(item))));
  const has = (item: string): boolean => items.has(spell(item));

  const [meta] = has(`${names.meta}.format_version`)
    ? await executor.select<{ format_version: number }>(
        sql`SELECT format_version FROM ${executor.tables.meta}`,
      )
    : [];
  const format = checkFormat(meta?.format_version ?? 0);

  const ours = { ...names, history: historyName(executor.db) };
  for (const [table, columns] of Object.entries(OWN_COLUMNS)) {
    const name = ours[table as keyof typeof OWN_COLUMNS];
    const missing = columns.find((column) => !has(`${name}.${column}`));
    if (!has(name) || !missing) continue;
    throw new ContentError(
      'FOREIGN_TABLES',
      `the table "${name}" exists but is not ours (it has no "${missing}"): give ours other names with the tables option, then bring the data in with \`sequelize-contents import-table\``,
    );
  }
  return { has, format };
}
