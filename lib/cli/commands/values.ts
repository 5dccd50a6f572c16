import { text as readAll } from 'node:stream/consumers';
import type { ContentBag } from '../../index';
import { definitionOf, Tree, type Place } from '../../fields/tree';
import { parseExact } from '../../import-export/json/tokens';
import { fitValue, takesJson } from '../../import-export/json/values';
import type { Context } from '../context';
import { Failure } from '../errors';
import { bagOf, forOwner, type OwnerOptions } from '../owner';

/** Where a path leads among the owner's fields, including those whose `when` is not met. */
async function locate(
  bag: ContentBag,
  path: string,
): Promise<Place | undefined> {
  const fields = await bag.fields({ as: 'json', inapplicable: true });
  return Tree.of(fields).locate(path);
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
    .option('--json', 'print a string in quotes, as JSON')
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
          (await locate(bag, path))?.node.secret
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
      'the value as plain text, or as JSON for an array or an object; - reads standard input',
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
        const node = (await locate(bag, path))?.field;
        const field = node && definitionOf(node);
        if (field && (options.json || takesJson(field))) {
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
        const bag = await bagOf(context, options);
        await bag.reset(options.all ? undefined : paths);
        context.say(`Reset ${paths.join(', ') || 'everything'}.`);
      },
    );
}
