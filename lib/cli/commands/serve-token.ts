import { randomBytes, timingSafeEqual } from 'node:crypto';
import { parse, serialize } from 'cookie';
import type { RequestHandler } from 'express';

const createSecret = (): string => randomBytes(32).toString('base64url');

function matches(given: unknown, secret: string): boolean {
  const bytes = Buffer.from(typeof given === 'string' ? given : '');
  return (
    bytes.length === secret.length &&
    timingSafeEqual(bytes, Buffer.from(secret))
  );
}

/**
 * Makes a token, and middleware that admits only the first browser to present it. The token works once, so a link that
 * is left in a log or a browser's history gives no access.
 */
export function createTokenGate(home: string): {
  token: string;
  gate: RequestHandler;
} {
  const [token, session] = [createSecret(), createSecret()];
  let isSpent = false;

  const gate: RequestHandler = (req, res, next) => {
    const refuse = (message: string): void =>
      void res.status(403).type('text').send(`${message}\n`);
    const port = req.socket.localPort;
    // The host is checked against DNS rebinding. The origin is checked because pages on other local ports share our
    // cookies.
    const { host, origin = `http://${host}` } = req.headers;
    const isLocal =
      host === `127.0.0.1:${port}` || host === `localhost:${port}`;
    if (
      !isLocal ||
      (origin !== `http://${host}` &&
        req.headers['sec-fetch-site'] !== 'same-origin')
    ) {
      return refuse('This server answers only its own pages, on 127.0.0.1.');
    }

    const name = `contents_session_${port}`;
    const isKnown = matches(parse(req.headers.cookie ?? '')[name], session);
    if (
      req.method === 'GET' &&
      matches(req.query.token, token) &&
      (isKnown || !isSpent)
    ) {
      isSpent = true;
      res.set({
        'Set-Cookie': serialize(name, session, {
          httpOnly: true,
          sameSite: 'strict',
          path: '/',
        }),
        'Cache-Control': 'no-store',
      });
      return res.redirect(303, home);
    }
    if (isKnown) return next();
    refuse(
      'Open the link that "sequelize-contents serve" printed. It works once: start the command again for a new one.',
    );
  };
  return { token, gate };
}
