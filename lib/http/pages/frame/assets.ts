import {
  dispatchByMethod,
  parseSegments,
  buildUrl,
} from '../../request/store-call';
import type { Exchange } from '../../request/store-call';
import { createNoRouteError } from '../../request/http-errors';
import { FILES } from '../files';
import { toDigest } from '../digest';

/** Returns the texts of the files with an extension. The frame's come first, because the others build on them. */
function collectFiles(extension: string): string[] {
  const paths = Object.keys(FILES).filter((path) => path.endsWith(extension));
  const frame = paths.filter((path) => path.startsWith('frame/'));
  return [...new Set([...frame, ...paths])].map((path) => FILES[path]);
}

// Each script gets a block of its own, so that its names stay apart from the others' and the application's.
const SCRIPT = `'use strict';\n${collectFiles('.js')
  .map((text) => `{\n${text}}\n`)
  .join('')}`;

const ASSETS = new Map([
  ['pages.css', { type: 'text/css', text: collectFiles('.css').join('\n') }],
  ['pages.js', { type: 'text/javascript', text: SCRIPT }],
]);

// The version is part of each URL, so that browsers can keep the assets for good.
const VERSION = toDigest([...ASSETS]);

export const getAssetUrl = (exchange: Exchange, name: string): string =>
  `${buildUrl(exchange, '_ui', '_assets', name)}?v=${VERSION}`;

/** Serves the one stylesheet and the one script that every page loads. */
export function sendAsset(exchange: Exchange): Promise<void> {
  const asset = ASSETS.get(parseSegments(exchange.req).join('/'));
  if (!asset) throw createNoRouteError();
  return dispatchByMethod(exchange, {
    async GET() {
      exchange.res.type(asset.type).set({
        'Cache-Control': 'private, max-age=31536000, immutable',
        'X-Content-Type-Options': 'nosniff',
      });
      exchange.res.send(asset.text);
    },
  });
}
