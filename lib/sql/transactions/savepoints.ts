import { randomUUID } from 'node:crypto';
import { ContentError, ContentValidationError } from '../../../models/errors';
import { raw, sql } from '../fragment';
import type { UnitOfWork } from './unit-of-work';

/**
 * Runs work that may find only after its statements that it must be refused. A caller may catch the error and commit,
 * so in a caller's transaction a refusal takes those statements back.
 */
export async function runUndoably<T>(
  unitOfWork: UnitOfWork,
  work: () => Promise<T>,
): Promise<T> {
  if (unitOfWork.rollsBackOnFailure) return work();
  const savepoint = raw(`contents_${randomUUID().replaceAll('-', '')}`);
  await unitOfWork.run(sql`SAVEPOINT ${savepoint}`);
  try {
    return await work();
  } catch (error) {
    if (
      error instanceof ContentError ||
      error instanceof ContentValidationError
    )
      await unitOfWork.run(sql`ROLLBACK TO SAVEPOINT ${savepoint}`);
    throw error;
  }
}
