import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { isPlainObject } from '../fields/json';
import type { Fields } from '../index';
import { describeError, CommandError } from './errors';

export function requireFile(file: string): void {
  if (!existsSync(file)) throw new CommandError(`There is no file ${file}`);
}

/** Returns what a CommonJS or ES module exports. */
export async function loadModule(file: string): Promise<unknown> {
  requireFile(file);
  const path = resolve(file);
  try {
    try {
      return createRequire(path)(path);
    } catch (error) {
      if (
        !/^ERR_REQUIRE_(ESM|ASYNC_MODULE)$/.test(
          (error as NodeJS.ErrnoException).code ?? '',
        )
      )
        throw error;
      return await import(pathToFileURL(path).href);
    }
  } catch (error) {
    const hint = /\.[cm]?ts$/.test(path)
      ? '\nFor TypeScript, name the compiled file, or set NODE_OPTIONS="--require ts-node/register"'
      : '';
    throw new CommandError(
      `${file} failed to load: ${describeError(error).replace(/\nRequire stack:.*/s, '')}${hint}`,
    );
  }
}

/** Reads one model's definitions, as `fields --format json` prints them. */
export async function readFields(
  file: string | undefined,
): Promise<Fields | undefined> {
  if (file === undefined) return undefined;
  requireFile(file);
  const bytes = await readFile(file);
  // PowerShell redirects output to UTF-16.
  const text = new TextDecoder(bytes[0] === 0xff ? 'utf-16le' : 'utf-8').decode(
    bytes,
  );
  let fields: unknown;
  try {
    fields = JSON.parse(text);
  } catch (error) {
    throw new CommandError(
      `${file} is not valid JSON: ${describeError(error)}`,
    );
  }
  if (!isPlainObject(fields))
    throw new CommandError(`${file} must hold an object of fields by name`);
  return fields as Fields;
}
