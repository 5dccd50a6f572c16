// A dialect is all that differs between databases. It has eight parts, which a database's folder defines in a file each.
// Code outside this folder asks a dialect what it can do, and never which database it is. defaults.ts has the members
// that a dialect may leave out.
import type { QueryOptions, Sequelize, Transaction } from 'sequelize';
import type { Delivery } from '../../sequelize-compat/statements';
import type { Tables } from '../../types/contents';
import type { StorageFormat } from '../storage-format';
import type { DriverError } from '../errors';
import type { Part, Sql } from '../fragment';

export type Dialect = Syntax &
  Schema &
  Catalog &
  Transactions &
  SearchSyntax &
  JsonSyntax &
  RowSecurity &
  Driver;

/** How an owner's key is typed. */
export type KeyType = 'integer' | 'uuid' | 'string';

export type Direction = 'ASC' | 'DESC';

export type LikePart =
  { text: string; otherForms?: string[] } | { wildcard: '%' | '_' };

/** Our tables as they are named, and as a statement spells them. */
export interface TableLayout {
  names: Tables;
  schema: string | undefined;
  tables: Record<keyof Tables, Sql>;
  storage: StorageFormat;
}

/** What a dialect needs of an Executor, in order to run statements of its own. */
export interface StatementRunner {
  readonly db: TableLayout & { sequelize: Sequelize };
  readonly transaction: Transaction | null;
  readonly log: Pick<QueryOptions, 'logging' | 'benchmark'>;
  select<Row extends object>(statement: Sql): Promise<Row[]>;
  run(statement: Sql): Promise<number>;
}

/** By column, the values of a row's primary key, or of a part of it. */
export type RowKey = Record<string, Part>;

/** The parts of a SELECT, an UPDATE or a DELETE that reaches rows by their keys. */
export interface KeyedRows {
  /** What follows FROM in a SELECT, or UPDATE. */
  from: Sql;
  /** The start of a DELETE, up to its WHERE. */
  deleteFrom: Sql;
  where: Sql;
}

/** How everyday SQL is spelt. */
export interface Syntax {
  quote(name: string): Sql;
  /** The expression as text that compares by code point. */
  asText(expression: Sql): Sql;
  concat(...parts: Sql[]): Sql;
  /** The time for a row's timestamps. */
  now(): Sql;
  /** Whether the timestamps' own default would be in the wrong time zone. */
  readonly needsTimestamps: boolean;
  /** Ends an INSERT. `assign` gets a function that gives a column of the refused row. */
  onConflict(
    key: string,
    assign: (proposed: (column: string) => Sql) => Sql,
  ): Sql;
  /** Reaches the rows that match one key of each list, and locks no others. The lists' columns together start the primary key. */
  byKey(table: Sql, keyLists: readonly (readonly RowKey[])[]): KeyedRows;
  /** Ends a SELECT that has a WHERE but no table. */
  readonly noTable: Sql;
  /** A SELECT of one column, as an UPDATE or a DELETE of the same table can use it after IN. */
  ownTableSubquery(select: Sql): Sql;
  /** `model_id` as the owner's key. It must not fail on another model's ids. */
  asKey(modelId: Sql, kind: KeyType): Sql;
  /** Whether the driver rounds an integer past 2^53. */
  readonly roundsBigIntegers: boolean;
  /** An integer key as it must be selected so that the driver doesn't round it. */
  exactInteger(column: Sql): Sql;
  /** Ends a subquery's condition, so that the server never reuses its result for another row of the outer query. */
  readonly forEachRow: Sql;
  /** The condition that a row of the types may have `references`, as the index for it is defined. */
  readonly mayReference: Sql;
  /** Whether a UUID has a type of its own, which refuses other text and prints in lower case. */
  readonly hasUuidType: boolean;
  /** Whether a CHAR column comes back with spaces that it doesn't have as text. */
  readonly padsChar: boolean;
}

/** A table, a column or an index, with the statement that makes it. */
export interface SchemaItem {
  /** As `inspect` lists it. */
  name: string;
  sql: string;
}

