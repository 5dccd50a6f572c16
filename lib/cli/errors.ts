import { ConnectionError } from 'sequelize';
import { ContentError, ContentValidationError } from '../../models/errors';
import { getMissingDriver } from '../sequelize-compat/missing-driver';

/** An error whose message the command line wrote itself, and prints as it is. */
export class CommandError extends Error {}

const HINTS: Partial<Record<ContentError['code'], string>> = {
  NOT_MIGRATED: 'Run: sequelize-contents migrate',
  FOREIGN_TABLES:
    'On the command line, that option is --tables types=NAME,contents=NAME',
  NOT_REGISTERED:
    'Pass --config with the module that registers it. Keys can also come from CONTENTS_KEYS',
  NOT_LOADED: 'Pass --config with the module that attaches the model',
  UNREADABLE_SECRET: 'Give the keys in CONTENTS_KEYS, or pass --config',
};

/** Describes an error for the user, with no stack trace and no SQL. */
export function describeError(error: unknown): string {
  const driver = getMissingDriver(error);
  if (driver)
    return `This database needs the ${driver} driver. Install it with: npm install ${driver}`;
  if (error instanceof ContentValidationError) {
    return error.errors
      .map(
        ({ path, message }) =>
          `${[error.model, path].filter(Boolean).join('.')} ${message}`,
      )
      .join('\n');
  }
  if (error instanceof ContentError)
    return [error.message, HINTS[error.code]].filter(Boolean).join('\n');
  if (error instanceof ConnectionError)
    return `Can't connect to the database: ${error.message || error.name}. Check --url or DATABASE_URL`;
  // The MariaDB driver adds the statement, which may hold values.
  return error instanceof Error
    ? error.message.replace(/\s+sql: .*/s, '')
    : String(error);
}
