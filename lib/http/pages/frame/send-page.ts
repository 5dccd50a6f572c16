import { send, buildUrl } from '../../request/store-call';
import type { StoreCall, Exchange } from '../../request/store-call';
import type { ProblemDocument } from '../../request/http-errors';
import { getAssetUrl } from './assets';
import { getPageOptions } from '../resolve-options';
import { toProblemSentence } from '../text/problem-sentences';
import { render, renderCustom } from './render';
import { getConfiguredZone, getViewerZone } from '../text/times';
import { humanize } from '../text/labels';
import { getLanguage, sentence, getTranslator } from '../text/translate';

export interface Link {
  label: string;
  url: string;
}

/** A message above a page's content. */
export interface Notice {
  tone: 'success' | 'warning' | 'error';
  text: string;
  items?: { text: string; url?: string }[];
}

export interface Page {
  status?: number;
  title: string;
  /** The pages between the home page and this one. */
  trail?: Link[];
  /** Related pages, beside the title. */
  links?: Link[];
  notice?: Notice;
  /** For a page that needs more room than a form, such as a table. */
  wide?: boolean;
  content: string;
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self'",
  "connect-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

export const getHomeLink = (exchange: Exchange): Link => ({
  label:
    getPageOptions(exchange).title ??
    getTranslator(exchange)(sentence('Content')),
  url: buildUrl(exchange, '_ui'),
});

export const getStoreLink = (call: StoreCall): Link => ({
  label: humanize(call.name),
  url: buildUrl(call, '_ui', call.name),
});

export const getEditorUrl = (call: StoreCall, path?: string): string =>
  buildUrl(call, '_ui', '_fields', call.name, path);

/** Builds the way to the field editor, for those who may use it. */
export const buildEditorLinks = async (call: StoreCall): Promise<Link[]> =>
  (await call.may('manage').allows())
    ? [
        {
          label: getTranslator(call)(sentence('Edit fields')),
          url: getEditorUrl(call),
        },
      ]
    : [];

export function sendPage(exchange: Exchange, page: Page): void {
  const { req, res } = exchange;
  const options = getPageOptions(exchange);
  const view = {
    req,
    title: page.title,
    lang: getLanguage(exchange),
    head: render(exchange, 'frame/head', {
      styles: getAssetUrl(exchange, 'pages.css'),
      script: getAssetUrl(exchange, 'pages.js'),
    }),
    body: render(exchange, 'frame/frame', {
      ...page,
      zone: getConfiguredZone(exchange) ? undefined : getViewerZone(exchange),
      reloadable: req.method === 'GET' && 'true',
      trail: page.trail && [getHomeLink(exchange), ...page.trail],
    }),
  };
  // Prettier would drop the doctype from a template.
  const html = options.layout
    ? renderCustom(exchange, options.layout, view)
    : `<!doctype html>\n${render(exchange, 'frame/layout', view)}`;
  res.set({
    'Content-Security-Policy': options.contentSecurityPolicy ?? POLICY,
    'Referrer-Policy': 'same-origin',
  });
  send(res, page.status ?? 200, 'text/html', html);
}

const TITLES = new Map([
  [403, sentence('Not allowed')],
  [404, sentence('Not found')],
]);

/** The sentences that replace messages which are written for the API's clients, by the code of the error. */
const DETAILS = new Map([
  [
    'OWNER_NOT_FOUND',
    sentence('This record does not exist. It may have been deleted.'),
  ],
  ['PAYLOAD_TOO_LARGE', sentence('This form is too large to be saved.')],
  [
    'INTERNAL_SERVER_ERROR',
    sentence('Something went wrong on the server. Try again later.'),
  ],
]);

export function sendProblemPage(
  exchange: Exchange,
  problem: ProblemDocument,
): void {
  const t = getTranslator(exchange);
  const { status, errors, detail } = problem;
  const title = t(TITLES.get(status) ?? sentence('That did not work'));
  const content = render(exchange, 'frame/problem', {
    sentences: errors?.map((each) => toProblemSentence(t, each, each.path)) ?? [
      t(DETAILS.get(problem.code) ?? detail),
    ],
  });
  sendPage(exchange, { status, title, trail: [], content });
}

/** Redirects after a POST, so that reloading the page repeats nothing. */
export function redirect({ res }: Exchange, url: string): void {
  res.status(303).location(url).end();
}
