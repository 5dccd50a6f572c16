// Another table is read through `SourceTable`, a page of whole owners at a time. The folder tables/ has a survey for
// each shape: a key-value table, a JSON column, and Laravel's content tables.
import type { Contents } from '../types/contents';
import { checkOptions, refuseWith } from './check-options';
import { runImport } from './write/import-run';
import { createOptionError } from './messages';
import type { ImportReport, ImportTableOptions } from './options';
import { checkIdColumn, findStore } from './find-store';
import { surveyJsonColumn } from './tables/json-column';
import { surveyKeyValues } from './tables/key-value';
import { importLaravel } from './tables/laravel';
import { SourceTable } from './tables/source-table';

export async function importTable(
  contents: Contents,
  unchecked: ImportTableOptions,
): Promise<ImportReport> {
  const options = checkOptions('importTable', unchecked);
  const { key, json, types, match, id = match } = options;
  const from = options.from ?? contents.sequelize;
  if (options.table === undefined)
    throw createOptionError('Name the table to import with `table`');
  if (((types ?? key) === undefined) === (json === undefined))
    throw createOptionError(
      'Say what the table is: `key` and `value` for a key-value table, `json` for a JSON column, or `types` for Laravel content tables',
    );
  if (types !== undefined) {
    const what = '`types`, which takes its tenants and owners from the tables';
    refuseWith(what, options, 'tenant', 'where', 'match', 'settings');
    if (!options.model) refuseWith('`types` and no `model`', options, 'fields');
  } else {
    refuseWith(
      'a table that has no `types`',
      options,
      'formatColumn',
      'tenantColumn',
    );
  }
  if (json === undefined)
    refuseWith('a table that has no `json`', options, 'inferShapes');
  else refuseWith('`json`, which names the column of values', options, 'value');
  if (Reflect.get(options, 'infer') === false)
    throw createOptionError(
      'importTable always defines the missing fields, so it takes no "infer: false". Leave keys out with `skip`',
    );
  return runImport(contents, options, async (run) => {
    // On SQLite, another connection could not read while this transaction writes.
    const open = (name: string): Promise<SourceTable> =>
      SourceTable.open(
        from,
        name,
        from === contents.sequelize
          ? run.call
          : { ...run.call, transaction: null },
      );
    const table = await open(options.table);
    if (types !== undefined)
      return importLaravel(contents, await open(types), table, options, run);

    if (id === undefined && json === undefined && options.model)
      run.notes.add(
        'There is no `id`, so the values go to the settings bag of that name.',
      );
    const store = findStore(contents, options);
    if (id !== undefined && match === undefined) checkIdColumn(store, id);
    const survey = json === undefined ? surveyKeyValues : surveyJsonColumn;
    await run.write(
      store,
      await survey(
        table,
        await run.prepareFields(store),
        { ...options, id },
        run.notes,
      ),
    );
    if (options.where && run.report.records === 0)
      run.notes.add('No row has the values in `where`.');
  });
}
