// Two destroys need what their own connection can't give: a view past its snapshot, or a lock that outlasts its commit.
// The second connection is not the pool's, since the transactions that wait for it may hold all of those.
import { ContentError } from '../../models/errors';
import type { Access, Database } from '../sql/database';
import { raw, sql } from '../sql/fragment';
import { editScopeOf } from '../sql/locks';
import { connectAside } from '../sequelize-compat/internals';

const PATIENCE_MS = 10_000;

async function onSecondConnection<T>(
  db: Database,
  { log }: Access,
  work: (access: Access) => Promise<T>,
): Promise<T> {
  const { transaction, close } = await connectAside(db.sequelize);
  try {
    return await work({ transaction, log });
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
  db: Database,
  access: Access,
  read: (access: Access) => Promise<T>,
): Promise<T> {
  const message =
    'the references to these records could not be read, because a table stayed locked: nothing was destroyed';
  return onSecondConnection(db, access, (outside) => {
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

/** Commits the transaction of `access`, and runs `work` while no one can write to some stores. */
export async function withWritersHeld<T>(
  db: Database,
  models: readonly string[],
  access: Access,
  work: () => Promise<T>,
): Promise<T> {
  return onSecondConnection(db, access, async (outside) => {
    await db.run(sql`COMMIT`, access);
    for (const statement of db.dialect.begin)
      await db.run(raw(statement), outside);
    for (const model of [...new Set(models)].sort())
      await db.dialect.locks!.exclude(db, editScopeOf(db, model), outside);
    try {
      return await work();
    } finally {
      await db.run(sql`ROLLBACK`, outside);
    }
  });
}
