import type { Request, RequestHandler } from 'express';
import type { WhereOptions } from 'sequelize';
import { isNear, refuseNearMisses } from '../fields/call-options';
import { isRecord } from '../fields/json';
import { ContentError } from '../index';
import type { ContentBag, ContentStore } from '../index';
import type { PageOptions } from './pages/options';

type Awaitable<T> = T | Promise<T>;

/** Listing owners, reading content, writing it, or managing fields. */
export type Action = 'list' | 'read' | 'write' | 'manage';

/** One question put to `authorize`. */
export interface AccessRequest {
  req: Request;
  action: Action;
  /** The store's key in `stores`. */
  store: string;
  /** The owner's id; `undefined` for a bag, and for a question about the store as a whole. */
  id: string | undefined;
  /** A field's dotted path; `undefined` for a question about the content as a whole. */
  path: string | undefined;
}

export type Source = ContentStore | ContentBag;

/** How one store's owners are listed. */
export interface ListOptions {
  /**
   * Turns on the total and the facet counts. They heed the rules on paths, but count every owner of the store, even one
   * that `authorize` would refuse by its id. Default `false`.
   */
  counts?: boolean | ((req: Request) => Awaitable<boolean | undefined>);
  /** The model's attribute that names an owner. It is shown, searched and sorted by. */
  nameAttribute?: string;
  /** The paths of the columns that the list page starts with. */
  columns?: readonly string[];
  /** The paths that the list page offers to filter by. The default is all that can be. */
  filters?: readonly string[];
}

/** Which records of a referenced model the picker and `expand` may show. */
export interface ReferenceOptions {
  /** The attribute that names a record. It is shown, searched and sorted by. */
  nameAttribute: string;
  /** The records that a request may see; `{}` allows all of its tenant's. Anything but an object allows none. */
  where?: (req: Request) => Awaitable<WhereOptions | false | undefined>;
  /** The attributes that `expand` gives, beside the id and the name. */
  attributes?: readonly string[];
}

/** Options of `contentRouter`. */
export interface ContentRouterOptions {
  /** Stores and bags by URL name. A function picks one for each request; `undefined` gives 404. */
  stores: Record<
    string,
    Source | ((req: Request) => Awaitable<Source | undefined>)
  >;
  /** Only `true` allows. A path is allowed when it and each of its parents are. */
  authorize: (request: AccessRequest) => Awaitable<boolean | undefined>;
  /** Runs before every route and page of the named store. */
  middleware?: Record<string, RequestHandler | RequestHandler[]>;
  /** Options of each store's list, by URL name. An entry, even `{}`, lets the API's list take `search` and `columns`. */
  lists?: Record<string, ListOptions>;
  /** The models whose records the picker and `expand` may show, by model name. A model in `stores` needs no entry. */
  references?: Record<string, ReferenceOptions>;
  /** Whether a request may see and restore history, within the rules of `authorize`. Only `true` allows. The default allows all. */
  showHistory?: (req: Request) => Awaitable<boolean | undefined>;
  /** Who writes, for the events of writes and of field changes. */
  actor?: (req: Request) => unknown;
  /** The most owners in a page. Default 100. */
  maxPageSize?: number;
  /** The most bytes in a request's body. Default 4 MiB. */
  maxBodyBytes?: number;
  /** Receives each error that is answered with 500. The default is `console.error`. */
  onError?: (error: unknown, req: Request) => void;
  /** With `false`, only the API is served. */
  pages?: PageOptions | false;
}

export type Settings = Required<ContentRouterOptions>;

// The router's own routes begin with "_", so nothing that users name can collide with them.
const STORE_NAME = /^[a-z0-9][\w-]*$/i;

function expect(condition: unknown, message: string): void {
  if (!condition)
    throw new ContentError('INVALID_OPTION', `contentRouter: ${message}`);
}

export const isSource = (value: unknown): value is Source =>
  typeof value === 'object' &&
  value !== null &&
  ('findNested' in value || 'snapshot' in value);

type Check = [expected: string, passes: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === 'string';
const NAME: Check = ['the name of an attribute', isText];
const NAMES: Check = [
  'an array of strings',
  (value) => Array.isArray(value) && value.every(isText),
];
const LIST_CHECKS: Record<keyof ListOptions, Check> = {
  counts: [
    'a boolean or a function',
    (value) => ['boolean', 'function'].includes(typeof value),
  ],
  nameAttribute: NAME,
  columns: NAMES,
  filters: NAMES,
};
const REFERENCE_CHECKS: Record<keyof ReferenceOptions, Check> = {
  nameAttribute: NAME,
  where: ['a function of the request', (value) => typeof value === 'function'],
  attributes: NAMES,
};

/** Checks `lists` or `references`. An unknown key is refused, since a misspelt `where` would show every record. */
function checkEntries(
  option: string,
  entries: unknown,
  checks: Record<string, Check>,
): void {
  expect(isRecord(entries), `${option} must map names to options`);
  for (const [name, entry] of Object.entries(entries as object)) {
    expect(isRecord(entry), `${option}.${name} must be an object`);
    for (const [key, value] of Object.entries(entry)) {
      expect(
        Object.hasOwn(checks, key),
        `${option}.${name} has no option "${key}": use ${Object.keys(checks).join(', ')}`,
      );
      const [expected, passes] = checks[key];
      expect(
        value === undefined || passes(value),
        `${option}.${name}.${key} must be ${expected}`,
      );
    }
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
    `${option} must name a column of the model, which "${attribute}" is not`,
  );
}

/** A model's entry in `references`. It is checked when it is used, since a model may be defined after the router. */
export function referenceOptionsOf(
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
export function settingsOf(options: ContentRouterOptions): Settings {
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
  refuseNearMisses('contentRouter', options, [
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
  ]);
  refuseNearMisses('contentRouter: pages', pages || {}, [
    'title',
    'ownerLabel',
    'layout',
    'controls',
    'contentSecurityPolicy',
    'words',
    'lang',
    'timeZone',
    'actorLabel',
  ]);
  for (const [name, given] of Object.entries({ actor, onError, showHistory }))
    expect(typeof given === 'function', `${name} must be a function`);
  expect(
    typeof stores === 'object' && stores !== null && !isSource(stores),
    'stores must map URL names to stores or bags',
  );
  for (const [name, source] of Object.entries(stores)) {
    expect(
      STORE_NAME.test(name),
      `"${name}" can't name a store; use letters, digits, "_" and "-", and begin with a letter or digit`,
    );
    expect(
      typeof source === 'function' || isSource(source),
      `stores.${name} must be a store, a bag, or a function of the request`,
    );
  }
  for (const name of Object.keys(middleware))
    expect(Object.hasOwn(stores, name), `middleware.${name} names no store`);
  checkEntries('lists', lists, LIST_CHECKS);
  for (const [name, { nameAttribute }] of Object.entries(lists)) {
    expect(Object.hasOwn(stores, name), `lists.${name} names no store`);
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
