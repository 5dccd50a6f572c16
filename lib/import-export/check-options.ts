import { omitBy } from 'lodash';
import { own } from '../fields/json';
import {
  ANY,
  checkOptions as checkAgainst,
  FUNCTION,
  oneOf,
  RECORD,
  TEXT,
  TEXTS,
  WHOLE_NUMBER,
  type OptionType,
} from '../options/check-options';
import { badOption, type OptionName } from './messages';
import type {
  ExportOptions,
  ImportFileOptions,
  ImportOptions,
  ImportTableOptions,
} from './options';

type OptionTypes<Options> = Record<keyof Options, OptionType>;

const FLAG = oneOf(true, false);
const COLUMN: OptionType = [
  'a string or false',
  (value) => value === false || typeof value === 'string',
];

const IMPORT: OptionTypes<ImportOptions> = {
  tenant: ANY,
  fields: RECORD,
  dryRun: FLAG,
  match: TEXT,
  force: FLAG,
  skip: TEXTS,
  rename: RECORD,
  text: TEXTS,
  unset: TEXTS,
  decimal: oneOf('point', 'comma'),
  dateOrder: oneOf('dmy', 'mdy'),
  yearsFrom: WHOLE_NUMBER,
  actor: ANY,
  transaction: ANY,
  onProgress: FUNCTION,
};

const OPTION_TYPES = {
  importFile: {
    ...IMPORT,
    file: ANY,
    model: TEXT,
    settings: TEXT,
    id: COLUMN,
    records: TEXT,
    infer: FLAG,
    inferShapes: FLAG,
    format: oneOf('json', 'jsonl', 'csv', 'tsv'),
    encoding: TEXT,
    delimiter: TEXT,
    listSeparator: TEXT,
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
    from: ANY,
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
    format: oneOf('jsonl', 'json', 'csv'),
    reveal: FLAG,
    settings: TEXT,
    bom: FLAG,
    spreadsheet: FLAG,
    transaction: ANY,
    onProgress: FUNCTION,
    onDamaged: FUNCTION,
  } satisfies OptionTypes<ExportOptions>,
};

/**
 * Refuses an option that is misspelt or has the wrong type, because ignoring `dryrun` or `tennant` would write to the
 * wrong place. It returns the options without those that are null, which count as not given.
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
  if (name) throw badOption(`\`${name}\` can't be used with ${what}`);
}
