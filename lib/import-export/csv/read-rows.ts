import { finished } from 'node:stream/promises';
import { CsvError, parse } from 'csv-parse';
import { parse as parseAll } from 'csv-parse/sync';
import { createInputError } from '../messages';
import { countLines } from '../files/text-position';
import type { Cell } from './cells';

export interface Row {
  cells: Cell[];
  /** The line that the row starts on. */
  line: number;
  isAfterBlank: boolean;
}

const MAX_ROW_BYTES = 64 * 1024 * 1024;
const UNCLOSED =
  'a quote opens here and is not closed. Inside a quoted cell, write a quote twice';

/** Returns the number of cells up to the last one that is filled. */
export const getUsedWidth = ({ cells }: Row): number =>
  cells.findLastIndex(({ text }) => text !== '') + 1;

/** Describes where a cell is. Its line is later than its row's when an earlier cell holds line breaks. */
export function locateCell({ cells, line }: Row, index: number): string {
  const breaks = cells
    .slice(0, index)
    .reduce((sum, { text }) => sum + countLines(text), 0);
  return `line ${line + breaks}, column ${index + 1}`;
}

/**
 * Marks the cells that were quoted. It reads that from the raw row, because the parser's own hook for it doubles an
 * import's time.
 */
function toCells(texts: string[], raw: string, delimiter: string): Cell[] {
  const pieces = raw.includes('"') ? raw.split(delimiter) : [];
  let piece = 0;
  return texts.map((text) => {
    const isLiteral = pieces[piece]?.trimStart().startsWith('"') ?? false;
    piece += isLiteral ? text.split(delimiter).length : 1;
    return { text: isLiteral ? text : text.trim(), isLiteral };
  });
}

/** Repairs a cell that has text after its closing quote, which the parser returns with the quotes still on. */
function repairLooseQuotes(row: Row, raw: string): void {
  for (const [index, cell] of row.cells.entries()) {
    const { text, isLiteral } = cell;
    if (
      !isLiteral ||
      !text.startsWith('"') ||
      raw.includes(`"${text.replaceAll('"', '""')}"`)
    )
      continue;
    if (text !== text.trimEnd() && text.trimEnd().endsWith('"'))
      cell.text = text.trimEnd().slice(1, -1);
    else if (countLines(text) > 0)
      throw createInputError(`${locateCell(row, index)}: ${UNCLOSED}`);
  }
}

/** Parses a text that is exactly one well-formed row, and returns `undefined` for any other. */
function parseStrictly(raw: string, delimiter: string): string[] | undefined {
  try {
    const [row, next] = parseAll(raw, { delimiter, ltrim: true });
    return next ? undefined : row;
  } catch {
    return undefined;
  }
}

/**
 * Reads a row in which a quote is written `\"`, as Spark and MySQL do. It applies only to a row that is otherwise
 * ill-formed, so `"C:\"` stays as it is.
 */
function parseBackslashQuotes(
  raw: string,
  delimiter: string,
): Cell[] | undefined {
  if (!raw.includes('\\"') || parseStrictly(raw, delimiter)) return undefined;
  const doubled = raw.replace(/\\./g, (pair) =>
    pair[1] === '"' ? '""' : pair,
  );
  const texts = parseStrictly(doubled, delimiter);
  return texts && toCells(texts, doubled, delimiter);
}

function isBlank({ cells }: Row): boolean {
  const [{ text, isLiteral }] = cells;
  // A Markdown code fence counts as blank, and so does the mark that DOS programs end a file with.
  const isMark = text.startsWith('```') || text === '\x1A';
  const isAlone = cells.length === 1 && !isLiteral;
  return (isMark && isAlone) || cells.every(({ text }) => text === '');
}

/** Yields the rows that hold anything, with the spaces around unquoted cells trimmed. */
export async function* readRows(
  chunks: AsyncIterable<string> | Iterable<string>,
  delimiter: string,
  hasQuotes = true,
): AsyncIterable<Row> {
  const rows: Row[] = [];
  let line = 1;
  let isAfterBlank = false;
  // Rows are collected in `on_record`, because a stream that fails drops the rows that it still holds.
  const parser = parse({
    delimiter,
    quote: hasQuotes,
    record_delimiter: ['\r\n', '\n', '\r'],
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    raw: true,
    max_record_size: MAX_ROW_BYTES,
    on_record(record, { raw = '' }) {
      // With `raw`, the cells come wrapped, which the parser's types don't say.
      const texts = (record as unknown as { record: string[] }).record;
      const quoted = hasQuotes ? raw : '';
      const escaped = parseBackslashQuotes(quoted, delimiter);
      const cells = escaped ?? toCells(texts, quoted, delimiter);
      const row = { cells, line, isAfterBlank };
      if (!escaped) repairLooseQuotes(row, raw);
      isAfterBlank = isBlank(row);
      if (!isAfterBlank) rows.push(row);
      // The parser's own count takes a CRLF inside quotes for two lines.
      line += countLines(raw);
      return null;
    },
  });
  const ended = finished(parser.resume()).catch((error: unknown) =>
    error instanceof CsvError
      ? createInputError(
          `line ${line}, column ${Number(error.index) + 1}: ${UNCLOSED}`,
        )
      : error,
  );

  for await (const text of chunks) {
    const failed = await new Promise((resolve) => parser.write(text, resolve));
    yield* rows.splice(0);
    if (failed) throw await ended;
  }
  parser.end();
  const error = await ended;
  yield* rows;
  if (error) throw error;
}
