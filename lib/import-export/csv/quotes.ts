import type { TextFile } from '../files/text-file';
import { readRows, type Row } from './read-rows';

const isLeftOpen = (text: string): boolean =>
  text.startsWith('"') && !text.slice(1).endsWith('"');

/**
 * Finds the first line of a tab-separated file on which a quote is plain text. Most programs that write tabs never
 * quote, so a cell may simply begin with a quote. We conclude this when every line is a whole row, and some cell opens
 * a quote without closing it.
 */
export async function findBareQuoteLine(
  file: TextFile,
  header: Row,
  lastLine = Infinity,
): Promise<number | undefined> {
  let found: number | undefined;
  for await (const { cells, line } of readRows(file.chunks(), '\t', false)) {
    if (line < header.line) continue;
    if (line > lastLine) break;
    if (cells.length !== header.cells.length) return undefined;
    if (cells.some(({ text }) => isLeftOpen(text))) found ??= line;
  }
  return found;
}
