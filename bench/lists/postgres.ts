// The states of the shop's tables that are measured on PostgreSQL alone.
import { select } from '../databases';
import { fill, type Tables } from './tables';

export const GIN_INDEX = {
  before: [
    'CREATE INDEX IF NOT EXISTS json_gin ON json_shop USING gin (content jsonb_path_ops)',
  ],
  after: ['DROP INDEX json_gin'],
};

export async function turnOffAutovacuum({
  sequelize,
  workload,
  Json,
}: Tables): Promise<void> {
  for (const table of ['contents', workload.name, Json.tableName])
    await sequelize.query(
      `ALTER TABLE ${table} SET (autovacuum_enabled = off)`,
    );
}

/**
 * Fills a tenth of the owners, and copies them nine times in SQL, which is far quicker than `setMany`. The indexes of
 * `contents` are built afterwards. Resolves to whether there was anything to do.
 */
export async function fillByCopying(tables: Tables): Promise<boolean> {
  const { sequelize, workload, owners, Json } = tables;
  if ((await Json.max('id')) === owners) return false;
  const tenth = owners / 10;
  await fill(tables, tenth);
  const indexes = await select<{ name: string; definition: string }>(
    sequelize,
    `SELECT indexname AS name, indexdef AS definition FROM pg_indexes
      WHERE tablename = 'contents' AND indexname NOT IN (SELECT conname FROM pg_constraint)`,
  );
  const copy = (table: string, key: string, columns: string): string[] =>
    Array.from(
      { length: 9 },
      (_, index) =>
        `INSERT INTO ${table} (${key}, ${columns}) SELECT ${key}::integer + ${(index + 1) * tenth}, ${columns}
          FROM first_${table}`,
    );
  const copied = [
    [workload.name, 'id', 'name, shelf'],
    [Json.tableName, 'id', 'name, shelf, content'],
    ['content_revisions', 'model_id', 'model, revision'],
    ['contents', 'model_id', 'content_type_id, position, value'],
  ] as const;
  // Sent together, the statements are one transaction.
  await sequelize.query(
    [
      ...indexes.map(({ name }) => `DROP INDEX ${name}`),
      ...copied.flatMap(([table, key, columns]) => [
        `CREATE TEMPORARY TABLE first_${table} ON COMMIT DROP AS SELECT ${key}, ${columns} FROM ${table}`,
        ...copy(table, key, columns),
      ]),
      ...indexes.map(({ definition }) => definition),
    ].join(';'),
  );
  return true;
}
