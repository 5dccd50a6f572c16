// To hold `restrict`, a destroy sometimes needs what its own connection can't give: a view past its snapshot, or a lock
// that outlasts its commit. It then opens one outside the pool, since those who wait for it may hold all of the pool's.
import { ContentError } from '../../../models/errors';
import { Executor } from '../../sql/executor';
import { raw, sql } from '../../sql/fragment';
import { getEditScope } from '../../sql/transactions/field-locks';
import { connectOutsidePool } from '../../sequelize-compat';

const PATIENCE_MS = 10_000;

async function runOnSecondConnection<T>(
  { db, log }: Executor,
  work: (executor: Executor) => Promise<T>,
): Promise<T> {
  const { transaction, close } = await connectOutsidePool(db.sequelize);
  try {
    return await work(new Executor(db, transaction, log));
  } finally {
    // Closing may wait for a statement that was given up.
    close().catch(() => undefined);
  }
}

/**
 * Reads what is committed now. The read may be waiting for a lock of the very transaction that waits for it, which no
 * database detects, so it is given up after a while.
 */
export function readOutside<T>(
  executor: Executor,
  read: (executor: Executor) => Promise<T>,
): Promise<T> {
  const message =
    'the references to these records could not be read, because a table stayed locked: nothing was destroyed';
  return runOnSecondConnection(executor, (outside) => {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_resolve, reject) => {
      timer = setTimeout(
        () => reject(new ContentError('BUSY', message)),
        PATIENCE_MS,
      );
    });
    return Promise.race([read(outside), late]).finally(() =>
      clearTimeout(timer),
    );
  });
}

/** Commits the transaction of `executor`, and runs `work` while no one can write to some stores. */
export async function withWritersHeld<T>(
  executor: Executor,
  models: readonly string[],
  work: () => Promise<T>,
): Promise<T> {
  return runOnSecondConnection(executor, async (outside) => {
    await executor.run(sql`COMMIT`);
    for (const statement of executor.dialect.begin)
      await outside.run(raw(statement));
    for (const model of [...new Set(models)].sort())
      await executor.dialect.fieldLocks.exclude(
        outside,
        getEditScope(executor.db, model),
      );
    try {
      return await work();
    } finally {
      await outside.run(sql`ROLLBACK`);
    }
  });
}
