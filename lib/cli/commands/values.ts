import { text as readAll } from 'node:stream/consumers';
import { Option, type Command } from 'commander';
import type { ContentBag, HistoryChange, HistoryEntry } from '../../index';
import { clip, definitionOf, Tree } from '../../fields/tree';
import { parseExact } from '../../transfer/json/tokens';
import { fitValue } from '../../transfer/json/values';
import { wholeNumber, type Context } from '../context';
import { Failure } from '../errors';
import { printable } from '../terminal';

interface OwnerOptions {
  model?: string;
  id?: string;
  settings?: string;
  tenant?: string;
}

const forOwner = (command: Command): Command =>
  command
    .option('-m, --model <name>', "the owner's model")
    .option('--id <id>', "the owner's id")
    .addOption(
      new Option(
        '--settings <name>',
        'a settings bag, in place of --model and --id',
      ).conflicts(['model', 'id']),
    )
    .option('--tenant <id>', "the owner's tenant");

async function bagOf(
  context: Context,
  {
    settings,
    model = settings,
    id = settings && 'settings',
    tenant,
  }: OwnerOptions,
): Promise<ContentBag> {
  if (!model || !id)
    throw new Failure(
      'Name the owner with --model and --id, or a settings bag with --settings',
    );
  return (await context.store({ model, tenant })).of(id);
}

export function addGet(context: Context): void {
  forOwner(
    context.command(
      'get',
      "print an owner's content, or one value",
      'get --model Department --id 1',
      'get mail.host --settings app',
    ),
  )
    .argument('[path]', 'a dotted path')
    .option('--json', 'print a text as JSON too, in quotes')
    .option('--reveal', 'include hidden and encrypted values')
    .action(
      async (
        path: string | undefined,
        options: OwnerOptions & { json?: boolean; reveal?: boolean },
      ) => {
        const { json, reveal } = options;
        const bag = await bagOf(context, options);
        if (
          path !== undefined &&
          !reveal &&
          Tree.of(await bag.fields({ as: 'json', inapplicable: true })).locate(
            path,
          )?.node.secret
        ) {
          throw new Failure(`${path} is a secret. Pass --reveal to print it`);
        }
        const value: unknown = await (path === undefined
          ? bag.all({ as: 'json', reveal })
          : bag.get(path, { as: 'json', reveal }));
        if (value === undefined)
          throw new Failure(`${path} is not set, and has no default`);
        context.print(
          typeof value === 'string' && !json
            ? value
            : JSON.stringify(value, null, 2),
        );
      },
    );
}

export function addSet(context: Context): void {
  forOwner(
    context.command(
      'set',
      'replace the value at a path',
      'set office.room 123 --model Department --id 1',
      `set tags '["optics"]' --model Department --id 1`,
      'set mail.password - --settings app < password.txt',
    ),
  )
    .argument('<path>', 'a dotted path')
    .argument(
      '<value>',
      'any text that spells the value; JSON for an array or an object; - reads standard input',
    )
    .option('--json', 'read the value as JSON, as for null')
    .action(
      async (
        path: string,
        given: string,
        options: OwnerOptions & { json?: boolean },
      ) => {
        const bag = await bagOf(context, options);
        const text =
          given === '-'
            ? (await readAll(context.io.stdin)).replace(/\r?\n$/, '')
            : given;
        const node = Tree.of(
          await bag.fields({ as: 'json', inapplicable: true }),
        ).locate(path)?.field;
        const field = node && definitionOf(node);
        if (
          field &&
          (options.json ||
            field.format === 'array' ||
            field.format === 'object' ||
            field.cast === 'json')
        ) {
          const value = parseExact(text);
          if (value === undefined)
            throw new Failure(
              `The value for ${path} must be JSON, such as ["a", "b"], {"room": 1} or "text"`,
            );
          const notes = new Set<string>();
          await bag.set(path, fitValue(value, field, path, notes), {
            as: 'json',
          });
          for (const note of notes) context.say(note);
        } else {
          await bag.set(path, text, { as: 'text' });
        }
        context.say(`Set ${path}.`);
      },
    );
}

export function addReset(context: Context): void {
  forOwner(
    context.command(
      'reset',
      'unset values, so that their defaults show again',
      'reset office.room tags --model Department --id 1',
    ),
  )
    .argument('[paths...]', 'dotted paths')
    .option('--all', 'unset everything that the owner has')
    .action(
      async (paths: string[], options: OwnerOptions & { all?: boolean }) => {
        if (paths.length > 0 === Boolean(options.all))
          throw new Failure('Name the paths to reset, or else pass --all');
        await (
          await bagOf(context, options)
        ).reset(options.all ? undefined : paths);
        context.say(`Reset ${paths.join(', ') || 'everything'}.`);
      },
    );
}

/** Two long values are cut down to the part around their first difference. */
function describeChange(change: HistoryChange): string {
  if (change.secret) return '(secret)';
  if (change.lost) return '(no longer known)';
  const [old, next] = [change.oldValue, change.newValue].map(
    (value) => JSON.stringify(value) ?? '(unset)',
  );
  let same = 0;
  while (same < old.length && old[same] === next[same]) same++;
  const cut = (text: string): string =>
    same > 80 ? `…${clip(text.slice(same - 30), 100)}` : clip(text, 100);
  return `${cut(old)} -> ${cut(next)}`;
}

function describeEntry({ revision, at, actor, changes }: HistoryEntry): string {
  const by = actor === null ? '' : `  by ${JSON.stringify(actor)}`;
  return printable(
    [
      `revision ${revision}  ${at.toISOString()}${by}`,
      ...changes.map((each) => `  ${each.path}: ${describeChange(each)}`),
    ].join('\n'),
  );
}

export function addHistory(context: Context): void {
  forOwner(
    context.command(
      'history',
      "print an owner's recorded changes, newest first",
      'history --settings app',
      'history --model Department --id 1 --limit 5 --json',
    ),
  )
    .option('--limit <count>', 'print at most this many', wholeNumber)
    .option('--before <revision>', 'only those before a revision', wholeNumber)
    .option('--json', 'print the entries as JSON, with long values whole')
    .action(
      async (
        options: OwnerOptions & {
          limit?: number;
          before?: number;
          json?: boolean;
        },
      ) => {
        const { limit, before, json } = options;
        const bag = await bagOf(context, options);
        const entries = await bag.history({ limit, before, as: 'json' });
        if (json) return context.print(JSON.stringify(entries, null, 2));
        for (const entry of entries) context.print(describeEntry(entry));
        if (entries.length === 0) context.say('There are no entries.');
      },
    );
}

export function addRestore(context: Context): void {
  forOwner(
    context.command(
      'restore',
      "bring back an owner's stored content from a revision of its history",
      'restore 12 --settings app',
      'restore 12 mail.host --settings app',
    ),
  )
    .argument('<revision>', 'a revision that history lists', wholeNumber)
    .argument('[paths...]', 'only these fields')
    .action(
      async (revision: number, paths: string[], options: OwnerOptions) => {
        const bag = await bagOf(context, options);
        const now = await bag.restore(revision, {
          paths: paths.length > 0 ? paths : undefined,
        });
        context.say(
          `Restored revision ${revision}. The owner is at revision ${now}.`,
        );
      },
    );
}
