import { stringify } from 'csv-stringify/sync';
import { sumBy } from 'lodash';
import { definesGroup, type FieldNode, type Tree } from '../../fields/tree';
import { isPlainObject, printJson, getValueAt } from '../../fields/json';
import type { Definition } from '../../fields/definition';
import type { Content } from '../survey/survey';
import { getValueKind } from '../text/text-column';
import {
  escapeFormula,
  spreadsheetMayChange,
  needsQuotes,
  toTextFormula,
} from './cells';

type OutputCell = { value: string; quoted?: boolean; quoted_empty?: boolean };

const toTextCell = (text: string): OutputCell => ({
  value: escapeFormula(text),
  quoted: needsQuotes(text),
  quoted_empty: text === '',
});

const formatLine = (cells: OutputCell[]): string =>
  stringify([cells], { cast: { object: (cell) => cell as OutputCell } });

function toCell(field: Definition, value: unknown): OutputCell {
  // An object's own cell says only that it is null or empty.
  const isHeldByChildren =
    definesGroup(field) &&
    isPlainObject(value) &&
    Object.keys(value).length > 0;
  if (value === undefined || isHeldByChildren) return { value: '' };
  if (typeof value !== 'string' || field.cast === 'json')
    return { value: printJson(value) ?? '' };
  return getValueKind(field) === 'string' ? toTextCell(value) : { value };
}

/** Writes a column for each field that holds values, under its dotted path. */
export class CsvWriter {
  readonly #columns: FieldNode[];

  /** `counts` are the stored rows at or under each path. */
  constructor(
    tree: Tree,
    counts: Map<string, number>,
    reveal: boolean,
    private readonly isForSpreadsheet: boolean,
  ) {
    const countRows = (path: string): number => counts.get(path) ?? 0;
    this.#columns = tree.all.filter(
      ({ path, definition: field, children, secret }) => {
        if (secret && !reveal) return false;
        const inChildren = sumBy(children, (child) => countRows(child.path));
        return (
          !definesGroup(field) || field.nullable || countRows(path) > inChildren
        );
      },
    );
  }

  /**
   * For a spreadsheet, wraps a cell that it might change in a formula. Booleans and short numbers are safe, except for
   * a number such as 1.234, which is 1234 in German.
   */
  #protect(cell: OutputCell, value: unknown): OutputCell {
    const isSafe =
      typeof value === 'boolean' ||
      (typeof value === 'number' &&
        /^(?!.*\.\d{3}$)-?[\d.]{1,11}$/.test(cell.value));
    return this.isForSpreadsheet && !isSafe && spreadsheetMayChange(cell.value)
      ? { value: toTextFormula(cell.value) }
      : cell;
  }

  formatHeader(): string {
    return formatLine(
      ['id', ...this.#columns.map(({ path }) => path)].map((name) =>
        this.#protect(toTextCell(name), name),
      ),
    );
  }

  formatRow(id: string, content: Content): string {
    return formatLine([
      // The id "id" is quoted, or the row could be taken for a repeated header.
      id === 'id'
        ? { value: id, quoted: true }
        : this.#protect(toTextCell(id), id),
      ...this.#columns.map(({ path, definition }) => {
        const value = getValueAt(content, path);
        return this.#protect(toCell(definition, value), value);
      }),
    ]);
  }
}