/** How our tables are found, made and upgraded. */
export interface Schema {
  /** The schema that Sequelize's `schema` option puts tables in, where the database has schemas. */
  getSchema(sequelize: Sequelize): string | undefined;
  /** Lists each of our tables that exists as `item`, with each `table.column`, and each index. */
  inspect(layout: TableLayout): Sql;
  /** Whether table names that differ in case alone name the same table. */
  readonly ignoresTableCase: boolean;
  /** All that the current format has. */
  create(layout: TableLayout): SchemaItem[];
  /** The statements that bring tables from format 1 to format 2. `has` tells whether an item exists. */
  upgrade(layout: TableLayout, has: (item: string) => boolean): string[];
  /** The tables that this database has beside the usual four. */
  extraTables(layout: TableLayout): Sql[];
  /** Whether a transaction can create, change and truncate tables. Otherwise each such statement commits. */
  readonly hasTransactionalDdl: boolean;
  /** The statements that keep other processes from creating the tables until the transaction ends. */
  listSchemaLocks(layout: TableLayout): Sql[];
  /** Whether the database may give a new row an id that an earlier one was given by hand. */
  readonly mayReuseIds: boolean;
  /** Moves a table's next id past those that were given by hand, where the database doesn't do so itself. */
  skipUsedIds(runner: StatementRunner, table: Sql): Promise<void>;
}

/** What a lock on fields covers: all tables, one store, or one part of a store. */
export type LockScope =
  | readonly []
  | readonly [model: string]
  | readonly [model: string, part: string];

/** Locks that writers share and a field edit has alone. They last until the transaction ends. */
export interface FieldLocks {
  /** Gives a condition that takes the shared locks, and is false at once if one isn't free. */
  tryShare(layout: TableLayout, scopes: readonly LockScope[]): Sql;
  /** Waits for the shared locks. Resolves to whether the transaction may have an old snapshot. */
  share(
    runner: StatementRunner,
    scopes: readonly LockScope[],
  ): Promise<boolean>;
  /** Waits for all who share the lock, and keeps new ones out. */
  exclude(runner: StatementRunner, scope: LockScope): Promise<void>;
  /** Whether a lock is a row that must be made before anyone can share it. */
  readonly needsProviding: boolean;
  /** Makes a lock that must exist before `tryShare` can take it. */
  provide(runner: StatementRunner, scope: LockScope): Promise<void>;
  /** How many locks one transaction may take. */
  readonly maxHeld: number;
  /** How long the server is set to wait for a lock, in milliseconds. */
  readonly timeout: number;
  /** Gives the rows of the revisions table that a writer on a cluster must add one to, as locks don't span its nodes. */
  listFenceRows(layout: TableLayout, scopes: readonly LockScope[]): Sql[];
  /** Makes a field edit on a cluster conflict with each write that overlaps it on another node. */
  raiseFences(runner: StatementRunner, scope: LockScope): Promise<void>;
}

/** How transactions begin, wait and fail. */
export interface Transactions {
  /** Starts a transaction in which each statement sees all that has been committed. */
  readonly begin: string[];
  /** Runs a transaction of our own once it may have a connection. `isNested`: another of ours is waiting for it. */
  inTurn<T>(
    sequelize: Sequelize,
    run: () => Promise<T>,
    isNested: boolean,
  ): Promise<T>;
  /** Whether the database takes one writer at a time, and so needs no other lock. */
  readonly isSingleWriter: boolean;
  /** Whether the server is a node of a cluster, where two transactions conflict only if they write the same row. */
  readonly isCluster: boolean;
  readonly fieldLocks: FieldLocks;
  /** The name of the one connection that all our transactions use, or null if each takes one from the pool. */
  readonly sharedConnectionId: string | null;
  /** The statements that a connection runs before its first transaction of ours. */
  readonly connectionSetup: readonly Sql[];
  /** Makes a transaction the single writer. One that has already read can't wait for that. */
  becomeWriter(runner: StatementRunner): Promise<void>;
  /** Makes a caller's transaction ready for our writes. */
  joinTransaction(runner: StatementRunner, root: Transaction): Promise<void>;
  /** Resolves once a read outside a transaction would see no half of a write. */
  beforeRead(sequelize: Sequelize): Promise<void>;
  /** Gives Sequelize's `retry` for a statement. The application's own must not repeat one in a transaction, least of all COMMIT. */
  getRetry(isInTransaction: boolean): Pick<QueryOptions, 'retry'>;
  /** Whether a DELETE or a locking read locks each row that it looks at, even one that it passes over. */
  readonly locksScannedRows: boolean;
  /** Whether `lockingRead` sees the latest rows, in a transaction whose snapshot is older. */
  readonly canReadPastSnapshot: boolean;
  /** Whether `lockingRead` and `keepingRead` instead fail the transaction, if their rows have changed since its snapshot. */
  readonly failsOnOldSnapshot: boolean;
  /** Keeps the server from failing a statement because a row that it locks is newer than the snapshot. */
  skipSnapshotCheck(statement: string): string;
  /** An expression that differs between the servers, and the databases, that two connections may lead to. */
  readonly serverId: Sql;
  /** The statements that make a connection give up soon when it has to wait for a lock. */
  readonly limitLockWaits: readonly Sql[];
  /** Ends a SELECT whose rows no one may change until the transaction ends. */
  readonly lockingRead: Sql;
  /** Ends a SELECT whose rows no one may delete until the transaction ends. */
  readonly keepingRead: Sql;
  /** Whether the transaction is known to have failed, and would likely pass next time. */
  isTransient(error: DriverError): boolean;
  /** Whether the server has rolled back the whole transaction, and would run later statements outside it. */
  endsTransaction(error: DriverError): boolean;
  /** Whether a COMMIT that succeeds will really commit. It may reject in place of saying no. */
  canCommit(runner: StatementRunner): Promise<boolean>;
}

