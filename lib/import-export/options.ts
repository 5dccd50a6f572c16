import type { Sequelize, Transaction } from 'sequelize';
import type { Fields } from '../fields/definition';
import type { DamagedValue } from '../types/bag';

/** Options that every import takes. */
export interface ImportOptions {
  /** Write to this tenant's owners, and define fields for it alone. */
  tenant?: string;
  /** Definitions to add first, with defaults spelt as JSON. */
  fields?: Fields;
  /** Check and report everything, then roll back. */
  dryRun?: boolean;
  /** Find the owners by this attribute of their model, such as `sku`, or by this unique field. `id` names the column that holds it, if that has another name. */
  match?: string;
  /**
   * Allow what looks like a mistake: a value or an id that has lost digits, or a store's name in another letter case.
   */
  force?: boolean;
  /** Columns or keys to leave out. `*` stands for any text. */
  skip?: readonly string[];
  /** New names for columns or keys. */
  rename?: Readonly<Record<string, string>>;
  /** Columns or keys to infer as text, whatever they look like. `*` stands for any text. */
  text?: readonly string[];
  /** Texts that mean "no value", such as `NA`. */
  unset?: readonly string[];
  /** The decimal mark, for numbers such as `1,234` and `1.234` that could be read either way. */
  decimal?: 'point' | 'comma';
  /** Whether the day or the month comes first, for dates such as `03/04/2020`. */
  dateOrder?: 'dmy' | 'mdy';
  /** The earliest year that two digits may mean. With 1950, they run from 1950 to 2049. */
  yearsFrom?: number;
  /** Who makes the import, for the history and the events. */
  actor?: unknown;
  /** The transaction to join. Roll it back if the import fails. */
  transaction?: Transaction | null;
  /** Called after each batch, with counts of records. */
  onProgress?: (progress: { done: number; total: number }) => void;
}

/** Options of `importFile`. */
export interface ImportFileOptions extends ImportOptions {
  /** A path, or a stream of bytes. */
  file: string | AsyncIterable<Uint8Array | string>;
  /** The store's name. Give this or `settings`. */
  model?: string;
  /** The name of a settings bag, which takes the file's one record. */
  settings?: string;
  /** The column or key that holds each owner's id. The default is `id`; with none, or with `false`, records are numbered. */
  id?: string | false;
  /** The dotted path to the records in a JSON file; `.` is the top. */
  records?: string;
  /** Define the missing fields, judging by the whole file. */
  infer?: boolean;
  /** With `infer`: give lists of objects and maps typed fields inside, in place of the `json` cast. */
  inferShapes?: boolean;
  /** The default comes from the file's name, else from its first character. */
  format?: 'json' | 'jsonl' | 'csv' | 'tsv';
  /** Such as `windows-1251` or `shift_jis`. Unicode and Windows-1252 are detected. */
  encoding?: string;
  /** Comma, semicolon, tab and `|` are detected. */
  delimiter?: string;
  /** Splits a cell into the items of an array field. */
  listSeparator?: string;
  /** The line of the header, counted from 1. */
  headerLine?: number;
  /** The first line of data. */
  firstLine?: number;
  /** The last line of data. */
  lastLine?: number;
  /** Accept rows that end before the last column. */
  shortRows?: boolean;
  /** The names of the columns, for a file with no header. */
  columns?: readonly string[];
  /** The list of objects whose items are the rows of one id. A column that is filled only in each id's first row is the owner's. */
  group?: string;
  /** Let an empty cell clear the stored value. */
  clearEmpty?: boolean;
}

/** Options of `importTable`. Give `key` and `value`, or `json`, or `types`. */
export interface ImportTableOptions extends ImportOptions {
  /** The table that holds the values. */
  table: string;
  /** The database that holds it. The default is the engine's own. */
  from?: Sequelize;
  /** The store's name. With `types` it is optional, and picks one of the models. */
  model?: string;
  /** The name of a settings bag, for a key-value table with no `id`. */
  settings?: string;
  /** The column of owners' ids. A key-value table without one fills a settings bag. */
  id?: string;
  /** Import only the rows that have these values in these columns. */
  where?: Readonly<Record<string, string | number>>;
  /** A key-value table's column of keys. */
  key?: string;
  /** The column of values. */
  value?: string;
  /** A column that holds a JSON object for each owner. */
  json?: string;
  /** The table of definitions that goes with a Laravel `contents` table. */
  types?: string;
  /** The column of formats in `types`. The default is `format`, else `type`. */
  formatColumn?: string;
  /**
   * The column of tenants in `types`. The default is `tenant`, `tenant_id` or `school_id`; `false` shares every field.
   */
  tenantColumn?: string | false;
}

/** What an import did, or with `dryRun` would do. */
export interface ImportReport {
  records: number;
  /** The records whose owners were there already: the model's records, or owners that had values. */
  matched: number;
  /** The records that became new owners. */
  created: number;
  /** What happened to the values. `kept` counts stored values whose cells were empty, and `cleared` the same under `clearEmpty`. */
  values: Record<
    'added' | 'changed' | 'unchanged' | 'cleared' | 'kept',
    number
  >;
  /** The first five values that were changed or cleared, spelt as JSON. Secrets are not among them. */
  examples: {
    id: string;
    path: string;
    oldValue: unknown;
    newValue: unknown;
  }[];
  /** The fields that were inferred, each as `Model.path`. */
  defined: string[];
  /** What was decided along the way, such as the encoding or the source of the ids. */
  notes: string[];
}

/** Options of `exportContent`. */
export interface ExportOptions {
  /** The store's name. Give this or `settings`. */
  model?: string;
  /** The name of a settings bag. */
  settings?: string;
  /** Export this tenant's owners, with its own fields. */
  tenant?: string;
  /** The default is `jsonl`. */
  format?: 'jsonl' | 'json' | 'csv';
  /** Include hidden and encrypted values, in the clear. */
  reveal?: boolean;
  /** Start a CSV file with a byte-order mark, which Excel needs to read UTF-8. */
  bom?: boolean;
  /** Write a CSV file whose zeros, long numbers and dates survive being opened and saved in a spreadsheet. */
  spreadsheet?: boolean;
  transaction?: Transaction | null;
  /** Called after each owner. */
  onProgress?: (progress: { done: number }) => void;
  /** Called for each damaged value, which is left out. Throw to stop the export. */
  onDamaged?: (value: DamagedValue & { id: string }) => void;
}
