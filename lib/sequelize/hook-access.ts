import type { Database } from '../sql/database';
import type { Executor } from '../sql/executor';
import { createExecutor } from '../sql/transactions/transact';
import { pickJoinOptions, type JoinOptions } from './model-calls';

/**
 * The access for statements that run inside one of the application's own Sequelize calls. Its other options are left
 * out, so that none is refused as a misspelling of ours.
 */
export const createHookExecutor = (
  db: Database,
  options: JoinOptions & { useMaster?: boolean },
): Executor =>
  createExecutor(db, {
    ...pickJoinOptions(options),
    useMaster: options.useMaster,
  });
