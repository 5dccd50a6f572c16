import type { Access, Database } from '../sql/database';
import { accessFor } from '../sql/transactions';
import { joinOptionsOf, type JoinOptions } from './write-guard';

/**
 * How to go along with one of the application's own calls. Its other options are left out, since they are none of
 * ours however much one looks like a slip.
 */
export const hookAccess = (
  db: Database,
  options: JoinOptions & { useMaster?: boolean },
): Access =>
  accessFor(db, { ...joinOptionsOf(options), useMaster: options.useMaster });
