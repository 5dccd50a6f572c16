import { chunk } from 'lodash';
import { QueryTypes, type QueryOptions, type Transaction } from 'sequelize';
import { ContentError } from '../../models/errors';
import { PLAIN_ROWS } from '../sequelize-compat';
import type { CallOptions } from '../types/bag';
import type { Database } from './database';
import type { Dialect, StatementRunner } from './dialects/dialect';
import { getDriverError } from './errors';
import { join, sql, type Sql } from './fragment';
import { NO_TABLES } from './storage-format';
import { inspectTables } from './tables/inspect';
import { bindValues } from './bind-values';

/** How many owners one statement names. */
export const OWNERS_PER_STATEMENT = 500;

/** A call's own options for Sequelize's log. */
export type LogOptions = Pick<CallOptions, 'logging' | 'benchmark'>;

/** Runs the statements of one call, on one database, in the call's transaction and with its log. */
export class Executor implements StatementRunner {
  /** Whether the statements must not go to a replica. */
  isPrimary = false;
  /** Whether reads must see the latest rows, because they feed a write in a transaction whose snapshot may be old. */
  readsLatest = false;
  /** Whether a server that checks snapshots may fail a write to an owner which has changed since the snapshot. */
  checksSnapshot = false;

  constructor(
    readonly db: Database,
    readonly transaction: Transaction | null,
    readonly log: LogOptions = {},
  ) {}

  get dialect(): Dialect {
    return this.db.dialect;
  }

  get tables(): Database['tables'] {
    return this.db.tables;
  }

  /** Tells whether reads must see the latest rows, and the database lets a locking read do so. */
  get readsPastSnapshot(): boolean {
    return this.readsLatest && this.dialect.canReadPastSnapshot;
  }

  /** Gives the options with which a further public call runs in the same way. */
  get callOptions(): CallOptions {
    return { ...this.log, transaction: this.transaction };
  }

