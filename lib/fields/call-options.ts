// A call may be handed a hook's whole options, with Sequelize's keys and the application's, so an unknown key can't
// be refused. A key that is nearly one of ours is: ignoring `dry` or `ifRevison` would destroy data.
import { distance } from 'fastest-levenshtein';
import { ContentError } from '../../models/errors';

/** Our options, each with the other words that people take for it. */
const OPTIONS: Record<string, string[]> = {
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
  filterAs: [],
  sort: ['sortBy'],
  search: [],
  searchIn: [],
  expand: [],
  idsOnly: ['onlyIds'],
  onProgress: [],
  convert: ['converter'],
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
]);

const roughly = (key: string): string =>
  key.toLowerCase().replace(/[-_]|s$/g, '');
const lettersOf = (word: string): string => [...word].sort().join('');

/** Whether a key is an option, or nearly. */
export function isNear(key: string, option: string): boolean {
  const [given, meant] = [roughly(key), roughly(option)];
  return (
    (OPTIONS[option] ?? []).some((word) => roughly(word) === given) ||
    distance(given, meant) <= (meant.length >= 9 ? 2 : 1) ||
    (distance(given, meant) === 2 && lettersOf(given) === lettersOf(meant))
  );
}

/** Refuses a key that is nearly one of the `known` options. Others pass, as programs have always been free to add them. */
export function refuseNearMisses(
  call: string,
  options: object,
  known: readonly string[],
): void {
  for (const key of Object.keys(options)) {
    const meant =
      !known.includes(key) && known.find((option) => isNear(key, option));
    if (meant)
      throw new ContentError(
        'INVALID_OPTION',
        `${call} has no option "${key}": use "${meant}"`,
      );
  }
}

/** The keys that have passed. Programs use few, and each call would otherwise measure them again. */
const harmless = new Set(Object.keys(OPTIONS));
const MAX_HARMLESS = 1000;

export function checkCallOptions(options: object): void {
  if (typeof options !== 'object' || options === null)
    throw new ContentError('INVALID_OPTION', 'the options must be an object');
  for (const key of Object.keys(options)) {
    if (harmless.has(key) || OTHER_KEYS.has(key)) continue;
    const meant = Object.keys(OPTIONS).find((option) => isNear(key, option));
    if (meant)
      throw new ContentError(
        'INVALID_OPTION',
        `there is no option "${key}": use "${meant}"`,
      );
    if (harmless.size < MAX_HARMLESS) harmless.add(key);
  }
}

/** Options that hold a call back or narrow it. A call that can't honour one must not go ahead without it. */
type Safeguard =
  'dryRun' | 'ifRevision' | 'filter' | 'search' | 'days' | 'before';

export function refuseSafeguards(
  call: string,
  options: object | undefined,
  ...safeguards: Safeguard[]
): void {
  const given = safeguards.find(
    (name) => ((options as Record<string, unknown>)?.[name] ?? false) !== false,
  );
  if (given)
    throw new ContentError(
      'INVALID_OPTION',
      `${call} doesn't support the option "${given}": leave it out`,
    );
}
