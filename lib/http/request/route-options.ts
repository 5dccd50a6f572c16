// The query parameters and preconditions that each route takes. A route refuses the router's other options, so that
// none is silently ignored. Any other parameter is left to the application, which may use it in `authorize`.
import { loadTree } from '../../api/open';
import { isNear } from '../../options/check-options';
import { isPlainObject } from '../../fields/json';
import { peekJson } from './body';
import { HttpError } from './http-errors';
import { hasListOptions, parseQuery, type StoreCall } from './store-call';

/** What a request has sent, for an option to recognise itself in. */
interface Sent {
  call: StoreCall;
  query: URLSearchParams;
  isWrite: boolean;
  route: string;
}

interface Option {
  isSent(sent: Sent): boolean | Promise<boolean>;
  /** What to do instead, where that isn't obvious. */
  advice?: string;
  code?: string;
}

const meansDryRun = (key: string): boolean =>
  /^dry/i.test(key) || isNear(key, 'dryRun');

const hasKey = ({ query }: Sent, test: (key: string) => boolean): boolean =>
  [...query.keys()].some(test);

const getHeader = ({ call }: Sent, name: string): string | undefined =>
  call.req.get(name)?.trim();

const hasTags = (sent: Sent, name: string): boolean =>
  (getHeader(sent, name) ?? '*') !== '*';

/** Joins the parameters that seem to ask for a dry run, as they were spelt. */
const spellDryRun = (query: URLSearchParams): string =>
  [...query]
    .filter(([key]) => meansDryRun(key))
    .map(([key, value]) => `${key}=${value}`)
    .join('&');

async function hasReferences({ store }: StoreCall): Promise<boolean> {
  // A fake bag has no store.
  const fields = store ? (await loadTree(store)).all : [];
  return fields.some(({ options }) => options.references);
}

const parameter = (isSent: Option['isSent']): Option => ({
  isSent,
  code: 'INVALID_FILTER',
});

const named = (name: string): Option =>
  parameter(({ query }) => query.has(name));

/** An application may be using such a name already, so it is the router's only for a download, or for a store in `lists`. */
const common = (name: string): Option =>
  parameter(
    ({ call, query, route }) =>
      query.has(name) && (route === 'downloadOwners' || hasListOptions(call)),
  );

const bracketed = (name: string): Option =>
  parameter((sent) => hasKey(sent, (key) => key.startsWith(`${name}[`)));

const USE_IF_MATCH = 'To guard a write to content, send its ETag in If-Match.';

// A read always sends its whole answer and changes nothing, which satisfies If-None-Match, If-Modified-Since and a dry
// run. HTTP gives If-Modified-Since no meaning on a write, and some clients add it to every request to bypass caches.
// `If-Match: *` asks only that the resource exists, and every route that creates nothing answers 404 otherwise.
const OPTIONS = {
  'If-Match': {
    isSent: (sent) => hasTags(sent, 'If-Match'),
    advice: `Only an owner's content has a revision.`,
  },
  'If-None-Match': {
    isSent: (sent) => sent.isWrite && hasTags(sent, 'If-None-Match'),
    advice: `Only an owner's content has a revision.`,
  },
  'If-None-Match: *': {
    isSent: (sent) => sent.isWrite && getHeader(sent, 'If-None-Match') === '*',
  },
  'If-Unmodified-Since': {
    // HTTP has an ETag in If-Match take the place of the date.
    isSent: (sent) =>
      getHeader(sent, 'If-Unmodified-Since') !== undefined &&
      !hasTags(sent, 'If-Match'),
    advice: USE_IF_MATCH,
  },
  'Content-Range': {
    isSent: (sent) =>
      sent.isWrite && getHeader(sent, 'Content-Range') !== undefined,
    advice: 'To change a part of the content, use PATCH.',
  },
  ifRevision: {
    // On a read, a plain `revision` may be the application's way to bypass a cache.
    isSent: (sent) =>
      hasKey(
        sent,
        (key) =>
          isNear(key, 'ifRevision') && (sent.isWrite || /^if/i.test(key)),
      ),
    advice:
      'A revision goes in the If-Match header of a request for content, not in the query.',
  },
  dryRun: {
    isSent: ({ query, isWrite }) =>
      isWrite && !['', 'dryRun=false'].includes(spellDryRun(query)),
    advice: 'Only a change or a drop of a field has a dry run.',
  },
  filter: bracketed('filter'),
  sort: bracketed('sort'),
  limit: named('limit'),
  offset: named('offset'),
  before: named('before'),
  search: common('search'),
  columns: common('columns'),
  total: common('total'),
  facets: common('facets'),
  expand: parameter(
    ({ call, query, route }) =>
      query.has('expand') &&
      (route === 'downloadOwners' || hasReferences(call)),
  ),
  inspect: parameter(({ query }) => query.getAll('inspect').includes('true')),
} satisfies Record<string, Option>;

