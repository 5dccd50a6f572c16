import { send, urlOf } from '../call';
import type { Call, Exchange } from '../call';
import type { ProblemDocument } from '../problems';
import { assetUrl } from './assets';
import type { PageOptions } from './options';
import { render, renderCustom } from './templates';
import { humanize } from './wording';
import { wordsOf } from './words';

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
  /** Whether the page may take the window's width, as a table needs. */
  wide?: boolean;
  content: string;
}

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self' data:",
  "font-src 'self'",
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

export const pageOptions = ({ settings }: Exchange): PageOptions =>
  settings.pages || {};

export const storeLink = (call: Call): Link => ({
  label:
    pageOptions(call).storeLabel?.({ req: call.req, store: call.name }) ||
    humanize(call.name),
  url: urlOf(call, '_ui', call.name),
});

export const editorUrl = (call: Call, path?: string): string =>
  urlOf(call, '_ui', '_fields', call.name, path);

/** The way to the field editor, for those who may use it. */
export const editorLinks = async (call: Call): Promise<Link[]> =>
  (await call.may('manage').allows())
    ? [{ label: wordsOf(call)('page.editFields'), url: editorUrl(call) }]
    : [];

export function sendPage(exchange: Exchange, page: Page): void {
  const { req, res } = exchange;
  const options = pageOptions(exchange);
  const say = wordsOf(exchange);
  const home = {
    label: options.title ?? say('home.title'),
    url: urlOf(exchange, '_ui'),
  };
  const view = {
    language: say('language'),
    direction: say('direction'),
    req,
    title: page.title,
    head: render(exchange, 'frame/head', {
      styles: assetUrl(exchange, 'pages.css'),
      script: assetUrl(exchange, 'pages.js'),
    }),
    body: render(exchange, 'frame/frame', {
      ...page,
      trail: page.trail && [home, ...page.trail],
    }),
  };
  // Prettier would drop the doctype from a template.
  const html = options.layout
    ? renderCustom(options.layout, view)
    : `<!doctype html>\n${render(exchange, 'frame/layout', view)}`;
  res.set({
    'Content-Security-Policy': options.contentSecurityPolicy ?? POLICY,
    'Referrer-Policy': 'same-origin',
  });
  send(res, page.status ?? 200, 'text/html', html);
}

export function sendProblemPage(
  exchange: Exchange,
  problem: ProblemDocument,
): void {
  const { status, title } = problem;
  const content = render(exchange, 'frame/problem', problem);
  sendPage(exchange, { status, title, trail: [], content });
}

/** After a POST, so that reloading the page repeats nothing. */
export function redirect({ res }: Exchange, url: string): void {
  res.status(303).location(url).end();
}
