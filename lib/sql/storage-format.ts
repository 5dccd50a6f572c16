// The formats that our tables can be in. Code asks a format what it has, and never compares its number.
import { ContentError } from '../../models/errors';

/** What the tables have in one format. docs/reference/storage.md describes them. */
export interface StorageFormat {
  /** The number in the meta table, or 0 while the tables are not known to exist. */
  readonly version: number;
  readonly exists: boolean;
  /** Whether the tables exist in a format that `migrate()` would upgrade. */
  readonly isOutdated: boolean;
  /** Whether each store and each tenant has its own lock and its own fields version. Otherwise all share one. */
  readonly hasTenantVersions: boolean;
  /** Whether there is a table for the history. */
  readonly hasHistory: boolean;
  /** Whether a type can hold the definition that the code last declared, and the schema of its owners. */
  readonly hasDeclarations: boolean;
  /** Whether a definition may have `unique`, `references`, `when`, `items` and the like, which a process of format 1 would ignore. */
  readonly hasExtendedFields: boolean;
  /** Whether PostgreSQL indexes short values whole, and long ones apart. */
  readonly hasShortValueIndex: boolean;
}

/** The format that this release creates, and upgrades to. It also reads and writes every earlier one. */
export const CURRENT_FORMAT: StorageFormat = {
  version: 2,
  exists: true,
  isOutdated: false,
  hasTenantVersions: true,
  hasHistory: true,
  hasDeclarations: true,
  hasExtendedFields: true,
  hasShortValueIndex: true,
};

const FORMAT_1: StorageFormat = {
  version: 1,
  exists: true,
  isOutdated: true,
  hasTenantVersions: false,
  hasHistory: false,
  hasDeclarations: false,
  hasExtendedFields: false,
  hasShortValueIndex: false,
};

/** Tables that are missing will be made in the current format. */
export const NO_TABLES: StorageFormat = {
  ...CURRENT_FORMAT,
  version: 0,
  exists: false,
};

/** Gives the format that the meta table names, and refuses one that a later release has written. */
export function parseStorageFormat(version: unknown): StorageFormat {
  if (Number(version) <= CURRENT_FORMAT.version)
    return [NO_TABLES, FORMAT_1, CURRENT_FORMAT][Math.max(0, Number(version))];
  throw new ContentError(
    'NEWER_FORMAT',
    `the tables are in format version ${version}, and this release reads version ${CURRENT_FORMAT.version}: upgrade sequelize-contents`,
  );
}
