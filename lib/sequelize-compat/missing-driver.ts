/**
 * Returns the package of the database driver that Sequelize failed to load, if that is what an error is about.
 * Sequelize throws a plain `Error` with no code for this, so only its text tells.
 */
export function getMissingDriver(error: unknown): string | undefined {
  return /^Please install (\S+) package manually/.exec(
    error instanceof Error ? error.message : '',
  )?.[1];
}
