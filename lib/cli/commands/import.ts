import { resolve } from 'node:path';
import { Option, type Command } from 'commander';
import {
  importFile,
  importTable,
  type ImportFileOptions,
  type ImportTableOptions,
} from '../../index';
import {
  collect,
  collectPairs,
  requireStore,
  parseWholeNumber,
} from '../flag-parsers';
import type { Context } from '../context';
import { connect, getSqliteFile } from '../database/connect';
import { requireFile } from '../files';
import { runImport, type ImportFlags } from './run-import';
import type { Database } from '../database/sequelize-cli-project';

const addImportOptions = (command: Command): Command =>
  command
    .option('--dry-run', 'check and report everything, and change nothing')
    .option(
      '--fields <file>',
      'definitions to add first, as "fields --format json" prints them',
    )
    .option(
      '--match <attribute>',
      "find the owners by a unique field, or with --config by a model's attribute such as sku",
    )
    .option('--force', 'write values and ids that seem to have lost digits')
    .option('--tenant <id>', "write to this tenant's owners")
    .option(
      '--skip <name>',
      'leave out a column or key; * stands for any text; repeatable',
      collect,
    )
    .option(
      '--rename <old=new>',
      'give a column or key another name; repeatable',
      collectPairs('OLD=NEW', /^(.*)=(.+)$/s),
    )
    .option(
      '--text <name>',
      'infer a column or key as text; * stands for any text; repeatable',
      collect,
    )
    .option(
      '--unset <text>',
      'a text that means "no value", such as NA; repeatable',
      collect,
    )
    .addOption(
      new Option(
        '--decimal <mark>',
        'the decimal mark, for numbers such as 1,234',
      ).choices(['point', 'comma']),
    )
    .addOption(
      new Option(
        '--date-order <order>',
        'whether the day or the month comes first in dates such as 03/04/2020',
      ).choices(['dmy', 'mdy']),
    )
    .option(
      '--years-from <year>',
      'the earliest year that two digits may mean',
      parseWholeNumber,
    );

export function addImport(context: Context): void {
  const command = context
    .addCommand(
      'import',
      'import a JSON, JSON Lines, CSV or TSV file, all or nothing',
      'import products.csv --model Product --id sku --infer',
      'import table.json --model Element --records elements --id number --infer --dry-run',
    )
    .argument('<file>', 'the file; - reads standard input')
    .option('-m, --model <name>', "the owners' model")
    .option(
      '--settings <name>',
      "a settings bag, which takes the file's one record",
    )
    .option(
      '--id <column>',
      "the column or key of owners' ids (default: id, else the record's number)",
    )
    .option('--no-id', 'number the records, and take an id column as a field')
    .option(
      '--records <path>',
      'the dotted path to the records in a JSON file; . is the top',
    )
    .option('--infer', 'define the missing fields, judging by the whole file')
    .option(
      '--infer-shapes',
      'with --infer, also infer the fields inside lists of objects and maps',
    );
  addImportOptions(command)
    .addOption(
      new Option(
        '-f, --format <format>',
        "the file's format (default: by its name)",
      ).choices(['json', 'jsonl', 'csv', 'tsv']),
    )
    .option(
      '--encoding <name>',
      'such as windows-1251 (default: Unicode or Windows-1252, detected)',
    )
    .option(
      '--delimiter <character>',
      'a character, or "tab" (default: detected)',
      (text) => (text === 'tab' || text === '\\t' ? '\t' : text),
    )
    .option(
      '--list-separator <text>',
      'split a cell into the items of an array field',
    )
    .option(
      '--header-line <number>',
      'the line of the header (default: detected)',
      parseWholeNumber,
    )
    .option('--first-line <number>', 'the first line of data', parseWholeNumber)
    .option('--last-line <number>', 'the last line of data', parseWholeNumber)
    .option(
      '--columns <names>',
      'the names of the columns, as a,b,c, for a file with no header',
      (text) => text.split(','),
    )
    .option(
      '--group <name>',
      'make the rows of one id the items of this list of objects',
    )
    .option('--clear-empty', 'let an empty cell clear the stored value')
    .option('--short-rows', 'accept rows that end before the last column')
    .action(async (path: string, flags: ImportFlags<ImportFileOptions>) => {
      requireStore(command, flags);
      if (path !== '-') requireFile(path);
      const file = path === '-' ? context.io.stdin : path;
      await runImport(context, flags, (contents, options) =>
        importFile(contents, { ...flags, ...options, file }),
      );
    });
}

type TableFlags = ImportFlags<Omit<ImportTableOptions, 'from'>> & {
  from?: string;
};

export function addImportTable(context: Context): void {
  const command = context
    .addCommand(
      'import-table',
      'copy a key-value table, a JSON column or Laravel content tables; the source is never changed',
      'import-table wp_postmeta --model Product --id post_id --key meta_key --value meta_value',
      'import-table users --model User --json preferences',
      'import-table contents --types content_types --tables types=field_types,contents=field_values',
    )
    .argument('<table>', 'the table that holds the values')
    .option(
      '--from <url>',
      'the database that holds it (default: the same one)',
    )
    .option(
      '-m, --model <name>',
      "the owners' model; with --types, the one model to import",
    )
    .option('--settings <name>', 'a settings bag, for a table with no ids')
    .option(
      '--id <column>',
      "the column of owners' ids; a key-value table without one fills a settings bag",
    )
    .option(
      '--where <column=value>',
      'import only the rows with this value; repeatable',
      collectPairs('COLUMN=VALUE', /^(.+?)=(.*)$/s),
    )
    .option('--key <column>', "a key-value table's column of keys")
    .option('--value <column>', 'the column of values (default: value)')
    .option(
      '--json <column>',
      'a column that holds a JSON object for each owner',
    )
    .option(
      '--types <table>',
      'the table of definitions that goes with a Laravel contents table',
    )
    .option(
      '--format-column <column>',
      'the column of formats in --types (default: format, else type)',
    )
    .option(
      '--tenant-column <column>',
      'the column of tenants in --types (default: tenant, tenant_id or school_id)',
    )
    .option('--no-tenant-column', 'share every field among all tenants');
  addImportOptions(command).action(
    async (table: string, { from: url, ...flags }: TableFlags) => {
      const own = await context.findDatabase();
      // A project's database is named by its options, so a SQLite file is compared by its path.
      const identify = (database: Database = {}): string | undefined => {
        const file = getSqliteFile(database);
        return file === undefined ? database.url : resolve(file);
      };
      const isElsewhere =
        url !== undefined && identify({ url }) !== identify(own);
      const from = isElsewhere
        ? connect({ url }, { mayCreate: false })
        : (await context.openEngine()).sequelize;
      try {
        await runImport(context, flags, (contents, options) =>
          importTable(contents, { ...flags, ...options, table, from }),
        );
      } finally {
        if (isElsewhere) await from.close();
      }
    },
  );
}
