// Helpers for code that runs inside a call of a Sequelize model, such as a hook.
import { ContentError } from '../../models/errors';
import type { Mutation } from '../sequelize-compat';
import type { Database } from '../sql/database';
import type { Executor } from '../sql/executor';
import { createExecutor } from '../sql/transactions/transact';
import type { JoinOptions } from '../types/model-writes';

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
export function createUncheckedWriteError(
  call: string,
  instead: string,
): ContentError {
  return new ContentError(
    'UNCHECKED_WRITE',
    `${call} can't be checked: use ${instead} instead`,
  );
}

/** Makes the executor for statements that run inside one of the application's own Sequelize calls. */
export const createHookExecutor = (
  db: Database,
  options: JoinOptions & { useMaster?: boolean },
): Executor =>
  createExecutor(db, {
    ...pickJoinOptions(options),
    useMaster: options.useMaster,
  });

/** This option marks the `truncate` of each model that `sequelize.truncate()` calls. */
export const WHOLE_TRUNCATE = { truncatesEveryModel: true };

export const isWholeTruncate = (options: object): boolean =>
  'truncatesEveryModel' in options;

/** Has `run` carry out a mutation. It gets the mutation with any options that an outer wrapper adds, such as a transaction. */
export const wrapMutation = (
  mutation: Mutation,
  run: (inner: Mutation) => Promise<unknown>,
): Mutation => ({
  ...mutation,
  perform: (outer) =>
    run({
      ...mutation,
      options: { ...mutation.options, ...outer },
      perform: (own) => mutation.perform({ ...outer, ...own }),
    }),
});
