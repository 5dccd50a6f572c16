// For each request, the router finds the store or bag that the URL names (request/), and hands the rest of the path to
// the REST routes (rest/) or to the pages (pages/). What those two share is in list/ and services/. They ask the
// application's `authorize` through a `Permission`, take the fields from api/open.ts, and write through the public
// calls of stores and bags. They throw to refuse, and one handler turns the error into a problem document or a page.
import { Router } from 'express';
import type {
  ErrorRequestHandler,
  Request,
  RequestHandler,
  Response,
} from 'express';
import {
  routeEditorPages,
  routeStorePages,
  sendAsset,
  sendHome,
  sendProblemPage,
} from './pages';
import {
  createNoRouteError,
  serverError,
  toProblemDocument,
} from './request/http-errors';
import type { ContentRouterOptions } from './request/options';
import { parseSettings, type Settings } from './request/settings';
import {
  dispatchByMethod,
  getMiddleware,
  openStore,
  parseSegments,
  send,
  type Exchange,
  type StoreCall,
} from './request/store-call';
import { routeContent } from './rest/content';
import { routeFields } from './rest/fields';
import { routeHistory, routeRestore } from './rest/history';
import { routeDownload } from './rest/list';
import { sendOpenApi } from './rest/openapi/document';
import { routeReferences } from './rest/references';

type Handle = (exchange: Exchange) => Promise<void>;
type StoreRoutes = (call: StoreCall, segments: string[]) => Promise<void>;

/** Builds the Express router for one set of options. */
class Routes {
  readonly router = Router({ mergeParams: true, caseSensitive: true });

  constructor(private readonly settings: Settings) {}

  #exchange(req: Request, res: Response, mount: string): Exchange {
    const base = req.baseUrl.slice(0, req.baseUrl.length - mount.length);
    return { req, res, base, settings: this.settings };
  }

  /** Wraps a handler to pass its errors to `next`, because Express 4 doesn't catch a rejected promise. */
  #handler(mount: string, handle: Handle): RequestHandler {
    return async (req, res, next) => {
      try {
        await handle(this.#exchange(req, res, mount));
      } catch (error) {
        next(error instanceof Error ? error : new Error(String(error)));
      }
    };
  }

  add(mount: string, handle: Handle): void {
    this.router.use(mount, this.#handler(mount, handle));
  }

  /** Each name is a literal route, so `/%61dmin` can't slip past middleware that is mounted on `/admin`. */
  addForEachStore(prefix: string, routes: StoreRoutes): void {
    for (const name of Object.keys(this.settings.stores)) {
      const mount = `${prefix}/${name}`;
      for (const handler of getMiddleware(this.settings, name))
        this.router.use(mount, handler);
      this.add(mount, async (exchange) => {
        const call = await openStore(exchange, name);
        if (!call) throw createNoRouteError();
        await routes(call, parseSegments(exchange.req));
      });
    }
  }

  /** Adds a route that describes every store, and so comes after the middleware of each. */
  addOverview(
    path: string,
    handle: (exchange: Exchange, calls: StoreCall[]) => Promise<void>,
  ): void {
    const names = Object.keys(this.settings.stores);
    const overview = this.#handler('', async (exchange) => {
      const calls: StoreCall[] = [];
      for (const name of names) {
        const call = await openStore(exchange, name);
        if (call) calls.push(call);
      }
      await dispatchByMethod(exchange, { GET: () => handle(exchange, calls) });
    });
    // The middleware and the overview share one route, so that no spelling of the path reaches the overview without
    // the middleware.
    const middleware = names.flatMap((name) =>
      getMiddleware(this.settings, name),
    );
    this.router.all(path, ...middleware, overview);
  }

  answerErrors(): ErrorRequestHandler {
    return (error, req, res, next) => {
      if (res.headersSent) return next(error);
      const known = toProblemDocument(error);
      if (!known) this.settings.onError(error, req);
      const problem = known ?? serverError();
      try {
        if (this.settings.pages && /^\/_ui(\/|$)/.test(req.path))
          return sendProblemPage(this.#exchange(req, res, ''), problem);
      } catch (layoutError) {
        // If the application's layout throws, the answer falls back to JSON. Express's own handler would show a
        // stack.
        this.settings.onError(layoutError, req);
      }
      const body = JSON.stringify(problem);
      send(res, problem.status, 'application/problem+json', body);
    };
  }
}

/**
 * A REST API for stores and bags, with generated forms and a field editor under `/_ui`.
 *
 * @example
 * app.use('/content', contentRouter({
 *   stores: { departments, site },
 *   authorize: ({ req, action }) => action === 'read' || isAdmin(req),
 * }));
 */
export function contentRouter(options: ContentRouterOptions): Router {
  const settings = parseSettings(options);
  const routes = new Routes(settings);
  routes.addForEachStore('', routeContent);
  routes.addForEachStore('/_fields', routeFields);
  routes.addForEachStore('/_history', routeHistory);
  routes.addForEachStore('/_restore', routeRestore);
  routes.addForEachStore('/_csv', routeDownload);
  routes.addForEachStore('/_references', routeReferences);
  routes.addForEachStore('/_openapi', (call, segments) => {
    if (segments.length > 0) throw createNoRouteError();
    return dispatchByMethod(call, { GET: () => sendOpenApi(call, [call]) });
  });
  routes.addOverview('/_openapi.json', sendOpenApi);
  if (settings.pages) {
    routes.add('/_ui/_assets', sendAsset);
    routes.addForEachStore('/_ui/_fields', routeEditorPages);
    routes.addForEachStore('/_ui/_references', routeReferences);
    routes.addForEachStore('/_ui', routeStorePages);
    routes.addOverview('/_ui', sendHome);
    // A browser that opens the mount path is led to the pages.
    routes.router.get('/', (req, res, next) => {
      const isBrowser = req.get('Accept')?.includes('text/html');
      if (isBrowser && req.baseUrl !== '')
        res.redirect(303, `${req.baseUrl}/_ui`);
      else next();
    });
  }
  return routes.router.use(
    // At the application's root, other addresses are the application's own.
    (req: Request, _res: Response, next: (error?: Error) => void) =>
      next(req.baseUrl === '' ? undefined : createNoRouteError()),
    routes.answerErrors(),
  );
}
