import { existsSync } from 'node:fs';
import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { join, relative } from 'node:path';
import type { Fields } from '../../index';
import type { Context } from '../context';
import { CommandError } from '../errors';
import { readFields } from '../files';
import {
  loadProjectSettings,
  readPackage,
} from '../database/sequelize-cli-project';

interface InitOptions {
  migrations?: string;
  fields: string;
}

interface MigrateOptions {
  fields?: string;
  model?: string;
  tenant?: string;
}

const MIGRATION_NAME = 'create-content-tables';

const STARTER: Fields = {
  motto: { format: 'string', displayName: 'Motto', rules: { maxLength: 200 } },
  tags: { format: 'array', displayName: 'Tags' },
  office: {
    format: 'object',
    displayName: 'Office',
    children: { building: 'string', room: { format: 'number', default: 1 } },
  },
};

async function findMigrationsFolder(): Promise<string> {
  const settings = await loadProjectSettings();
  return (
    relative(
      '.',
      settings['migrations-path'] ?? settings.migrationsPath ?? 'migrations',
    ) || '.'
  );
}

async function writeMigration(context: Context, folder: string): Promise<void> {
  await mkdir(folder, { recursive: true });
  const existing = (await readdir(folder)).find((name) =>
    name.includes(MIGRATION_NAME),
  );
  if (existing)
    return context.say(`Kept ${join(folder, existing)}, which exists already.`);

  const isModule = readPackage().type === 'module';
  const time = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  const file = join(
    folder,
    `${time}-${MIGRATION_NAME}.${isModule ? 'cjs' : 'js'}`,
  );
  const { tables } = context.databaseFlags;
  await writeFile(
    file,
    `module.exports = require('sequelize-contents').migration(${tables ? JSON.stringify({ tables }) : ''});\n`,
    { flag: 'wx' },
  );
  context.say(`Wrote ${file}. Apply it with: npx sequelize-cli db:migrate`);
}

export function addInit(context: Context): void {
  context
    .addCommand(
      'init',
      'write the sequelize-cli migration and a starter fields file',
      'init --migrations db/migrations',
    )
    .option(
      '--migrations <folder>',
      'where migrations are (default: as in .sequelizerc, else migrations)',
    )
    .option('--fields <file>', 'the fields file to write', 'fields.json')
    .action(async ({ migrations, fields }: InitOptions) => {
      await writeMigration(
        context,
        migrations ?? (await findMigrationsFolder()),
      );
      if (existsSync(fields))
        return context.say(`Kept ${fields}, which exists already.`);
      await writeFile(fields, `${JSON.stringify(STARTER, null, 2)}\n`, {
        flag: 'wx',
      });
      const tables = Object.entries(context.databaseFlags.tables ?? {})
        .map((entry) => entry.join('='))
        .join(',');
      context.say(
        `Wrote ${fields}. Edit it, then define its fields with: npx sequelize-contents migrate --model NAME --fields ${fields}${tables && ` --tables ${tables}`}`,
      );
    });
}

export function addMigrate(context: Context): void {
  context
    .addCommand(
      'migrate',
      'create the tables, and define fields',
      'migrate --model Department --fields fields.json',
    )
    .option(
      '--fields <file>',
      'definitions to add or update, as "fields --format json" prints them',
    )
    .option('-m, --model <name>', 'the model that the fields belong to')
    .option('--tenant <id>', 'define the fields for one tenant')
    .action(async ({ fields: file, model, tenant }: MigrateOptions) => {
      if ((file === undefined) !== (model === undefined))
        throw new CommandError('--fields and --model go together');
      if (tenant !== undefined && file === undefined)
        throw new CommandError('--tenant needs --fields and --model');
      const fields = await readFields(file);
      const contents = await context.openEngine({ mayCreate: true });
      await contents.migrate();
      context.say('The tables are up to date.');
      if (!fields || !model) return;
      const store = await context.attach({ model, tenant });
      await store.define(fields, { as: 'json' });
      context.say(`Defined the fields of ${model}.`);
    });
}
