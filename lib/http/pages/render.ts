import { send, urlOf } from '../call';
import type { Call, Exchange } from '../call';
import type { ProblemDocument } from '../problems';
import { assetUrl } from './assets';
import type { PageOptions } from './options';
import { render, renderCustom } from './templates';
import { humanize } from './wording';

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

export const homeLink = (exchange: Exchange): Link => ({
  label: pageOptions(exchange).title ?? 'Content',
  url: urlOf(exchange, '_ui'),
});

export const storeLink = (call: Call): Link => ({
  label: humanize(call.name),
  url: urlOf(call, '_ui', call.name),
});

export const editorUrl = (call: Call, path?: string): string =>
  urlOf(call, '_ui', '_fields', call.name, path);

/** The way to the field editor, for those who may use it. */
export const editorLinks = async (call: Call): Promise<Link[]> =>
  (await call.may('manage').allows())
    ? [{ label: 'Edit fields', url: editorUrl(call) }]
    : [];

export function sendPage(exchange: Exchange, page: Page): void {
  const { req, res } = exchange;
  const options = pageOptions(exchange);
  const view = {
    req,
    title: page.title,
    head: render('frame/head', {
      styles: assetUrl(exchange, 'pages.css'),
      script: assetUrl(exchange, 'pages.js'),
    }),
    body: render('frame/frame', {
      ...page,
      trail: page.trail && [homeLink(exchange), ...page.trail],
    }),
  };
  // Prettier would drop the doctype from a template.
  const html = options.layout
    ? renderCustom(options.layout, view)
    : `<!doctype html>\n${render('frame/layout', view)}`;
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
  const content = render('frame/problem', problem);
  sendPage(exchange, { status, title, trail: [], content });
}

/** Redirects after a POST, so that reloading the page repeats nothing. */
export function redirect({ res }: Exchange, url: string): void {
  res.status(303).location(url).end();
}
