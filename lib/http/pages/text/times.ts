// Times are stored in UTC, and shown and typed in the viewer's zone. The server does all the converting. It learns
// the zone from the `timeZone` option, else from a cookie that frame/browser/frame.browser.js sets.
import { parse } from 'cookie';
import type { Exchange } from '../../request/store-call';
import { isZone } from '../../list/time-zones';
import {
  createOptionError,
  getPageOptions,
  resolveOption,
} from '../resolve-options';
import { getLanguage } from './translate';

/** Returns the zone that the application has chosen for this request, if it has. */
export function getConfiguredZone(exchange: Exchange): string | undefined {
  const zone = resolveOption(exchange, getPageOptions(exchange).timeZone);
  if (zone === undefined || isZone(zone)) return zone;
  throw createOptionError(
    'timeZone',
    `a time zone, such as Europe/Paris, not "${zone}"`,
  );
}

/** Returns the name of the viewer's time zone. */
export function getViewerZone(exchange: Exchange): string {
  const reported = parse(exchange.req.get('Cookie') ?? '')['contents-zone'];
  return getConfiguredZone(exchange) ?? (isZone(reported) ? reported : 'UTC');
}

const timeFormats = new WeakMap<Exchange, Intl.DateTimeFormat>();

/** Formats an instant in the viewer's language and zone, with the zone's name. */
export function formatTime(exchange: Exchange, instant: Date | string): string {
  const format =
    timeFormats.get(exchange) ??
    new Intl.DateTimeFormat(getLanguage(exchange), {
      timeZone: getViewerZone(exchange),
      year: 'numeric',
      month: 'short',
      day: 'numeric',
      hour: 'numeric',
      minute: '2-digit',
      timeZoneName: 'short',
    });
  timeFormats.set(exchange, format);
  return format.format(new Date(instant));
}
