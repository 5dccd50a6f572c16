// Creates, upgrades and drops our tables. Each step can be repeated, and the format version is written last. So a
// run that was killed is finished by the next one, and any number of processes can run at once.
import { randomInt, randomUUID } from 'node:crypto';
import { ContentError } from '../../../models/errors';
import type { CallOptions } from '../../types/bag';
import type { Database } from '../database';
import type { Executor } from '../executor';
import { getHistoryTable, TABLE_ORDER } from '../dialects/columns';
import { raw, sql } from '../fragment';
import { CURRENT_FORMAT, NO_TABLES } from '../storage-format';
import { inspectTables, type ExistingTables } from './inspect';
import { lockAllTables } from '../transactions/field-locks';
import { createExecutor, transact } from '../transactions/transact';
import { deleteAllTypes } from './write-types';

async function runAll(executor: Executor, statements: string[]): Promise<void> {
  for (const statement of statements) await executor.run(raw(statement));
}

/** Gives the statements that make what the current format has and the tables lack. */
function listMissingStatements(
  db: Database,
  { has }: ExistingTables,
): string[] {
  const { dialect, names } = db;
  const statements = dialect
    .create(db)
    .filter(({ name }) => !has(name))
    .map((item) => item.sql);
  // A table that is made now comes with all its columns.
  const willHave = (item: string): boolean =>
    has(item) || !has(item.split('.')[0]);
  if (willHave(`${names.meta}.history`) && willHave(`${names.types}.version`))
    return statements;
  // A process of format 1 was stopped after it had made its first tables.
  return [
    ...statements.filter((each) => each.startsWith('CREATE TABLE')),
    ...dialect.upgrade(db, willHave),
    ...statements,
  ];
}

async function createMissing(
  db: Database,
  found: ExistingTables,
  options: CallOptions,
): Promise<void> {
  const { dialect, tables } = db;
  const statements = listMissingStatements(db, found);
  if (statements.length === 0 && found.storage.exists) return;

  // A random start keeps a process from taking remade tables for the ones that it has cached.
  const addVersion = sql`INSERT INTO ${tables.meta} (id, format_version, types_version, store_id)
    VALUES (1, ${CURRENT_FORMAT.version}, ${randomInt(2 ** 30)}, ${randomUUID()}) ${dialect.onConflict('id', (proposed) => sql`id = ${proposed('id')}`)}`;
  if (!dialect.hasTransactionalDdl)
    await runAll(createExecutor(db, options), statements);
  await transact(
    db,
    options,
    async (unitOfWork) => {
      if (dialect.hasTransactionalDdl) {
        for (const lock of dialect.listSchemaLocks(db))
          await unitOfWork.run(lock);
        // Another process may have been making or upgrading the tables while they were inspected.
        const now = await inspectTables(unitOfWork);
        if (!now.storage.isOutdated)
          await runAll(unitOfWork, listMissingStatements(db, now));
      }
      await unitOfWork.run(addVersion);
    },
    { createsTables: true },
  );
}

/** Creates what is missing. Tables in an earlier format are left as they are. */
export async function createTables(
  db: Database,
  options: CallOptions,
): Promise<void> {
  const executor = createExecutor(db, options).primary();
  const found = await inspectTables(executor);
  db.storage = found.storage;
  if (!found.storage.isOutdated) await createMissing(db, found, options);
  await executor.prepare();
}

/** Tells whether an upgrade would have to commit the caller's transaction. */
export const upgradeWouldCommit = (
  db: Database,
  options: CallOptions,
): boolean =>
  !db.dialect.hasTransactionalDdl &&
  createExecutor(db, options).transaction !== null;

/** Brings tables that exist to the current format. Writers wait for it, and readers go on. */
export async function upgradeTables(
  db: Database,
  options: CallOptions,
): Promise<void> {
  if (db.storage === CURRENT_FORMAT) return;
  if (upgradeWouldCommit(db, options))
    throw new ContentError(
      'INVALID_OPTION',
      'this database commits when a table is changed: upgrade outside a transaction',
    );
  const { dialect, tables } = db;
  const change = async (executor: Executor): Promise<void> => {
    const { has, storage } = await inspectTables(executor);
    if (storage !== CURRENT_FORMAT)
      await runAll(executor, dialect.upgrade(db, has));
  };
  if (!dialect.hasTransactionalDdl)
    await change(createExecutor(db, options).primary());
  await transact(db, options, async (unitOfWork) => {
    await lockAllTables(unitOfWork);
    if (dialect.hasTransactionalDdl) await change(unitOfWork);
    await unitOfWork.run(
      sql`UPDATE ${tables.meta} SET format_version = ${CURRENT_FORMAT.version} WHERE id = 1 AND format_version < ${CURRENT_FORMAT.version}`,
    );
  });
  db.storage = CURRENT_FORMAT;
}

export async function dropTables(
  db: Database,
  options: CallOptions,
): Promise<void> {
  const executor = createExecutor(db, options).primary();
  const { has } = await inspectTables(executor);
  db.storage = NO_TABLES;
  db.providedLocks.clear();
  for (const table of [getHistoryTable(db), ...db.dialect.extraTables(db)])
    await executor.run(sql`DROP TABLE IF EXISTS ${table}`);
  for (const table of TABLE_ORDER.toReversed().filter((each) =>
    has(db.names[each]),
  )) {
    // SQLite deletes a table's rows as it drops it, which RESTRICT would refuse.
    if (table === 'types') await deleteAllTypes(executor);
    await executor.run(sql`DROP TABLE IF EXISTS ${db.tables[table]}`);
  }
}
