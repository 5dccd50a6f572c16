// SQLite takes one writer at a time. So our own transactions wait in a queue, and a caller's takes the write lock first.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex } from 'async-mutex';
import retry from 'retry-as-promised';
import { QueryTypes, type Sequelize, type Transaction } from 'sequelize';
import {
  getInstanceOptions,
  isConnectionTaken,
  shareAcrossCopies,
} from '../../../sequelize-compat';
import { getDriverError, type DriverError } from '../../errors';
import { sql, type Sql } from '../../fragment';
import type { Defined } from '../defaults';
import type { StatementRunner, TableLayout, Transactions } from '../dialect';

const BUSY = 'SQLITE_BUSY';

/** A statement that SQLite was too busy for has not run, so it is safe to repeat. */
const RETRY = {
  max: 30,
  match: [/SQLITE_BUSY/],
  backoffBase: 10,
  backoffExponent: 1,
};

/** In memory there is one connection, where a second BEGIN would roll back the application's open transaction. */
class ConnectionTaken extends Error {
  readonly parent: DriverError = { code: BUSY, message: this.message };
}

const queues = shareAcrossCopies(
  'sqlite-queues',
  () => new WeakMap<Sequelize, Mutex>(),
);
/** The turn in the queue that the running code is a part of. */
const turns = shareAcrossCopies(
  'sqlite-turns',
  () => new AsyncLocalStorage<{ queue?: Mutex }>(),
);

function isInMemory(sequelize: Sequelize): boolean {
  const { storage, host } = getInstanceOptions(sequelize);
  return (storage ?? host ?? ':memory:') === ':memory:';
}

/** Lines up our transactions on SQLite. Left to wait in the driver, they would use up its threads. */
function queueWriter<T>(
  sequelize: Sequelize,
  work: () => Promise<T>,
): Promise<T> {
  if (!queues.has(sequelize)) queues.set(sequelize, new Mutex());
  const turn = { queue: queues.get(sequelize) };
  // AsyncLocalStorage slows every promise of the process, so it is used only where reads must wait.
  if (!isInMemory(sequelize)) return turn.queue!.runExclusive(work);
  return turn.queue!.runExclusive(() =>
    turns.run(turn, work).finally(() => (turn.queue = undefined)),
  );
}

/** SQLite in memory has one connection, where a read would see half of a running write. */
async function awaitWriters(sequelize: Sequelize): Promise<void> {
  const queue = queues.get(sequelize);
  // A read from inside a write would wait for itself.
  if (!queue?.isLocked() || turns.getStore()?.queue === queue) return;
  if (isInMemory(sequelize)) await queue.runExclusive(() => undefined);
}

const buildWriteLock = ({ tables }: TableLayout): Sql =>
  sql`UPDATE ${tables.meta} SET id = id`;

/** The driver's threads belong to the process, whatever the database. */
const oneThread = shareAcrossCopies('sqlite-thread', () => new Mutex());
const writers = new WeakSet<Transaction>();

/**
 * Takes the write lock for a caller's transaction. Each try waits in one of the driver's four threads, so one runs
 * at a time: else the lock's holder would find no thread to finish with. The writer queue won't do, as the caller
 * may hold the lock that the head of the queue is waiting for.
 */
async function joinTransaction(
  executor: StatementRunner,
  root: Transaction,
): Promise<void> {
  if (writers.has(root) || isInMemory(executor.db.sequelize)) return;
  const options = {
    ...executor.log,
    transaction: executor.transaction,
    type: QueryTypes.BULKUPDATE,
    retry: { max: 1 },
  };
  const tryOnce = (): Promise<unknown> =>
    oneThread.runExclusive(() =>
      executor.db.sequelize.query(String(buildWriteLock(executor.db)), options),
    );
  try {
    await retry(tryOnce, RETRY);
    writers.add(root);
  } catch (error) {
    // Any other failure, such as a missing table, is for the work itself to meet and explain.
    if (getDriverError(error)?.code === BUSY) throw error;
  }
}

export const transactions: Defined<Transactions> = {
  // Our first statement takes the write lock.
  begin: ['BEGIN DEFERRED'],
  inTurn: (sequelize, run) =>
    queueWriter(sequelize, async () => {
      if (isInMemory(sequelize) && (await isConnectionTaken(sequelize)))
        throw new ConnectionTaken('another transaction has the connection');
      return run();
    }),
  isSingleWriter: true,
  sharedConnectionId: 'sequelize-contents',
  // A bulk write touches more index pages than the default 2 MB cache holds.
  connectionSetup: [sql`PRAGMA cache_size = -32768`],
  async becomeWriter(runner) {
    await runner.run(buildWriteLock(runner.db));
  },
  joinTransaction,
  beforeRead: awaitWriters,
  getRetry: () => ({ retry: RETRY }),
  isTransient: ({ code }) => code === BUSY,
};
