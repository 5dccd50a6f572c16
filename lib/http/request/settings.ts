// Checks the router's options, and fills in their defaults.
import { ContentError } from '../../../models/errors';
import { isPlainObject } from '../../fields/json';
import {
  checkOptions,
  isNear,
  TEXTS,
  type OptionType,
} from '../../options/check-options';
import type { ContentStore } from '../../types/store';
import type {
  ContentRouterOptions,
  ListOptions,
  ReferenceOptions,
  StoreOrBag,
} from './options';

export type Settings = Required<ContentRouterOptions>;

// The router's own routes begin with "_", so nothing that users name can collide with them.
const STORE_NAME = /^[a-z0-9][\w-]*$/i;

function expect(condition: unknown, message: string): void {
  if (!condition)
    throw new ContentError('INVALID_OPTION', `contentRouter: ${message}`);
}

export const isStoreOrBag = (value: unknown): value is StoreOrBag =>
  typeof value === 'object' &&
  value !== null &&
  ('findNested' in value || 'snapshot' in value);

const NAME: OptionType = [
  'the name of an attribute',
  (value) => typeof value === 'string',
];
const LIST_CHECKS: Record<keyof ListOptions, OptionType> = {
  counts: [
    'a boolean or a function',
    (value) => ['boolean', 'function'].includes(typeof value),
  ],
  nameAttribute: NAME,
  columns: TEXTS,
  filters: TEXTS,
};
const REFERENCE_CHECKS: Record<keyof ReferenceOptions, OptionType> = {
  nameAttribute: NAME,
  where: ['a function of the request', (value) => typeof value === 'function'],
  attributes: TEXTS,
};

/** Checks `lists` or `references`. An unknown key is refused, since a misspelt `where` would show every record. */
function checkEntries(
  option: string,
  entries: unknown,
  checks: Record<string, OptionType>,
): void {
  expect(isPlainObject(entries), `${option} must map names to options`);
  for (const [name, entry] of Object.entries(entries as object)) {
    expect(isPlainObject(entry), `${option}.${name} must be an object`);
    checkOptions(`contentRouter: ${option}.${name}`, entry, {
      takes: checks,
      isClosed: true,
      describeWrongType: (key, expected) => `.${key} must be ${expected}`,
    });
  }
}

/** Refuses an attribute that the database has no column for. */
export function checkAttribute(
  model: ContentStore['model'],
  attribute: string,
  option: string,
): void {
  const { type } = model?.getAttributes()[attribute] ?? {};
  expect(
    type && (type as { key?: string }).key !== 'VIRTUAL',
    `${option} is "${attribute}", but the model has no such column`,
  );
}

/** Gives a model's entry in `references`. It is checked when it is used, since a model may be defined after the router. */
export function getReferenceOptions(
  {
    settings: { references },
    store,
  }: { settings: Settings; store: ContentStore },
  name: string,
): ReferenceOptions | undefined {
  const { models } = store.sequelize;
  if (!Object.hasOwn(references, name)) {
    const misspelt = Object.keys(references).find(
      (key) => !Object.hasOwn(models, key) && isNear(key, name),
    );
    expect(
      !misspelt,
      `references.${misspelt} names no model: did you mean ${name}?`,
    );
    return undefined;
  }
  const { nameAttribute, attributes = [] } = references[name];
  checkAttribute(
    models[name],
    nameAttribute,
    `references.${name}.nameAttribute`,
  );
  for (const attribute of attributes)
    expect(
      Object.hasOwn(models[name].getAttributes(), attribute),
      `references.${name}.attributes has "${attribute}", which is not an attribute of the model`,
    );
  return references[name];
}

/** Checks the options, and fills in the defaults. */
export function parseSettings(options: ContentRouterOptions): Settings {
  expect(
    typeof options?.authorize === 'function',
    'authorize is required; pass a function that returns true for what a request may do',
  );
  const {
    stores,
    authorize,
    middleware = {},
    lists = {},
    references = {},
    showHistory = () => true,
    actor = () => undefined,
    maxPageSize = 100,
    maxBodyBytes = 4 * 1024 * 1024,
    onError = (error) => console.error(error),
    pages = {},
  } = options;
  // A mistyped `middleware` or `pages` would leave a store unguarded.
  checkOptions('contentRouter', options, {
    takes: {},
    spellChecked: [
      'stores',
      'authorize',
      'middleware',
      'lists',
      'references',
      'showHistory',
      'actor',
      'maxPageSize',
      'maxBodyBytes',
      'onError',
      'pages',
    ],
  });
  checkOptions('contentRouter: pages', pages || {}, {
    takes: {},
    spellChecked: [
      'title',
      'ownerLabel',
      'layout',
      'controls',
      'contentSecurityPolicy',
      'words',
      'lang',
      'timeZone',
      'actorLabel',
    ],
  });
  for (const [name, given] of Object.entries({ actor, onError, showHistory }))
    expect(typeof given === 'function', `${name} must be a function`);
  expect(
    typeof stores === 'object' && stores !== null && !isStoreOrBag(stores),
    'stores must map URL names to stores or bags',
  );
  for (const [name, source] of Object.entries(stores)) {
    expect(
      STORE_NAME.test(name),
      `"${name}" can't name a store; use letters, digits, "_" and "-", and begin with a letter or digit`,
    );
    expect(
      typeof source === 'function' || isStoreOrBag(source),
      `stores.${name} must be a store, a bag, or a function of the request`,
    );
  }
  for (const name of Object.keys(middleware))
    expect(
      Object.hasOwn(stores, name),
      `middleware.${name} names no store: its keys must be keys of the option stores`,
    );
  checkEntries('lists', lists, LIST_CHECKS);
  for (const [name, { nameAttribute }] of Object.entries(lists)) {
    expect(
      Object.hasOwn(stores, name),
      `lists.${name} names no store: its keys must be keys of the option stores`,
    );
    const source = stores[name];
    expect(
      !('snapshot' in source),
      `lists.${name} names a bag, which has no list`,
    );
    if (nameAttribute !== undefined && 'findNested' in source)
      checkAttribute(
        source.model,
        nameAttribute,
        `lists.${name}.nameAttribute`,
      );
  }
  checkEntries('references', references, REFERENCE_CHECKS);
  for (const [name, { nameAttribute }] of Object.entries(references))
    expect(nameAttribute, `references.${name} needs a nameAttribute`);
  const limits = { maxPageSize, maxBodyBytes };
  for (const [name, limit] of Object.entries(limits)) {
    expect(
      Number.isSafeInteger(limit) && limit > 0,
      `${name} must be a positive integer`,
    );
  }
  return {
    stores,
    authorize,
    middleware,
    lists,
    references,
    showHistory,
    actor,
    onError,
    pages,
    ...limits,
  };
}
