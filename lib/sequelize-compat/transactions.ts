// The private parts of Sequelize's transactions, which let the library begin and end one by itself.
import type { Sequelize, Transaction } from 'sequelize';

interface TransactionState {
  sequelize: Sequelize;
  parent?: Transaction;
  finished?: string;
}

type CommitHook = (transaction: Transaction) => unknown;

interface TransactionParts extends TransactionState {
  options: { isolationLevel?: string | null };
  savepoints: Transaction[];
  _afterCommitHooks: CommitHook[];
  hasNamedConnection?: boolean;
  connection: { uuid?: string | null };
  prepareEnvironment(useCls: boolean): Promise<void>;
  cleanup(): void;
  forceCleanup(): Promise<void>;
}

const getParts = (transaction: Transaction): TransactionParts =>
  transaction as unknown as TransactionParts;

/** Tells whose transaction this is, whether it is a savepoint, and whether it has ended. */
export const getTransactionState = (
  transaction: Transaction,
): TransactionState => getParts(transaction);

/** Gives the transaction that a savepoint is in, or else the transaction itself. */
export function getRootTransaction(transaction: Transaction): Transaction {
  const { parent } = getParts(transaction);
  return parent ? getRootTransaction(parent) : transaction;
}

/** Gives the current transaction under `Sequelize.useCLS`. It may belong to another instance. */
export function getClsTransaction(
  sequelize: Sequelize,
): Transaction | undefined {
  const { _cls: namespace } = sequelize.constructor as {
    _cls?: { get(key: string): Transaction | undefined };
  };
  return namespace?.get('transaction');
}

/** Gives the isolation level that a transaction was begun with, unless that is the server's default. */
export const getIsolationLevel = (
  transaction: Transaction,
): string | undefined =>
  getParts(getRootTransaction(transaction)).options.isolationLevel ?? undefined;

/** Lists every savepoint that was ever made in a transaction, at any depth. */
export const listSavepoints = (transaction: Transaction): Transaction[] =>
  getParts(transaction).savepoints.flatMap((each) => [
    each,
    ...listSavepoints(each),
  ]);

/** Removes the hooks that `afterCommit` has added, and returns them. */
export const takeCommitHooks = (transaction: Transaction): CommitHook[] =>
  getParts(transaction)._afterCommitHooks.splice(0);

/** The options for a COMMIT or a ROLLBACK. It may run after `markFinished`, and no search path is set before it. */
export const ENDS_TRANSACTION = {
  supportsSearchPath: false,
  completesTransaction: true,
};

/** Marks a transaction as ended, without running a statement. */
export function markFinished(
  transaction: Transaction,
  how: 'commit' | 'rollback',
): void {
  getParts(transaction).finished = how;
}

/**
 * Starts a transaction with `begin` in place of Sequelize's own statements, and runs `work` with it as the current one
 * under CLS. On SQLite, transactions with the same `connectionId` get the same connection.
 */
export function startTransaction<T>(
  transaction: Transaction,
  {
    begin,
    connectionId,
  }: { begin: () => Promise<void>; connectionId: string | undefined },
  work: () => Promise<T>,
): Promise<T> {
  const parts = Object.assign(
    getParts(transaction),
    { begin },
    connectionId && { id: connectionId, hasNamedConnection: true },
  );
  const statics = parts.sequelize.constructor as unknown as {
    _clsRun(run: () => Promise<T>): Promise<T>;
  };
  return statics._clsRun(async () => {
    await parts.prepareEnvironment(true);
    return work();
  });
}

/** Gives the driver's connection that a transaction runs on. */
export const getConnection = (transaction: Transaction): object =>
  getParts(transaction).connection;

/** Gives an ended transaction's connection back, or closes it if it is broken. */
export async function releaseConnection(
  transaction: Transaction,
  { isBroken }: { isBroken: boolean },
): Promise<void> {
  const parts = getParts(transaction);
  // A connection that was asked for by name is in no pool. Releasing it closes it, unless it has no uuid.
  const isPooled = !parts.hasNamedConnection;
  if (isPooled && isBroken) return parts.forceCleanup();
  if (!isPooled && !isBroken) parts.connection.uuid = null;
  parts.cleanup();
}
