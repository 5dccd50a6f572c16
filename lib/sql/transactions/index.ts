// Every write runs through `transact`. It joins the caller's transaction, or else makes one of our own, which it
// repeats when the database says that it failed. The work gets a Session, through which it leaves tasks for after
// the commit, and calls the application's code so that what this writes joins the same transaction.
import { AsyncLocalStorage } from 'node:async_hooks';
import { Mutex } from 'async-mutex';
import retry from 'retry-as-promised';
import type { Transaction } from 'sequelize';
import { ContentError } from '../../../models/errors';
import { checkCallOptions } from '../../fields/call-options';
import {
  clsTransaction,
  rootOf,
  transactionStateOf,
} from '../../sequelize-compat/internals';
import { checkSearchPath } from '../../sequelize/search-path';
import type { CallOptions } from '../../types/bag';
import type { Access, Database } from '../database';
import { driverErrorOf } from '../errors';
import {
  aftermathOf,
  newAftermath,
  takeHooks,
  type Aftermath,
  type Task,
} from './after-commit';
import { LockedOut, untilFree } from './lock-waits';
import { inOwnTransaction, isTransient } from './own-transaction';

const MAX_ATTEMPTS = 60;
/** No new attempt starts after this. */
const RETRY_WINDOW_MS = 60_000;

/** One unit of our work in a transaction. */
export interface Session extends Access {
  transaction: Transaction;
  /** Whether a failure rolls the transaction back. A caller may catch the error and commit. */
  owned: boolean;
  /** The names of the locks on fields that it has taken. */
  readonly locks: Set<string>;
  /** Runs a task once the work is known to be committed. */
  afterCommit(task: Task): void;
  /** Clears a cache before any such task, and also when the commit's outcome is unknown. */
  clearOnCommit(clear: Task): void;
  /** Runs the application's code. Calls that it makes to us join the transaction. */
  call<T>(work: () => T): T;
  /** Whether that code has begun a write of its own in the transaction. */
  hasInnerWrites(): boolean;
}

interface Ambient {
  transaction: Transaction;
  turns: Mutex;
  hasEnded: boolean;
  hasInnerWrites?: boolean;
}
const ambient = new AsyncLocalStorage<Ambient>();

/** The transactions that we began. */
const ownTransactions = new WeakSet<Transaction>();

/** Whether the running code was called from inside one of our writes. */
export const isInsideWrite = (): boolean =>
  ambient.getStore()?.hasEnded === false;

// Database locks don't keep apart two writes in one transaction.
const turnsByTransaction = new WeakMap<Transaction, Mutex>();

function transactionFor(
  db: Database,
  options: CallOptions,
): Transaction | null {
  checkCallOptions(options);
  checkSearchPath(db.sequelize, options);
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

/** Sequelize takes an option that is present, even as `undefined`, in place of its own. */
const logOf = ({ logging, benchmark }: CallOptions): Access['log'] => ({
  ...(logging !== undefined && { logging }),
  ...(benchmark !== undefined && { benchmark }),
});

/** The options with which a further call goes the same way. */
export const callOptionsOf = ({ transaction, log }: Access): CallOptions => ({
  ...log,
  transaction,
});

export function accessFor(
  db: Database,
  options: CallOptions & { fresh?: boolean; useMaster?: boolean } = {},
): Access {
  return {
    transaction: transactionFor(db, options),
    primary: options.fresh || options.useMaster,
    log: logOf(options),
  };
}

function turnsOf(transaction: Transaction): Mutex {
  const root = rootOf(transaction);
  const outer = ambient.getStore();
  // A call from inside a write must not wait for that write.
  if (outer && !outer.hasEnded && rootOf(outer.transaction) === root) {
    outer.hasInnerWrites = true;
    return outer.turns;
  }
  if (!turnsByTransaction.has(root)) turnsByTransaction.set(root, new Mutex());
  return turnsByTransaction.get(root)!;
}

async function inSession<T>(
  db: Database,
  { transaction, owned, log }: Pick<Session, 'transaction' | 'owned' | 'log'>,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const inner: Ambient = { transaction, turns: new Mutex(), hasEnded: false };
  try {
    return await work({
      transaction,
      owned,
      log,
      current: !ownTransactions.has(rootOf(transaction)),
      locks: new Set(),
      afterCommit: (task) => aftermathOf(db, transaction, log).addTask(task),
      clearOnCommit: (clear) =>
        aftermathOf(db, transaction, log).addClear(clear),
      call: (callback) => ambient.run(inner, callback),
      hasInnerWrites: () => inner.hasInnerWrites === true,
    });
  } finally {
    // A write that a listener didn't await must not be cut in half by the commit.
    while (inner.turns.isLocked()) await inner.turns.waitForUnlock();
    inner.hasEnded = true;
  }
}

async function join<T>(
  db: Database,
  access: Access & { transaction: Transaction },
  work: (session: Session) => Promise<T>,
): Promise<T> {
  const root = rootOf(access.transaction);
  try {
    return await turnsOf(root).runExclusive(async () => {
      if (!ownTransactions.has(root))
        await db.dialect.singleWriter?.join(db, root, access);
      return inSession(db, { ...access, owned: false }, work);
    });
  } catch (error) {
    // The caller might catch the error and go on, and Sequelize would then report a commit of what was undone.
    const cause = driverErrorOf(error);
    if (
      cause &&
      db.dialect.endsTransaction?.(cause) &&
      !transactionStateOf(root).finished
    )
      await root.rollback();
    throw error;
  }
}

/** Gives the result, and what is left to do once the connection is free for listeners' own writes. */
async function attempt<T>(
  db: Database,
  log: Access['log'],
  work: (session: Session) => Promise<T>,
): Promise<{ result: T; finish: Task }> {
  let aftermath: Aftermath | undefined;
  const run = (): Promise<{ result: T; finish: Task }> =>
    inOwnTransaction(db, log, async (transaction) => {
      aftermath = newAftermath(transaction);
      ownTransactions.add(transaction);
      const result = await inSession(
        db,
        { transaction, owned: true, log },
        work,
      );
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
  for (;;) {
    try {
      return await db.dialect.inTurn(db.sequelize, run, isInsideWrite());
    } catch (error) {
      if (error instanceof ContentError && error.code === 'COMMIT_UNKNOWN')
        await aftermath?.runClears();
      if (!(error instanceof LockedOut)) throw error;
      await untilFree(db, error.scopes, log);
    }
  }
}

/** How a transaction differs from that of an ordinary write. */
export interface Manner {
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
  work: (session: Session) => Promise<T>,
  { queue, createsTables }: Manner = {},
): Promise<T> {
  const { transaction, log } = accessFor(db, options);
  const prepare = (): Promise<void> | undefined =>
    createsTables ? undefined : db.prepare({ transaction, log });
  if (transaction)
    return join(db, { transaction, log }, async (session) => {
      await prepare();
      return work(session);
    });
  await prepare();

  const deadline = Date.now() + RETRY_WINDOW_MS;
  const run = (): ReturnType<typeof attempt<T>> =>
    retry(() => attempt(db, log, work), {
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
