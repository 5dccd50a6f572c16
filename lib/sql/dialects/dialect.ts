import type { Tables } from '../../types/contents';

/** How many characters of a value the text index holds. */
export const PREFIX_LENGTH = 100;

/** How an owner's key is typed. */
export type KeyKind = 'integer' | 'uuid' | 'string';

/** The tables as they are named, and as a statement spells them. */
export interface TableLayout {
  names: Tables;
  schema: string | undefined;
  tables: Tables;
}

/** A table or an index, and the statement that makes it. */
export interface SchemaItem {
  name: string;
  sql: string;
}

/**
 * All that differs between databases. Strings are SQL, except where a parameter is called `value`.
 * Statements have no bind parameters, as some of their parts end up in Sequelize's own statements.
 */
export interface Dialect {
  quote(name: string): string;
  /** A string literal. It holds no quote, backslash or `$` of the value, which Sequelize would act on. */
  text(value: string): string;
  /** The expression as text that compares by code point. */
  asText(expression: string): string;
  concat(...parts: string[]): string;
  readonly now: string;

  /** Lists each of our tables that exists as `item`, with each `table.column`, and each index. */
  inspect(layout: TableLayout): string;
  schema(layout: TableLayout): SchemaItem[];
  /** The statements that keep other processes from creating the tables meanwhile; none where DDL can't be in a transaction. */
  lockSchema?(layout: TableLayout): string[];
  /** Gives `supported`, where the driver alone doesn't say which server it is. */
  readonly checkServer?: string;

  /** Starts a transaction in which each statement sees all that has been committed. */
  readonly begin: string[];
  /** Whether the database takes one writer at a time, and has a connection for each transaction. */
  readonly singleWriter?: boolean;
  /** Waits for all writers, and keeps new ones out. */
  lockTypes(layout: TableLayout): string;
  /** An expression worth 1 that keeps the types from changing. `joined`: the transaction may have an old snapshot. */
  shareTypes(layout: TableLayout, joined: boolean): string;
  /** Ends a SELECT that must see the newest rows, in a transaction that may have an old snapshot. */
  readonly currentRead: string;
  /** A condition that fails the transaction if this SELECT's row was deleted after its snapshot, where `currentRead` can't tell. */
  stillExists?(select: string): string;
  /** Ends an INSERT. `assign` gets a function that gives a column of the refused row. */
  onConflict(
    key: string,
    assign: (proposed: (column: string) => string) => string,
  ): string;
  /** Whether the transaction is known to have failed, and would likely pass next time. */
  isTransient(error: DriverError): boolean;
  isMissingTable(error: DriverError): boolean;
  /** Moves a table's next id past those that were given by hand, where the database doesn't. */
  skipUsedIds?(table: string): string;
  /** Whether COMMIT succeeds without committing once a statement has failed. */
  readonly commitsSilently?: boolean;

  /** What the number index holds for a row: its number, or its datetime as `datetimeKey` in query/ gives it. */
  numberKey(row: string): string;
  /** A number as JavaScript prints it, to compare with `numberKey`. */
  number(printed: string): string;
  /** What the text index holds for a row. */
  textKey(row: string): string;
  /**
   * Whether a set of ids must be stored (DISTINCT) and compared both as keys and as text, so that either side
   * can be looked up from the other. Else a statement that starts from the owners reads the set once for each.
   */
  readonly joinsSetsBothWays?: boolean;
  /** Follows the table and its alias, where a row is looked up by its owner; empty where there are no hints. */
  byOwner(layout: TableLayout): string;
  /** `model_id` as the owner's key. It must not fail on another model's ids. */
  asKey(modelId: string, kind: KeyKind): string;
  /** An integer key as it should be selected, where the driver would round it. */
  exactInteger?(column: string): string;
  /** Whether a UUID key has a type of its own, which refuses other text and prints in lower case. */
  readonly hasUuidType?: boolean;
  /** Whether a CHAR column comes back with spaces that it doesn't have as text. */
  readonly padsChar?: boolean;
  /** A decimal's digits with no sign or point, padded to `digits` on each side. */
  paddedDigits(decimal: string, digits: number): string;
  /** The place of `part` in `text` from 1, or 0. */
  find(text: string, part: string): string;
  last(text: string, characters: number): string;
  /** Case-sensitive. `pattern` has plain characters, and the wildcards. */
  like(text: string, pattern: LikePart[]): string;
  /** The ORDER BY terms that put texts of any length in order. */
  textOrder(layout: TableLayout, text: string, typeId: number): string[];
  nullsLast(expression: string, direction: Direction): string;
  /** Joins the rows `_c`, each as `type id,position[,value]` and the separator. The text may come back cut. */
  rowsSql(isShort: boolean): string;
  readonly separator: string;
  /** With `isShort`, which is quicker, values are cut at this many characters. */
  readonly shortLength?: number;
  /** Has a subquery's value known before the plan is made, where it couldn't bound an index range otherwise. */
  withSubqueriesFirst?(select: string): string;
}

export type Direction = 'ASC' | 'DESC';

export type LikePart = { text: string } | { wildcard: '%' | '_' };

export interface DriverError {
  code?: string;
  errno?: number;
  message: string;
}

/** Text that is safe between quotes as it is. Sequelize looks for the word PRAGMA in SQLite's statements. */
export const isPlainText = (value: string): boolean =>
  /^[\w .,:@+/=-]*$/.test(value) && !value.includes('PRAGMA');

export const hex = (value: string): string =>
  Buffer.from(value).toString('hex');

/** A LIKE pattern with `!` as its escape. */
export const likePattern = (pattern: LikePart[]): string =>
  pattern
    .map((part) =>
      'text' in part ? part.text.replace(/[!%_]/, '!$&') : part.wildcard,
    )
    .join('');

export const onConflictUpdate: Dialect['onConflict'] = (key, assign) =>
  `ON CONFLICT (${key}) DO UPDATE SET ${assign((column) => `excluded.${column}`)}`;

/** A datetime that the number index can hold: UTC, in ISO 8601 or the SQL spelling. */
export const INDEXED_DATETIME =
  '^[0-9]{4}-[0-9]{2}-[0-9]{2}([T ][0-9]{2}:[0-9]{2}:[0-9]{2}([.][0-9]{1,9})?( ?(Z|[+]00(:?00)?))?)?';

/** A datetime as (yyyymmdd * 86400 + seconds) * 1000 + ms: in order, exact in a double, and free of calendar functions. */
export function datetimeKeySql(
  part: (from: number, length: number) => string,
  milliseconds: string,
): string {
  const day = `${part(1, 4)} * 10000 + ${part(6, 2)} * 100 + ${part(9, 2)}`;
  return `((${day}) * 1440 + ${part(12, 2)} * 60 + ${part(15, 2)}) * 60000 + ${milliseconds}`;
}
