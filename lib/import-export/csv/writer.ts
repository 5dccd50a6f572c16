import { stringify } from 'csv-stringify/sync';
import { sumBy } from 'lodash';
import { definesGroup, Tree, type FieldNode } from '../../fields/tree';
import { isRecord, printJson, valueAt } from '../../fields/json';
import type { Definition, FieldDefinitions } from '../../fields/definition';
import type { Content } from '../source';
import { kindOf } from '../text/column';
import {
  escapeFormula,
  spreadsheetMayChange,
  needsQuotes,
  asTextFormula,
} from './cells';

type Written = { value: string; quoted?: boolean; quoted_empty?: boolean };

const textCell = (text: string): Written => ({
  value: escapeFormula(text),
  quoted: needsQuotes(text),
  quoted_empty: text === '',
});

const line = (cells: Written[]): string =>
  stringify([cells], { cast: { object: (cell) => cell as Written } });

function cellOf(field: Definition, value: unknown): Written {
  // An object's own cell says only that it is null or empty.
  const isHeldByChildren =
    definesGroup(field) && isRecord(value) && Object.keys(value).length > 0;
  if (value === undefined || isHeldByChildren) return { value: '' };
  if (typeof value !== 'string' || field.cast === 'json')
    return { value: printJson(value) ?? '' };
  return kindOf(field) === 'string' ? textCell(value) : { value };
}

/** Writes a column for each field that holds values, under its dotted path. */
export class CsvWriter {
  readonly #columns: FieldNode[];

  /** `counts` are the stored rows at or under each path. */
  constructor(
    fields: FieldDefinitions,
    counts: Map<string, number>,
    reveal: boolean,
    private readonly isForSpreadsheet: boolean,
  ) {
    const rowsAt = (path: string): number => counts.get(path) ?? 0;
    this.#columns = Tree.of(fields).all.filter(
      ({ path, definition: field, children, secret }) => {
        if (secret && !reveal) return false;
        const inChildren = sumBy(children, (child) => rowsAt(child.path));
        return (
          !definesGroup(field) || field.nullable || rowsAt(path) > inChildren
        );
      },
    );
  }

  /**
   * For a spreadsheet, wraps a cell that it might change in a formula. Booleans and short numbers are safe, except for
   * a number such as 1.234, which is 1234 in German.
   */
  #protect(cell: Written, value: unknown): Written {
    const isSafe =
      typeof value === 'boolean' ||
      (typeof value === 'number' &&
        /^(?!.*\.\d{3}$)-?[\d.]{1,11}$/.test(cell.value));
    return this.isForSpreadsheet && !isSafe && spreadsheetMayChange(cell.value)
      ? { value: asTextFormula(cell.value) }
      : cell;
  }

  header(): string {
    return line(
      ['id', ...this.#columns.map(({ path }) => path)].map((name) =>
        this.#protect(textCell(name), name),
      ),
    );
  }

  row(id: string, content: Content): string {
    return line([
      // The id "id" is quoted, or the row could be taken for a repeated header.
      id === 'id'
        ? { value: id, quoted: true }
        : this.#protect(textCell(id), id),
      ...this.#columns.map(({ path, definition }) => {
        const value = valueAt(content, path);
        return this.#protect(cellOf(definition, value), value);
      }),
    ]);
  }
}
