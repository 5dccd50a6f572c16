import type { Transaction } from 'sequelize';
import { Executor } from '../executor';
import { getAfterCommitQueue, type Task } from './after-commit';

/** The application's code that a unit of work calls, such as a listener. */
export interface CallbackScope {
  /** Runs such code, so that its calls to us join the transaction. */
  run<T>(callback: () => T): T;
  /** Whether such code has begun a write of its own. */
  hasWrites(): boolean;
}

/** The executor of one attempt at a write. It also keeps the locks that are held, and the tasks for after the commit. */
export class UnitOfWork extends Executor {
  declare readonly transaction: Transaction;
  /** The names of the locks on fields that it has taken. */
  readonly locks = new Set<string>();
  /** Whether the application began the transaction, and so decides how long it lasts. An outer write of ours doesn't count. */
  isInCallersTransaction = false;

  constructor(
    { db, transaction, log }: Executor,
    /** Whether the transaction was begun for this work alone. If it wasn't, a caller may catch an error and commit. */
    readonly rollsBackOnFailure: boolean,
    private readonly callbacks: CallbackScope,
  ) {
    super(db, transaction, log);
  }

  /** Runs a task once the work is known to be committed. */
  afterCommit(task: Task): void {
    getAfterCommitQueue(this.db, this.transaction, this.log).addTask(task);
  }

  /** Clears a cache before any such task, and also when the commit's outcome is unknown. */
  clearOnCommit(clear: Task): void {
    getAfterCommitQueue(this.db, this.transaction, this.log).addClear(clear);
  }

  /** Runs the application's code. Calls that it makes to us join the transaction. */
  runCallback<T>(callback: () => T): T {
    return this.callbacks.run(callback);
  }

  /** Tells whether that code has begun a write of its own in the transaction. */
  hasInnerWrites(): boolean {
    return this.callbacks.hasWrites();
  }
}
