import { isRecord, own } from '../fields/json';
import { refuseNearMisses } from '../fields/call-options';
import { badOption, type OptionName } from './messages';
import type {
  ExportOptions,
  ImportFileOptions,
  ImportOptions,
  ImportTableOptions,
} from './options';

/** What an option takes, in words and as a test. */
type OptionType = [expected: string, test: (value: unknown) => boolean];
type OptionTypes<Options> = Record<keyof Options, OptionType>;

const isText = (value: unknown): boolean => typeof value === 'string';
const allowOnly = (...choices: unknown[]): OptionType => [
  choices.join(' or '),
  (value) => choices.includes(value),
];

const FLAG = allowOnly(true, false);
const TEXT: OptionType = ['a string', isText];
const TEXTS: OptionType = [
  'an array of strings',
  (value) => Array.isArray(value) && value.every(isText),
];
const COLUMN: OptionType = [
  'a string or false',
  (value) => value === false || isText(value),
];
const WHOLE: OptionType = ['a whole number', Number.isSafeInteger];
const CALLBACK: OptionType = [
  'a function',
  (value) => typeof value === 'function',
];
const RECORD: OptionType = ['a plain object', isRecord];
/** An option that is passed on as it is. Null may have a meaning there, as in `transaction: null`. */
const CHECKED_WHERE_USED: OptionType = ['', () => true];

const IMPORT: OptionTypes<ImportOptions> = {
  tenant: CHECKED_WHERE_USED,
  fields: RECORD,
  dryRun: FLAG,
  match: TEXT,
  force: FLAG,
  skip: TEXTS,
  rename: RECORD,
  text: TEXTS,
  unset: TEXTS,
  decimal: allowOnly('point', 'comma'),
  dateOrder: allowOnly('dmy', 'mdy'),
  yearsFrom: WHOLE,
  actor: CHECKED_WHERE_USED,
  transaction: CHECKED_WHERE_USED,
  onProgress: CALLBACK,
};

const OPTION_TYPES = {
  importFile: {
    ...IMPORT,
    file: CHECKED_WHERE_USED,
    model: TEXT,
    settings: TEXT,
    id: COLUMN,
    records: TEXT,
    infer: FLAG,
    inferShapes: FLAG,
    format: allowOnly('json', 'jsonl', 'csv', 'tsv'),
    encoding: TEXT,
    delimiter: TEXT,
    listSeparator: TEXT,
    headerLine: WHOLE,
    firstLine: WHOLE,
    lastLine: WHOLE,
    shortRows: FLAG,
    columns: TEXTS,
    group: TEXT,
    clearEmpty: FLAG,
  } satisfies OptionTypes<ImportFileOptions>,
  importTable: {
    ...IMPORT,
    table: TEXT,
    settings: TEXT,
    from: CHECKED_WHERE_USED,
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
    tenant: CHECKED_WHERE_USED,
    format: allowOnly('jsonl', 'json', 'csv'),
    reveal: FLAG,
    settings: TEXT,
    bom: FLAG,
    spreadsheet: FLAG,
    transaction: CHECKED_WHERE_USED,
    onProgress: CALLBACK,
    onDamaged: CALLBACK,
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
  const types: Record<string, OptionType> = OPTION_TYPES[call];
  refuseNearMisses(call, options, Object.keys(types));
  const checked = { ...options };
  for (const [key, value] of Object.entries(options)) {
    const type = own(types, key);
    if (!type || type === CHECKED_WHERE_USED) continue;
    const [expected, test] = type;
    if (value == null) delete checked[key as keyof Options];
    else if (!test(value))
      throw badOption(`${call} needs "${key}" to be ${expected}`);
  }
  return checked;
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
