import { extname } from 'node:path';
import type { Contents } from '../types/contents';
import { checkOptions, refuseWith } from './check-options';
import { surveyCsv } from './csv/survey-csv';
import { surveyJson } from './json/survey-json';
import { runImport } from './write/import-run';
import { createOptionError, createInputError, quote } from './messages';
import type { ImportFileOptions, ImportReport } from './options';
import { SETTINGS_OWNER } from '../values/context/store-context';
import type { Survey } from './survey/survey';
import { checkIdColumn, findStore } from './find-store';
import { withTextFile } from './files/text-file';

type FileFormat = NonNullable<ImportFileOptions['format']>;

const EXTENSIONS = new Map<string, FileFormat>([
  ['.json', 'json'],
  ['.jsonc', 'json'],
  ['.jsonl', 'jsonl'],
  ['.ndjson', 'jsonl'],
  ['.csv', 'csv'],
  ['.tsv', 'tsv'],
]);

/** The options that select or rearrange the rows of a CSV file, and so can't be honoured for JSON. */
const CSV_ONLY = [
  'columns',
  'clearEmpty',
  'group',
  'headerLine',
  'firstLine',
  'lastLine',
] as const;

/** The options that only say how a CSV file is spelt. A program may pass them before it knows the format of an upload. */
const CSV_SPELLING = ['delimiter', 'listSeparator', 'shortRows'] as const;

function detectFormat(
  { file, format }: ImportFileOptions,
  start: string,
): FileFormat {
  const named =
    typeof file === 'string'
      ? EXTENSIONS.get(extname(file).toLowerCase())
      : undefined;
  return (
    format ?? named ?? (/^\s*(\{|\[\s*[{\]])/.test(start) ? 'json' : 'csv')
  );
}

/** Gives a file's one record to a settings bag. */
function toSettingsSurvey(survey: Survey): Survey {
  if (survey.total > 1)
    throw createInputError(
      `A settings bag takes one record, and the file has ${survey.total}. For a store of many owners, pass \`model\``,
    );
  return {
    ...survey,
    async *records() {
      for await (const record of survey.records()) {
        const { id, isNumbered, content, locate } = record;
        if (!isNumbered && id !== SETTINGS_OWNER)
          throw createInputError(
            `${locate()}: the record belongs to owner ${quote(id)}, not to a settings bag. Pass \`id: false\` if "id" is one of the settings`,
          );
        yield { id: SETTINGS_OWNER, content, locate };
      }
    },
  };
}

export async function importFile(
  contents: Contents,
  unchecked: ImportFileOptions,
): Promise<ImportReport> {
  const given = checkOptions('importFile', unchecked);
  if (given.file == null)
    throw createOptionError('Pass a path or a stream as `file`');
  const store = findStore(contents, given);
  const { match, settings, id = match } = given;
  if (given.inferShapes && !given.infer)
    throw createOptionError('`inferShapes` needs `infer`');
  if ((given.firstLine ?? -Infinity) > (given.lastLine ?? Infinity))
    throw createOptionError('`firstLine` must not be after `lastLine`');
  if (id === false) refuseWith('`id: false`', given, 'match', 'group');
  if (id && match === undefined) checkIdColumn(store, id);
  return withTextFile(given, async (file, assertUnchanged) => {
    const { text, isWhole } = await file.sample();
    const options = {
      ...given,
      id,
      model: store.name,
      format: detectFormat(given, text),
    };
    const isJson = options.format.startsWith('json');
    if (isJson) refuseWith('JSON', given, ...CSV_ONLY);
    else refuseWith('CSV', given, 'records');
    // An export of no owners is an empty JSON Lines file. In the other formats, it is a failed export.
    if (isWhole && text.trim() === '' && options.format !== 'jsonl')
      throw createInputError('The file is empty');

    return runImport(contents, options, async (run) => {
      if (file.encoding === 'windows-1252' && !options.encoding) {
        run.notes.add(
          'The file is not UTF-8, so it was read as Windows-1252. If its accents are wrong, pass `encoding`.',
        );
      }
      for (const name of isJson ? CSV_SPELLING : [])
        if (options[name])
          run.notes.add(`The file is JSON, so \`${name}\` has no effect.`);
      const survey = await (isJson ? surveyJson : surveyCsv)(
        file,
        await run.prepareFields(store),
        options,
        run.notes,
      );
      await run.write(
        store,
        settings === undefined ? survey : toSettingsSurvey(survey),
      );
      if (run.report.records === 0) run.notes.add('The file holds no records.');
      await assertUnchanged();
    });
  });
}
