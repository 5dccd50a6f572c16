// Helpers for code that runs inside a call of a Sequelize model, such as a hook.
import { ContentError } from '../../models/errors';
import type { JoinOptions } from '../types/model-writes';

export type * from '../types/model-writes';

/** Picks the options that our own statements need. The call's others are left out, so that none is refused as a misspelling of ours. */
export const pickJoinOptions = ({
  transaction,
  logging,
  benchmark,
  actor,
  searchPath,
}: JoinOptions): JoinOptions => ({
  transaction,
  ...(logging !== undefined && { logging }),
  ...(benchmark !== undefined && { benchmark }),
  ...(searchPath !== undefined && { searchPath }),
  actor,
});

/** Makes the error for a way of writing that would pass the checks by. */
export function uncheckedWriteError(
  call: string,
  instead: string,
): ContentError {
  return new ContentError(
    'UNCHECKED_WRITE',
    `${call} can't be checked: use ${instead} instead`,
  );
}
