// The table of the library's calls and their options. A key that a call neither takes nor refuses has no bearing on its
// outcome, like `actor` on a read, and passes. So do Sequelize's own options, and the application's keys for its hooks.
import {
  ANY,
  checkOptions,
  type OptionRules,
  type OptionType,
} from './check-options';

type OptionTypes = OptionRules['takes'];

/** A text such as "false" is truthy, and so would be taken for its opposite. */
const saysNo = (value: unknown): boolean =>
  typeof value === 'string' && /^(false|no|off|0)$/i.test(value);

/** Any truthy value turns it on. */
const FLAG: OptionType = ['true or false', (value) => !saysNo(value)];
/** Only `true` turns it on. */
const OPT_IN: OptionType = [
  'true or false',
  (value) => value === true || !value,
];
/** Only `false` turns it off. */
const OPT_OUT: OptionType = [
  'true or false',
  (value) => (value ? !saysNo(value) : value === false || value === null),
];
const CALLBACK: OptionType = [
  'a function',
  (value) => value === null || typeof value === 'function',
];
const SPELLING: OptionType = [
  `'value', 'json' or 'text'`,
  (value) => value === 'value' || value === 'json' || value === 'text',
];

const anyValues = (...names: string[]): OptionTypes =>
  Object.fromEntries(names.map((name) => [name, ANY]));

/** Ignoring one of these does harm, so a misspelling is refused on every call that reaches the database. */
const ALWAYS_SPELL_CHECKED = [
  'transaction',
  'ifRevision',
  'dryRun',
  'filter',
  'filterAs',
  'sort',
  'search',
  'searchIn',
  'expand',
  'idsOnly',
  'onProgress',
  'convert',
];
/** These are spell-checked on the calls that take them. Shorter names are too close to the application's own keys. */
const SPELL_CHECKED = [
  'fallback',
  'skipDamaged',
  'inapplicable',
  'checkRequired',
  'removeLeftBehind',
  'before',
  'paths',
];

/** Builds the rules of a call that reaches the database. It refuses `ifRevision` unless it takes it. */
function databaseCall(
  takes: OptionTypes,
  refuses: readonly string[] = [],
  spellChecked: readonly string[] = [],
): OptionRules {
  return {
    takes: { ...anyValues('transaction', 'logging', 'benchmark'), ...takes },
    refuses: [...new Set(['ifRevision', ...refuses])].filter(
      (name) => !(name in takes),
    ),
    spellChecked: [
      ...ALWAYS_SPELL_CHECKED,
      ...SPELL_CHECKED.filter((name) => name in takes),
      ...spellChecked,
    ],
  };
}

/** Builds the rules of options that set something up. They never come from a hook, so an unknown key is a mistake. */
const setup = (takes: OptionTypes): OptionRules => ({ takes, isClosed: true });

const VALUES = { as: SPELLING };
const READ = {
  ...VALUES,
  reveal: OPT_IN,
  defaults: OPT_OUT,
  fresh: FLAG,
  skipDamaged: FLAG,
};
const WRITE = { ...VALUES, ...anyValues('ifRevision', 'actor') };
const MATCH = {
  ...VALUES,
  filterAs: SPELLING,
  defaults: OPT_OUT,
  ...anyValues('search', 'searchIn', 'ids'),
};
const FIND = {
  ...MATCH,
  ...anyValues('filter', 'where', 'include', 'paranoid'),
};
const PAGE = {
  ...FIND,
  ...anyValues(
    'sort',
    'order',
    'limit',
    'offset',
    'attributes',
    'having',
    'lock',
    'skipLocked',
  ),
};
const STORE = {
  storeDefaults: OPT_OUT,
  ...anyValues('fields', 'contentKey', 'history', 'parent'),
};
const REGISTRY = anyValues(
  'names',
  'limits',
  'casts',
  'validators',
  'computed',
);

