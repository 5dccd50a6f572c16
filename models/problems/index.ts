// A problem is one broken rule. Inside the library it has a detail: a reason from the catalogue, with that reason's
// parameters. The catalogue words each detail as the problem's `message`. Code that reacts to a problem, or puts it in
// other words, reads the detail and never the message.
//
// Applications compare, spread and serialise problems, so the detail is kept beside a problem and not on it.
import {
  ContentError,
  type ErrorCode,
  type Problem,
  type ProblemCode,
} from '../errors';
import { DEFINITION_REASONS } from './definition-reasons';
import { VALUE_REASONS } from './value-reasons';

const CATALOGUE = { ...VALUE_REASONS, ...DEFINITION_REASONS };
type Catalogue = typeof CATALOGUE;

export type Reason = keyof Catalogue;

/** A reason with its parameters, such as `{ reason: 'tooManyItems', limit: 100 }`. */
export type ProblemDetail<Name extends Reason = Reason> = {
  [Each in Name]: { reason: Each } & (Catalogue[Each]['word'] extends (
    parameters: infer Given,
  ) => string
    ? Given
    : never);
}[Name];

/** Every copy of the package shares the details, since one copy's pages may word another's problems. */
const DETAILS = Symbol.for('sequelize-contents.problem-details');
if (!(DETAILS in globalThis))
  Object.defineProperty(globalThis, DETAILS, { value: new WeakMap() });
const details: WeakMap<Problem | Error, ProblemDetail> = Reflect.get(
  globalThis,
  DETAILS,
);

/** Words a detail so that it can follow a path: "must be a number". */
export const toMessage = (detail: ProblemDetail): string =>
  CATALOGUE[detail.reason].word(detail as never);

/** Creates a problem. Its code is that of its reason, unless another is given. */
export function createProblem(
  path: string,
  detail: ProblemDetail,
  code: ProblemCode = CATALOGUE[detail.reason].code,
): Problem {
  const problem = { code, path, message: toMessage(detail) };
  details.set(problem, detail);
  return problem;
}

/** Copies a problem with its detail, which a spread would lose. `id: undefined` removes the owner's id. */
export function copyProblem(
  problem: Problem,
  changes: Partial<Omit<Problem, 'message'>>,
): Problem {
  const copy = { ...problem, ...changes };
  if (copy.id === undefined) delete copy.id;
  details.set(copy, getDetail(problem));
  return copy;
}

/** Creates an error that has a detail, for code that must tell it from others with the same code. */
export function createError(
  code: ErrorCode,
  detail: ProblemDetail,
  where?: { model?: string; path?: string; cause?: unknown },
): ContentError {
  const error = new ContentError(code, toMessage(detail), where);
  details.set(error, detail);
  return error;
}

/** Gives the detail of a problem or an error. One that was made without a detail has the reason `custom`. */
export const getDetail = (source: Problem | Error): ProblemDetail =>
  details.get(source) ?? { reason: 'custom', message: source.message };
