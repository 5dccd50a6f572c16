import type { Database } from '../sql/database';
import type { Executor } from '../sql/executor';
import { createExecutor } from '../sql/transactions';
import { joinOptionsOf, type JoinOptions } from './write-guard';

/**
 * The access for statements that run inside one of the application's own Sequelize calls. Its other options are left
 * out, so that none is refused as a misspelling of ours.
 */
export const createHookExecutor = (
  db: Database,
  options: JoinOptions & { useMaster?: boolean },
): Executor =>
  createExecutor(db, {
    ...joinOptionsOf(options),
    useMaster: options.useMaster,
  });
