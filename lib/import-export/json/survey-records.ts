import { ContentError } from '../../../models/errors';
import { findNameProblem, suggestName } from '../../../models/names';
import { DEFAULT_LIMITS } from '../../fields/definition';
import { ExactNumber } from '../../fields/infer/exact-number';
import { Inferrer } from '../../fields/infer/inferrer';
import { isGroup, joinPath, toDefinitions, type Tree } from '../../fields/tree';
import { isPlainObject, getValueAt } from '../../fields/json';
import { createInputError, formatOption, quote } from '../messages';
import { createNameMatcher, applyRename } from '../survey/names';
import { mergeDefinitions } from '../survey/new-fields';
import type { ImportOptions } from '../options';
import { RepeatedIds } from '../survey/repeated-ids';
import type { Content, SourceRecord, Survey } from '../survey/survey';
import { TextColumn, getValueKind, refusesZeros } from '../text/text-column';
import { nestKeys } from './settings-file';
import { convertRecord } from './convert-values';

/** Creates a function that applies `skip` by dotted path, and `rename` to top-level keys. */
function createPicker({
  skip,
  rename,
}: ImportOptions): (record: SourceRecord) => Content {
  const isSkipped = createNameMatcher(skip);
  const without = (content: Content, prefix: string): [string, unknown][] =>
    Object.entries(content)
      .filter(([key]) => !isSkipped(prefix + key))
      .map(([key, value]) => [
        key,
        isPlainObject(value)
          ? Object.fromEntries(without(value, `${prefix}${key}.`))
          : value,
      ]);
  return ({ content, locate }) => {
    if (!skip && !rename) return content;
    const entries = without(content, '').map(
      ([key, value]) => [applyRename(key, rename), value] as const,
    );
    const picked = Object.fromEntries(entries);
    if (Object.keys(picked).length === entries.length) return picked;
    const [twice] = entries.find(
      ([key], index) => entries.findIndex(([other]) => other === key) < index,
    ) ?? [''];
    throw createInputError(
      `${locate()}: \`rename\` gives two keys the name ${quote(twice)}`,
    );
  };
}

/** Spells a number or a boolean as text, and does so for each item of an array. */
function toText(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toText);
  if (value instanceof ExactNumber) return value.text;
  return typeof value === 'number' || typeof value === 'boolean'
    ? String(value)
    : value;
}

/**
 * Creates a function that applies `unset` and `text` by dotted path. It goes through objects, but not into the JSON
 * that an existing field stores whole. `text` doesn't change what an existing field of another type takes.
 */
function createTextRules(
  tree: Tree,
  { unset, text, rename = {} }: ImportOptions,
): (content: Content) => Content {
  const matches = createNameMatcher(text);
  const oldNames = new Map(
    Object.entries(rename).map(([old, name]) => [name, old]),
  );
  const isText = (path: string): boolean =>
    matches(path) ||
    matches(path.replace(/^[^.]+/, (name) => oldNames.get(name) ?? name));

  function applyToValue(value: unknown, path: string): unknown {
    if (typeof value === 'string')
      return unset?.includes(value) ? undefined : value;
    const node = tree.byPath.get(path);
    if (isPlainObject(value))
      return !node || isGroup(node) ? applyToKeys(value, path) : value;
    return isText(path) && (!node || node.codec.kind === 'string')
      ? toText(value)
      : value;
  }
  const applyToKeys = (content: Content, parent?: string): Content =>
    Object.fromEntries(
      Object.entries(content).flatMap(([key, given]) => {
        const path = joinPath(parent, key);
        const value = applyToValue(given, path);
        // An existing field keeps its key, so that the report counts it does an empty cell.
        return value === undefined && !tree.byPath.has(path)
          ? []
          : [[key, value]];
      }),
    );
  return (content) => (unset || text ? applyToKeys(content) : content);
}

/** Builds advice that renames every key of a record that can't name a field, so that one more run is enough. */
function suggestRenames(content: Content): string {
  const { nameLength } = DEFAULT_LIMITS;
  const names = Object.keys(content)
    .filter(
      (key) => key.length < 500 && findNameProblem(key, 'any', nameLength),
    )
    .slice(0, 100)
    .map((key) => [key, suggestName(key).slice(0, nameLength)]);
  return names.length > 0
    ? `Pass ${formatOption('rename', Object.fromEntries(names))}`
    : 'Rename the key with `rename`, or leave it out with `skip`';
}

/** Surveys records of parsed JSON, from a file or from a column. */
export async function surveyRecords(
  read: () => AsyncIterable<SourceRecord>,
  tree: Tree,
  options: ImportOptions & {
    infer?: boolean;
    inferShapes?: boolean;
    settings?: string;
  },
  notes: Set<string>,
): Promise<Survey> {
  const choose = createPicker(options);
  const applyTextRules = createTextRules(tree, options);
  const pick = (record: SourceRecord): Content =>
    applyTextRules(
      options.settings === undefined
        ? choose(record)
        : nestKeys(choose(record), record.locate),
    );
  const isUnset = (text: string): boolean =>
    options.unset?.includes(text) ?? false;
  const ids = new RepeatedIds();
  const existing = toDefinitions(tree.roots);
  const inferrer = new Inferrer(existing, options.inferShapes);
  // JSON has no dates, and often quotes its numbers, so strings in such fields are read as cells are.
  const columns = new Map<string, TextColumn>();
  for (const { path, definition: field, secret } of tree.all) {
    if (getValueKind(field) !== 'string')
      columns.set(
        path,
        new TextColumn(field, secret, {
          ...options,
          refusesZeros: refusesZeros(path, options),
        }),
      );
  }

  for await (const record of read()) {
    const content = pick(record);
    ids.add(record.id);
    for (const [path, column] of columns) {
      for (const item of [getValueAt(content, path)].flat()) {
        if (typeof item === 'string' && !isUnset(item))
          column.observe(item, () => record.locate(path));
      }
    }
    try {
      if (options.infer) inferrer.add(content);
    } catch (error) {
      if (error instanceof ContentError)
        throw createInputError(
          `${record.locate()}: ${error.message}. ${suggestRenames(content)}`,
        );
      throw error;
    }
  }
  await ids.refuse(read);
  TextColumn.settle([...columns.values()], notes);

  const fields = inferrer.fields();
  const all = mergeDefinitions(existing, fields);
  const readText = (text: string, path: string): unknown => {
    const column = columns.get(path);
    if (!column) return text;
    return isUnset(text) ? undefined : column.read(text);
  };
  return {
    total: ids.count,
    fields,
    async *records() {
      for await (const record of read())
        yield {
          ...record,
          content: convertRecord(pick(record), all, notes, readText),
        };
    },
  };
}
