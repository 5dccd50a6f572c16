// Every write runs through `transact`. It joins the caller's transaction, or else makes one of our own, which it
// repeats when the database says that it failed. The work gets a UnitOfWork, through which it leaves tasks for after
// the commit, and calls the application's code so that what this writes joins the same transaction.
// A call that only reads gets its executor from `createExecutor`, which finds the caller's transaction in the same way.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex } from 'async-mutex';
import retry from 'retry-as-promised';
import type { Transaction } from 'sequelize';
import { ContentError } from '../../../models/errors';
import {
  getClsTransaction,
  getIsolationLevel,
  getRootTransaction,
  shareAcrossCopies,
  getTransactionState,
} from '../../sequelize-compat';
import { checkSearchPath } from '../../sequelize-compat/search-path';
import type { CallOptions } from '../../types/bag';
import type { Database } from '../database';
import { Executor, type LogOptions } from '../executor';
import { getDriverError } from '../errors';
import {
  createAfterCommitQueue,
  takeHooks,
  type AfterCommitQueue,
  type Task,
} from './after-commit';
import { LockedOut, waitUntilFree } from './lock-waits';
import { runInOwnTransaction, isTransient } from './own-transaction';
import { UnitOfWork } from './unit-of-work';

const MAX_ATTEMPTS = 60;
/** No new attempt starts after this. */
const RETRY_WINDOW_MS = 60_000;

/** The write that the running code was called from. */
interface Ambient {
  transaction: Transaction;
  /** Lines up the writes that the application's code starts from inside this one. */
  turns: Mutex;
  hasEnded: boolean;
  hasInnerWrites?: boolean;
}
const ambient = shareAcrossCopies(
  'ambient-write',
  () => new AsyncLocalStorage<Ambient>(),
);

/** The transactions that we began. */
const ownTransactions = shareAcrossCopies(
  'own-transactions',
  () => new WeakSet<Transaction>(),
);

/** The transactions in which the application may have read content, and so may write what it has derived from an old value. */
const readingTransactions = shareAcrossCopies(
  'reading-transactions',
  () => new WeakSet<Transaction>(),
);

/** Tells whether the running code was called from inside one of our writes. */
export const isInsideWrite = (): boolean =>
  ambient.getStore()?.hasEnded === false;

/** Lines up the writes of each transaction, since the database's locks don't keep those apart. */
const turnsByTransaction = shareAcrossCopies(
  'transaction-turns',
  () => new WeakMap<Transaction, Mutex>(),
);

/** Finds the transaction to join: the option, else that of the write which called this code, else Sequelize's CLS one. */
function findTransaction(
  db: Database,
  options: CallOptions,
): Transaction | null {
  checkSearchPath(db.sequelize, options);
  const { transaction } = options;
  const isOurs = (each: Transaction): boolean =>
    getTransactionState(each).sequelize === db.sequelize;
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
    getClsTransaction(db.sequelize),
  ];
  return (
    candidates.find(
      (each) => each && isOurs(each) && !getTransactionState(each).finished,
    ) ?? null
  );
}

/** Sequelize takes an option that is present, even as `undefined`, in place of its own. */
const pickLogOptions = ({ logging, benchmark }: CallOptions): LogOptions => ({
  ...(logging !== undefined && { logging }),
  ...(benchmark !== undefined && { benchmark }),
});

/** Gives the executor for a public call. It uses the call's own transaction, or else the one that the running code is in. */
export function createExecutor(
  db: Database,
  options: CallOptions & { fresh?: boolean; useMaster?: boolean } = {},
): Executor {
  const transaction = findTransaction(db, options);
  if (transaction) readingTransactions.add(getRootTransaction(transaction));
  const executor = new Executor(db, transaction, pickLogOptions(options));
  return options.fresh || options.useMaster ? executor.primary() : executor;
}

/** Gives the mutex for which a write in an existing transaction must wait. */
function getTurns(transaction: Transaction): Mutex {
  const root = getRootTransaction(transaction);
  const outer = ambient.getStore();
  // A call from inside a write must not wait for that write.
  if (
    outer &&
    !outer.hasEnded &&
    getRootTransaction(outer.transaction) === root
  ) {
    outer.hasInnerWrites = true;
    return outer.turns;
  }
  if (!turnsByTransaction.has(root)) turnsByTransaction.set(root, new Mutex());
  return turnsByTransaction.get(root)!;
}

