// A CSV file is surveyed in steps. detect-layout.ts finds the delimiter and the header, grouped-list.ts sets apart
// the columns of a list's items, and build-columns.ts gives each header a field's path. Each column then observes all
// of its cells, so that it can settle its type. Only after that are the rows read again as records.

import type { Tree } from '../../fields/tree';
import {
  createOptionError,
  createInputError,
  quoteList,
  formatOption,
  quote,
} from '../messages';
import { findLoosely } from '../survey/names';
import { NewFields } from '../survey/new-fields';
import type { ImportFileOptions } from '../options';
import { RepeatedIds } from '../survey/repeated-ids';
import type { Content, Locate, Survey } from '../survey/survey';
import type { TextFile } from '../files/text-file';
import { TextColumn } from '../text/text-column';
import { isFloatId, unescapeCell } from './cells';
import { findColumn, type CsvColumn } from './csv-column';
import { buildColumns, noteUnused } from './build-columns';
import { readDataRows } from './data-rows';
import { GroupedList } from './grouped-list';
import { getStoreScope, parseHeaders } from './headers';
import { findLayout } from './detect-layout';
import { locateCell, type Row } from './read-rows';

function findIdColumn(
  headers: string[],
  { id, match, settings, group }: ImportFileOptions,
  notes: Set<string>,
): number {
  if (id === false) return -1;
  const index =
    id === undefined
      ? headers.findIndex((header) => header.trim().toLowerCase() === 'id')
      : findLoosely(headers, id);
  if (settings !== undefined) return index;
  if (index < 0 && (id ?? group) !== undefined) {
    const cause =
      id !== undefined && id !== match
        ? `${formatOption('id', id)} is not a column`
        : `The file has no column ${quote(id ?? 'id')} for \`${id ? 'match' : 'group'}\`. Name it with \`id\``;
    throw createOptionError(`${cause}. The columns are ${quoteList(headers)}`);
  }
  if (id === undefined)
    notes.add(
      index < 0
        ? 'There is no "id" column, so the records are numbered from 1. Pass `id` to use a column.'
        : `The ids come from the column ${quote(headers[index])}.`,
    );
  return index;
}

function refuseUnknown(
  columns: CsvColumn[],
  header: Row,
  model: string | undefined,
): void {
  const unknown = columns.flatMap((each) => (each.existing ? [] : each.target));
  if (unknown.length === 0) return;
  throw createInputError(
    `${header.line > 0 ? locateCell(header, unknown[0].index) : '`columns`'}: ${model} has no field for ${quoteList(unknown.map(({ name }) => name))}. Pass \`infer\` to define what is missing, or \`skip\` to leave it out`,
  );
}

export async function surveyCsv(
  file: TextFile,
  tree: Tree,
  given: ImportFileOptions,
  notes: Set<string>,
): Promise<Survey> {
  const layout = await findLayout(file, given, notes);
  const options = { ...given, delimiter: layout.delimiter };
  const texts = layout.header.cells.map(({ text }) => unescapeCell(text));
  const idIndex = findIdColumn(texts, options, notes);
  const headers = parseHeaders(texts, idIndex, options);
  const allRows = (): AsyncIterable<Row> =>
    readDataRows(file, layout, options, notes);
  const list =
    options.group === undefined ? undefined : new GroupedList(tree, options);

  /** Yields each record's rows. Only with `group` does a record have several. */
  async function* read(): AsyncIterable<{ id: string; rows: Row[] }> {
    let number = 0;
    let held: { id: string; rows: Row[] } | undefined;
    for await (const row of allRows()) {
      const id =
        idIndex < 0
          ? String(++number)
          : unescapeCell(row.cells[idIndex]?.text ?? '');
      if (id === '')
        throw createInputError(
          `${locateCell(row, idIndex)} (${quote(texts[idIndex])}): the id is empty. Fill it in${list ? ' on every row' : ', name another column with `id`, or number the records with `id: false`'}`,
        );
      if (held && (!list || held.id !== id)) yield held;
      if (list && held?.id === id) held.rows.push(row);
      else held = { id, rows: [row] };
    }
    if (held) yield held;
  }

  const own = (await list?.split(headers, read())) ?? headers;
  const found = await buildColumns(
    own,
    allRows,
    getStoreScope(tree),
    options,
    notes,
  );
  const inItems = (await list?.findColumns(allRows, notes)) ?? [];
  noteUnused(headers, [...found.paths, ...inItems], options, notes);

  const ids = new RepeatedIds();
  let hasFloatIds = idIndex >= 0;
  for await (const { id, rows } of read()) {
    ids.add(id);
    hasFloatIds &&= isFloatId(id) && !rows[0].cells[idIndex].isLiteral;
    for (const column of found.columns) column.observe(rows[0]);
    list?.observe(rows, found.columns);
  }
  await ids.refuse(
    async function* () {
      for await (const { id, rows } of read())
        yield { id, locate: () => `line ${rows[0].line}` };
    },
    list
      ? 'The rows of one id must follow one another. Sort the file by that column'
      : "Give each record its own id, name another column with `id`, number the records with `id: false`, or make a list of an id's rows with `group`",
  );
  if (hasFloatIds && ids.count > 0)
    notes.add(
      'Every id ends in ".0", as a column of floats prints whole numbers, so that ending is left out.',
    );

  const columns = found.columns.filter(
    ({ target, isEmpty }) => target.header.trim() !== '' || !isEmpty,
  );
  const all = [...columns, ...(list?.columns ?? [])];
  TextColumn.settle(
    all.map(({ texts }) => texts),
    notes,
  );
  if (!options.infer) refuseUnknown(all, layout.header, options.model);
  const added = new NewFields(tree.roots);
  for (const column of columns) column.addTo(added);
  if (ids.count > 0) list?.addTo(added, headers, notes);

  return {
    total: ids.count,
    fields: added.fields,
    async *records() {
      for await (const { id, rows } of read()) {
        // A patch takes dotted keys, and passes over `undefined`.
        const content: Content = {};
        for (const column of columns)
          content[column.target.path] = column.read(rows[0], notes);
        if (list) content[list.path] = list.read(rows, notes);
        const locate: Locate = (path = '') =>
          list?.locate(rows, path) ??
          findColumn(columns, path)?.locate(rows[0]) ??
          `line ${rows[0].line}`;
        yield {
          id: hasFloatIds ? id.slice(0, -2) : id,
          content,
          locate,
          isNumbered: idIndex < 0,
          lacks: list?.lacks,
        };
      }
    },
  };
}
