import type { Transaction } from 'sequelize';
import { ContentError } from '../../models/errors';

export type Values = Record<string, unknown>;
export interface JoinOptions {
  transaction?: Transaction | null;
}

/** One row to insert, update or delete. */
export interface RowEdit {
  /** The stored row's id; `undefined` for an insert. */
  id: unknown;
  /** The columns to write, which the check may complete; `undefined` for a delete. */
  values: Values | undefined;
}

/** What a model needs from the engine. */
export interface ModelWriteGuard {
  /** Checks the edits together under the engine's locks, then calls `perform` in the same transaction. */
  write(
    edits: RowEdit[],
    options: JoinOptions & { ownerModel?: string },
    perform: (transaction: Transaction) => Promise<void>,
  ): Promise<void>;
  createTables(options: JoinOptions): Promise<void>;
  dropTables(options: JoinOptions): Promise<void>;
}

export function unchecked(call: string, instead: string): ContentError {
  return new ContentError(
    'UNCHECKED_WRITE',
    `${call} can't be checked: use ${instead} instead`,
  );
}
