// Streams every page of a list as CSV, for the REST API and the list page.
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { stringify } from 'csv-stringify/sync';
import {
  escapeFormula,
  needsQuotes,
  spreadsheetMayChange,
  toTextFormula,
} from '../../import-export/csv/cells';
import type { ListedOwner, Listing } from './listing';

/** A cell: a user's text, or a `plain` number or date, which a spreadsheet should read as such. */
export type CsvCell = string | { plain: string };

/** The columns of a download, and how they are filled. */
export interface CsvTable {
  headings: string[];
  rows(owners: ListedOwner[]): Promise<CsvCell[][]>;
  /** Whether to write a code such as 00123 as `="00123"`, which a spreadsheet keeps but a program wouldn't expect. */
  keepsCodes: boolean;
}

const isShortNumber = (text: string): boolean =>
  text.length <= 11 && String(Number(text)) === text;

/** No text can run as a formula. Quotes keep it in one cell where a spreadsheet splits at semicolons or tabs. */
function toSafeCell(
  cell: CsvCell,
  keepsCodes: boolean,
): { value: string; quoted?: boolean } {
  if (typeof cell !== 'string') return { value: cell.plain };
  const isCode =
    /^\d/.test(cell) && spreadsheetMayChange(cell) && !isShortNumber(cell);
  return keepsCodes && isCode && !needsQuotes(cell)
    ? { value: toTextFormula(cell) }
    : { value: escapeFormula(cell), quoted: needsQuotes(cell) };
}

const toCsvLines = (rows: CsvCell[][], { keepsCodes }: CsvTable): string =>
  stringify(
    rows.map((row) => row.map((cell) => toSafeCell(cell, keepsCodes))),
    { cast: { object: (cell) => cell as { value: string } } },
  );

/**
 * Sends every page of a list as CSV. Owners are read only as fast as the client takes them, and no more once it has
 * gone. `buildTable` is given the first of them, and can still refuse the request.
 */
export async function sendCsv(
  listing: Listing,
  buildTable: (first: ListedOwner[]) => Promise<CsvTable>,
): Promise<void> {
  const { req, res, name, settings } = listing.call;
  listing.fields.checkSaved('fields');
  const batches = listing.batches();
  const first = (await batches.next()).value ?? [];
  const table = await buildTable(first);
  // The byte order mark tells Excel that the file is UTF-8.
  const start = `\uFEFF${toCsvLines([table.headings, ...(await table.rows(first))], table)}`;
  res.status(200).set({
    'Content-Type': 'text/csv; charset=utf-8',
    'Content-Disposition': `attachment; filename="${name}.csv"`,
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  });
  if (req.method === 'HEAD') return void res.end();

  async function* texts(): AsyncIterable<string> {
    yield start;
    for await (const owners of batches)
      yield toCsvLines(await table.rows(owners), table);
  }
  // A failure breaks the connection, so that a part of the file can't pass for the whole.
  await pipeline(Readable.from(texts(), { highWaterMark: 1 }), res).catch(
    (error: NodeJS.ErrnoException) => {
      if (error.code !== 'ERR_STREAM_PREMATURE_CLOSE')
        settings.onError(error, req);
    },
  );
}
