import { Option, type Command } from 'commander';
import { isEqual } from 'lodash';
import type { Context } from '../context';
import { removeSecretDefaults } from '../describe/definitions';
import { drawTree } from '../describe/tree';
import { toTypeScript } from '../describe/typescript';
import { CommandError } from '../errors';

const FORMATS = ['tree', 'json', 'json-schema', 'typescript'] as const;

interface Options {
  model?: string;
  tenant?: string;
  format: (typeof FORMATS)[number];
  reveal?: boolean;
}

async function describeFields(
  context: Context,
  options: Options & { model: string },
): Promise<string> {
  const { model, format, reveal } = options;
  const store = await context.openStore(options);
  await context.mentionTenants(options);
  if (format === 'json-schema')
    return JSON.stringify(await store.jsonSchema(), null, 2);
  const all = await store.fields({ as: 'json' });
  if (format === 'typescript') return toTypeScript(model, all);

  const fields = reveal ? all : removeSecretDefaults(all);
  if (!isEqual(fields, all))
    context.say(
      'The defaults of secret fields are left out. Pass --reveal to include them.',
    );
  return format === 'json'
    ? JSON.stringify(fields, null, 2)
    : drawTree(model, fields, await store.counts());
}

export function addFields(context: Context): void {
  context
    .addCommand(
      'fields',
      'show the fields: as a tree with value counts, as definitions, as JSON Schema or as TypeScript',
      'fields',
      'fields --model Product --format json > fields.json',
    )
    .option('-m, --model <name>', 'the model (default: every model)')
    .option('--tenant <id>', "include one tenant's own fields")
    .addOption(
      new Option('-f, --format <format>', 'what to print')
        .choices(FORMATS)
        .default('tree'),
    )
    .option('--reveal', 'include the defaults of hidden and encrypted fields')
    .action(async (options: Options, command: Command) => {
      if (
        options.reveal &&
        (options.format === 'json-schema' || options.format === 'typescript')
      )
        command.error(
          `error: --format ${options.format} never shows a secret's default, so it takes no --reveal`,
        );
      const models =
        options.model === undefined
          ? await context.listModels()
          : [options.model];
      if (models.length === 0)
        return context.say(
          'There are no fields yet. Define some with migrate --fields, or with import --infer.',
        );
      if (models.length > 1 && options.format.startsWith('json'))
        throw new CommandError(
          `Choose one model with --model: ${models.join(', ')}`,
        );
      const parts: string[] = [];
      for (const model of models)
        parts.push(await describeFields(context, { ...options, model }));
      context.print(parts.join('\n\n'));
    });
}
