// A JSON file is streamed, so that its size doesn't matter. find-records.ts finds where the records are, and
// read-json.ts yields them one at a time with their positions. This file gives each record its id, and
// survey-records.ts infers the fields and converts the values to them.

import type { Tree } from '../../fields/tree';
import { ExactNumber } from '../../fields/infer/exact-number';
import { isPlainObject, own, getValueAt } from '../../fields/json';
import { createInputError, quoteList, quote } from '../messages';
import type { ImportFileOptions } from '../options';
import type { Content, SourceRecord, Survey } from '../survey/survey';
import type { TextSource } from '../files/text-file';
import { assertRecordsExist, findRecords } from './find-records';
import { readJson, type JsonItem } from './read-json';
import { surveyRecords } from './survey-records';
import { blankOutComments } from './settings-file';

/** Checks whether a record is `{ id, content }`, as an export writes it. */
const isEnvelope = (value: Content): boolean =>
  Object.keys(value).length === 2 &&
  'id' in value &&
  isPlainObject(value.content);

const findIdKey = (value: Content): string | undefined =>
  'id' in value
    ? 'id'
    : Object.keys(value).find((key) => key.toLowerCase() === 'id');

function readId(item: JsonItem, value: Content, key: string): string {
  const id =
    own(value, key) ??
    getValueAt(value, key) ??
    (isEnvelope(value) ? getValueAt(value.content, key) : undefined);
  if (id instanceof ExactNumber) return id.text;
  if (typeof id === 'number' || (typeof id === 'string' && id !== ''))
    return String(id);
  const cause =
    id === undefined
      ? `the record has no ${quote(key)}. Its keys are ${quoteList(Object.keys(value))}`
      : `${quote(key)} must be a text or a number to serve as an id`;
  throw createInputError(
    `${item.locate([key])}: ${cause}. Name the key that holds the ids with \`id\`, or number the records with \`id: false\``,
  );
}

async function* toRecords(
  items: AsyncIterable<JsonItem>,
  tree: Tree,
  options: ImportFileOptions,
  notes: Set<string>,
): AsyncIterable<SourceRecord> {
  let number = 0;
  let idKey: string | undefined;
  let hasEnvelopes = false;
  for await (const item of items) {
    const { value } = item;
    if (!isPlainObject(value))
      throw createInputError(
        `${item.locate()}: a record must be a JSON object. If the records are deeper, pass \`records\``,
      );
    if (++number === 1 && options.id !== false) {
      hasEnvelopes = isEnvelope(value);
      idKey =
        options.id ?? (item.key === undefined ? findIdKey(value) : undefined);
      if (idKey === undefined && options.settings === undefined) {
        notes.add(
          item.key === undefined
            ? 'The records have no "id" key, so they are numbered from 1. Pass `id` to use a key.'
            : "The ids are the records' keys.",
        );
      } else if (idKey !== undefined && !options.id) {
        notes.add(`The ids come from the key ${quote(idKey)}.`);
      }
    }
    if (hasEnvelopes && !isEnvelope(value))
      throw createInputError(
        `${item.locate()}: this record is not { "id", "content" }, as the first one is`,
      );
    if (
      options.id !== false &&
      idKey === undefined &&
      item.key === undefined &&
      findIdKey(value)
    ) {
      throw createInputError(
        `${item.locate()}: this record has an id, but the first one has none. Give every record an id, or number them with \`id: false\``,
      );
    }

    const id =
      idKey === undefined
        ? ((options.id === false ? undefined : item.key) ?? String(number))
        : readId(item, value, idKey);
    if (id === '')
      throw createInputError(
        `${item.locate()}: the record's key is empty, so it can't serve as an id. Name a key inside the records with \`id\`, or number them with \`id: false\``,
      );
    if (hasEnvelopes) {
      yield {
        id,
        content: value.content as Content,
        locate: (path) =>
          item.locate(path ? ['content', ...path.split('.')] : []),
      };
      continue;
    }
    // A key such as `sku` is data as well as an id, wherever a field can hold it.
    if (
      idKey !== undefined &&
      (idKey.toLowerCase() === 'id' ||
        !(
          (options.infer && !options.match) ||
          tree.roots.some(({ name }) => name === idKey)
        ))
    )
      delete value[idKey];
    yield {
      id,
      content: value,
      isNumbered:
        idKey === undefined && (options.id === false || item.key === undefined),
      locate: (path) => item.locate(path?.split('.')),
    };
  }
}

export async function surveyJson(
  given: TextSource,
  tree: Tree,
  options: ImportFileOptions,
  notes: Set<string>,
): Promise<Survey> {
  const file =
    options.settings === undefined ? given : await blankOutComments(given);
  const parent = await findRecords(file, options, notes);
  const read = (): AsyncIterable<SourceRecord> =>
    toRecords(readJson(file, parent), tree, options, notes);
  const survey = await surveyRecords(read, tree, options, notes);
  if (parent && survey.total === 0) await assertRecordsExist(file, parent);
  return survey;
}
