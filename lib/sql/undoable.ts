import { randomUUID } from 'node:crypto';
import { ContentError, ContentValidationError } from '../../models/errors';
import type { Database } from './database';
import { raw, sql } from './fragment';
import type { Session } from './transactions';

/**
 * Runs work that may find only after its statements that it must be refused. A caller may catch the error and commit,
 * so in a caller's transaction a refusal takes those statements back.
 */
export async function undoable<T>(
  db: Database,
  session: Session,
  work: () => Promise<T>,
): Promise<T> {
  if (session.owned) return work();
  const savepoint = raw(`contents_${randomUUID().replaceAll('-', '')}`);
  await db.run(sql`SAVEPOINT ${savepoint}`, session);
  try {
    return await work();
  } catch (error) {
    if (
      error instanceof ContentError ||
      error instanceof ContentValidationError
    )
      await db.run(sql`ROLLBACK TO SAVEPOINT ${savepoint}`, session);
    throw error;
  }
}
