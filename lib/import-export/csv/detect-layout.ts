import { countBy, maxBy } from 'lodash';
import { ContentError } from '../../../models/errors';
import { createOptionError, createInputError, formatOption } from '../messages';
import type { ImportFileOptions } from '../options';
import type { TextFile } from '../files/text-file';
import { normalizeDate } from '../text/dates';
import { isNumeral } from '../text/numbers';
import { readRows, getUsedWidth, type Row } from './read-rows';

/** How a file is laid out. */
export interface Layout {
  delimiter: string;
  header: Row;
  /** Whether a quote at the start of a cell encloses it. */
  hasQuotes: boolean;
}

const DELIMITERS = ['\t', ';', ',', '|'];
const SAMPLE_ROWS = 100;
const MOST_TITLE_ROWS = 30;

const countFilled = ({ cells }: Row): number =>
  cells.filter(({ text }) => text !== '').length;
const hasNumber = (row: Row | undefined): boolean =>
  Boolean(row?.cells.some(({ text }) => isNumeral(text)));

/** Returns the rows from the first that passes a test, or all of them if none does. */
const skipUntil = (rows: Row[], test: (row: Row) => boolean): Row[] =>
  rows.slice(Math.max(rows.findIndex(test), 0));

/** Checks whether a row is a comment, such as `# Source: shop`, or `Exported:` beside a date. */
function isComment(row: Row): boolean {
  const [first, second] = row.cells.map(({ text }) => text);
  const isLabel =
    first.endsWith(':') && getUsedWidth(row) === 2 && !second.endsWith(':');
  return isLabel || /^#.*:|^sep=/.test(first);
}

/** Leaves out comments at the top, and narrower rows that a blank line sets apart from the table. */
function skipPreamble(all: Row[]): Row[] {
  const rows = skipUntil(all, (row) => !isComment(row));
  const start = rows
    .slice(0, MOST_TITLE_ROWS)
    .findIndex(
      (row, at) =>
        at > 0 &&
        row.isAfterBlank &&
        rows
          .slice(0, at)
          .every((above) => getUsedWidth(above) < getUsedWidth(row)),
    );
  return rows.slice(Math.max(start, 0));
}

const createUnclearHeaderError = (first: Row, second: Row): Error =>
  createInputError(
    `The header may be line ${first.line} or line ${second.line}. Pass ${formatOption('headerLine', first.line)} or ${formatOption('headerLine', second.line)}`,
  );

async function sampleRows(
  file: TextFile,
  delimiter: string,
  fromLine = 1,
): Promise<Row[]> {
  const rows: Row[] = [];
  const { text, isWhole } = await file.sample();
  try {
    for await (const row of readRows([text], delimiter)) {
      if (row.line >= fromLine && rows.push(row) === SAMPLE_ROWS) return rows;
    }
  } catch (error) {
    // Either this is the wrong delimiter, or reading the data will report the problem.
    if (error instanceof ContentError) return rows;
    throw error;
  }
  return isWhole || rows.length < 2 ? rows : rows.slice(0, -1);
}

/** Returns the commonest number of cells, with how many rows have it. A tie goes to the earlier rows. */
function findUsualWidth(rows: Row[]): { width: number; count: number } {
  const counts = countBy(rows, ({ cells }) => cells.length);
  const width =
    maxBy(rows, ({ cells }) => counts[cells.length])?.cells.length ?? 0;
  return { width, count: counts[width] ?? 0 };
}

const skipUnsplitRows = (rows: Row[]): Row[] =>
  skipUntil(rows, ({ cells }) => cells.length > 1);

/**
 * Rates a delimiter by how many rows it splits into the usual number of cells. Below 1, the file may have one column.
 */
function score(rows: Row[]): number {
  const table = skipUnsplitRows(rows);
  const { width, count } = findUsualWidth(table);
  if (table.length === rows.length && rows[0]?.cells.length > 1)
    return width > 1 ? count : 0.5;
  return width > 1 && count > 1 && count >= table.length * 0.6 ? count : 0;
}

