import type { Finding } from '../..';
import { getEngine } from '../../api/create-contents';
import type { Context } from '../context';
import { CommandError } from '../errors';
import { formatCount, escapeControls } from '../terminal';

function describeFinding({
  kind,
  model,
  path,
  id,
  message,
  fixed,
}: Finding): string {
  const owner = id === undefined ? '' : ` (owner ${id})`;
  return escapeControls(
    `${kind}: ${[model, path].filter(Boolean).join('.')}${owner} ${message}${fixed ? ' [fixed]' : ''}`,
  );
}

export function addCheck(context: Context): void {
  context
    .addCommand(
      'check',
      'find data that breaks the rules of its fields, as after plain SQL; fails if any problem remains',
      'check --fix',
    )
    .option('--fix', 'repair the problems that have only one possible repair')
    .option('--json', 'print the report as JSON')
    .action(async ({ fix, json }: { fix?: boolean; json?: boolean }) => {
      const contents = await context.openEngine();
      const report = await context.withProgress('Checking', (onProgress) =>
        contents.check({ fix, onProgress }),
      );
      for (const line of json
        ? [JSON.stringify(report, null, 2)]
        : report.findings.map(describeFinding))
        context.print(line);
      const shown =
        report.found > report.findings.length
          ? ` The first ${report.findings.length} are listed.`
          : '';
      context.say(
        `Checked ${formatCount(report.rows, 'row')}: ${formatCount(report.found, 'problem')}, ${report.fixed} fixed.${shown}`,
      );
      if (!report.ok)
        throw new CommandError(
          fix
            ? "The other problems can't be repaired automatically. Correct them with set or reset"
            : 'Pass --fix to repair the problems that have only one possible repair',
        );
    });
}

export function addRotateKeys(context: Context): void {
  context
    .addCommand(
      'rotate-keys',
      'encrypt every secret again with the first key, from --config or CONTENTS_KEYS=NEW_ID:KEY,OLD_ID:KEY',
      'rotate-keys --config contents.js',
    )
    .action(async () => {
      if (
        context.databaseFlags.config === undefined &&
        !context.io.env.CONTENTS_KEYS
      ) {
        throw new CommandError(
          'There are no keys. Pass --config, or set CONTENTS_KEYS to NEW_ID:KEY,OLD_ID:KEY',
        );
      }
      const contents = await context.openEngine();
      const { rotated, unreadable } = await context.withProgress(
        'Rotating',
        (onProgress) => contents.rotateKeys({ onProgress }),
      );
      context.say(`Rotated ${formatCount(rotated, 'value')}.`);
      if (unreadable > 0)
        throw new CommandError(
          `${formatCount(unreadable, 'value')} could not be read with these keys. Keep every old key until this passes; check lists the values`,
        );
    });
}

export function addPruneHistory(context: Context): void {
  context
    .addCommand(
      'prune-history',
      "remove history entries that are older than their store's days option allows",
      'prune-history',
    )
    .action(async () => {
      const { removed } = await (await context.openEngine()).pruneHistory();
      context.say(
        `Removed ${formatCount(removed, 'revision')} from the history.`,
      );
    });
}

export function addClearCache(context: Context): void {
  context
    .addCommand(
      'clear-cache',
      'make every process forget its cached values, as after plain SQL; needs --config',
      'clear-cache --config contents.js',
    )
    .action(async () => {
      if (context.databaseFlags.config === undefined)
        throw new CommandError(
          "Only the application knows its cache. Pass --config with a module that exports the application's engine",
        );
      const contents = await context.openEngine();
      await contents.clearCache();
      context.say(
        getEngine(contents).cache
          ? 'Cleared the cache.'
          : 'The engine has no cache, so there was nothing to clear.',
      );
    });
}
