import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex } from 'async-mutex';
import retry from 'retry-as-promised';
import type { Transaction } from 'sequelize';
import { ContentError } from '../../../models/errors';
import {
  clsTransaction,
  isConnectionTaken,
  transactionStateOf,
} from '../../sequelize/internals';
import type { CallOptions } from '../../types/bag';
import { checkCallOptions } from '../../fields/registry';
import {
  newAftermath,
  rootOf,
  aftermathOf,
  takeHooks,
  type Aftermath,
  type Task,
} from './after-commit';
import type { Access, Database } from '../database';
import { inOwnTransaction, isTransient } from './own-transaction';
import { noteWriteLock, takeWriteLock } from '../dialects/sqlite/write-lock';
import { isInMemory, queueWriter } from '../dialects/sqlite/writer-queue';

const MAX_ATTEMPTS = 60;
/** No new attempt starts after this. */
const RETRY_WINDOW_MS = 60_000;

/** One unit of our work in a transaction. */
export interface Session extends Access {
  transaction: Transaction;
  /** Whether a failure rolls the transaction back. A caller may catch the error and commit. */
  owned: boolean;
  /** Runs a task once the work is known to be committed. */
  afterCommit(task: Task): void;
  /** Clears a cache before any such task, and also when the commit's outcome is unknown. */
  clearOnCommit(clear: Task): void;
  /** Runs the application's code. Calls that it makes to us join the transaction. */
  call<T>(work: () => T): T;
}

interface Ambient {
  transaction: Transaction;
  turns: Mutex;
  hasEnded: boolean;
}
const ambient = new AsyncLocalStorage<Ambient>();

// Database locks don't keep apart two writes in one transaction.
const turnsByTransaction = new WeakMap<Transaction, Mutex>();

function transactionFor(
  db: Database,
  options: CallOptions,
): Transaction | null {
  checkCallOptions(options);
  const { transaction } = options;
  const isOurs = (each: Transaction): boolean =>
    transactionStateOf(each).sequelize === db.sequelize;
  if (transaction && !isOurs(transaction)) {
    throw new ContentError(
      'INVALID_OPTION',
      'transaction must be a transaction of the Sequelize instance given to createContents',
    );
  }
  if (transaction !== undefined) return transaction;
  const outer = ambient.getStore();
  const candidates = [
    outer?.hasEnded ? undefined : outer?.transaction,
    clsTransaction(db.sequelize),
  ];
  return (
    candidates.find(
      (each) => each && isOurs(each) && !transactionStateOf(each).finished,
    ) ?? null
  );
}

export function accessFor(
  db: Database,
  options: CallOptions & { fresh?: boolean; useMaster?: boolean } = {},
): Access {
  return {
    transaction: transactionFor(db, options),
    primary: options.fresh || options.useMaster,
  };
}

function turnsOf(transaction: Transaction): Mutex {
  const root = rootOf(transaction);
  const outer = ambient.getStore();
  // A call from inside a write must not wait for that write.
  if (outer && !outer.hasEnded && rootOf(outer.transaction) === root)
    return outer.turns;
  if (!turnsByTransaction.has(root)) turnsByTransaction.set(root, new Mutex());
  return turnsByTransaction.get(root)!;
}

async function inSession<T>(
  db: Database,
  { transaction, owned }: Pick<Session, 'transaction' | 'owned'>,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const inner: Ambient = { transaction, turns: new Mutex(), hasEnded: false };
  try {
    return await work({
      transaction,
      owned,
      current: !owned,
      afterCommit: (task) => aftermathOf(db, transaction).addTask(task),
      clearOnCommit: (clear) => aftermathOf(db, transaction).addClear(clear),
      call: (callback) => ambient.run(inner, callback),
    });
  } finally {
    // A write that a listener didn't await must not be cut in half by the commit.
    while (inner.turns.isLocked()) await inner.turns.waitForUnlock();
    inner.hasEnded = true;
  }
}

async function join<T>(
  db: Database,
  transaction: Transaction,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  try {
    return await turnsOf(transaction).runExclusive(async () => {
      await takeWriteLock(db, transaction);
      return inSession(db, { transaction, owned: false }, work);
    });
  } catch (error) {
    // A deadlock on MariaDB undoes the whole transaction, but Sequelize ends only the savepoint.
    const root = rootOf(transaction);
    const isUndone =
      isTransient(db, error) && transactionStateOf(transaction).finished;
    if (isUndone && !transactionStateOf(root).finished) await root.rollback();
    throw error;
  }
}

/** On SQLite in memory, a second BEGIN would roll back the application's open transaction. */
class ConnectionTaken extends Error {}

/** Gives the result, and what is left to do once the writer queue is free for listeners' own writes. */
async function attempt<T>(
  db: Database,
  work: (session: Session) => Promise<T>,
): Promise<{ result: T; finish: Task }> {
  const { sequelize, dialect } = db;
  let aftermath: Aftermath | undefined;
  const run = async (): Promise<{ result: T; finish: Task }> => {
    if (isInMemory(sequelize) && (await isConnectionTaken(sequelize)))
      throw new ConnectionTaken('another transaction has the connection');
    return inOwnTransaction(db, async (transaction) => {
      aftermath = newAftermath(transaction);
      noteWriteLock(transaction);
      const result = await inSession(db, { transaction, owned: true }, work);
      const finish = async (): Promise<void> => {
        await aftermath!.runAll();
        // A caller would take the failure for that of the write, and repeat it.
        await takeHooks(transaction)().catch((error: unknown) =>
          process.emitWarning(
            `an afterCommit hook failed: ${error}`,
            'SequelizeContentsWarning',
          ),
        );
      };
      return { result, finish };
    });
  };
  try {
    return await (dialect.singleWriter ? queueWriter(sequelize, run) : run());
  } catch (error) {
    if (error instanceof ContentError && error.code === 'COMMIT_UNKNOWN')
      await aftermath?.runClears();
    throw error;
  }
}

/**
 * Runs `work` in the caller's transaction, or else in a new one. Only a new one is retried, and only
 * when the database has said that it failed: never after a lost connection, whose commit may have landed.
 */
export async function transact<T>(
  db: Database,
  options: CallOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const transaction = transactionFor(db, options);
  if (transaction) return join(db, transaction, work);

  const deadline = Date.now() + RETRY_WINDOW_MS;
  const isBusy = (error: unknown): boolean =>
    error instanceof ConnectionTaken || isTransient(db, error);
  const { result, finish } = await retry(() => attempt(db, work), {
    max: MAX_ATTEMPTS,
    backoffBase: 10,
    backoffExponent: 1.07,
    backoffJitter: 9,
    match: [(error: unknown) => isBusy(error) && Date.now() < deadline],
  }).catch((cause: unknown) => {
    if (!isBusy(cause)) throw cause;
    throw new ContentError(
      'BUSY',
      'the database stayed locked through every retry, and nothing was written: look for a long transaction, or pass yours as transaction',
      { cause },
    );
  });
  await finish();
  return result;
}
