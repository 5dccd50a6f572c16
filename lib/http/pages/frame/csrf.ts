import { parse, serialize } from 'cookie';
import Tokens from 'csrf';
import { readForm } from '../../request/body';
import type { FormBody } from '../../request/body';
import { checkRouteOptions } from '../../request/route-options';
import type { Exchange, StoreCall } from '../../request/store-call';
import { HttpError } from '../../request/http-errors';

const tokens = new Tokens();

// No other host, not even a subdomain, can set a cookie with this prefix. It needs HTTPS.
const getCookieName = ({ req }: Exchange): string =>
  `${req.secure ? '__Host-' : ''}contents-csrf`;

const readSecret = (exchange: Exchange): string | undefined =>
  parse(exchange.req.get('Cookie') ?? '')[getCookieName(exchange)] || undefined;

/** Creates a token for the forms of one page. The browser's first page also gets the cookie. */
export function createCsrfToken(exchange: Exchange): string {
  const known = readSecret(exchange);
  if (known) return tokens.create(known);
  const secret = tokens.secretSync();
  const cookie = serialize(getCookieName(exchange), secret, {
    path: '/',
    httpOnly: true,
    sameSite: 'lax',
    secure: exchange.req.secure,
  });
  exchange.res.append('Set-Cookie', cookie);
  return tokens.create(secret);
}

/**
 * Reads a posted form. It refuses one that none of our pages sent, and one with a dry run or a precondition, which no
 * page honours.
 */
export async function readTrustedForm(call: StoreCall): Promise<FormBody> {
  await checkRouteOptions(call, 'submitPage');
  const form = await readForm(call);
  const secret = readSecret(call);
  const site = call.req.get('Sec-Fetch-Site') ?? 'same-origin';
  const isOurs = site === 'same-origin' || site === 'none';
  if (isOurs && secret && tokens.verify(secret, form.get('_csrf') ?? ''))
    return form;
  throw new HttpError(
    403,
    'This form has expired, or came from another site. Reload it and try again.',
    'CSRF',
  );
}
