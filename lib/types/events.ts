import type { Model, Transaction } from 'sequelize';

/** One field's value before and after a write, defaults included. A secret has neither. */
export interface Change {
  path: string;
  oldValue?: unknown;
  newValue?: unknown;
  secret?: true;
}

/** A write to one owner. */
export interface WriteEvent {
  model: string;
  id: string;
  /** The owner's record, when the caller gave it or a validator needed it. */
  owner: Model | undefined;
  tenant: string;
  actor: unknown;
  revision: number;
  changes: Change[];
}

/** What each event's listeners receive. */
export interface ContentEvents {
  /** Inside the transaction, after validation. Throw to veto the write. A retried write emits it again. */
  beforeWrite: WriteEvent & { transaction: Transaction };
  /** After the commit, and never for a rollback. */
  afterWrite: WriteEvent;
  /** One owner's content was read: at `path`, or whole. */
  read: { model: string; id: string; path?: string };
  /** After the commit of a change to definitions. */
  fieldsChanged: { model: string; tenant: string; paths: string[] };
  /** A listener threw, the cache failed, or a list left out a damaged value. With no listener, it becomes a process warning. */
  error: unknown;
}
