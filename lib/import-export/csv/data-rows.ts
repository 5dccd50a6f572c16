import { createInputError, formatOption } from '../messages';
import type { ImportFileOptions } from '../options';
import type { TextFile } from '../files/text-file';
import { isNumeral } from '../text/numbers';
import { isTotalsLabel } from './cells';
import type { Layout } from './detect-layout';
import { locateCell, readRows, getUsedWidth, type Row } from './read-rows';

/** Checks rows against the header's width. */
class RowWidthCheck {
  readonly #named: number;
  #rows = 0;
  #short = 0;
  #firstShort?: Row;

  constructor(
    private readonly header: Row,
    private readonly allowsShort: boolean,
  ) {
    this.#named = getUsedWidth(header);
  }

  observe(row: Row): void {
    const width = this.header.cells.length;
    const extra = row.cells.findIndex(
      ({ text }, index) => index >= width && text !== '',
    );
    if (extra >= 0) {
      throw createInputError(
        `${locateCell(row, extra)}: the row has more cells than the header's ${width}. Put quotes around a cell that holds the delimiter`,
      );
    }
    this.#rows++;
    if (this.allowsShort || row.cells.length >= this.#named) return;
    if (row.cells.length === 1) throw this.#tooShort(row);
    this.#short++;
    this.#firstShort ??= row;
  }

  /**
   * Accepts short rows if they are common, since some programs leave out the empty cells at the end of every row. A
   * stray short row has more likely lost a cell, and is refused.
   */
  finish(notes: Set<string>): void {
    if (!this.#firstShort) return;
    if (this.#short < Math.max(2, this.#rows / 10))
      throw this.#tooShort(this.#firstShort);
    notes.add(
      `${this.#short} rows, from line ${this.#firstShort.line} on, end before the last column. Their missing cells are unset.`,
    );
  }

  #tooShort(row: Row): Error {
    const { length } = row.cells;
    return createInputError(
      `${locateCell(row, length)}: the row ends after ${length} of ${this.#named} cells. Pass \`shortRows\` if the rest are empty, or ${formatOption('lastLine', row.line - 1)} if the data ends above it`,
    );
  }
}

/** Checks whether a row looks like units: it has only short words, each above a number. */
function isUnits({ cells }: Row, below: Row): boolean {
  const isUnit = (text: string, index: number): boolean =>
    text.length < 12 &&
    !isNumeral(text) &&
    isNumeral(below.cells[index]?.text ?? '');
  return (
    cells[0].text === '' &&
    cells.every(({ text }, index) => text === '' || isUnit(text, index))
  );
}

function isTotals({ cells }: Row): boolean {
  const [label, ...rest] = cells.filter(({ text }) => text !== '');
  return (
    !label.isLiteral &&
    isTotalsLabel(label.text) &&
    rest.length > 0 &&
    rest.every(({ text }) => /\d/.test(text))
  );
}

/** Checks whether a row has words in its first cell and nothing else, as in `Source: the census`. */
const isRemark = ({ cells: [first, ...rest] }: Row): boolean =>
  first.text.includes(' ') &&
  rest.length > 0 &&
  rest.every(({ text }) => text === '');

const repeats = ({ cells }: Row, header: Row): boolean =>
  cells.length > 1 &&
  !cells[0].isLiteral &&
  cells.length === header.cells.length &&
  cells.every(({ text }, index) => text === header.cells[index].text);

const createNotDataError = ({ line }: Row, noun: string, last: Row): Error =>
  createInputError(
    `line ${line} looks like ${noun}. Pass ${formatOption('lastLine', line - 1)} to leave it out, or ${formatOption('lastLine', last.line)} to import it`,
  );

/**
 * Yields the rows of data below the header. A row that looks like units, totals or a footnote stops the import, because
 * only the user can say whether it is data.
 */
export async function* readDataRows(
  file: TextFile,
  { delimiter, header, hasQuotes }: Layout,
  options: ImportFileOptions,
  notes: Set<string>,
): AsyncIterable<Row> {
  const { firstLine, lastLine } = options;
  // When even the header is quoted, the program quotes everything, so quotes don't mark a cell as literal.
  const quotesAll = header.cells.every(
    ({ text, isLiteral }) => isLiteral || text === '',
  );
  const widths = new RowWidthCheck(header, options.shortRows ?? false);
  let held: Row | undefined;
  let footnote: Row | undefined;
  let hasRepeats = false;
  let count = 0;
  for await (const row of readRows(file.chunks(), delimiter, hasQuotes)) {
    if (row.line <= header.line || row.line < (firstLine ?? 0)) continue;
    if (row.line > (lastLine ?? Infinity)) break;
    if (quotesAll) for (const cell of row.cells) cell.isLiteral = false;
    if (repeats(row, header)) {
      if (!hasRepeats)
        notes.add(
          `Rows that repeat the header, from line ${row.line} on, are left out.`,
        );
      hasRepeats = true;
      continue;
    }
    if (!isRemark(row)) footnote = undefined;
    else if (row.isAfterBlank && held && !held.isAfterBlank) footnote ??= row;
    if (
      ++count === 2 &&
      held &&
      firstLine === undefined &&
      isUnits(held, row)
    ) {
      throw createInputError(
        `line ${held.line} looks like a row of units. Pass ${formatOption('firstLine', row.line)} to leave it out, or ${formatOption('firstLine', held.line)} to import it`,
      );
    }
    widths.observe(row);
    if (held) yield held;
    held = row;
  }
  widths.finish(notes);
  if (held && count > 1 && lastLine === undefined) {
    if (footnote) throw createNotDataError(footnote, 'a footnote', held);
    if (isTotals(held)) throw createNotDataError(held, 'a row of totals', held);
  }
  if (held) yield held;
}