/** These ask a read for more, or for less, than it gives. */
const RESHAPING = ['expand', 'inapplicable', 'sources', 'paths'];
/** These choose some of the owners. */
const NARROWING = ['filter', 'search', 'searchIn', 'ids', 'where', 'tenant'];
/** These hold a write back, or add to it. */
const CONDITIONS = [
  'dryRun',
  'filter',
  'search',
  'paths',
  'reset',
  'checkRequired',
];
const LOCKING = ['lock', 'skipLocked', 'rejectOnEmpty'];

const write = (takes: OptionTypes = {}): OptionRules =>
  databaseCall({ ...WRITE, ...takes }, CONDITIONS);
const fieldEdit = (takes: OptionTypes = {}): OptionRules =>
  databaseCall({ actor: ANY, ...takes }, [
    'dryRun',
    'filter',
    'search',
    'tenant',
    'convert',
  ]);
/** These calls go through every store, and can't be limited to a part. */
const maintenance = (
  takes: OptionTypes,
  refuses: readonly string[],
): OptionRules =>
  databaseCall(takes, [...NARROWING, 'model', 'paths', 'limit', ...refuses]);

export const CALLS = {
  'bag.get': databaseCall({ ...READ, fallback: ANY }, RESHAPING),
  'bag.all': databaseCall(READ, RESHAPING),
  'bag.snapshot': databaseCall(
    { ...READ, inapplicable: FLAG, sources: FLAG },
    RESHAPING,
  ),
  'bag.has': databaseCall({ fresh: FLAG }, ['inapplicable']),
  'bag.inspect': databaseCall(READ, ['expand', 'inapplicable', 'fallback']),
  'bag.revision': databaseCall({ fresh: FLAG }),
  'bag.fields': databaseCall({ ...VALUES, inapplicable: FLAG }, ['paths']),
  'bag.history': databaseCall(
    { ...VALUES, ...anyValues('limit', 'before') },
    ['reveal', 'defaults', 'expand', 'paths', 'filter', 'offset'],
    ['limit'],
  ),
  'bag.at': databaseCall(VALUES, ['reveal', 'defaults', ...RESHAPING]),
  'bag.validate': databaseCall(
    { ...VALUES, ...anyValues('ifRevision', 'reset', 'checkRequired') },
    ['paths'],
  ),
  'bag.set': write(),
  'bag.update': write(anyValues('reset', 'checkRequired')),
  // It checks every required field anyway.
  'bag.replace': databaseCall(
    WRITE,
    CONDITIONS.filter((name) => name !== 'checkRequired'),
  ),
  'bag.reset': write(),
  'bag.push': write(),
  'bag.pull': write(),
  'bag.increment': write(),
  'bag.modify': write({ reveal: OPT_IN, defaults: OPT_OUT, skipDamaged: FLAG }),
  'bag.restore': write({ paths: ['an array', Array.isArray] }),

  // The other keys of `create` go to the model's hooks.
  'store.create': databaseCall({ ...VALUES, actor: ANY }, ['dryRun', 'filter']),
  'store.setMany': write(),
  'store.fields': databaseCall(VALUES, ['paths', 'tenant']),
  'store.jsonSchema': databaseCall({}, ['paths', 'tenant']),
  'store.keepsHistory': databaseCall({}),
  'store.undeclared': databaseCall({}),
  'store.origins': databaseCall({}),
  'store.counts': databaseCall({}, [...NARROWING, 'paths']),
  'store.entries': databaseCall(READ, [
    ...NARROWING,
    ...RESHAPING,
    'include',
    'sort',
    'order',
    'limit',
    'offset',
  ]),
  // Its condition goes into a find, whose options it may be handed, with their `where`.
  'store.where': databaseCall(MATCH, ['filter']),
  'store.findNested': databaseCall(
    {
      ...PAGE,
      ...READ,
      idsOnly: FLAG,
      ...anyValues('expand', 'rejectOnEmpty'),
    },
    ['group', 'plain', 'inapplicable', 'sources'],
  ),
  'store.findIds': databaseCall(PAGE, ['group', 'plain', 'rejectOnEmpty']),
  // Programs pass a page's options to these three, so what only shapes a page passes.
  'store.count': databaseCall(FIND, ['group', ...LOCKING]),
  'store.facets': databaseCall({ ...FIND, limit: ANY }, [
    'group',
    'having',
    ...LOCKING,
  ]),
  'store.stats': databaseCall(FIND, ['group', 'having', ...LOCKING]),
  'store.referable': databaseCall(
    anyValues(
      'owners',
      'ids',
      'where',
      'search',
      'searchIn',
      'sort',
      'limit',
      'offset',
    ),
    ['filter'],
  ),
  'store.editFields': databaseCall({}, ['dryRun', 'filter']),
  'store.define': fieldEdit(VALUES),
  'store.rename': fieldEdit(),
  'store.change': fieldEdit({
    ...VALUES,
    dryRun: FLAG,
    convert: CALLBACK,
    onProgress: CALLBACK,
  }),
  'store.drop': fieldEdit({ dryRun: FLAG }),
  'store.reorder': fieldEdit(),
  'store.lock': fieldEdit(),
  'store.unlock': fieldEdit(),

  'contents.migrate': databaseCall({ actor: ANY }, ['dryRun']),
  'contents.check': maintenance(
    { fix: FLAG, removeLeftBehind: FLAG, dryRun: FLAG, onProgress: CALLBACK },
    [],
  ),
  'contents.rotateKeys': maintenance({ onProgress: CALLBACK }, ['dryRun']),
  'contents.pruneHistory': maintenance({}, ['dryRun', 'days', 'before']),
  'contents.clearCache': databaseCall({}, ['dryRun', 'filter']),

  // These calls reach no database. An option would be lost, since what they return doesn't keep it.
  'store.of': setup({}),
  'store.tenant': setup({}),
  includeContents: setup({}),

  createContents: setup({
    tables: ANY,
    ...REGISTRY,
    ...anyValues('keys', 'cache', 'referable'),
    upgrade: OPT_OUT,
  }),
  attach: setup({ ...anyValues('name', 'tenantKey'), ...STORE }),
  settings: setup(STORE),
  fakeBag: setup({
    ...anyValues('fields', 'content', 'owner', 'others', 'records'),
    storeDefaults: FLAG,
    history: ANY,
    ...REGISTRY,
  }),
  inferFields: setup({ shapes: OPT_IN }),
  migration: {
    takes: { tables: ANY, upgradeOnly: FLAG },
    refuses: ['dryRun', 'transaction', 'upgrade'],
  },
  toNested: {
    takes: {
      ...VALUES,
      reveal: OPT_IN,
      defaults: OPT_OUT,
      skipDamaged: FLAG,
      ...anyValues('types', 'contentKey'),
    },
    refuses: RESHAPING,
    spellChecked: ['skipDamaged', 'contentKey'],
  },

  // Options that have options of their own.
  tables: setup(anyValues('types', 'contents', 'revisions', 'meta')),
  limits: setup(
    anyValues(
      'depth',
      'nameLength',
      'types',
      'items',
      'valueBytes',
      'definitionBytes',
    ),
  ),
  history: setup({ days: ANY }),
  parent: setup(anyValues('store', 'key')),
  cache: { takes: anyValues('store', 'ttl', 'timeout') },
} satisfies Record<string, OptionRules>;

export type CallName = keyof typeof CALLS;

/** Throws `INVALID_OPTION` for options that the call can't honour. */
export function checkCall(call: CallName, options: unknown): void {
  const dot = call.indexOf('.');
  checkOptions(
    dot < 0 ? call : `${call.slice(dot + 1)}()`,
    options,
    CALLS[call],
  );
}
