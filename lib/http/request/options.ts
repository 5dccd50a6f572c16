// The public options of `contentRouter`. settings.ts checks them.
import type { Request, RequestHandler } from 'express';
import type { WhereOptions } from 'sequelize';
import type { ContentBag, ContentStore } from '../../types/store';
import type { PageOptions } from './page-options';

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

export type StoreOrBag = ContentStore | ContentBag;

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
    StoreOrBag | ((req: Request) => Awaitable<StoreOrBag | undefined>)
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
