import type { Transaction } from 'sequelize';
import type { Spelling } from '../fields/definition';

/** The last argument of every call that reaches the database. */
export interface CallOptions {
  /** The transaction to join. Under CLS the ambient one is joined, unless this is `null`. */
  transaction?: Transaction | null;
  /** As in Sequelize: the function that logs this call's statements, or `false`. */
  logging?: boolean | ((sql: string, timing?: number) => void);
  /** As in Sequelize: give `logging` each statement's time. */
  benchmark?: boolean;
}

/** Options of calls that take or give values. */
export interface ValueOptions extends CallOptions {
  /** How values are spelt. The inferred types describe the default, `value`. */
  as?: Spelling;
}
