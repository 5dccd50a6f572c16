// An import reads its source twice. The first reading is a survey (csv/, json/ or tables/), which finds the ids,
// settles what each column means, and infers the missing fields. The second reading yields records, which
// write/import-run.ts writes in batches inside one transaction. An export streams `store.entries()` through a writer
// for its format.
//
// This is the only file of the folder that loads with the package. Each function requires the rest when it is first
// called, by a literal path, which bundlers follow.
/* eslint-disable @typescript-eslint/no-require-imports -- The parsers and encodings load on first use, not with the core. */
import type { Readable } from 'node:stream';
import type { Contents } from '../types/contents';
import type {
  ExportOptions,
  ImportFileOptions,
  ImportReport,
  ImportTableOptions,
} from './options';

export type {
  ExportOptions,
  ImportFileOptions,
  ImportOptions,
  ImportReport,
  ImportTableOptions,
} from './options';

/**
 * Merges the records of a JSON, JSON Lines, CSV or TSV file into their owners' content, all or nothing.
 * Bad or ambiguous input throws `INVALID_INPUT`, with the line and the column.
 *
 * @example
 * await importFile(contents, { file: 'products.csv', model: 'Product', id: 'sku', infer: true });
 */
export function importFile(
  contents: Contents,
  options: ImportFileOptions,
): Promise<ImportReport> {
  const loaded: typeof import('./import-file') = require('./import-file');
  return loaded.importFile(contents, options);
}

/**
 * Copies a key-value table, a JSON column or Laravel content tables, all or nothing.
 * It defines the missing fields, and never changes the source.
 *
 * @example
 * await importTable(contents, { table: 'wp_postmeta', model: 'Product', id: 'post_id', key: 'meta_key', value: 'meta_value' });
 */
export function importTable(
  contents: Contents,
  options: ImportTableOptions,
): Promise<ImportReport> {
  const loaded: typeof import('./import-table') = require('./import-table');
  return loaded.importTable(contents, options);
}

/**
 * Streams every owner's stored values, in a form that `importFile` reads back unchanged.
 *
 * @example
 * await pipeline(exportContent(contents, { model: 'Product', format: 'csv' }), createWriteStream('products.csv'));
 */
export function exportContent(
  contents: Contents,
  options: ExportOptions,
): Readable {
  const loaded: typeof import('./export-content') = require('./export-content');
  return loaded.exportContent(contents, options);
}
