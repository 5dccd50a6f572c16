// How `ContentType` and `Content` have their writes checked. These types are internal.
import type { CallOptions, WriteOptions } from './bag';

/** The values of one row, by column. */
export type Values = Record<string, unknown>;

/** The options of a model's call that the library's own statements take over, so that they join that call. */
export type JoinOptions = Pick<
  WriteOptions,
  'transaction' | 'logging' | 'benchmark' | 'actor'
> & { searchPath?: string };

/** One row to insert, update or delete. */
export interface RowEdit {
  /** The id of the stored row. It is `undefined` for an insert. */
  id: unknown;
  /** The columns to write, which the check may complete. It is `undefined` for a delete. */
  values: Values | undefined;
}

/** What one of the two models needs from the engine. */
export interface ModelWriteGuard {
  /** Checks the edits together under the engine's locks, and then calls `perform` with the options for the model's own statements. */
  write(
    edits: RowEdit[],
    options: JoinOptions & { ownerModel?: string },
    perform: (options: CallOptions) => Promise<void>,
  ): Promise<void>;
  createTables(options: JoinOptions): Promise<void>;
  dropTables(options: JoinOptions): Promise<void>;
}
