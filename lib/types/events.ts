import type { Model, Transaction } from 'sequelize';

/** One field's value before and after a write, whether stored, inherited or default. A secret has neither. */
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

/** A change to definitions. */
export interface FieldsEvent {
  model: string;
  /** The tenant whose own fields changed, or `''`. */
  tenant: string;
  /** The paths that changed, old and new. */
  paths: string[];
  /** The call that made it. `model` is a write through `ContentType`, and `migrate` is also `sync()`. */
  kind:
    | 'define'
    | 'rename'
    | 'change'
    | 'drop'
    | 'reorder'
    | 'lock'
    | 'unlock'
    | 'migrate'
    | 'model';
  /** The call's `actor` option. */
  actor: unknown;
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
  fieldsChanged: FieldsEvent;
  /** A listener threw, the cache failed, or a list left out a damaged value. With no listener, it becomes a process warning. */
  error: unknown;
}
