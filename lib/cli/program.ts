// The command line calls the public API, and has no rules of its own. Each file in commands/ adds its commands
// to one Commander program. A command asks the `Context` for the engine, which is opened on first use from the
// common options. Data goes to standard output and messages to standard error, and a failure becomes an exit code.
import { Command, CommanderError, Option } from 'commander';
import { guardSelectingFlags, parseTableNames } from './flag-parsers';
import { addExport } from './commands/export';
import { addFields } from './commands/fields';
import { addHistory, addRestore } from './commands/history';
import { addImport, addImportTable } from './commands/import';
import {
  addCheck,
  addClearCache,
  addPruneHistory,
  addRotateKeys,
} from './commands/maintenance';
import { addServe } from './commands/serve';
import { addInit, addMigrate } from './commands/setup';
import { addGet, addReset, addSet } from './commands/values';
import { Context } from './context';
import { LOCAL_FILE } from './database/connect';
import { describeError } from './errors';
import type { Io } from './terminal';

const COMMANDS = [
  addInit,
  addMigrate,
  addFields,
  addGet,
  addSet,
  addReset,
  addHistory,
  addRestore,
  addImport,
  addImportTable,
  addExport,
  addCheck,
  addRotateKeys,
  addPruneHistory,
  addClearCache,
  addServe,
];

/** Runs the command line, and resolves to its exit code. */
export async function run(args: readonly string[], io: Io): Promise<number> {
  const program = new Command('sequelize-contents')
    .description(
      'Define, read, write, import and export the fields of Sequelize models.',
    )
    .option(
      '--url <url>',
      `the database (default: DATABASE_URL, else the sequelize-cli project's, else sqlite:${LOCAL_FILE})`,
    )
    .addOption(
      new Option(
        '--env <name>',
        "the environment in the sequelize-cli project's config (default: NODE_ENV, else development)",
      ).conflicts(['url', 'config']),
    )
    .addOption(
      new Option(
        '--config <file>',
        "a module that exports the application's engine",
      ).conflicts(['url', 'tables']),
    )
    .option(
      '--tables <names>',
      'other table names, as types=NAME,contents=NAME,revisions=NAME,meta=NAME',
      parseTableNames,
    )
    .addHelpText(
      'after',
      '\nExample:\n  sequelize-contents import products.csv --model Product --id sku --infer',
    )
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({
      writeOut: (text) => io.stdout.write(text),
      writeErr: (text) => io.stderr.write(text),
    })
    .showHelpAfterError('Add --help to see the options and an example.')
    .exitOverride();
  const context = new Context(program, io);
  for (const add of COMMANDS) add(context);
  for (const command of program.commands) guardSelectingFlags(command);

  try {
    await program
      .parseAsync(args, { from: 'user' })
      .finally(() => context.close());
    return 0;
  } catch (error) {
    // Commander has printed its own message.
    if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2;
    context.relay(`error: ${describeError(error)}`);
    return 1;
  }
}
