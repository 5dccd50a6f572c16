// Times are stored in UTC, and shown and typed in the viewer's zone. The server does all the converting. It learns
// the zone from the `timeZone` option, else from a cookie that frame/frame.browser.js sets.
import { parse } from 'cookie';
import type { Exchange } from '../request/store-call';
import { isZone } from '../list/time-zones';
import { badOption, pageOptions, perRequest } from './page-options';
import { languageOf } from './words';

/** The zone that the application has chosen for this request, if it has. */
export function chosenZone(exchange: Exchange): string | undefined {
  const zone = perRequest(exchange, pageOptions(exchange).timeZone);
  if (zone === undefined || isZone(zone)) return zone;
  throw badOption(
    'timeZone',
    `a time zone, such as Europe/Paris, not "${zone}"`,
  );
}

/** The name of the viewer's time zone. */
export function zoneOf(exchange: Exchange): string {
  const reported = parse(exchange.req.get('Cookie') ?? '')['contents-zone'];
  return chosenZone(exchange) ?? (isZone(reported) ? reported : 'UTC');
}

const timeFormats = new WeakMap<Exchange, Intl.DateTimeFormat>();

/** An instant in the viewer's language and zone, with the zone's name. */
export function timeText(exchange: Exchange, instant: Date | string): string {
  const format =
    timeFormats.get(exchange) ??
    new Intl.DateTimeFormat(languageOf(exchange), {
      timeZone: zoneOf(exchange),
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
