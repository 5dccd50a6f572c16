import type { Request, RequestHandler } from 'express';
import { refuseNearMisses } from '../fields/call-options';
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
  ]);
  for (const [name, given] of Object.entries({ actor, onError }))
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
  const limits = { maxPageSize, maxBodyBytes };
  for (const [name, limit] of Object.entries(limits)) {
    expect(
      Number.isSafeInteger(limit) && limit > 0,
      `${name} must be a positive integer`,
    );
  }
  return { stores, authorize, middleware, actor, onError, pages, ...limits };
}
