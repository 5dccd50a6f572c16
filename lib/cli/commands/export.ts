import { pipeline } from 'node:stream/promises';
import { Option, type Command } from 'commander';
import { exportContent, type ExportOptions } from '../../index';
import { loadTree } from '../../api/open';
import { requireStore } from '../flag-parsers';
import type { Context } from '../context';
import { CommandError } from '../errors';
import { formatCount } from '../terminal';

export function addExport(context: Context): void {
  const command: Command = context
    .addCommand(
      'export',
      "print every owner's stored values, in a form that import reads back",
      'export --model Product --format csv > products.csv',
    )
    .option('-m, --model <name>', 'the model')
    .option('--settings <name>', 'a settings bag')
    .addOption(
      new Option(
        '-f, --format <format>',
        'what to print (default: jsonl)',
      ).choices(['jsonl', 'json', 'csv']),
    )
    .option('--tenant <id>', "one tenant's owners, with its own fields")
    .option('--reveal', 'include hidden and encrypted values, in the clear')
    .option(
      '--bom',
      'start a CSV file with a byte-order mark, which Excel needs to read UTF-8',
    )
    .option(
      '--spreadsheet',
      'write CSV whose zeros and long numbers survive a spreadsheet',
    )
    .action(async (options: ExportOptions) => {
      const named = {
        model: requireStore(command, options),
        tenant: options.tenant,
      };
      const store = await context.openStore(named);
      const contents = await context.openEngine();
      let [records, damaged] = [0, 0];
      const onDamaged = (): void => void damaged++;
      const work = (show?: ExportOptions['onProgress']): Promise<void> => {
        const onProgress: ExportOptions['onProgress'] = (progress) => {
          records = progress.done;
          show?.(progress);
        };
        return pipeline(
          exportContent(contents, { ...options, onProgress, onDamaged }),
          async function* (pieces: AsyncIterable<string>) {
            for await (const piece of pieces) yield context.formatOutput(piece);
          },
          context.io.stdout,
          { end: false },
        );
      };
      // A progress bar on the same terminal would be drawn across the data.
      await (context.io.stdout.isTTY
        ? work()
        : context.withProgress('Exporting', work, () => store.count()));

      const hasSecrets = (await loadTree(store)).all.some(
        ({ secret }) => secret,
      );
      if (hasSecrets && !options.reveal)
        context.say(
          'Hidden and encrypted values are left out. Pass --reveal to include them.',
        );
      await context.mentionTenants(named);
      context.mentionUnknownTenants(store, options.tenant);
      context.say(`Exported ${formatCount(records, 'record')}.`);
      if (damaged > 0)
        throw new CommandError(
          `The export lacks ${formatCount(damaged, 'damaged value')}. Correct each with set or reset`,
        );
    });
}
