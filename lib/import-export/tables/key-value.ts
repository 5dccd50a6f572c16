import { DEFAULT_LIMITS } from '../../fields/definition';
import { parseJson } from '../../fields/json';
import { toDefinition, isWithin, type Tree } from '../../fields/tree';
import { groupBy } from '../group-by';
import { createInputError, formatOption, quote } from '../messages';
import { isValidPath, createNameMatcher, applyRename } from '../survey/names';
import { NewFields } from '../survey/new-fields';
import type { ImportTableOptions } from '../options';
import { SETTINGS_OWNER } from '../../values/context/store-context';
import type { Content, Survey } from '../survey/survey';
import { TextColumn } from '../text/text-column';
import { TableKey, type TableValue } from './table-key';
import { selectOwners } from './select-owners';
import type { SourceTable } from './source-table';

interface OwnerValues {
  id: string;
  entries: Map<string, TableValue[]>;
}

/**
 * Checks whether every value in the table is JSON, which shows by its strings being in quotes. A table that has some
 * values that aren't JSON, and at least as many quoted ones, is refused, because either reading would get some wrong.
 */
async function isAllJson(
  owners: AsyncIterable<OwnerValues>,
  isText: (path: string) => boolean,
): Promise<boolean> {
  let [quoted, bare] = [0, 0];
  let firstBare: string | undefined;
  for await (const { entries } of owners) {
    for (const [path, values] of entries) {
      for (const { value, place } of isText(path) ? [] : values) {
        if (value !== null && parseJson(value) === undefined) {
          bare++;
          firstBare ??= `${place}: the value of ${quote(path)}`;
        } else if (value?.startsWith('"')) quoted++;
      }
    }
  }
  if (bare > 0 && quoted >= bare)
    throw createInputError(
      `${firstBare} is not JSON, though other values are JSON strings. Name its key in \`text\` or \`skip\` to decode the rest, or pass ${formatOption('text', ['*'])} to decode nothing`,
    );
  return bare === 0 && quoted > 0;
}

export async function surveyKeyValues(
  table: SourceTable,
  tree: Tree,
  options: ImportTableOptions,
  notes: Set<string>,
): Promise<Survey> {
  const roles = {
    owner:
      options.id === undefined
        ? undefined
        : table.requireColumn('id', options.id),
    key: table.requireColumn('key', options.key),
    value: table.requireColumn('value', options.value, 'value'),
  };
  const [isSkipped, isText] = [
    createNameMatcher(options.skip),
    createNameMatcher(options.text),
  ];

  async function* owners(): AsyncIterable<OwnerValues> {
    for await (const rows of selectOwners(table, roles, options.where)) {
      const entries = groupBy(
        rows.filter(({ key }) => !isSkipped(key ?? '')),
        ({ key }) => applyRename(key ?? '', options.rename),
      );
      if (entries.size > 0)
        yield { id: rows[0].owner ?? SETTINGS_OWNER, entries };
    }
  }

  const encoding = (await isAllJson(owners(), isText)) ? 'json' : 'mixed';
  if (encoding === 'json')
    notes.add('Every value is JSON, so each is decoded.');
  const added = new NewFields(tree.roots);
  const keys = new Map<string, TableKey>();
  const addKey = (path: string, { place }: TableValue): TableKey => {
    if (!isValidPath(path)) {
      throw createInputError(
        `${place}: the key ${quote(path)} can't name a field, as it is empty, too long or reserved. Pass \`rename\` or \`skip\` for it`,
      );
    }
    if (keys.size >= DEFAULT_LIMITS.types) {
      throw createInputError(
        `${place}: there are more than ${DEFAULT_LIMITS.types} keys (limits.types). Leave some out, as in ${formatOption('skip', ['_transient_*'])}`,
      );
    }
    const node = tree.byPath.get(path);
    const key = new TableKey(
      path,
      node && { field: toDefinition(node), secret: node.secret },
      isText(path) ? 'text' : encoding,
      options,
    );
    keys.set(path, key);
    return key;
  };

  let total = 0;
  for await (const { entries } of owners()) {
    total++;
    for (const [path, values] of entries)
      (keys.get(path) ?? addKey(path, values[0])).observe(values);
  }
  TextColumn.settle(
    [...keys.values()].map(({ texts }) => texts),
    notes,
  );
  for (const key of keys.values())
    if (!key.existing) added.add(key.path, key.field);

  return {
    total,
    fields: added.fields,
    async *records() {
      for await (const { id, entries } of owners()) {
        const content: Content = {};
        for (const [path, values] of entries) {
          const key = keys.get(path);
          if (!key)
            throw createInputError(
              `${values[0].place}: the table changed while it was read. Import it again`,
            );
          content[path] = key.read(values, notes);
        }
        const locate = (path = ''): string => {
          const [, values] =
            [...entries].find(([key]) => isWithin(path, key)) ??
            [...entries][0];
          return values[0].place;
        };
        yield { id, content, locate };
      }
    },
  };
}
