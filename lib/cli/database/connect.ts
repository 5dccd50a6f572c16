import { existsSync } from 'node:fs';
import { Sequelize } from 'sequelize';
import { getInstanceOptions } from '../../sequelize-compat';
import {
  createContents,
  type Contents,
  type EncryptionKey,
  type Tables,
} from '../..';
import { CommandError } from '../errors';
import { loadModule } from '../files';
import {
  findProjectDatabase,
  usesSequelizeCli,
  type Database,
} from './sequelize-cli-project';

export const LOCAL_FILE = 'contents.sqlite';

/** The options that choose a database. */
export interface DatabaseFlags {
  url?: string;
  env?: string;
  config?: string;
  tables?: Partial<Tables>;
}

/**
 * Returns the database that the options choose, else the one in DATABASE_URL, else the project's, else a local file.
 */
export async function chooseDatabase(
  flags: DatabaseFlags,
  env: NodeJS.ProcessEnv,
): Promise<Database> {
  const url =
    flags.url ?? ((flags.env === undefined && env.DATABASE_URL) || undefined);
  if (url !== undefined) return { url };
  const found = await findProjectDatabase(flags.env, env);
  if (found) return found;
  if (
    flags.env !== undefined ||
    (usesSequelizeCli() && !existsSync(LOCAL_FILE))
  )
    throw new CommandError(
      `No sequelize-cli config here names a database. Name the config in .sequelizerc, or pass --url`,
    );
  return { url: `sqlite:${LOCAL_FILE}` };
}

/** Returns the file of a SQLite database. A URL may also be a bare path. */
export function getSqliteFile({ url, options }: Database): string | undefined {
  if (url === undefined)
    return options?.dialect === 'sqlite' ? options.storage : undefined;
  const isUrl = /^[a-z][a-z\d+]+:/i.test(url);
  return !isUrl && /\.(db|sqlite3?)$/i.test(url)
    ? url
    : /^(?:sqlite3?|file):(?:\/\/)?(.+)$/i.exec(url)?.[1];
}

/** Opens a database. Its errors never quote the URL, which may hold a password. */
export function connect(
  database: Database,
  { mayCreate }: { mayCreate: boolean },
): Sequelize {
  const { url } = database;
  // Logged statements would show hidden values.
  const options = { ...database.options, logging: false };
  const storage = getSqliteFile(database);
  if (storage !== undefined) {
    // A mistyped path must not leave an empty database behind.
    if (!mayCreate && !existsSync(storage))
      throw new CommandError(
        `There is no database at ${storage}. Check the URL, or create it with: sequelize-contents migrate`,
      );
    return new Sequelize({ ...options, dialect: 'sqlite', storage });
  }
  if (url === undefined) return new Sequelize(options);
  if (
    !/^(postgres|postgresql|mariadb|mysql):\/\//.test(url) ||
    !URL.canParse(url)
  ) {
    throw new CommandError(
      'A database URL looks like sqlite:FILE, postgres://USER:PASSWORD@HOST/NAME or mariadb://USER:PASSWORD@HOST/NAME (mysql:// for MySQL), with special characters percent-encoded',
    );
  }
  return new Sequelize(url, options);
}

/** Reads the encryption keys from the environment, because arguments show in the list of processes. */
function parseKeys({
  CONTENTS_KEYS: list,
}: NodeJS.ProcessEnv): EncryptionKey[] | undefined {
  if (!list) return undefined;
  return list.split(',').map((entry) => {
    const [, id, key] = /^(.+):(.+)$/.exec(entry.trim()) ?? [];
    if (!key)
      throw new CommandError(
        'CONTENTS_KEYS looks like ID:KEY,ID:KEY, with the newest key first',
      );
    return { id, key };
  });
}

const isEngine = (value: unknown): value is Contents =>
  typeof value === 'object' &&
  value !== null &&
  'attach' in value &&
  'sequelize' in value;

async function findExportedEngine(
  exported: unknown,
  depth = 0,
): Promise<Contents | undefined> {
  const value: unknown = await (typeof exported === 'function'
    ? exported()
    : exported);
  if (isEngine(value)) return value;
  if (typeof value !== 'object' || value === null || depth > 2)
    return undefined;
  const { contents, default: main } = value as Record<string, unknown>;
  return findExportedEngine(contents ?? main, depth + 1);
}

/** Creates an engine that knows owners only by id, and takes any field name. */
export const createEngine = (
  sequelize: Sequelize,
  tables: DatabaseFlags['tables'],
  env: NodeJS.ProcessEnv,
): Contents =>
  createContents(sequelize, { names: 'any', tables, keys: parseKeys(env) });

/** Loads the application's own engine from the module that `--config` names. */
export async function loadEngine(file: string): Promise<Contents> {
  const contents = await findExportedEngine(await loadModule(file));
  if (!contents)
    throw new CommandError(
      `${file} must export what createContents returns: as the module itself, as its default, or as "contents"`,
    );
  // Logged statements would show hidden values.
  getInstanceOptions(contents.sequelize).logging = false;
  return contents;
}
