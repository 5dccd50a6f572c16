import { Readable } from 'node:stream';
import { loadTree } from '../api/open';
import type { CallOptions } from '../types/bag';
import type { Contents } from '../types/contents';
import type { ContentStore } from '../types/store';
import { DEFAULT_LIMITS } from '../fields/definition';
import { printJson } from '../fields/json';
import { checkOptions, pickCallOptions, refuseWith } from './check-options';
import { CsvWriter } from './csv/csv-writer';
import { createOptionError } from './messages';
import type { ExportOptions } from './options';
import type { Content } from './survey/survey';
import { findStore } from './find-store';

interface FormatWriter {
  start: string;
  record(id: string, content: Content, index: number): string;
  end: string;
}

// Unlike JSON.stringify, printJson keeps the sign of zero. Its limit on depth is for values, not for the fields above them.
const formatRecord = (id: string, content: Content): string =>
  `{"id":${JSON.stringify(id)},"content":${printJson(content, false, -DEFAULT_LIMITS.depth)}}`;

async function createWriter(
  store: ContentStore,
  {
    format,
    reveal = false,
    spreadsheet = false,
    bom = spreadsheet,
  }: ExportOptions,
  call: CallOptions,
): Promise<FormatWriter> {
  if (format === 'json') {
    return {
      start: '[',
      record: (id, content, index) =>
        `${index > 0 ? ',' : ''}\n${formatRecord(id, content)}`,
      end: '\n]\n',
    };
  }
  if (format !== 'csv')
    return {
      start: '',
      record: (id, content) => `${formatRecord(id, content)}\n`,
      end: '',
    };
  const csv = new CsvWriter(
    await loadTree(store, call),
    await store.counts(call),
    reveal,
    spreadsheet,
  );
  return {
    start: (bom ? '\uFEFF' : '') + csv.formatHeader(),
    record: (id, content) => csv.formatRow(id, content),
    end: '',
  };
}

async function* generateText(
  store: ContentStore,
  options: ExportOptions,
): AsyncIterable<string> {
  const { reveal, onProgress, onDamaged } = options;
  const call = pickCallOptions(options);
  const writer = await createWriter(store, options, call);
  let text = writer.start;
  let done = 0;
  for await (const { id, content, damagedContent = [] } of store.entries({
    defaults: false,
    as: 'json',
    reveal,
    ...call,
  })) {
    for (const value of damagedContent) onDamaged?.({ ...value, id });
    text += writer.record(id, content, done++);
    onProgress?.({ done });
    if (text.length < 16 * 1024) continue;
    yield text;
    text = '';
  }
  yield text + writer.end;
}

export function exportContent(
  contents: Contents,
  unchecked: ExportOptions,
): Readable {
  const options = checkOptions('exportContent', unchecked);
  const { spreadsheet, format = spreadsheet ? 'csv' : 'jsonl' } = options;
  if (spreadsheet && format !== 'csv')
    throw createOptionError(
      '`spreadsheet` writes CSV, so it takes no other `format`',
    );
  if (format !== 'csv') refuseWith('JSON', options, 'bom');
  return Readable.from(
    generateText(findStore(contents, options), { ...options, format }),
    { objectMode: false, encoding: 'utf8' },
  );
}
