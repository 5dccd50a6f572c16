import { ContentError } from '../../models/errors';
import type { CallOptions, WriteOptions } from '../types/bag';

export type Values = Record<string, unknown>;

/** The options of a model's call that the engine honours. */
export type JoinOptions = Pick<
  WriteOptions,
  'transaction' | 'logging' | 'benchmark' | 'actor'
> & { searchPath?: string };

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

/** One row to insert, update or delete. */
export interface RowEdit {
  /** The stored row's id; `undefined` for an insert. */
  id: unknown;
  /** The columns to write, which the check may complete; `undefined` for a delete. */
  values: Values | undefined;
}

/** What a model needs from the engine. */
export interface ModelWriteGuard {
  /** Checks the edits together under the engine's locks, then calls `perform` with the options for the model's own statements. */
  write(
    edits: RowEdit[],
    options: JoinOptions & { ownerModel?: string },
    perform: (options: CallOptions) => Promise<void>,
  ): Promise<void>;
  createTables(options: JoinOptions): Promise<void>;
  dropTables(options: JoinOptions): Promise<void>;
}

export function uncheckedWriteError(
  call: string,
  instead: string,
): ContentError {
  return new ContentError(
    'UNCHECKED_WRITE',
    `${call} can't be checked: use ${instead} instead`,
  );
}