/** An index of the rows `_c` by the start of their text. */
export interface TextIndex {
  /** Which rows it has, unless that is all of them. */
  holds?: Sql;
  /** What it is ordered by: the first `PREFIX_LENGTH` characters. */
  key: Sql;
  /** Whether a row that holds NULL has a key that isn't NULL. */
  hasNulls?: boolean;
  /** Whether an entry's key is its whole value. */
  isWhole: Sql | boolean;
}

/** What filters and sorts are made of. `row` is the alias of a row of `contents`. */
export interface SearchSyntax {
  /** What the number index holds for a row: its number, or its datetime as `toDatetimeKey` in query/ gives it. */
  numberKey(row: Sql): Sql;
  /** A number as JavaScript prints it, to compare with `numberKey`. */
  number(printed: string): Sql;
  /** The indexes that together have an entry for every row `_c`, by its text. */
  textIndexes(layout: TableLayout): TextIndex[];
  /** Whether a statement can name the index that it must use. Otherwise it has to make the others unusable. */
  readonly hasIndexHints: boolean;
  /** Follows the table and its alias, where a search index must be used. */
  useIndex(layout: TableLayout, index: 'number' | 'text'): Sql;
  /** An expression on the row of the index entry `_c`. It must not make the database visit the other entries' rows. */
  fromRow(layout: TableLayout, expression: (row: Sql) => Sql): Sql;
  /** The aggregate that joins a text of all rows, with the separator after each. It may come back cut. */
  joinTexts(text: Sql): Sql;
  /** The condition that a column has one of many 64-bit integers, where IN is slow to plan. */
  amongIntegers(column: Sql, integers: readonly string[]): Sql;
  /** Lowers the case of ASCII letters, and perhaps of others. */
  lower(text: Sql): Sql;
  /** Whether the server lacks INTERSECT. */
  readonly lacksIntersect: boolean;
  /** The most leaves that `store.where` spells out. More take longer to prepare than the whole query takes in memory. */
  readonly maxWhereLeaves: number;
  /**
   * Whether a set of ids must be stored (DISTINCT) and compared both as keys and as text, so that either side
   * can be looked up from the other. Else a statement that starts from the owners reads the set once for each.
   */
  readonly joinsSetsBothWays: boolean;
  /** Follows the table and its alias, where a row is looked up by its owner. */
  useOwnerIndex(layout: TableLayout): Sql;
  /** A decimal's digits with no sign or point, padded to `digits` on each side. */
  paddedDigits(decimal: Sql, digits: number): Sql;
  /** The condition that `part` occurs in `text`. */
  contains(text: Sql, part: Part): Sql;
  last(text: Sql, characters: number): Sql;
  /** Case-sensitive. `pattern` has plain characters, and the wildcards. */
  like(text: Sql, pattern: LikePart[]): Sql;
  /** Whether `like` takes the `otherForms` of a character. */
  readonly likeTakesForms: boolean;
  /** How many characters of a text ORDER BY is sure to compare. */
  readonly maxSortedLength: number;
  nullsLast(expression: Sql, direction: Direction): Sql;
  /** Joins the rows `_c`, each as `type id,position[,value]` and the separator. The text may come back cut. */
  rowsSql(isShort: boolean): Sql;
  readonly separator: string;
  /** With `isShort`, which is quicker, values are cut at this many characters. */
  readonly shortLength: number;
  /** A whole SELECT of a search, with the settings that it needs. */
  forSearch(
    select: string,
    context: { bindsValues: boolean; isInTransaction: boolean },
  ): string;
  /** Whether the database has refused a statement because its expressions are nested too deeply. */
  isTooDeep(error: DriverError): boolean;
}

