// A CSV file is surveyed in steps. layout.ts finds the delimiter and the header, and columns.ts gives each header a
// field's path. Each column then sees all of its cells, so that it can settle its type. Only after that are the rows
// read again as records.
import type { FieldDefinitions } from '../../fields/definition';
import { Tree } from '../../fields/tree';
import { NewFields } from '../new-fields';
import type { ImportFileOptions } from '../options';
import { RepeatedIds } from '../repeated-ids';
import {
  badOption,
  invalid,
  listOf,
  quote,
  type Content,
  type Locate,
  type Survey,
} from '../source';
import type { TextFile } from '../text-file';
import { Column } from '../text/column';
import { isFloatId, unguard } from './cells';
import type { CsvColumn } from './column';
import { columnsOf } from './columns';
import { dataRows } from './data-rows';
import { findLoosely } from './headers';
import { findLayout } from './layout';
import { placeOf, type Row } from './rows';

const BLANK = { text: '', isLiteral: false };

function findIdColumn(
  headers: string[],
  { id, match, settings }: ImportFileOptions,
  notes: Set<string>,
): number {
  if (id === false) return -1;
  const index =
    id === undefined
      ? headers.findIndex((header) => header.trim().toLowerCase() === 'id')
      : findLoosely(headers, id);
  if (settings !== undefined) return index;
  if (id === undefined) {
    notes.add(
      index < 0
        ? 'There is no "id" column, so the records are numbered from 1. Pass --id to use a column.'
        : `The ids come from the column ${quote(headers[index])}.`,
    );
  } else if (index < 0 && id === match) {
    throw badOption(
      `The file has no column ${quote(id)} for --match. Name it with --id. The columns are ${listOf(headers)}`,
    );
  } else if (index < 0) {
    throw badOption(
      `--id ${quote(id)} is not a column. The columns are ${listOf(headers)}`,
    );
  }
  return index;
}

function newFields(
  columns: CsvColumn[],
  existing: FieldDefinitions,
  header: Row,
  { infer, model }: ImportFileOptions,
): FieldDefinitions {
  const added = new NewFields(Tree.of(existing).byPath);
  const unknown = columns.filter((column) => !column.existing);
  if (!infer && unknown.length > 0) {
    const names = listOf(
      unknown.map((column) => column.header || column.target.path),
    );
    throw invalid(
      `${header.line > 0 ? placeOf(header, unknown[0].index) : '--columns'}: ${model} has no field for ${names}. Pass --infer to define what is missing, or --skip to leave it out`,
    );
  }
  for (const { target, field } of unknown)
    added.add(target.path, field, target.labels);
  return added.fields;
}

export async function surveyCsv(
  file: TextFile,
  existing: FieldDefinitions,
  given: ImportFileOptions,
  notes: Set<string>,
): Promise<Survey> {
  if (given.records !== undefined)
    throw badOption('--records is for JSON files');
  const layout = await findLayout(file, given, notes);
  const options = { ...given, delimiter: layout.delimiter };
  const headers = layout.header.cells.map(({ text }) => unguard(text));
  const idIndex = findIdColumn(headers, options, notes);
  const rows = (): AsyncIterable<Row> => dataRows(file, layout, options, notes);
  let columns = await columnsOf(
    { headers, idIndex },
    rows,
    existing,
    options,
    notes,
  );

  const place = (row: Row, index: number): string =>
    `${placeOf(row, index)} (${quote(headers[index])})`;
  async function* read(): AsyncIterable<{
    id: string;
    row: Row;
    locate: Locate;
  }> {
    let number = 0;
    for await (const row of rows()) {
      const id =
        idIndex < 0
          ? String(++number)
          : unguard(row.cells[idIndex]?.text ?? '');
      if (id === '')
        throw invalid(
          `${place(row, idIndex)}: the id is empty. Fill it in, name another column with --id, or number the records with --no-id`,
        );
      const locate: Locate = (path) => {
        const column = columns.findLast(({ target }) =>
          `${path}.`.startsWith(`${target.path}.`),
        );
        return column ? place(row, column.index) : `line ${row.line}`;
      };
      yield { id, row, locate };
    }
  }

  const ids = new RepeatedIds();
  let hasFloatIds = idIndex >= 0;
  for await (const { id, row } of read()) {
    ids.add(id);
    hasFloatIds &&= isFloatId(id) && !row.cells[idIndex].isLiteral;
    for (const column of columns)
      column.see(row.cells[column.index] ?? BLANK, () =>
        place(row, column.index),
      );
  }
  await ids.refuse(read);
  if (hasFloatIds && ids.count > 0)
    notes.add(
      'Every id ends in ".0", as a column of floats prints whole numbers, so that ending is left out.',
    );
  columns = columns.filter(
    ({ header, isEmpty }) => header.trim() !== '' || !isEmpty,
  );
  Column.settle(
    columns.map(({ texts }) => texts),
    notes,
  );

  return {
    total: ids.count,
    fields: newFields(columns, existing, layout.header, options),
    async *records() {
      for await (const { id, row, locate } of read()) {
        // A patch takes dotted keys, and passes over `undefined`.
        const content: Content = {};
        for (const column of columns)
          content[column.target.path] = column.read(
            row.cells[column.index] ?? BLANK,
            notes,
          );
        yield {
          id: hasFloatIds ? id.slice(0, -2) : id,
          content,
          locate,
          isNumbered: idIndex < 0,
        };
      }
    },
  };
}