  #copy(changes: { isPrimary?: boolean; readsLatest?: boolean }): Executor {
    const { db, transaction, log, isPrimary, readsLatest } = this;
    const copy = new Executor(db, transaction, log);
    return Object.assign(copy, { isPrimary, readsLatest }, changes);
  }

  /** Gives the same executor, but none of its statements goes to a replica. */
  primary(): Executor {
    return this.#copy({ isPrimary: true });
  }

  /** Gives the same executor, but it reads the transaction's snapshot, and so locks nothing that it reads. */
  fromSnapshot(): Executor {
    return this.#copy({ readsLatest: false });
  }

  /** Gives the same executor, but it reads the latest rows, as a write does. */
  pastSnapshot(): Executor {
    return this.#copy({ readsLatest: true });
  }

  /** Learns which server this is, and refuses its settings if they are unsafe. It asks only once. */
  async connect(): Promise<void> {
    const { db } = this;
    if (db.isConnected) return;
    // First calls don't wait for each other, as one of them may hold the pool's only connection.
    db.dialect = await db.dialect.connect(db.sequelize, (select) =>
      this.primary().select(select),
    );
    db.isConnected = true;
  }

  /** Asks the primary which format the tables are in, as another process may have made or upgraded them. */
  async refreshStorage(): Promise<void> {
    this.db.storage = (await inspectTables(this.primary())).storage;
  }

  /** Tells whether the tables exist. Once they do, it knows their format and asks no more. */
  async hasTables(): Promise<boolean> {
    if (!this.db.storage.exists) await this.refreshStorage();
    return this.db.storage.exists;
  }

  /** Makes sure that the tables exist. It must come before the first statement of a call is built. */
  async prepare(): Promise<void> {
    if (this.db.storage.exists || (await this.hasTables())) return;
    throw new ContentError(
      'NOT_MIGRATED',
      'the tables are missing: run migrate()',
    );
  }

  /**
   * Makes a SELECT see the latest rows, if this executor must. The result can be a part of a UNION or an expression. It
   * may lock the gaps between rows, which only a field edit can afford. transactions/latest-reads.ts has the ways that don't.
   */
  latest(select: Sql): Sql {
    return this.readsPastSnapshot
      ? sql`(${select} ${this.dialect.lockingRead})`
      : select;
  }

  /** Like `latest`, for a SELECT by unique keys. It locks only their rows. With `lock`, it always ends in that clause. */
  latestByKey<Key>(
    keys: readonly Key[],
    buildSelect: (keys: readonly Key[]) => Sql,
    lock?: Sql,
  ): Sql {
    const { lockingRead, locksScannedRows } = this.dialect;
    if (!lock && !this.readsPastSnapshot) return buildSelect(keys);
    const build = (some: readonly Key[]): Sql =>
      sql`${buildSelect(some)} ${lock ?? lockingRead}`;
    // Given several keys, the optimizer may prefer to scan the table.
    return locksScannedRows
      ? join(
          keys.map((key) => sql`(${build([key])})`),
          ' UNION ALL ',
        )
      : build(keys);
  }

  /** Gives the options that every statement of the call has. */
  buildQueryOptions(): QueryOptions {
    const { transaction, log, isPrimary } = this;

    return {
      ...log,
      transaction,
      useMaster: isPrimary || undefined,
      ...this.dialect.getRetry(Boolean(transaction)),
    };
  }

  /** Waits until a read may start, and gives the options for it. */
  async waitToRead(): Promise<QueryOptions> {
    if (!this.transaction) await this.dialect.beforeRead(this.db.sequelize);
    return this.buildQueryOptions();
  }

  /** Runs a SELECT. `finish` may edit the statement's text. */
  async select<Row extends object>(
    statement: Sql,
    finish?: (text: string) => string,
  ): Promise<Row[]> {
    const options = { ...(await this.waitToRead()), type: QueryTypes.SELECT };
    return this.#query(statement, options, finish) as Promise<Row[]>;
  }

  /** Runs a SELECT for each batch of the keys, and gives the rows of all. */
  async selectInBatches<Row extends object, Key = string>(
    keys: readonly Key[],
    buildSelect: (batch: Key[]) => Sql,
    size = OWNERS_PER_STATEMENT,
  ): Promise<Row[]> {
    const batches: Row[][] = [];
    for (const batch of chunk(keys, size))
      batches.push(await this.select<Row>(buildSelect(batch)));
    return batches.flat();
  }

  /** Runs a SELECT that joins many rows into one text, or names many owners. */
  selectLarge<Row extends object>(statement: Sql): Promise<Row[]> {
    return this.select(statement, (text) =>
      this.dialect.forSearch(text, {
        bindsValues: true,
        isInTransaction: this.transaction !== null,
      }),
    );
  }

  /** Runs a statement that gives no rows, and resolves to how many it changed. */
  async run(statement: Sql): Promise<number> {
    const options = {
      retry: { max: 1 },
      ...this.buildQueryOptions(),
      type: QueryTypes.BULKUPDATE,
    };
    return Number(await this.#query(statement, options));
  }

  /** Runs a statement for each batch of the keys. */
  async runInBatches<Key = string>(
    keys: readonly Key[],
    buildStatement: (batch: Key[]) => Sql,
    size = OWNERS_PER_STATEMENT,
  ): Promise<void> {
    for (const batch of chunk(keys, size))
      await this.run(buildStatement(batch));
  }

  async #query(
    statement: Sql,
    given: QueryOptions,
    finish = (text: string): string => text,
  ): Promise<unknown> {
    const { dialect, readsLatest } = this;
    const { text, options, checkDelivered } = bindValues(
      this.db,
      statement,
      (rendered) =>
        readsLatest
          ? dialect.skipSnapshotCheck(finish(rendered))
          : finish(rendered),
    );
    try {
      const result = await this.db.sequelize.query(text, {
        ...given,
        ...PLAIN_ROWS,
        ...options,
      });
      checkDelivered();
      return result;
    } catch (cause) {
      const error = getDriverError(cause);
      if (!error || !this.dialect.isMissingTable(error)) throw cause;
      this.db.storage = NO_TABLES;
      throw new ContentError(
        'NOT_MIGRATED',
        `a table or a column is missing (${error.message}): run migrate() and the application's migrations first`,
        { cause },
      );
    }
  }
}
