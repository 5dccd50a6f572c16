import type { Untyped } from '../fields/inferred-types';
import type { ValueOptions } from './call-options';

/** Which of an owner's entries `history` gives. */
export interface HistoryOptions extends ValueOptions {
  /** At most this many. The default is all of them. */
  limit?: number;
  /** Only those before this revision. For the next page, pass the last entry's. */
  before?: number;
}

/** One field's stored value before and after a write. A side on which the field was unset is left out. */
export interface HistoryChange {
  /** The field's path as it is now. */
  path: string;
  oldValue?: unknown;
  newValue?: unknown;
  /** The field is or was a secret, so neither value is kept. */
  secret?: true;
  /** Neither value is known, because this long value has since been changed by plain SQL, or with the history off. */
  lost?: true;
}

/** The write that made one revision of an owner. */
export interface HistoryEntry {
  revision: number;
  at: Date;
  /** The write's `actor` as JSON, or null. A Sequelize record is `{ model, id }`. */
  actor: Untyped;
  changes: HistoryChange[];
}
