import { readdirSync, readFileSync } from 'node:fs';
import { join, sep } from 'node:path';

/**
 * The text of each template, stylesheet and browser script beneath this folder, by its path from here.
 *
 * This module reads the disk only when the library runs from source. The build replaces it with one that
 * holds the texts (see scripts/inline-page-files.js), so that a bundled application needs no file beside it.
 */
export const FILES: Readonly<Record<string, string>> = Object.fromEntries(
  readdirSync(__dirname, { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.(hbs|css|browser\.js)$/.test(path))
    .map((path) => path.replaceAll(sep, '/'))
    .sort()
    .map((path) => [path, readFileSync(join(__dirname, path), 'utf8')]),
);
