// The router's refusals, and the status and problem document that each of the library's errors becomes.
import { STATUS_CODES } from 'node:http';
import type {
  ContentError,
  ContentValidationError,
  Problem,
} from '../../../models/errors';
import { copyProblem, getDetail } from '../../../models/problems';

/** An RFC 9457 problem document. */
export interface ProblemDocument {
  type: 'about:blank';
  title: string;
  status: number;
  detail: string;
  code: string;
  errors?: Problem[];
}

// This is enough for every item of a full array. More would make a response far larger than its request.
const MAX_ERRORS = 10_000;

/** A refusal whose message is meant for the client. */
export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

// Each of these has one fixed message, so that a client can't learn why it was refused.
export const createForbiddenError = (): HttpError =>
  new HttpError(403, 'You are not allowed to do this.');
export const createNoOwnerError = (): HttpError =>
  new HttpError(404, 'There is no such owner.', 'OWNER_NOT_FOUND');
export const createNoRouteError = (): HttpError =>
  new HttpError(404, 'There is nothing at this address.');
export const createNoFieldError = (path: string): HttpError =>
  new HttpError(404, `There is no field "${path}".`, 'UNKNOWN_PATH');
export const createConflictError = (): HttpError =>
  new HttpError(
    412,
    'The content has changed since that revision. Read it again.',
    'REVISION_CONFLICT',
  );

// A store may come from a second copy of the package, whose errors are instances of that copy's classes.
const isContentError = (error: unknown): error is ContentError =>
  error instanceof Error && error.name === 'ContentError';

/** Sequelize's own validation errors have the same name, but no code. */
export const isValidationError = (
  error: unknown,
): error is ContentValidationError =>
  error instanceof Error &&
  error.name === 'SequelizeValidationError' &&
  ['code', 'model', 'errors'].every((key) => Object.hasOwn(error, key));

export const hasCode = (error: unknown, ...codes: string[]): boolean =>
  isContentError(error) && codes.includes(error.code);

function buildDocument(
  status: number,
  detail: string,
  code?: string,
): ProblemDocument {
  const title = STATUS_CODES[status] ?? 'Error';
  code ??= title.toUpperCase().replace(/\W+/g, '_');
  return { type: 'about:blank', title, status, detail, code };
}

function toHttpError(error: ContentError): HttpError | undefined {
  switch (error.code) {
    case 'INVALID_OWNER':
    case 'OWNER_NOT_FOUND':
      return createNoOwnerError();
    case 'UNKNOWN_PATH':
      return createNoFieldError(error.path ?? '');
    case 'REVISION_CONFLICT':
      return createConflictError();
    case 'INVALID_FILTER':
    case 'INVALID_INPUT':
      return new HttpError(400, error.message, error.code);
    case 'NO_HISTORY':
      return new HttpError(
        404,
        'No history is kept for this store.',
        error.code,
      );
    case 'REVISION_NOT_FOUND':
      return new HttpError(
        404,
        'That revision is not in the history.',
        error.code,
      );
    case 'UNSUPPORTED_SETTING':
      return getDetail(error).reason === 'hiddenRecords'
        ? new HttpError(
            409,
            'This may affect records that you are not allowed to see. Ask someone who can see them all.',
            error.code,
          )
        : undefined;
    case 'BUSY':
      return new HttpError(503, 'The database is busy. Try again.', error.code);
    default:
      return undefined;
  }
}

/** Turns an error into what the client may be told, or into `undefined` when the server itself has failed. */
export function toProblemDocument(error: unknown): ProblemDocument | undefined {
  if (isValidationError(error)) {
    return {
      ...buildDocument(422, 'Nothing was changed; see "errors".', error.code),
      errors: error.errors
        .slice(0, MAX_ERRORS)
        .map((problem) => copyProblem(problem, {})),
    };
  }
  const known = isContentError(error) ? toHttpError(error) : error;
  if (known instanceof HttpError)
    return buildDocument(known.status, known.message, known.code);
  // This is the convention of the http-errors package, which Express's body parsers follow.
  const { status, expose, message } = Object(error);
  return expose === true && Number.isInteger(status) && STATUS_CODES[status]
    ? buildDocument(status, String(message))
    : undefined;
}

export const serverError = (): ProblemDocument =>
  buildDocument(500, 'The server could not handle the request.');
