import { randomInt, randomUUID } from 'node:crypto';
import { ContentError } from '../../models/errors';
import type { CallOptions } from '../types/bag';
import { TABLE_ORDER } from './dialects/columns';
import { unsupported, type Access, type Database } from './database';
import { accessFor, transact } from './transactions';

const FORMAT_VERSION = 1;

/** Columns that tell our tables from others of the same name. */
const OWN_COLUMNS = {
  meta: ['format_version', 'types_version'],
  types: ['model', 'tenant', 'position', 'options'],
  contents: ['model_id', 'content_type_id', 'position'],
  revisions: ['model', 'model_id', 'revision'],
};

export function checkFormat(version: unknown): void {
  if (Number(version) <= FORMAT_VERSION) return;
  throw new ContentError(
    'NEWER_FORMAT',
    `the tables are in format version ${version}, and this release reads version ${FORMAT_VERSION}: upgrade sequelize-contents`,
  );
}

/** What exists of our tables. It throws if they are another's, or too new. */
async function inspect(
  db: Database,
  access: Access,
): Promise<{ items: Set<string>; hasVersion: boolean }> {
  const rows = await db.select<{ item: string }>(
    db.dialect.inspect(db),
    access,
  );
  const items = new Set(rows.map(({ item }) => item));
  const versions = items.has(`${db.names.meta}.format_version`)
    ? await db.select<{ format_version: number }>(
        `SELECT format_version FROM ${db.tables.meta}`,
        access,
      )
    : [];
  for (const row of versions) checkFormat(row.format_version);

  for (const table of TABLE_ORDER) {
    const name = db.names[table];
    const missing = OWN_COLUMNS[table].find(
      (column) => !items.has(`${name}.${column}`),
    );
    if (!items.has(name) || !missing) continue;
    throw new ContentError(
      'FOREIGN_TABLES',
      `the table "${name}" exists but is not ours (it has no "${missing}"): give ours other names with the tables option, then bring the data in with \`sequelize-contents import-table\``,
    );
  }
  return { items, hasVersion: versions.length > 0 };
}

/** Throws unless the tables are there, and this release can read them. */
export async function checkTables(db: Database, access: Access): Promise<void> {
  if (!(await inspect(db, access)).hasVersion)
    throw new ContentError(
      'NOT_MIGRATED',
      'the tables are missing: run migrate()',
    );
}

/** Creates what is missing. Safe to repeat and to race. */
export async function createTables(
  db: Database,
  options: CallOptions,
): Promise<void> {
  const { dialect, tables } = db;
  const access = { ...accessFor(db, options), primary: true };
  const { items, hasVersion } = await inspect(db, access);
  const statements = dialect
    .schema(db)
    .filter(({ name }) => !items.has(name))
    .map(({ sql }) => sql);
  if (statements.length === 0 && hasVersion) return;

  if (dialect.checkServer) {
    const [{ supported }] = await db.select<{ supported: number }>(
      dialect.checkServer,
      access,
    );
    if (!Number(supported)) throw unsupported('MySQL');
  }
  // A random start keeps a process from taking remade tables for the ones that it has cached.
  const addVersion = `INSERT INTO ${tables.meta} (id, format_version, types_version, store_id)
    VALUES (1, ${FORMAT_VERSION}, ${randomInt(2 ** 30)}, '${randomUUID()}') ${dialect.onConflict('id', (proposed) => `id = ${proposed('id')}`)}`;
  if (!dialect.lockSchema)
    for (const sql of statements.splice(0)) await db.run(sql, access);
  await transact(db, options, async (session) => {
    for (const sql of [
      ...(dialect.lockSchema?.(db) ?? []),
      ...statements,
      addVersion,
    ])
      await db.run(sql, session);
  });
}

export async function dropTables(
  db: Database,
  options: CallOptions,
): Promise<void> {
  const access = { ...accessFor(db, options), primary: true };
  const { items } = await inspect(db, access);
  for (const table of TABLE_ORDER.toReversed().filter((each) =>
    items.has(db.names[each]),
  )) {
    // SQLite deletes a table's rows as it drops it, which RESTRICT would refuse.
    if (table === 'types')
      await db.run(
        `UPDATE ${db.tables.types} SET related_to = NULL, tenant = '', model = id`,
        access,
      );
    await db.run(`DROP TABLE IF EXISTS ${db.tables[table]}`, access);
  }
}
