import { ContentError } from '../../models/errors';

/** The driver's own error, which Sequelize keeps as `parent`. */
export interface DriverError {
  code?: string;
  errno?: number;
  message: string;
}

export const getDriverError = (error: unknown): DriverError | undefined =>
  error instanceof Error && 'parent' in error
    ? (error.parent as DriverError)
    : undefined;

export const createUnsupportedDatabaseError = (what: string): ContentError =>
  new ContentError(
    'UNSUPPORTED_DIALECT',
    `${what} is not supported: use SQLite, PostgreSQL, MariaDB, or MySQL 8.0.28 or later`,
  );

/** A setting of the server or the connection, its value, whether that is safe, and what to change it to. */
export type Setting = [
  name: string,
  value: unknown,
  isSafe: boolean,
  advice: string,
];

/** Refuses the first setting under which results could be wrong. */
export function checkSettings(settings: Setting[]): void {
  const unsafe = settings.find(([, , isSafe]) => !isSafe);
  if (!unsafe) return;
  const [name, value, , advice] = unsafe;
  throw new ContentError(
    'UNSUPPORTED_SETTING',
    `the database setting ${name} is ${String(value)}, which is not supported: ${advice}`,
  );
}
