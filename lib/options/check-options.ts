// The one checker of options. An option is honoured or refused, and `OptionRules` say which for one call. The rules
// of the library's calls are in calls.ts. The router and the importer keep theirs beside their own option types.
import { distance } from 'fastest-levenshtein';
import { isPlainObject } from 'lodash';
import { ContentError } from '../../models/errors';

/** The values that an option takes, in words and as a test. `undefined` always counts as not given. */
export type OptionType = [
  expected: string,
  accepts: (value: unknown) => boolean,
];

export interface OptionRules {
  /** The options that the call honours. */
  takes: Record<string, OptionType>;
  /** Options of other calls that would change this one's outcome, and that it can't honour. */
  refuses?: readonly string[];
  /** Whether every other key is refused. Most calls let them pass, since they may be handed a hook's whole options. */
  isClosed?: boolean;
  /** A key that is nearly one of these is refused, since ignoring `dry` would destroy data. The default is all that it takes. */
  spellChecked?: readonly string[];
  /** Words a value of the wrong type, to follow the call's name. */
  describeWrongType?: (key: string, expected: string) => string;
}

const isText = (value: unknown): boolean => typeof value === 'string';

export const allowOnly = (...choices: unknown[]): OptionType => [
  choices.join(' or '),
  (value) => choices.includes(value),
];

/** An option that the code which uses it checks, or that may be anything. */
export const ANY: OptionType = ['', () => true];
export const TEXT: OptionType = ['a string', isText];
export const TEXTS: OptionType = [
  'an array of strings',
  (value) => Array.isArray(value) && value.every(isText),
];
export const WHOLE_NUMBER: OptionType = [
  'a whole number',
  Number.isSafeInteger,
];
export const FUNCTION: OptionType = [
  'a function',
  (value) => typeof value === 'function',
];
export const RECORD: OptionType = ['a plain object', isPlainObject];

/** Other words that people take for an option. */
const SYNONYMS: Record<string, string[]> = {
  transaction: ['trx', 'txn'],
  ifRevision: [
    'revision',
    'ifRev',
    'ifVersion',
    'ifMatch',
    'expectedRevision',
    'expectRevision',
  ],
  dryRun: ['dry', 'isDryRun', 'simulate', 'pretend'],
  filter: ['filterBy'],
  sort: ['sortBy'],
  idsOnly: ['onlyIds'],
  convert: ['converter'],
  fallback: ['default', 'defaultValue'],
};

/** Keys of Sequelize, or words of their own, that are close to one of ours. */
const OTHER_KEYS = new Set([
  'transactionType',
  'transactionId',
  'searchPath',
  'revisionId',
  'short',
  'port',
  'soft',
  'callback',
  'defaults',
]);

/** Ours name paths. With a boolean, they are the application's own keys. */
const PATH_LISTS = new Set(['reset', 'paths']);

const simplify = (key: string): string =>
  key.toLowerCase().replace(/[-_]|s$/g, '');
const sortLetters = (word: string): string => [...word].sort().join('');

/** Whether a key is an option, or nearly. */
export function isNear(key: string, option: string): boolean {
  const [given, meant] = [simplify(key), simplify(option)];
  const edits = distance(given, meant);
  return (
    edits <= (meant.length >= 9 ? 2 : 1) ||
    (edits === 2 && sortLetters(given) === sortLetters(meant)) ||
    (Object.hasOwn(SYNONYMS, option) &&
      SYNONYMS[option].some((word) => simplify(word) === given))
  );
}

/** The unknown keys that have passed. Programs use few, and each call would otherwise measure them again. */
const passedKeys = new WeakMap<OptionRules, Set<string>>();
const MAX_PASSED_KEYS = 1000;

function findMeantOption(key: string, rules: OptionRules): string | undefined {
  if (!passedKeys.has(rules)) passedKeys.set(rules, new Set());
  const passed = passedKeys.get(rules)!;
  if (passed.has(key) || OTHER_KEYS.has(key)) return undefined;
  const names = rules.spellChecked ?? Object.keys(rules.takes);
  const meant = names.includes(key)
    ? undefined
    : names.find((option) => isNear(key, option));
  if (!meant && passed.size < MAX_PASSED_KEYS) passed.add(key);
  return meant;
}

/** Says what is wrong with one key of a call's options, if anything, in words that follow the call's name. */
function findOptionProblem(
  key: string,
  value: unknown,
  rules: OptionRules,
): string | undefined {
  const { takes, refuses, isClosed } = rules;
  if (Object.hasOwn(takes, key)) {
    const [expected, accepts] = takes[key];
    if (value === undefined || accepts(value)) return undefined;
    return (
      rules.describeWrongType?.(key, expected) ?? `: ${key} must be ${expected}`
    );
  }
  if (isClosed)
    return ` has no option "${key}": it takes ${Object.keys(takes).join(', ') || 'none'}`;
  if (refuses?.includes(key)) {
    const isOff =
      (value ?? false) === false ||
      value === '' ||
      (value === true && PATH_LISTS.has(key));
    return isOff
      ? undefined
      : ` doesn't support the option "${key}": leave it out`;
  }
  const meant = findMeantOption(key, rules);
  return meant && ` has no option "${key}": use "${meant}"`;
}

/** Throws `INVALID_OPTION` for options that break the rules. `subject` starts the message, and names the call. */
export function checkOptions(
  subject: string,
  options: unknown,
  rules: OptionRules,
): void {
  if (options === undefined) return;
  if (
    typeof options !== 'object' ||
    options === null ||
    Array.isArray(options)
  ) {
    const advice = rules.takes.fallback
      ? ': to give a value for an unset field, pass { fallback: value }'
      : '';
    throw new ContentError(
      'INVALID_OPTION',
      `${subject}: the options must be an object${advice}`,
    );
  }
  for (const [key, value] of Object.entries(options)) {
    const problem = findOptionProblem(key, value, rules);
    if (problem) throw new ContentError('INVALID_OPTION', subject + problem);
  }
}
