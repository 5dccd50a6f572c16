import { Mutex } from 'async-mutex';
import retry, { type Options } from 'retry-as-promised';
import { QueryTypes, type Transaction } from 'sequelize';
import { rootOf } from '../../transactions/after-commit';
import type { Database } from '../../database';
import { isTransient } from '../../transactions/own-transaction';
import { isInMemory } from './writer-queue';

/** The driver's threads are the process's, whatever the database. */
const oneThread = new Mutex();
const holders = new WeakSet<Transaction>();

/** Says that a transaction needs no help to get SQLite's write lock. */
export function noteWriteLock(transaction: Transaction): void {
  holders.add(transaction);
}

/**
 * Takes SQLite's write lock for a caller's transaction. Each try waits in one of the driver's four
 * threads, so one runs at a time: else the lock's holder would find no thread to finish with.
 * Our writer queue won't do, as the caller may hold the lock that its head is waiting for.
 */
export async function takeWriteLock(
  db: Database,
  transaction: Transaction,
): Promise<void> {
  const { dialect, sequelize } = db;
  const root = rootOf(transaction);
  if (!dialect.singleWriter || holders.has(root) || isInMemory(sequelize))
    return;
  const options = {
    transaction,
    type: QueryTypes.BULKUPDATE,
    retry: { max: 1 },
  };
  const tryOnce = (): Promise<unknown> =>
    oneThread.runExclusive(() =>
      sequelize.query(dialect.lockTypes(db), options),
    );
  try {
    await retry(tryOnce, db.retry(true).retry as Options);
    noteWriteLock(root);
  } catch (error) {
    // Any other failure, such as a missing table, is for the work itself to meet and explain.
    if (isTransient(db, error)) throw error;
  }
}
