// What every route and page works with: the request with the store that its URL names, the parts of that URL, and the
// way to answer.
import type { Request, RequestHandler, Response } from 'express';
import { own } from '../../fields/json';
import type { ContentBag, ContentStore } from '../../types/store';
import { HttpError } from './http-errors';
import type { Action, ListOptions } from './options';
import { Permission } from './permission';
import { isStoreOrBag, type Settings } from './settings';

/** One request to the router. */
export interface Exchange {
  req: Request;
  res: Response;
  settings: Settings;
  /** Where the router is mounted. */
  base: string;
}

/** One request to one store. */
export interface StoreCall extends Exchange {
  name: string;
  store: ContentStore;
  /** Set when the name stands for one bag, so that URLs have no id. */
  bag: ContentBag | undefined;
  may(action: Action, id?: string): Permission;
}

/** Resolves to `undefined` when the application has no such store for this request. */
export async function openStore(
  exchange: Exchange,
  name: string,
): Promise<StoreCall | undefined> {
  const { req, settings } = exchange;
  const entry = settings.stores[name];
  const source = typeof entry === 'function' ? await entry(req) : entry;
  if (source === undefined) return undefined;
  if (!isStoreOrBag(source))
    throw new TypeError(`stores.${name} must return a store or a bag`);
  return {
    ...exchange,
    name,
    ...('snapshot' in source
      ? { store: source.store, bag: source }
      : { store: source, bag: undefined }),
    may: (action, id) =>
      new Permission((path) =>
        settings.authorize({ req, action, store: name, id, path }),
      ),
  };
}

export const getMiddleware = (
  { middleware }: Settings,
  name: string,
): RequestHandler[] =>
  Object.hasOwn(middleware, name) ? [middleware[name]].flat() : [];

export const hasListOptions = ({ settings, name }: StoreCall): boolean =>
  Object.hasOwn(settings.lists, name);

export const getListOptions = ({ settings, name }: StoreCall): ListOptions =>
  own(settings.lists, name) ?? {};

/** The decoded parts of the path below the current mount point. */
export function parseSegments(req: Request): string[] {
  try {
    const path = req.path.replace(/\/$/, '');
    return path.split('/').slice(1).map(decodeURIComponent);
  } catch {
    throw new HttpError(400, 'The address is not properly percent-encoded.');
  }
}

/** The query string, read from the URL because `req.query` depends on the application's parser. */
export function parseQuery(req: Request): URLSearchParams {
  const start = req.url.indexOf('?');
  return new URLSearchParams(start < 0 ? '' : req.url.slice(start));
}

export const buildUrl = (
  { base }: Exchange,
  ...segments: (string | undefined)[]
): string =>
  [
    base,
    ...segments.filter((part) => part !== undefined).map(encodeURIComponent),
  ].join('/');

/** Runs the handler for the request's method, or refuses with 405. */
export function dispatchByMethod(
  { req, res }: Exchange,
  handlers: Record<string, () => Promise<void>>,
): Promise<void> {
  const method = req.method === 'HEAD' ? 'GET' : req.method;
  if (Object.hasOwn(handlers, method)) return handlers[method]();
  const allowed = Object.keys(handlers);
  res.set(
    'Allow',
    [...allowed, ...('GET' in handlers ? ['HEAD'] : [])].join(', '),
  );
  throw new HttpError(405, `This address does not take ${req.method}.`);
}

/** Sends a response. It avoids `res.send`, which could answer 304 although a default or a permission has changed. */
export function send(
  res: Response,
  status: number,
  type: string,
  body: string,
): void {
  res.status(status).set({
    'Content-Type': `${type}; charset=utf-8`,
    'Content-Length': String(Buffer.byteLength(body)),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  res.end(body);
}

export const sendJson = (res: Response, body: object, status = 200): void =>
  send(res, status, 'application/json', JSON.stringify(body));
