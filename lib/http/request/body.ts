// Reads the body of a request as JSON or as a form, whether or not the application has a body parser.
import { isUtf8 } from 'node:buffer';
import express, { type Request } from 'express';
import iconv from 'iconv-lite';
import { toMessage } from '../../../models/problems';
import { hasUnfitNumber, isPlainObject, parseJson } from '../../fields/json';
import { HttpError } from './http-errors';
import type { Exchange } from './store-call';

/** A submitted form: one text for each name. */
export type FormBody = ReadonlyMap<string, string>;

const JSON_TYPE = 'application/json';
const MERGE_PATCH = 'application/merge-patch+json';
const FORM = 'application/x-www-form-urlencoded';
// Inputs are limited because a failed save shows each one again, in HTML that is many times its size.
const MAX_INPUTS = 25_000;

/** The charset that the request names for its body. */
function getCharset(req: Request): string {
  const type = req.get('Content-Type') ?? '';
  return /;\s*charset="?([^\s;"]+)/i.exec(type)?.[1].toLowerCase() ?? 'utf-8';
}

/** Bytes that the charset can't decode are refused, because they would be stored as U+FFFD. */
function decode(req: Request, bytes: Buffer): string {
  const charset = getCharset(req);
  const isForJson = charset.startsWith('utf-');
  if (!iconv.encodingExists(charset) || !(isForJson || req.is(FORM)))
    throw new HttpError(415, 'Send the body as UTF-8.');
  if (charset === 'utf-8' && !isUtf8(bytes))
    throw new HttpError(400, 'The body is not valid UTF-8.');
  return iconv.decode(bytes, charset);
}

/**
 * Reads the body's text. The application's own parser may have read the body already: bytes and text
 * are then checked as usual, and an object is taken as it is.
 */
async function readBody(
  { req, res, settings }: Exchange,
  type: string,
): Promise<unknown> {
  const limit = settings.maxBodyBytes;
  const tooLarge = (): HttpError =>
    new HttpError(413, `The body is larger than ${limit} bytes.`);
  if (req.is(type) === null) throw new HttpError(400, 'A body is required.');
  if (!req.is(type)) throw new HttpError(415, `Send the body as ${type}.`);
  if (!req.readableEnded) {
    const error = await new Promise<unknown>((done) =>
      express.raw({ type, limit })(req, res, done),
    );
    if (Object(error).type === 'entity.too.large') throw tooLarge();
    if (error) throw error;
  }
  const body: unknown = req.body;
  if (body === undefined)
    throw new Error(
      'contentRouter: earlier middleware has read the request body, and left nothing in req.body',
    );
  const isUnparsed = typeof body === 'string' || Buffer.isBuffer(body);
  const size = isUnparsed ? Buffer.byteLength(body) : 0;
  if (size > limit || Number(req.get('Content-Length')) > limit)
    throw tooLarge();
  return Buffer.isBuffer(body) ? decode(req, body) : body;
}

/** `JSON.parse` would round long numbers, and its errors quote the body, which may hold a secret. */
function parseBody(text: string): unknown {
  const body = parseJson(text);
  if (body === undefined)
    throw new HttpError(400, 'The body is not a valid JSON object.');
  if (hasUnfitNumber(text))
    throw new HttpError(
      400,
      `The body ${toMessage({ reason: 'roundedNumber' })}.`,
    );
  return body;
}

/** Whether a request is a PATCH whose body is a JSON merge patch. */
export const isMergePatch = ({ req }: Exchange): boolean =>
  req.method === 'PATCH' && Boolean(req.is(MERGE_PATCH));

/** Reads the JSON body of a request that needs none. It gives `undefined` unless there is one, and it is valid. */
export async function peekJson(exchange: Exchange): Promise<unknown> {
  const { req } = exchange;
  const isLost = req.readableEnded && req.body === undefined;
  if (isLost || !req.is(JSON_TYPE)) return undefined;
  const sent = await readBody(exchange, JSON_TYPE);
  return typeof sent === 'string' ? parseJson(sent) : sent;
}

/** Reads a JSON object that has exactly one of `keys`. */
export async function readJson<Key extends string>(
  exchange: Exchange,
  ...keys: Key[]
): Promise<[Key, unknown]> {
  const sent = await readBody(
    exchange,
    isMergePatch(exchange) ? MERGE_PATCH : JSON_TYPE,
  );
  const body = typeof sent === 'string' ? parseBody(sent) : sent;
  const entries = isPlainObject(body) ? Object.entries(body) : [];
  const key = keys.find((name) => name === entries[0]?.[0]);
  if (entries.length === 1 && key) return [key, entries[0][1]];
  const shapes = keys.map((name) => `{ "${name}": ... }`).join(' or ');
  throw new HttpError(400, `The body must be ${shapes}, with no other key.`);
}

/** Browsers send every line end as CRLF. */
export const toUnixLines = (text: string): string =>
  text.replace(/\r\n?/g, '\n');

export async function readForm(exchange: Exchange): Promise<FormBody> {
  const body = await readBody(exchange, FORM);
  const entries =
    typeof body === 'string'
      ? new URLSearchParams(body)
      : Object.entries(body ?? {});
  const form = new Map<string, string>();
  for (const [name, sent] of entries) {
    // The last of a repeated name counts, as a hidden input before a checkbox needs.
    const value: unknown = Array.isArray(sent) ? sent.at(-1) : sent;
    if (typeof value === 'string') form.set(name, toUnixLines(value));
    if (form.size > MAX_INPUTS)
      throw new HttpError(413, `A form takes at most ${MAX_INPUTS} inputs.`);
  }
  return form;
}
