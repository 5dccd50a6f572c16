import {
  ExclusionConstraintError,
  ForeignKeyConstraintError,
  QueryTypes,
  Transaction,
  ValidationError,
} from 'sequelize';
import { ContentError } from '../../../models/errors';
import {
  ENDS_TRANSACTION,
  getConnection,
  markFinished,
  releaseConnection,
  startTransaction,
  getTransactionState,
} from '../../sequelize-compat';
import type { Database } from '../database';
import { Executor, type LogOptions } from '../executor';
import { getDriverError } from '../errors';
import { raw } from '../fragment';

/** Tells whether the database says that the transaction failed, and would likely pass next time. */
export function isTransient(db: Database, error: unknown): boolean {
  const cause = getDriverError(error);
  return Boolean(cause && db.dialect.isTransient(cause));
}

/** A deferred constraint is checked by COMMIT. */
const isRefusal = (error: unknown): boolean =>
  error instanceof ValidationError ||
  error instanceof ForeignKeyConstraintError ||
  error instanceof ExclusionConstraintError;

const setUpConnections = new WeakSet<object>();

type TransactionExecutor = Executor & { transaction: Transaction };

async function end(
  executor: TransactionExecutor,
  how: 'commit' | 'rollback',
): Promise<{ command?: string } | undefined> {
  const options = {
    ...executor.buildQueryOptions(),
    type: QueryTypes.RAW,
    ...ENDS_TRANSACTION,
    plain: false,
  };
  // From here on Sequelize refuses any other statement, which would run outside the transaction.
  markFinished(executor.transaction, how);
  const [, result] = await executor.db.sequelize.query(
    `${how.toUpperCase()};`,
    options,
  );
  return result as { command?: string } | undefined;
}

async function rollBack(executor: TransactionExecutor): Promise<void> {
  const hasFailed = await end(executor, 'rollback').then(
    () => false,
    () => true,
  );
  await releaseConnection(executor.transaction, { isBroken: hasFailed });
}

async function commit(executor: TransactionExecutor): Promise<void> {
  const { transaction } = executor;
  const swallowed = (): ContentError =>
    new ContentError(
      'INVALID_OPTION',
      'a hook or a listener ended the transaction, or caught an error that did: let such errors through',
    );
  if (getTransactionState(transaction).finished) throw swallowed();
  const result = await end(executor, 'commit').catch(async (cause) => {
    await rollBack(executor);
    if (isTransient(executor.db, cause) || isRefusal(cause)) throw cause;
    throw new ContentError(
      'COMMIT_UNKNOWN',
      'the database did not confirm the commit, so the write may or may not be stored: read before you repeat it',
      { cause },
    );
  });
  await releaseConnection(transaction, { isBroken: false });
  if (result?.command === 'ROLLBACK') throw swallowed();
}

/**
 * Runs `work` in a new transaction, which we begin and end ourselves. When COMMIT is refused, as is routine on
 * Galera, Sequelize warns on the console and drops the connection; on SQLite it leaves it open, with its lock.
 */
export function runInOwnTransaction<T>(
  db: Database,
  log: LogOptions,
  work: (transaction: Transaction) => Promise<T>,
): Promise<T> {
  const { sequelize, dialect } = db;
  const transaction = new Transaction(sequelize, {});
  const executor = new Executor(db, transaction, log) as TransactionExecutor;
  const begin = async (): Promise<void> => {
    const connection = getConnection(transaction);
    if (!setUpConnections.has(connection)) {
      for (const statement of dialect.connectionSetup)
        await executor.run(statement);
      setUpConnections.add(connection);
    }
    for (const sql of dialect.begin) await executor.run(raw(sql));
  };
  transaction.commit = () => commit(executor);
  transaction.rollback = async () => {
    if (!getTransactionState(transaction).finished) await rollBack(executor);
  };
  const connectionId = dialect.sharedConnectionId ?? undefined;
  return startTransaction(transaction, { begin, connectionId }, async () => {
    const result = await work(transaction).catch(async (error: unknown) => {
      await transaction.rollback();
      throw error;
    });
    await transaction.commit();
    return result;
  });
}
