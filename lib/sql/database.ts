import {
  DatabaseError,
  QueryTypes,
  type QueryOptions,
  type Sequelize,
  type Transaction,
} from 'sequelize';
import { ContentError } from '../../models/errors';
import { optionsOf } from '../sequelize/internals';
import type { Tables } from '../types/contents';
import { checkKeys } from '../fields/registry';
import type { Dialect, DriverError, TableLayout } from './dialects/dialect';
import { mariadb } from './dialects/mariadb';
import { postgres } from './dialects/postgres';
import { sqlite } from './dialects/sqlite';
import { awaitWriters } from './dialects/sqlite/writer-queue';

const DIALECTS = new Map(
  Object.entries({ sqlite, postgres, mariadb, mysql: mariadb }),
);

const DEFAULT_TABLES: Tables = {
  types: 'content_types',
  contents: 'contents',
  revisions: 'content_revisions',
  meta: 'content_meta',
};

/** How a statement reaches the database. */
export interface Access {
  transaction: Transaction | null;
  /** Not a replica. */
  primary?: boolean;
  /** The read feeds a write, in a transaction whose snapshot may be old. */
  current?: boolean;
}

export function unsupported(what: string): ContentError {
  return new ContentError(
    'UNSUPPORTED_DIALECT',
    `${what} is not supported: use SQLite, PostgreSQL or MariaDB`,
  );
}

export const driverErrorOf = (error: unknown): DriverError | undefined =>
  error instanceof DatabaseError ||
  (error instanceof Error && 'parent' in error)
    ? (error.parent as DriverError)
    : undefined;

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
  readonly dialect: Dialect;
  readonly names: Tables;
  readonly schema: string | undefined;
  readonly tables: Tables;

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
    const dialect = DIALECTS.get(sequelize.getDialect());
    if (!dialect) throw unsupported(`The dialect "${sequelize.getDialect()}"`);
    this.dialect = dialect;
    this.names = tableNames(tables);
    this.schema =
      dialect === postgres ? optionsOf(sequelize).schema : undefined;
    const prefix = this.schema ? `${dialect.quote(this.schema)}.` : '';
    const quoted = Object.entries(this.names).map(([table, name]) => [
      table,
      prefix + dialect.quote(name),
    ]);
    this.tables = Object.fromEntries(quoted);
  }

  /** A list of string literals, for IN. */
  list(values: readonly string[]): string {
    return `(${values.map(this.dialect.text).join(', ') || 'NULL'})`;
  }

  /** A SELECT as a part of a UNION or an expression. */
  current(select: string, access: Access): string {
    return access.current && this.dialect.currentRead
      ? `(${select}${this.dialect.currentRead})`
      : select;
  }

  /**
   * The application's own `retry` must not repeat a statement of a transaction, least of all COMMIT.
   * A statement that SQLite was too busy for has not run, so that one is safe.
   */
  retry(inTransaction: boolean): Pick<QueryOptions, 'retry'> {
    if (this.dialect.singleWriter)
      return {
        retry: {
          max: 30,
          match: [/SQLITE_BUSY/],
          backoffBase: 10,
          backoffExponent: 1,
        },
      };
    return inTransaction ? { retry: { max: 1 } } : {};
  }

  /** The options for a find on one of the application's models. */
  async findOptions({
    transaction,
    primary,
  }: Access): Promise<
    Pick<QueryOptions, 'transaction' | 'useMaster' | 'retry'>
  > {
    if (!transaction) await awaitWriters(this.sequelize);
    return {
      transaction,
      useMaster: primary,
      ...this.retry(transaction !== null),
    };
  }

  async select<Row extends object>(
    sql: string,
    access: Access,
  ): Promise<Row[]> {
    // With no tableNames, Sequelize reads the columns of a table before each SQLite statement.
    const options = {
      ...(await this.findOptions(access)),
      type: QueryTypes.SELECT as const,
      tableNames: [],
      raw: true,
      nest: false,
      plain: false,
    };
    return this.#explain(this.sequelize.query<Row>(sql, options));
  }

  /** Runs a statement that gives no rows. */
  async run(sql: string, { transaction }: Access): Promise<void> {
    const options = {
      transaction,
      ...this.retry(true),
      type: QueryTypes.BULKUPDATE,
      tableNames: [],
    };
    await this.#explain(this.sequelize.query(sql, options));
  }

  async #explain<T>(query: Promise<T>): Promise<T> {
    try {
      return await query;
    } catch (cause) {
      const error = driverErrorOf(cause);
      if (!error || !this.dialect.isMissingTable(error)) throw cause;
      throw new ContentError(
        'NOT_MIGRATED',
        `a table or a column is missing (${error.message}): run migrate() and the application's migrations first`,
        { cause },
      );
    }
  }
}
