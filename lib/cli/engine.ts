import { existsSync } from 'node:fs';
import { Sequelize } from 'sequelize';
import { optionsOf } from '../sequelize/internals';
import {
  createContents,
  type Contents,
  type EncryptionKey,
  type Tables,
} from '../index';
import { Failure } from './errors';
import { loadModule } from './files';

export const LOCAL_FILE = 'contents.sqlite';

/** The options that choose a database. */
export interface Target {
  url?: string;
  config?: string;
  tables?: Partial<Tables>;
}

export const urlOf = ({ url }: Target, env: NodeJS.ProcessEnv): string =>
  url ?? (env.DATABASE_URL || `sqlite:${LOCAL_FILE}`);

/** The file that a URL or a bare path names, if it names one. */
export function sqliteFile(url: string): string | undefined {
  const isUrl = /^[a-z][a-z\d+]+:/i.test(url);
  return !isUrl && /\.(db|sqlite3?)$/i.test(url)
    ? url
    : /^(?:sqlite3?|file):(?:\/\/)?(.+)$/i.exec(url)?.[1];
}

/** Messages leave the URL out, since it may hold a password. */
export function connect(
  url: string,
  { mayCreate }: { mayCreate: boolean },
): Sequelize {
  const storage = sqliteFile(url);
  if (storage !== undefined) {
    // A mistyped path must not leave an empty database behind.
    if (!mayCreate && !existsSync(storage))
      throw new Failure(
        `There is no database at ${storage}. Check the URL, or create it with: sequelize-contents migrate`,
      );
    return new Sequelize({ dialect: 'sqlite', storage, logging: false });
  }
  if (
    !/^(postgres|postgresql|mariadb|mysql):\/\//.test(url) ||
    !URL.canParse(url)
  ) {
    throw new Failure(
      'A database URL looks like sqlite:FILE, postgres://USER:PASSWORD@HOST/NAME or mariadb://USER:PASSWORD@HOST/NAME, with special characters percent-encoded',
    );
  }
  return new Sequelize(url, { logging: false });
}

/** Keys come from the environment, as arguments show in the list of processes. */
function keysOf({
  CONTENTS_KEYS: list,
}: NodeJS.ProcessEnv): EncryptionKey[] | undefined {
  if (!list) return undefined;
  return list.split(',').map((entry) => {
    const [, id, key] = /^(.+):(.+)$/.exec(entry.trim()) ?? [];
    if (!key)
      throw new Failure(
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

async function engineIn(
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
  return engineIn(contents ?? main, depth + 1);
}

export async function openEngine(
  target: Target,
  env: NodeJS.ProcessEnv,
  mayCreate: boolean,
): Promise<Contents> {
  if (target.config === undefined) {
    const keys = keysOf(env);
    return createContents(connect(urlOf(target, env), { mayCreate }), {
      names: 'any',
      tables: target.tables,
      keys,
    });
  }
  const contents = await engineIn(await loadModule(target.config));
  if (!contents)
    throw new Failure(
      `${target.config} must export what createContents returns: as the module itself, as its default, or as "contents"`,
    );
  // Logged statements would show hidden values.
  optionsOf(contents.sequelize).logging = false;
  return contents;
}