type OptionName = keyof typeof OPTIONS;

const LIST = ['filter', 'sort', 'search', 'columns'] as const;
const PAGING = ['limit', 'offset'] as const;
const CONTENT = ['If-Match', 'expand', 'inspect'] as const;

const ROUTES = {
  listOwners: [...LIST, ...PAGING, 'total', 'facets', 'expand'],
  downloadOwners: LIST,
  readContent: CONTENT,
  writeContent: [...CONTENT, 'If-None-Match', 'If-None-Match: *'],
  readHistory: ['limit', 'before'],
  readRevision: [],
  searchReferences: ['search', 'limit'],
  readFields: [],
  putField: ['dryRun', 'If-None-Match: *'],
  patchFields: [],
  dropField: ['dryRun'],
  readOpenApi: [],
  // A form is posted to the address of its page, with that page's parameters.
  submitPage: [...LIST, 'expand', 'inspect'],
} satisfies Record<string, readonly OptionName[]>;

/** These only shape a page. They have no bearing on a route that answers with one thing, so there they pass. */
const PAGE_SHAPING: readonly OptionName[] = [
  ...PAGING,
  'before',
  'sort',
  'total',
  'facets',
];
const LISTING_ROUTES: readonly (keyof typeof ROUTES)[] = [
  'listOwners',
  'downloadOwners',
  'readHistory',
  'searchReferences',
];

/** A DELETE takes no body, so a safeguard in one would be lost, and the delete would be real. */
async function refuseSafeguardsInBody(call: StoreCall): Promise<void> {
  const body = await peekJson(call);
  const key = Object.keys(isPlainObject(body) ? body : {}).find(
    (each) => meansDryRun(each) || isNear(each, 'ifRevision'),
  );
  if (key !== undefined)
    throw new HttpError(
      400,
      'DELETE takes no body. A dry run goes in the query, and a revision in If-Match.',
    );
}

/** Refuses each option that a route doesn't take. Call it after the first check of access, and before any change. */
export async function checkRouteOptions(
  call: StoreCall,
  route: keyof typeof ROUTES,
): Promise<void> {
  const { method } = call.req;
  const sent = {
    call,
    query: parseQuery(call.req),
    isWrite: method !== 'GET' && method !== 'HEAD',
    route,
  };
  const taken: readonly string[] = [
    ...ROUTES[route],
    ...(LISTING_ROUTES.includes(route) ? [] : PAGE_SHAPING),
  ];
  for (const [name, option] of Object.entries<Option>(OPTIONS)) {
    if (taken.includes(name) || !(await option.isSent(sent))) continue;
    const refusal = `${method} doesn't take "${name}" at this address.`;
    throw new HttpError(
      400,
      `${refusal} ${option.advice ?? 'Leave it out.'}`,
      option.code,
    );
  }
  if (method === 'DELETE') await refuseSafeguardsInBody(call);
}

/** Whether a request asks for a dry run. A misspelt one is refused, because the write would otherwise be real. */
export function readDryRun({ req }: StoreCall): boolean {
  const spelt = spellDryRun(parseQuery(req));
  if (['', 'dryRun=false', 'dryRun=true'].includes(spelt))
    return spelt === 'dryRun=true';
  throw new HttpError(400, 'Write dryRun=true or dryRun=false.');
}
