import type { Access, Database } from '../sql/database';
import { accessFor } from '../sql/transactions';
import { joinOptionsOf, type JoinOptions } from './write-guard';

/**
 * The access for statements that run inside one of the application's own Sequelize calls. Its other options are left
 * out, so that none is refused as a misspelling of ours.
 */
export const hookAccess = (
  db: Database,
  options: JoinOptions & { useMaster?: boolean },
): Access =>
  accessFor(db, { ...joinOptionsOf(options), useMaster: options.useMaster });
