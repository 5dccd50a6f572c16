import { sortBy } from 'lodash';

import { quote } from '../messages';
import { createNameMatcher } from '../survey/names';
import type { ImportFileOptions } from '../options';
import { isNullWord } from './cells';
import { CsvColumn } from './csv-column';
import {
  getParentPaths,
  ColumnPaths,
  type FieldScope,
  type Header,
} from './headers';
import type { Row } from './read-rows';

/**
 * Notes each name in `skip`, `text` or `rename` that matches no column, because it is probably mistyped. `skip` and
 * `text` may name a header or a field's path, but `rename` takes only a header, exactly as the file spells it.
 */
export function noteUnused(
  headers: Header[],
  paths: string[],
  { skip = [], text = [], rename = {} }: ImportFileOptions,
  notes: Set<string>,
): void {
  const names = [...headers.map(({ name }) => name), ...paths];
  const unused = (key: string, name: string): unknown =>
    notes.add(`\`${key}\` ${quote(name)} matches no column.`);
  for (const name of skip)
    if (!names.some(createNameMatcher([name]))) unused('skip', name);
  for (const name of text)
    if (!names.some(createNameMatcher([name]))) unused('text', name);
  for (const name of Object.keys(rename))
    if (!headers.some(({ renameKey }) => renameKey === name))
      unused('rename', name);
}

/**
 * Returns those of the columns that hold anything but null or `{}`, which is all that an object's own column may
 * hold.
 */
async function findColumnsWithValues<Named extends { index: number }>(
  columns: Named[],
  rows: () => AsyncIterable<Row>,
  { unset }: ImportFileOptions,
): Promise<Named[]> {
  const empty = new Set(columns);
  if (empty.size === 0) return [];
  for await (const { cells } of rows()) {
    for (const column of empty) {
      const text = cells[column.index]?.text;
      if (text && text !== '{}' && !isNullWord(text) && !unset?.includes(text))
        empty.delete(column);
    }
    if (empty.size === 0) break;
  }
  return columns.filter((column) => !empty.has(column));
}

/** Builds the columns to import, each with its field's path, and every path that was considered. */
export async function buildColumns(
  headers: Header[],
  rows: () => AsyncIterable<Row>,
  scope: FieldScope,
  options: ImportFileOptions & { isSecret?: boolean },
  notes: Set<string>,
): Promise<{ columns: CsvColumn[]; paths: string[] }> {
  const targets = new ColumnPaths(scope, notes);
  const [isSkipped, isText] = [
    createNameMatcher(options.skip),
    createNameMatcher(options.text),
  ];
  const all = headers.map((header) => ({
    ...header,
    ...targets.find(header.label, header.index),
  }));
  const kept = all.filter(
    ({ isId, name, path }) =>
      !isSkipped(name) &&
      !isSkipped(path) &&
      !(isId && name.toLowerCase() === 'id'),
  );

  const parents = new Set(kept.flatMap(({ path }) => getParentPaths(path)));
  const unknownParents = kept.filter(
    ({ path }) => parents.has(path) && !scope.findField(path),
  );
  for (const { path } of await findColumnsWithValues(
    unknownParents,
    rows,
    options,
  )) {
    targets.values.add(path);
    parents.delete(path);
  }

  // Exact names reserve their fields first, so the column `Change` gets the field `change` before `Change %` can.
  const reserved = sortBy(kept, ({ isExact }) => !isExact).map((header) => ({
    ...header,
    ...targets.reserve(header.label, header.index),
  }));
  const columns = sortBy(reserved, 'index').flatMap((target) => {
    const { isId, name, path } = target;
    const field = scope.findField(path);
    // A column such as `sku` is data as well as an id, wherever a field can hold it.
    if (
      isSkipped(path) ||
      (isId && !field && (!options.infer || options.match))
    )
      return [];
    const asText = isText(name) || isText(path) || !options.infer;
    const free = isId ? 'id' : 'any';
    const shape = parents.has(path) ? 'object' : asText ? 'text' : free;
    return [new CsvColumn(target, field, shape, options)];
  });
  return { columns, paths: [...all, ...reserved].map(({ path }) => path) };
}