async function findDelimiter(
  file: TextFile,
  { delimiter, format, headerLine }: ImportFileOptions,
): Promise<string> {
  if (delimiter !== undefined && !/^[^"\r\n\P{ASCII}]$/u.test(delimiter))
    throw createOptionError(
      '`delimiter` takes one ASCII character, other than a quote or a line break',
    );
  const declared =
    delimiter ??
    /^"?sep=([\t !#-~])"?[\r\n]/.exec((await file.sample()).text)?.[1];
  if (declared) return declared;
  const usual = format === 'tsv' ? '\t' : ',';
  let best = { delimiter: usual, score: 0 };
  for (const each of DELIMITERS) {
    const found = score(await sampleRows(file, each, headerLine));
    if (found > best.score) best = { delimiter: each, score: found };
    if (found > 0 && each === '\t' && format === 'tsv') break;
  }
  return best.delimiter;
}

/**
 * Finds the header, which is the first row that names every column in use. A first column may go unnamed, as an index
 * does.
 */
function findHeader(rows: Row[]): Row {
  if (score(rows) < 1) {
    // In one column, a title looks just like a header.
    const [first, second, third] = rows;
    if (
      third &&
      second.isAfterBlank &&
      !third.isAfterBlank &&
      !hasNumber(second)
    )
      throw createUnclearHeaderError(first, second);
    return first;
  }
  const { width } = findUsualWidth(skipUnsplitRows(rows));
  const isUsed = (column: number, from: number): boolean =>
    rows.slice(from).some(({ cells }) => cells[column]?.text);
  const index = rows
    .slice(0, MOST_TITLE_ROWS)
    .findIndex(
      (row, at) =>
        countFilled(row) > 0 &&
        Array.from({ length: width }).every(
          (_, column) =>
            column === 0 || row.cells[column]?.text || !isUsed(column, at + 1),
        ),
    );
  const plain = rows.find((row) => countFilled(row) > 1) ?? rows[0];
  if (index <= 0) return index === 0 ? rows[0] : plain;

  const candidate = rows[index];
  if (candidate === plain) return candidate;
  if (hasNumber(candidate)) return plain;
  if (
    hasNumber(rows[index + 1]) &&
    countFilled(plain) <= countFilled(candidate) * 0.7
  )
    return candidate;
  throw createUnclearHeaderError(plain, candidate);
}

/**
 * Checks whether the supposed header is really a record. A header has words where the rows below have numbers, dates
 * or booleans, though years may name columns.
 */
function looksLikeData(header: Row, next: Row | undefined): boolean {
  const texts = header.cells.map(({ text }) => text);
  const isTyped = (text = ''): boolean =>
    /^(true|false)$/i.test(text) ||
    Boolean(normalizeDate(text, 'dmy') ?? normalizeDate(text, 'mdy'));
  if (
    texts.some(
      (text, index) => isTyped(text) && isTyped(next?.cells[index]?.text),
    )
  )
    return true;
  const isCrossTable = texts[0] === '' && Boolean(next?.cells[0].text);
  if (
    isCrossTable ||
    texts[0] === 'id' ||
    !texts.some((text) => isNumeral(text) && !/^(19|20)\d\d$/.test(text))
  )
    return false;
  return (
    texts.every((text) => isNumeral(text) || /^(nan?)?$/i.test(text)) ||
    texts.every(
      (text, index) =>
        isNumeral(text) === isNumeral(next?.cells[index]?.text ?? ''),
    )
  );
}

async function readHeader(
  file: TextFile,
  delimiter: string,
  { headerLine, columns }: ImportFileOptions,
  notes: Set<string>,
): Promise<Row> {
  if (columns) {
    if (headerLine !== undefined || columns.length === 0)
      throw createOptionError(
        '`columns` takes the names for a file with no header. To replace a header, add `firstLine`',
      );
    const cells = columns.map((text) => ({ text, isLiteral: false }));
    return { cells, line: 0, isAfterBlank: false };
  }
  const rows = await sampleRows(file, delimiter, headerLine);
  if (rows.length === 0 || headerLine !== undefined) {
    for await (const header of readRows(file.chunks(), delimiter)) {
      if (header.line === (headerLine ?? header.line)) return header;
    }
    throw createInputError(
      headerLine === undefined
        ? 'The file has no header'
        : `${formatOption('headerLine', headerLine)} is blank, or past the end of the file`,
    );
  }

  const header = findHeader(skipPreamble(rows));
  if (looksLikeData(header, rows[rows.indexOf(header) + 1])) {
    throw createInputError(
      `line ${header.line} looks like data, not like a header. Name the columns with ${formatOption('columns', ['a', 'b', 'c'])}, or pass ${formatOption('headerLine', header.line)} if it is the header`,
    );
  }
  if (header !== rows[0])
    notes.add(
      `The header is line ${header.line}, and the lines above it are left out. Pass \`headerLine\` to choose another.`,
    );
  return header;
}

const isLeftOpen = (text: string): boolean =>
  text.startsWith('"') && !text.slice(1).endsWith('"');

/**
 * Finds the first line of a tab-separated file on which a quote is plain text. Most programs that write tabs never
 * quote, so a cell may simply begin with a quote. We conclude this when every line is a whole row, and some cell opens
 * a quote without closing it.
 */
async function findBareQuoteLine(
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

export async function findLayout(
  file: TextFile,
  options: ImportFileOptions,
  notes: Set<string>,
): Promise<Layout> {
  const delimiter = await findDelimiter(file, options);
  const header = await readHeader(file, delimiter, options, notes);
  const line =
    delimiter === '\t'
      ? await findBareQuoteLine(file, header, options.lastLine)
      : undefined;
  if (line)
    notes.add(
      `A quote on line ${line} encloses no cell, so all quotes are read as text.`,
    );
  return { delimiter, header, hasQuotes: !line };
}
