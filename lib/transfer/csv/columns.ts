import sortBy from 'lodash/sortBy';
import type { FieldDefinitions } from '../../fields/definition';
import { Tree } from '../../fields/tree';
import type { ImportFileOptions } from '../options';
import { matcher, quote, renamed } from '../source';
import { isNullWord } from './cells';
import { CsvColumn } from './column';
import { parentsOf, Targets } from './headers';
import type { Row } from './rows';

/** Notes each name in `skip`, `text` or `rename` that matches no column, because it is probably mistyped. */
function noteUnused(
  names: string[],
  { skip = [], text = [], rename = {} }: ImportFileOptions,
  notes: Set<string>,
): void {
  const unused = (flag: string, name: string): unknown =>
    notes.add(`--${flag} ${quote(name)} matches no column.`);
  for (const name of skip)
    if (!names.some(matcher([name]))) unused('skip', name);
  for (const name of text)
    if (!names.some(matcher([name]))) unused('text', name);
  for (const name of Object.keys(rename))
    if (!names.includes(name)) unused('rename', name);
}

/** The columns that hold real values. An object's own column holds only null or `{}`. */
async function holdingValues<Named extends { index: number }>(
  columns: Named[],
  rows: () => AsyncIterable<Row>,
  { unset }: ImportFileOptions,
): Promise<Named[]> {
  const hollow = new Set(columns);
  if (hollow.size === 0) return [];
  for await (const { cells } of rows()) {
    for (const column of hollow) {
      const text = cells[column.index]?.text;
      if (text && text !== '{}' && !isNullWord(text) && !unset?.includes(text))
        hollow.delete(column);
    }
    if (hollow.size === 0) break;
  }
  return columns.filter((column) => !hollow.has(column));
}

/** The columns to import, each with its field's path. */
export async function columnsOf(
  { headers, idIndex }: { headers: string[]; idIndex: number },
  rows: () => AsyncIterable<Row>,
  existing: FieldDefinitions,
  options: ImportFileOptions,
  notes: Set<string>,
): Promise<CsvColumn[]> {
  const paths = Tree.of(existing).byPath;
  const targets = new Targets(existing, paths, notes);
  const [isSkipped, isText] = [matcher(options.skip), matcher(options.text)];
  const all = headers.map((header, index) => {
    const name = header.trim() || `column_${index + 1}`;
    const label = renamed(header.trim() ? header : name, options.rename);
    return { index, header, name, label, ...targets.find(label, index) };
  });
  const kept = all.filter(
    ({ index, name, path }) =>
      !isSkipped(name) &&
      !isSkipped(path) &&
      (index !== idIndex || name.toLowerCase() !== 'id'),
  );

  const parents = new Set(kept.flatMap(({ path }) => parentsOf(path)));
  const unknownParents = kept.filter(
    ({ path }) => parents.has(path) && !paths.has(path),
  );
  for (const { path } of await holdingValues(unknownParents, rows, options)) {
    targets.values.add(path);
    parents.delete(path);
  }

  // Exact names claim their fields first, so the column `Change` gets the field `change` before `Change %` can.
  const claims = sortBy(kept, ({ isExact }) => !isExact).map((column) => ({
    ...column,
    target: targets.claim(column.label, column.index),
  }));
  noteUnused(
    [
      ...all.flatMap(({ header, name, path }) => [header, name, path]),
      ...claims.map(({ target }) => target.path),
    ],
    options,
    notes,
  );
  return sortBy(claims, 'index').flatMap(({ index, header, name, target }) => {
    const field = paths.get(target.path);
    // A column such as `sku` is data as well as an id, wherever a field can hold it.
    if (
      isSkipped(target.path) ||
      (index === idIndex && !field && (!options.infer || options.match))
    )
      return [];
    const asText = isText(name) || isText(target.path) || !options.infer;
    const free = index === idIndex ? 'id' : 'any';
    const shape = parents.has(target.path) ? 'object' : asText ? 'text' : free;
    return [new CsvColumn(index, header, target, field, shape, options)];
  });
}
