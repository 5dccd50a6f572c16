import { join } from 'node:path';
import { truncate } from 'lodash';
import {
  ContentError,
  type Contents,
  type ImportOptions,
  type ImportReport,
} from '../..';
import { withTempFolder } from '../../import-export/files/temp-folder';
import { UnknownMatchError } from '../../import-export/messages';
import { getMissingDriver } from '../../sequelize-compat/missing-driver';
import type { Context } from '../context';
import { connect, createEngine } from '../database/connect';
import { CommandError } from '../errors';
import { readFields } from '../files';
import { joinFirst, formatCount } from '../terminal';

const MOST_LISTED = 12;

/** An import's options as the command line gives them. */
export type ImportFlags<Options> = Omit<Options, 'fields'> & {
  fields?: string;
};

type ImportCall = (
  contents: Contents,
  options: {
    fields: ImportOptions['fields'];
    onProgress: ImportOptions['onProgress'];
  },
) => Promise<ImportReport>;

async function lacksTables(context: Context): Promise<boolean> {
  if (await context.findMissingFile()) return true;
  try {
    await context.listModels();
    return false;
  } catch (error) {
    if (
      error instanceof ContentError &&
      (error.code === 'NOT_MIGRATED' || error.code === 'FOREIGN_TABLES')
    )
      return true;
    throw error;
  }
}

/**
 * Runs a dry run on a temporary SQLite database. It is used when the tables are missing, since a dry run must not
 * create them.
 */
function runOnScratchDatabase(
  context: Context,
  work: (contents: Contents) => Promise<ImportReport>,
): Promise<ImportReport> {
  return withTempFolder(async (folder) => {
    let contents: Contents | undefined;
    try {
      const url = `sqlite:${join(folder, 'scratch.sqlite')}`;
      const sequelize = connect({ url }, { mayCreate: true });
      contents = createEngine(sequelize, undefined, context.io.env);
      await contents.migrate();
      return await work(contents);
    } catch (error) {
      throw getMissingDriver(error) && !contents
        ? new ContentError('NOT_MIGRATED', 'A dry run needs the tables')
        : error;
    } finally {
      await contents?.sequelize.close();
    }
  });
}

/** Returns the counts of records and values, and the examples of old and new. */
function describeChanges({
  matched,
  created,
  values,
  examples,
}: ImportReport): string {
  const counts = (named: Record<string, number>): string =>
    Object.entries(named)
      .map(([name, count]) => `${count.toLocaleString('en')} ${name}`)
      .join(', ');
  const shown = (value: unknown): string =>
    truncate(JSON.stringify(value) ?? '(unset)', { length: 60 });
  return [
    `Records: ${counts({ matched, new: created })}. Values: ${counts(values)}.`,
    ...examples.map(
      ({ id, path, oldValue, newValue }) =>
        `  owner ${id}, ${path}: ${shown(oldValue)} -> ${shown(newValue)}`,
    ),
    ...(values.kept > 0
      ? [
          'Stored values were kept where their cells are empty. For a CSV file, --clear-empty clears them.',
        ]
      : []),
  ].join('\n');
}

function summarize(
  { records, defined }: ImportReport,
  dryRun: boolean | undefined,
): string {
  const listed = joinFirst(defined, MOST_LISTED);
  const fields =
    defined.length > 0
      ? `${dryRun ? 'Would define' : 'Defined'} ${formatCount(defined.length, 'field')}: ${listed}\n`
      : '';
  return dryRun
    ? `${fields}Would import ${formatCount(records, 'record')}. Nothing was changed.`
    : `${fields}Imported ${formatCount(records, 'record')}.`;
}

/** Adds a hint to the library's refusal of `match`, since only `--config` makes a model's attributes known. */
function withConfigHint(error: unknown): unknown {
  return error instanceof UnknownMatchError
    ? new CommandError(
        `${error.message}\nWithout --config, --match takes only a unique field`,
      )
    : error;
}

/** Runs an import, creating the tables if they are missing, and says what it did. */
export async function runImport(
  context: Context,
  { dryRun, fields: file }: ImportFlags<ImportOptions>,
  work: ImportCall,
): Promise<void> {
  const fields = await readFields(file);
  const run = (contents: Contents): Promise<ImportReport> =>
    context.withProgress('Importing', (onProgress) =>
      work(contents, { fields, onProgress }).catch((error: unknown) => {
        throw context.databaseFlags.config === undefined
          ? withConfigHint(error)
          : error;
      }),
    );

  const isNew = await lacksTables(context);
  let report: ImportReport;
  if (isNew && dryRun && context.databaseFlags.config === undefined) {
    report = await runOnScratchDatabase(context, run);
  } else {
    const contents = await context.openEngine({ mayCreate: true });
    if (isNew && !dryRun) await contents.migrate();
    report = await run(contents);
  }
  for (const note of report.notes) context.relay(note);
  context.say(describeChanges(report));
  context.say(summarize(report, dryRun));
}
