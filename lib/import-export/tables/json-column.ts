import type { Tree } from '../../fields/tree';
import { isPlainObject } from '../../fields/json';
import { surveyRecords } from '../json/survey-records';
import { parseExact } from '../json/parse-exact';
import { createInputError } from '../messages';
import type { ImportTableOptions } from '../options';
import type { SourceRecord, Survey } from '../survey/survey';
import { selectOwners } from './select-owners';
import type { SourceTable } from './source-table';

export function surveyJsonColumn(
  table: SourceTable,
  tree: Tree,
  options: ImportTableOptions,
  notes: Set<string>,
): Promise<Survey> {
  const roles = {
    owner: table.requireColumn('id', options.id, 'id'),
    json: table.requireColumn('json', options.json),
  };

  async function* read(): AsyncIterable<SourceRecord> {
    for await (const rows of selectOwners(table, roles, options.where)) {
      for (const { owner, json, place } of rows) {
        let content = json?.trim() ? parseExact(json) : null;
        // Applications often encode the object before the ORM encodes it again.
        if (typeof content === 'string') content = parseExact(content);
        // PHP writes an empty object as [].
        if (
          content === null ||
          (Array.isArray(content) && content.length === 0)
        )
          continue;
        if (!isPlainObject(content))
          throw createInputError(
            `${place}: ${roles.json} does not hold a JSON object`,
          );
        yield { id: String(owner), content, locate: () => place };
      }
    }
  }
  return surveyRecords(read, tree, { ...options, infer: true }, notes);
}
