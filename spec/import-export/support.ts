import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { createContents, importFile } from '../../lib';

const root = mkdtempSync(join(tmpdir(), 'contents-files-'));
process.on('exit', () => rmSync(root, { recursive: true, force: true }));

export const newFolder = () => mkdtempSync(join(root, 'test-'));

export function fileOf(name, content) {
  const path = join(newFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Public data sets, which aren't part of the project. */
export const DATA = resolve(__dirname, '../../../shared/data');
export const withData = existsSync(DATA) ? it : it.skip;

export async function engineOn(sequelize, options = {}) {
  const contents = createContents(sequelize, { names: 'any', ...options });
  await contents.migrate();
  return contents;
}

/** Every owner's stored values, by id. */
export async function stored(store) {
  const entries = [];
  for await (const { id, content } of store.entries({
    defaults: false,
    reveal: true,
    as: 'json',
  }))
    entries.push([id, content]);
  return Object.fromEntries(entries);
}

let models = 0;

/** Imports a text into a model of its own, with `infer` unless the options say otherwise. */
export async function importText(contents, name, text, options = {}) {
  const { model = `Model${models++}` } = options;
  const report = await importFile(contents, {
    file: fileOf(name, text),
    infer: true,
    ...options,
    model,
  });
  const store = contents.attach(model);
  return {
    ...report,
    notes: report.notes.join('\n'),
    model,
    store,
    content: await stored(store),
    fields: await store.fields({ as: 'json' }),
  };
}
