// This file reads a sequelize-cli project's settings from the current folder, as sequelize-cli itself does.
import { existsSync, readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import type { Options } from 'sequelize';
import { isPlainObject, own, parseJson } from '../../fields/json';
import { CommandError } from '../errors';
import { loadModule } from '../files';

type Settings = Record<string, unknown>;

/** A database: a URL, Sequelize's options, or both. */
export interface Database {
  url?: string;
  options?: Options;
  /** Where it was found, unless the user named it. */
  origin?: string;
}

const DEFAULT_CONFIGS = ['config/config.js', 'config/config.json'];

/** Returns what `.sequelizerc` holds, if there is one. */
export async function loadProjectSettings(): Promise<
  Record<string, string | undefined>
> {
  return existsSync('.sequelizerc')
    ? ((await loadModule('.sequelizerc')) as Record<string, string>)
    : {};
}

export function readPackage(): Settings {
  const parsed =
    existsSync('package.json') &&
    parseJson(readFileSync('package.json', 'utf8'));
  return isPlainObject(parsed) ? parsed : {};
}

/** Checks whether the folder shows signs of sequelize-cli, wherever its config may be. */
export function usesSequelizeCli(): boolean {
  const { dependencies, devDependencies } = readPackage();
  return (
    existsSync('.sequelizerc') ||
    [dependencies, devDependencies].some(
      (names) => 'sequelize-cli' in Object(names),
    )
  );
}

/**
 * Loads a config, which may be an object, a promise of one, or a function that returns it or passes it to a callback.
 */
async function loadConfig(file: string): Promise<Settings> {
  const exported = await loadModule(file);
  const given = await (Object(exported).default ?? exported);
  if (typeof given !== 'function') return Object(given);
  return Object(await (given.length === 1 ? promisify(given) : given)());
}

const namesDatabase = (value: unknown): value is Settings =>
  ['dialect', 'url', 'use_env_variable'].some((key) => key in Object(value));

/** Returns the database of the project in the current folder; `undefined` when no config names one. */
export async function findProjectDatabase(
  chosen: string | undefined,
  env: NodeJS.ProcessEnv,
): Promise<Database | undefined> {
  const settings = await loadProjectSettings();
  if (settings.url) return { url: settings.url, origin: '.sequelizerc' };
  const file = settings.config ?? DEFAULT_CONFIGS.find(existsSync);
  if (file === undefined) return undefined;

  const config = await loadConfig(file);
  const name = chosen ?? settings.env ?? (env.NODE_ENV || 'development');
  const section = own(config, name) ?? config;
  if (!namesDatabase(section)) {
    const names = Object.keys(config).filter((key) =>
      namesDatabase(config[key]),
    );
    // An application may keep other settings in a file of this name.
    if (names.length === 0) return undefined;
    throw new CommandError(
      `${file} has no database for "${name}". Pass --env with one of: ${names.join(', ')}`,
    );
  }
  const { url, use_env_variable: variable, ...options } = section;
  const origin = section === config ? file : `"${name}" in ${file}`;
  if (url || !variable)
    return { url: (url || undefined) as string | undefined, options, origin };
  // Loading the config may have set the variable, as dotenv does.
  const found = env[String(variable)];
  if (found) return { url: found, options, origin };
  throw new CommandError(
    `${origin} takes its database from ${variable}, which is not set`,
  );
}
