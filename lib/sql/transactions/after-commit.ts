import type { Transaction } from 'sequelize';
import {
  getRootTransaction,
  listSavepoints,
  getTransactionState,
  shareAcrossCopies,
  takeCommitHooks,
} from '../../sequelize-compat';
import type { Database } from '../database';
import { Executor, type LogOptions } from '../executor';

export type Task = () => Promise<void>;

/** The cache clears and the other tasks that run once a transaction has committed. */
export class AfterCommitQueue {
  readonly #clears: Task[] = [];
  readonly #tasks: { task: Task; within: Transaction[] }[] = [];

  constructor(private readonly root: Transaction) {}

  addClear(clear: Task): void {
    this.#clears.push(clear);
  }

  /** Any savepoint that is open now can undo the write, whichever transaction we were given. */
  addTask(task: Task): void {
    const within = listSavepoints(this.root).filter(
      (each) => !getTransactionState(each).finished,
    );
    this.#tasks.push({ task, within });
  }

  async runClears(): Promise<void> {
    for (const clear of this.#clears.splice(0)) await clear();
  }

  /** Clears the caches first, so that no listener reads what the commit has made stale. */
  async runAll(): Promise<void> {
    await this.runClears();
    for (const { task, within } of this.#tasks.splice(0)) {
      if (
        within.every(
          (each) => getTransactionState(each).finished !== 'rollback',
        )
      )
        await task();
    }
  }
}

const queues = shareAcrossCopies(
  'after-commit-queues',
  () => new WeakMap<Transaction, AfterCommitQueue>(),
);

/** Makes the queue of a transaction. Whoever commits the transaction must run it. */
export function createAfterCommitQueue(
  transaction: Transaction,
): AfterCommitQueue {
  const queue = new AfterCommitQueue(transaction);
  queues.set(transaction, queue);
  return queue;
}

/** Takes over the hooks that the application gave to `transaction.afterCommit`, and gives what runs them. */
export function takeHooks(transaction: Transaction): Task {
  const hooks = takeCommitHooks(transaction);
  return async () => {
    for (const hook of hooks) await hook.call(transaction, transaction);
  };
}

/**
 * Gives the queue of any transaction. A caller's gets a `commit` that runs it, since Sequelize's own
 * `afterCommit` also fires when COMMIT fails, and as soon as a savepoint is released.
 */
export function getAfterCommitQueue(
  db: Database,
  transaction: Transaction,
  log?: LogOptions,
): AfterCommitQueue {
  const root = getRootTransaction(transaction);
  const known = queues.get(root);
  if (known) return known;

  const queue = createAfterCommitQueue(root);
  const commit = root.commit.bind(root);
  root.commit = async () => {
    if (getTransactionState(root).finished) return commit();
    const isSound = await db.dialect
      .canCommit(new Executor(db, root, log))
      .catch(() => false);
    const runHooks = takeHooks(root);
    try {
      await commit();
      if (isSound) await queue.runAll();
    } finally {
      // A COMMIT that got no answer may have landed.
      await queue.runClears();
      await runHooks();
    }
  };
  return queue;
}
