// lib/sql holds every statement on our tables. A statement is built from fragments (fragment.ts) in the words of a
// dialect (dialects/), and run by the Database below, inside a transaction (transactions/) if it writes.
import mapValues from 'lodash/mapValues';
import {
  QueryTypes,
  type QueryOptions,
  type Sequelize,
  type Transaction,
} from 'sequelize';
import { ContentError } from '../../models/errors';
import { checkKeys } from '../fields/registry';
import { installSending } from '../sequelize-compat/statements';
import type { CallOptions } from '../types/bag';
import type { Tables } from '../types/contents';
import { dialectOf } from './dialects';
import type { Dialect, TableLayout } from './dialects/dialect';
import { driverErrorOf } from './errors';
import { join, NOTHING, sql, type Sql } from './fragment';
import { inspectTables } from './inspect';
import { bound } from './statement';

const DEFAULT_TABLES: Tables = {
  types: 'content_types',
  contents: 'contents',
  revisions: 'content_revisions',
  meta: 'content_meta',
};

/** How a statement reaches the database. */
export interface Access {
  transaction: Transaction | null;
  /** The statement must not go to a replica. */
  primary?: boolean;
  /** The read feeds a write, in a transaction whose snapshot may be old. */
  current?: boolean;
  /** The call's own options for Sequelize's log. */
  log?: Pick<CallOptions, 'logging' | 'benchmark'>;
}

function tableNames(given: Partial<Tables> = {}): Tables {
  checkKeys('tables', given, Object.keys(DEFAULT_TABLES));
  const names = { ...DEFAULT_TABLES, ...given };
  const all = Object.values(names);
  if (
    !all.every(
      (name) => typeof name === 'string' && /^[A-Za-z_]\w{0,49}$/.test(name),
    ) ||
    new Set(all).size < all.length
  ) {
    throw new ContentError(
      'INVALID_OPTION',
      'tables needs four different names of at most 50 letters, digits and "_"',
    );
  }
  return names;
}

/** Our tables on one Sequelize instance, and the way to run statements on them. */
export class Database implements TableLayout {
  /** Until `connect` has run, it is good only for quoting names and escaping values. */
  dialect: Dialect;
  /** The tables' format version as last seen; 0 while they are not known to exist. */
  format = 0;
  readonly names: Tables;
  readonly schema: string | undefined;
  readonly tables: Record<keyof Tables, Sql>;
  #isConnected = false;

  constructor(
    readonly sequelize: Sequelize,
    tables?: Partial<Tables>,
  ) {
    if (typeof sequelize?.getDialect !== 'function') {
      throw new ContentError(
        'INVALID_OPTION',
        'createContents needs a Sequelize instance',
      );
    }
    this.dialect = dialectOf(sequelize);
    this.names = tableNames(tables);
    const { quote, schemaOf } = this.dialect;
    this.schema = schemaOf?.(sequelize);
    const prefix = this.schema ? sql`${quote(this.schema)}.` : NOTHING;
    this.tables = mapValues(this.names, (name) => sql`${prefix}${quote(name)}`);
    installSending(sequelize);
  }

  /** Learns which server this is, and refuses its settings if they are unsafe. It asks only once. */
  async connect(access: Access): Promise<void> {
    if (this.#isConnected) return;
    // First calls don't wait for each other, as one of them may hold the pool's only connection.
    this.dialect = await this.dialect.connect(this.sequelize, (select) =>
      this.select(select, { ...access, primary: true }),
    );
    this.#isConnected = true;
  }

  /** Whether the tables exist. Once they do, it knows their format and asks no more. */
  async hasTables(access: Access): Promise<boolean> {
    if (this.format === 0)
      this.format = (
        await inspectTables(this, { ...access, primary: true })
      ).format;
    return this.format > 0;
  }

  /** Must come before the first statement of a call is built. */
  async prepare(access: Access): Promise<void> {
    if (this.format > 0 || (await this.hasTables(access))) return;
    throw new ContentError(
      'NOT_MIGRATED',
      'the tables are missing: run migrate()',
    );
  }

  /** A SELECT that sees the newest rows if `access` needs that. It can be a part of a UNION or an expression. */
  current(select: Sql, access: Access): Sql {
    const { currentRead } = this.dialect;
    return access.current && currentRead
      ? sql`(${select} ${currentRead})`
      : select;
  }

  /** An INSERT into one of the two tables that have timestamps. Each row is its values with commas between. */
  insert(table: 'types' | 'contents', columns: Sql, rows: Sql[]): Sql {
    const { needsTimestamps, now } = this.dialect;
    const stamped = needsTimestamps ? sql`, created_at, updated_at` : NOTHING;
    const stamps = needsTimestamps ? sql`, ${now()}, ${now()}` : NOTHING;
    return sql`INSERT INTO ${this.tables[table]} (${columns}${stamped}) VALUES (${join(rows, `${stamps}),(`)}${stamps})`;
  }

  /** The options of every statement. The application's own `retry` must not repeat one in a transaction, least of all COMMIT. */
  optionsFor({ transaction, primary, log }: Access): QueryOptions {
    const retry =
      this.dialect.singleWriter?.retry ?? (transaction && { max: 1 });
    return { ...log, transaction, useMaster: primary, ...(retry && { retry }) };
  }

  /** The options for a read, once it may start. */
  async findOptions(access: Access): Promise<QueryOptions> {
    if (!access.transaction)
      await this.dialect.singleWriter?.beforeRead(this.sequelize);
    return this.optionsFor(access);
  }

  /** `finish` may edit the statement's text. */
  async select<Row extends object>(
    statement: Sql,
    access: Access,
    finish?: (text: string) => string,
  ): Promise<Row[]> {
    const options = {
      ...(await this.findOptions(access)),
      type: QueryTypes.SELECT,
    };
    return this.#query(statement, options, finish) as Promise<Row[]>;
  }

  /** A SELECT that joins many rows into one text, or names many owners. */
  search<Row extends object>(statement: Sql, access: Access): Promise<Row[]> {
    return this.select(
      statement,
      access,
      (text) => this.dialect.forSearch?.(text, false) ?? text,
    );
  }

  /** Runs a statement that gives no rows, and resolves to how many it changed. */
  async run(statement: Sql, access: Access): Promise<number> {
    const options = {
      retry: { max: 1 },
      ...this.optionsFor(access),
      type: QueryTypes.BULKUPDATE,
    };
    return Number(await this.#query(statement, options));
  }

  async #query(
    statement: Sql,
    given: QueryOptions,
    finish?: (text: string) => string,
  ): Promise<unknown> {
    const { text, options } = bound(this.dialect, statement, finish);
    // The application's `query` defaults must not reshape the rows. With no tableNames, Sequelize would read the
    // columns of a table before each SQLite statement.
    const shape = { raw: true, nest: false, plain: false, tableNames: [] };
    try {
      return await this.sequelize.query(text, {
        ...given,
        ...shape,
        ...options,
      });
    } catch (cause) {
      const error = driverErrorOf(cause);
      if (!error || !this.dialect.isMissingTable(error)) throw cause;
      this.format = 0;
      throw new ContentError(
        'NOT_MIGRATED',
        `a table or a column is missing (${error.message}): run migrate() and the application's migrations first`,
        { cause },
      );
    }
  }
}
