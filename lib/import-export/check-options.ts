import { isPlainObject, isUndefined, omitBy } from 'lodash';
import { own } from '../fields/json';
import {
  ANY,
  checkOptions as checkAgainst,
  FUNCTION,
  allowOnly,
  RECORD,
  TEXT,
  TEXTS,
  WHOLE_NUMBER,
  type OptionType,
} from '../options/check-options';
import type { CallOptions } from '../types/bag';
import { createOptionError, type OptionName } from './messages';
import type {
  ExportOptions,
  ImportFileOptions,
  ImportOptions,
  ImportTableOptions,
} from './options';

type OptionTypes<Options> = Record<keyof Options, OptionType>;

const FLAG = allowOnly(true, false);
const COLUMN: OptionType = [
  'a string or false',
  (value) => value === false || typeof value === 'string',
];

const FILLED_TEXT: OptionType = [
  'a string that is not empty',
  (value) => typeof value === 'string' && value !== '',
];
const NEW_NAMES: OptionType = [
  'a plain object of strings',
  (value) =>
    isPlainObject(value) &&
    Object.values(value as object).every((name) => typeof name === 'string'),
];
const FILE: OptionType = [
  'a path or a stream',
  (value) =>
    typeof value === 'string' ||
    Symbol.asyncIterator in Object(value) ||
    (Symbol.iterator in Object(value) && !ArrayBuffer.isView(value)),
];
const SEQUELIZE: OptionType = [
  'a Sequelize instance',
  (value) => 'getQueryInterface' in Object(value),
];

const IMPORT: OptionTypes<ImportOptions> = {
  tenant: ANY,
  fields: RECORD,
  dryRun: FLAG,
  match: TEXT,
  force: FLAG,
  skip: TEXTS,
  rename: NEW_NAMES,
  text: TEXTS,
  unset: TEXTS,
  decimal: allowOnly('point', 'comma'),
  dateOrder: allowOnly('dmy', 'mdy'),
  yearsFrom: WHOLE_NUMBER,
  actor: ANY,
  transaction: ANY,
  onProgress: FUNCTION,
};

const OPTION_TYPES = {
  importFile: {
    ...IMPORT,
    file: FILE,
    model: TEXT,
    settings: TEXT,
    id: COLUMN,
    records: TEXT,
    infer: FLAG,
    inferShapes: FLAG,
    format: allowOnly('json', 'jsonl', 'csv', 'tsv'),
    encoding: TEXT,
    delimiter: TEXT,
    listSeparator: FILLED_TEXT,
    headerLine: WHOLE_NUMBER,
    firstLine: WHOLE_NUMBER,
    lastLine: WHOLE_NUMBER,
    shortRows: FLAG,
    columns: TEXTS,
    group: TEXT,
    clearEmpty: FLAG,
  } satisfies OptionTypes<ImportFileOptions>,
  importTable: {
    ...IMPORT,
    table: TEXT,
    settings: TEXT,
    from: SEQUELIZE,
    model: TEXT,
    id: TEXT,
    where: RECORD,
    key: TEXT,
    value: TEXT,
    json: TEXT,
    types: TEXT,
    formatColumn: TEXT,
    tenantColumn: COLUMN,
  } satisfies OptionTypes<ImportTableOptions>,
  exportContent: {
    model: TEXT,
    tenant: ANY,
    format: allowOnly('jsonl', 'json', 'csv'),
    reveal: FLAG,
    settings: TEXT,
    bom: FLAG,
    spreadsheet: FLAG,
    transaction: ANY,
    onProgress: FUNCTION,
    onDamaged: FUNCTION,
  } satisfies OptionTypes<ExportOptions>,
};

const NARROWING = ['filter', 'search', 'ids', 'limit', 'offset', 'ifRevision'];
const CHECKED_WRITE = ['checkRequired', 'reset'];

/**
 * The options of other calls that each call lacks. Going ahead without one would read or write something other than
 * what the caller asked for.
 */
const UNSUPPORTED: Record<keyof typeof OPTION_TYPES, string[]> = {
  importFile: [
    ...NARROWING,
    ...CHECKED_WRITE,
    'where',
    'table',
    'from',
    'key',
    'value',
    'json',
    'types',
    'tenantColumn',
  ],
  importTable: [
    ...NARROWING,
    ...CHECKED_WRITE,
    'file',
    'records',
    'group',
    'columns',
    'listSeparator',
    'encoding',
    'firstLine',
    'lastLine',
  ],
  exportContent: [
    ...NARROWING,
    'where',
    'id',
    'sort',
    'order',
    'defaults',
    'expand',
    'file',
    'fields',
    'columns',
    'skip',
    'rename',
    'group',
    'delimiter',
    'listSeparator',
    'encoding',
    'decimal',
    'dateOrder',
  ],
};

/**
 * Refuses an option that is misspelt, unsupported or of the wrong type, because ignoring `dryrun` or `tennant` would
 * write to the wrong place. It returns the options without those that are null, which count as not given.
 */
export function checkOptions<Options extends object>(
  call: keyof typeof OPTION_TYPES,
  options: Options,
): Options {
  const takes: Record<string, OptionType> = OPTION_TYPES[call];
  // Null may have a meaning for an option that is passed on as it is, as in `transaction: null`.
  const given = omitBy(
    options,
    (value, key) => value == null && (own(takes, key) ?? ANY) !== ANY,
  ) as Options;
  checkAgainst(call, given, {
    takes,
    refuses: UNSUPPORTED[call],
    describeWrongType: (key, expected) => ` needs "${key}" to be ${expected}`,
  });
  return given;
}

/** Refuses any of the named options that is given, since it would have no effect beside `what`. */
export function refuseWith(
  what: string,
  options: Partial<Record<OptionName, unknown>>,
  ...names: OptionName[]
): void {
  const name = names.find((each) => (options[each] ?? false) !== false);
  if (name) throw createOptionError(`\`${name}\` can't be used with ${what}`);
}

/** Picks the options that decide how a call's statements are run and logged. */
export const pickCallOptions = ({
  transaction,
  logging,
  benchmark,
}: CallOptions): CallOptions =>
  omitBy({ transaction, logging, benchmark }, isUndefined);