/** How filters reach into the JSON of a list of objects or a map. JSON is given and taken as text. */
export interface JsonSyntax {
  /** A stored text, or NULL where it is plainly no JSON. */
  asJson(value: Sql): Sql;
  /** Where there is no quick test for JSON, `asJson` lets some malformed texts fail the statement. This is the remedy. */
  readonly malformedJson: {
    isCause(error: DriverError): boolean;
    /** The exact and slow form of `asJson`. */
    asJson(value: Sql): Sql;
  };
  /** The number that follows `start` in a text of JSON, or NULL unless that is a plain one. It gives `undefined` where parsing is as quick. */
  numberAfter(text: Sql, start: string): Sql | undefined;
  /** The JSON under one key of an object, or NULL. */
  jsonAt(json: Sql, key: string): Sql;
  /** The text of a JSON string; NULL for JSON's null. */
  jsonText(json: Sql): Sql;
  /** The text of a number or a decimal, to compare with `number`. It must not fail on another text. */
  asNumber(text: Sql): Sql;
  /** Whether an item of a JSON array passes a test. `alias` differs from those of the arrays around it. */
  someItem(json: Sql, alias: Sql, test: (item: Sql) => Sql): Sql;
}

/** Expressions that tell what row-level security does to one of the application's tables. */
export interface RowSecurity {
  /** Whether the database has row-level security. Without it, each of the conditions is false. */
  readonly hasRowSecurity: boolean;
  /** Whether the table's policies apply to the current role. It is cheap enough for every read. */
  hidesRows(table: Sql): Sql;
  /** The same, but for a view it looks at the tables behind it. */
  hidesBaseRows(table: Sql): Sql;
  /** The same for a table, and NULL for a view. */
  hidesRowsUnlessView(table: Sql): Sql;
  /** Whether the table's policies are turned on, even if the current role bypasses them. */
  hasPolicies(table: Sql): Sql;
  /** Whether the policies for reading look at no other column of the table than this one. */
  hidesByColumnAlone(table: Sql, column: string): Sql;
  /** How many rows the transaction has deleted from the table so far, hidden ones included. */
  countDeletedRows(table: Sql): Sql;
}

/** Runs a SELECT that has no values. */
export type Ask = (select: Sql) => Promise<Record<string, unknown>[]>;

/** How values reach the database, and what its errors mean. */
export interface Driver {
  /** Asks the server what it is, refuses settings that would bend results, and gives the dialect for it. */
  connect(sequelize: Sequelize, ask: Ask): Promise<Dialect>;
  /** What tells these tables from others of the same name in the same database. */
  readonly place: string | null;
  /** The placeholder of a statement's nth value, from 1. */
  placeholder(position: number): string;
  /** How many values one statement can bind. */
  readonly maxValues: number;
  /** Whether the driver can be given any text as a value. */
  readonly bindsText: boolean;
  /** Sends secrets beside a statement that has `values` of its own, and gives the SQL that refers to each. */
  bindSecrets(
    secrets: string[],
    values: Delivery['values'],
  ): Omit<Delivery, 'text'> & { references: string[] };
  /** A string literal. It holds no quote, backslash or `$` of the value, which Sequelize would act on. */
  escape(value: string): string;
  /** Frees what the driver has kept on a connection for a statement with values. */
  afterBound(connection: object, text: string): void;
  /** Whether Sequelize can tell the ids of the rows that one INSERT made. */
  reportsIds(options: { returning?: unknown }): boolean;
  isMissingTable(error: DriverError): boolean;
  /** Whether the account lacks a right that the statement needs. */
  isForbidden(error: DriverError): boolean;
}

/** A table as the database's catalog lists it, and as a statement spells it. */
export interface CatalogTable {
  schema?: string;
  name: string;
  quoted: string;
}

/** What a delete of the application's asks about tables. It works before `connect`, whatever the server's settings are. */
export interface Catalog {
  /** Builds the condition that a row of a table passes a test of its text column. The test must have no values. */
  hasRow(table: CatalogTable, column: string, test: Sql): Sql;
  /** Whether `hasRow` fails if the table or the column is missing or forbidden. Otherwise it is then false. */
  readonly failsIfUnreadable: boolean;
  /** Builds an expression that is 1 if a foreign key on the column deletes its rows, 0 if none does, and NULL if there is none. */
  cascadesOnDelete(table: CatalogTable, column: string): Sql;
}
