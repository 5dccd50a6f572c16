import { text as readAll } from 'node:stream/consumers';
import { openOwner } from '../../api/open';
import type { ContentBag } from '../../index';
import { toDefinition, type Place } from '../../fields/tree';
import { parseExact } from '../../import-export/json/parse-exact';
import {
  convertValue,
  takesJson,
} from '../../import-export/json/convert-values';
import type { Context } from '../context';
import { CommandError } from '../errors';
import { openBag, addOwnerFlags, type OwnerFlags } from './owner-flags';

/** Returns where a path leads among the owner's fields, including those whose `when` is not met. */
async function locate(
  bag: ContentBag,
  path: string,
): Promise<Place | undefined> {
  return (await openOwner(bag)).fields.locate(path);
}

export function addGet(context: Context): void {
  addOwnerFlags(
    context.addCommand(
      'get',
      "print an owner's content, or one value",
      'get --model Department --id 1',
      'get mail.host --settings app',
    ),
  )
    .argument('[path]', 'a dotted path')
    .option('--json', 'print a string in quotes, as JSON')
    .option('--reveal', 'include hidden and encrypted values')
    .action(
      async (
        path: string | undefined,
        options: OwnerFlags & { json?: boolean; reveal?: boolean },
      ) => {
        const { json, reveal } = options;
        const bag = await openBag(context, options);
        if (
          path !== undefined &&
          !reveal &&
          (await locate(bag, path))?.node.secret
        ) {
          throw new CommandError(
            `${path} is a secret. Pass --reveal to print it`,
          );
        }
        const value: unknown = await (path === undefined
          ? bag.all({ as: 'json', reveal })
          : bag.get(path, { as: 'json', reveal }));
        if (value === undefined)
          throw new CommandError(`${path} is not set, and has no default`);
        context.print(
          typeof value === 'string' && !json
            ? value
            : JSON.stringify(value, null, 2),
        );
      },
    );
}

export function addSet(context: Context): void {
  addOwnerFlags(
    context.addCommand(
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
      'the value as plain text, or as JSON for an array or an object; - reads standard input',
    )
    .option('--json', 'read the value as JSON, as for null')
    .action(
      async (
        path: string,
        given: string,
        options: OwnerFlags & { json?: boolean },
      ) => {
        const bag = await openBag(context, options);
        const text =
          given === '-'
            ? (await readAll(context.io.stdin)).replace(/\r?\n$/, '')
            : given;
        const node = (await locate(bag, path))?.field;
        const field = node && toDefinition(node);
        if (field && (options.json || takesJson(field))) {
          const value = parseExact(text);
          if (value === undefined)
            throw new CommandError(
              `The value for ${path} must be JSON, such as ["a", "b"], {"room": 1} or "text"`,
            );
          const notes = new Set<string>();
          await bag.set(path, convertValue(value, field, path, notes), {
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
  addOwnerFlags(
    context.addCommand(
      'reset',
      'unset values, so that their defaults show again',
      'reset office.room tags --model Department --id 1',
    ),
  )
    .argument('[paths...]', 'dotted paths')
    .option('--all', 'unset everything that the owner has')
    .action(
      async (paths: string[], options: OwnerFlags & { all?: boolean }) => {
        if (paths.length > 0 === Boolean(options.all))
          throw new CommandError('Name the paths to reset, or else pass --all');
        const bag = await openBag(context, options);
        await bag.reset(options.all ? undefined : paths);
        context.say(`Reset ${paths.join(', ') || 'everything'}.`);
      },
    );
}
