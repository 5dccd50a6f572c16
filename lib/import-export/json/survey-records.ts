import { ContentError } from '../../../models/errors';
import { findNameProblem, suggestName } from '../../../models/names';
import { DEFAULT_LIMITS } from '../../fields/definition';
import { Inferrer } from '../../fields/infer/inferrer';
import { toDefinitions, type Tree } from '../../fields/tree';
import { isRecord, getValueAt } from '../../fields/json';
import { invalidInput, formatOption, quote } from '../messages';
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
        isRecord(value)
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
    throw invalidInput(
      `${locate()}: \`rename\` gives two keys the name ${quote(twice)}`,
    );
  };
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
  const pick = (record: SourceRecord): Content =>
    options.settings === undefined
      ? choose(record)
      : nestKeys(choose(record), record.locate);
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
        throw invalidInput(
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
