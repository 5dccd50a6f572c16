import { ValidationError, ValidationErrorItem } from 'sequelize';

/** The stable `code` of a {@link ContentError}. */
export type ErrorCode =
  | 'INVALID_OPTION'
  | 'UNSUPPORTED_DIALECT'
  | 'UNSUPPORTED_SETTING'
  | 'NOT_MIGRATED'
  | 'NEWER_FORMAT'
  | 'FOREIGN_TABLES'
  | 'UNKNOWN_PATH'
  | 'INVALID_OWNER'
  | 'OWNER_NOT_FOUND'
  | 'REVISION_CONFLICT'
  | 'REVISION_NOT_FOUND'
  | 'NO_HISTORY'
  | 'INVALID_FILTER'
  | 'NOT_REGISTERED'
  | 'UNCHECKED_WRITE'
  | 'NOT_LOADED'
  | 'DAMAGED_VALUE'
  | 'UNREADABLE_SECRET'
  | 'BUSY'
  | 'COMMIT_UNKNOWN'
  | 'INVALID_INPUT'
  | 'IN_USE';

/** The stable `code` of a {@link ContentValidationError}, and of each of its problems. */
export type ProblemCode =
  | 'INVALID_VALUE'
  | 'UNKNOWN_PATH'
  | 'LOCKED'
  | 'NOT_UNIQUE'
  | 'LIMIT_EXCEEDED'
  | 'INVALID_FIELD'
  | 'FIELD_CONFLICT';

/** One broken rule. */
export interface Problem {
  code: ProblemCode;
  /** The dotted path. An array's item adds its index, as in `sizes.1`. */
  path: string;
  /** What is wrong, worded to follow the path: "must be a number". */
  message: string;
  /** The owner's id, when a call concerns several owners. */
  id?: string;
}

/** A call that can't be carried out. Broken rules throw {@link ContentValidationError} instead. */
export class ContentError extends Error {
  override readonly name = 'ContentError';
  readonly model?: string;
  readonly path?: string;

  constructor(
    readonly code: ErrorCode,
    message: string,
    {
      model,
      path,
      cause,
    }: { model?: string; path?: string; cause?: unknown } = {},
  ) {
    const subject = [model, path].filter(Boolean).join('.');
    super(
      subject ? `${subject}: ${message}` : message,
      cause ? { cause } : undefined,
    );
    this.model = model;
    this.path = path;
  }
}

const PROBLEMS_IN_MESSAGE = 10;

/** A write or a definition that breaks a rule. `errors` holds every problem, and nothing was changed. */
export class ContentValidationError extends ValidationError {
  override readonly name = 'SequelizeValidationError';
  declare readonly errors: (ValidationErrorItem & Problem)[];
  /** The code of the first problem. */
  readonly code: ProblemCode;

  constructor(
    readonly model: string,
    problems: Problem[],
  ) {
    const lines = problems
      .slice(0, PROBLEMS_IN_MESSAGE)
      .map(({ id, path, message }) => {
        const owner = id === undefined ? '' : ` (owner ${id})`;
        return `${[model, path].filter(Boolean).join('.')}${owner} ${message}`;
      });
    if (problems.length > lines.length)
      lines.push(`and ${problems.length - lines.length} more`);
    // The items are plain objects, because Sequelize's own class would carry the value, which may be a secret.
    super(lines.join('; '), problems as unknown as ValidationErrorItem[]);
    this.code = problems[0].code;
  }
}

// A reload, or a second copy of the package, makes these classes again, while the earlier hooks may still throw
// theirs. So `instanceof` goes by a mark that every copy shares.
for (const [name, type] of Object.entries({
  ContentError,
  ContentValidationError,
})) {
  const mark = Symbol.for(`sequelize-contents.${name}`);
  Object.defineProperty(type.prototype, mark, { value: true });
  Object.defineProperty(type, Symbol.hasInstance, {
    value(this: { prototype: object }, value: unknown): boolean {
      return this === type
        ? Object.getPrototypeOf(Object(value))?.[mark] === true
        : Object.prototype.isPrototypeOf.call(this.prototype, value as object);
    },
  });
}

/** Throws when there is a problem. */
export function throwIfProblems(model: string, problems: Problem[]): void {
  if (problems.length > 0) throw new ContentValidationError(model, problems);
}

/** Turns a reason's parameters into its message. */
type Wording = (parameters: never) => string;

/** Builds entries of the catalogue in `problems/`, from the wordings of reasons that share a code. */
export function defineReasons<Wordings extends Record<string, Wording>>(
  code: ProblemCode,
  wordings: Wordings,
): { [Name in keyof Wordings]: { code: ProblemCode; word: Wordings[Name] } } {
  return Object.fromEntries(
    Object.entries(wordings).map(([name, word]) => [name, { code, word }]),
  ) as never;
}