async function runInUnitOfWork<T>(
  executor: Executor,
  { rollsBackOnFailure }: { rollsBackOnFailure: boolean },
  work: (unitOfWork: UnitOfWork) => Promise<T>,
): Promise<T> {
  const transaction = executor.transaction!;
  const inner: Ambient = { transaction, turns: new Mutex(), hasEnded: false };
  const unitOfWork = new UnitOfWork(executor, rollsBackOnFailure, {
    run: (callback) => ambient.run(inner, callback),
    hasWrites: () => inner.hasInnerWrites === true,
  });
  const root = getRootTransaction(transaction);
  unitOfWork.isInCallersTransaction = !ownTransactions.has(root);
  unitOfWork.checksSnapshot = readingTransactions.has(root);
  unitOfWork.readsLatest =
    unitOfWork.isInCallersTransaction &&
    getIsolationLevel(root) !== 'READ COMMITTED';
  try {
    return await work(unitOfWork);
  } finally {
    // A write that a listener didn't await must not be cut in half by the commit.
    while (inner.turns.isLocked()) await inner.turns.waitForUnlock();
    inner.hasEnded = true;
  }
}

/** Runs `work` in a transaction that exists already, which is the application's or an outer write's. */
async function joinTransaction<T>(
  executor: Executor,
  work: (unitOfWork: UnitOfWork) => Promise<T>,
): Promise<T> {
  const root = getRootTransaction(executor.transaction!);
  try {
    return await getTurns(root).runExclusive(async () => {
      if (!ownTransactions.has(root))
        await executor.dialect.joinTransaction(executor, root);
      return runInUnitOfWork(executor, { rollsBackOnFailure: false }, work);
    });
  } catch (error) {
    // The caller might catch the error and go on, and Sequelize would then report a commit of what was undone.
    const cause = getDriverError(error);
    if (
      cause &&
      executor.dialect.endsTransaction(cause) &&
      !getTransactionState(root).finished
    )
      await root.rollback();
    throw error;
  }
}

/**
 * Runs `work` in a new transaction, and starts again if a field edit locked it out. The caller must run `finish`, which has
 * the tasks for after the commit. Those must wait until the connection is free, since a listener may write too.
 */
async function attempt<T>(
  db: Database,
  log: LogOptions,
  work: (unitOfWork: UnitOfWork) => Promise<T>,
): Promise<{ result: T; finish: Task }> {
  let afterCommit: AfterCommitQueue | undefined;
  const run = (): Promise<{ result: T; finish: Task }> =>
    runInOwnTransaction(db, log, async (transaction) => {
      afterCommit = createAfterCommitQueue(transaction);
      ownTransactions.add(transaction);
      const result = await runInUnitOfWork(
        new Executor(db, transaction, log),
        { rollsBackOnFailure: true },
        work,
      );
      const finish = async (): Promise<void> => {
        await afterCommit!.runAll();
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
  for (;;) {
    try {
      return await db.dialect.inTurn(db.sequelize, run, isInsideWrite());
    } catch (error) {
      if (error instanceof ContentError && error.code === 'COMMIT_UNKNOWN')
        await afterCommit?.runClears();
      if (!(error instanceof LockedOut)) throw error;
      await waitUntilFree(db, error.scopes, log);
    }
  }
}

/** How a transaction differs from that of an ordinary write. */
export interface TransactionOptions {
  /** A new transaction waits its turn here, where it needs no connection. */
  queue?: Mutex;
  /** The tables need not exist. */
  createsTables?: boolean;
}

/**
 * Runs `work` in the caller's transaction, or else in a new one. Only a new one is retried, and only
 * when the database has said that it failed: never after a lost connection, whose commit may have landed.
 */
export async function transact<T>(
  db: Database,
  options: CallOptions,
  work: (unitOfWork: UnitOfWork) => Promise<T>,
  { queue, createsTables }: TransactionOptions = {},
): Promise<T> {
  const executor = new Executor(
    db,
    findTransaction(db, options),
    pickLogOptions(options),
  );
  const prepare = (): Promise<void> | undefined =>
    createsTables ? undefined : executor.prepare();
  if (executor.transaction)
    return joinTransaction(executor, async (unitOfWork) => {
      await prepare();
      return work(unitOfWork);
    });
  await prepare();

  const deadline = Date.now() + RETRY_WINDOW_MS;
  const run = (): ReturnType<typeof attempt<T>> =>
    retry(() => attempt(db, executor.log, work), {
      max: MAX_ATTEMPTS,
      backoffBase: 10,
      backoffExponent: 1.07,
      backoffJitter: 9,
      match: [
        (error: unknown) => isTransient(db, error) && Date.now() < deadline,
      ],
    });
  const { result, finish } = await (queue?.runExclusive(run) ?? run()).catch(
    (cause: unknown) => {
      if (!isTransient(db, cause)) throw cause;
      throw new ContentError(
        'BUSY',
        'the database stayed locked through every retry, and nothing was written: look for a long transaction, or pass yours as transaction',
        { cause },
      );
    },
  );
  await finish();
  return result;
}
