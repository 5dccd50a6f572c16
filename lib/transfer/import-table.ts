// Another table is read through `SourceTable`, a page of whole owners at a time. The folder tables/ has a survey for
// each shape: a key-value table, a JSON column, and Laravel's content tables.
import type { Contents } from '../types/contents';
import { checkOptions } from './check-options';
import { load } from './load';
import type { ImportReport, ImportTableOptions } from './options';
import { badOption, storeOf } from './source';
import { surveyJsonColumn } from './tables/json-column';
import { surveyKeyValues } from './tables/key-value';
import { importLaravel } from './tables/laravel';
import { SourceTable } from './tables/source-table';
import { checkIdColumn } from './target';

function assertOneShape(options: ImportTableOptions): void {
  const { key, json, types, tenant, fields, model, where, match } = options;
  if (
    [types ?? key, json].filter((option) => option !== undefined).length !== 1
  ) {
    throw badOption(
      'Say what the table is: `key` and `value` for a key-value table, `json` for a JSON column, or `types` for Laravel content tables',
    );
  }
  if (options.settings !== undefined && (options.id ?? match ?? json ?? types))
    throw badOption(
      '`settings` is for a key-value table, and takes no `id`, `match`, `json` or `types`',
    );
  if (types !== undefined && tenant !== undefined)
    throw badOption(
      'With `types`, tenants come from the table: see `tenantColumn`',
    );
  if (types !== undefined && (where || match))
    throw badOption(
      'With `types`, pick rows with `model`: it takes no `where` or `match`',
    );
  if (types !== undefined && fields && !model)
    throw badOption(
      '`fields` are the fields of one model: name it with `model`',
    );
}

export async function importTable(
  contents: Contents,
  options: ImportTableOptions,
): Promise<ImportReport> {
  checkOptions('importTable', options);
  assertOneShape(options);
  const { from = contents.sequelize, match, id = match } = options;
  return load(contents, options, async (state) => {
    // On SQLite, another connection could not read while this transaction writes.
    const open = (name: string): Promise<SourceTable> =>
      SourceTable.open(
        from,
        name,
        from === contents.sequelize ? state.transaction : null,
      );
    const table = await open(options.table);
    if (options.types !== undefined)
      return importLaravel(
        contents,
        await open(options.types),
        table,
        options,
        state,
      );

    if (id === undefined && options.json === undefined && options.model)
      state.notes.add(
        'There is no `id`, so the values go to the settings bag of that name.',
      );
    const store = storeOf(contents, options);
    if (id !== undefined && match === undefined) checkIdColumn(store, id);
    const survey =
      options.json === undefined ? surveyKeyValues : surveyJsonColumn;
    await state.write(
      store,
      await survey(
        table,
        await state.fieldsOf(store),
        { ...options, id },
        state.notes,
      ),
    );
    if (options.where && state.report.records === 0)
      state.notes.add('No row has the values in `where`.');
  });
}
