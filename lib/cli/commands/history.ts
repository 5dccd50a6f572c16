import { clip } from '../../fields/tree';
import type { HistoryChange, HistoryEntry } from '../../index';
import { parseWholeNumber } from '../flag-parsers';
import type { Context } from '../context';
import { openBag, addOwnerFlags, type OwnerFlags } from './owner-flags';
import { escapeControls } from '../terminal';

/** Describes a change of one value. Two long values are cut down to the part around their first difference. */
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
  return escapeControls(
    [
      `revision ${revision}  ${at.toISOString()}${by}`,
      ...changes.map((each) => `  ${each.path}: ${describeChange(each)}`),
    ].join('\n'),
  );
}

export function addHistory(context: Context): void {
  addOwnerFlags(
    context.addCommand(
      'history',
      "print an owner's recorded changes, newest first",
      'history --settings app',
      'history --model Department --id 1 --limit 5 --json',
    ),
  )
    .option(
      '--limit <count>',
      'print at most this many entries',
      parseWholeNumber,
    )
    .option(
      '--before <revision>',
      'print only the entries before this revision',
      parseWholeNumber,
    )
    .option('--json', 'print the entries as JSON, with long values whole')
    .action(
      async (
        options: OwnerFlags & {
          limit?: number;
          before?: number;
          json?: boolean;
        },
      ) => {
        const { limit, before, json } = options;
        const bag = await openBag(context, options);
        const entries = await bag.history({ limit, before, as: 'json' });
        if (json) return context.print(JSON.stringify(entries, null, 2));
        for (const entry of entries) context.print(describeEntry(entry));
        if (entries.length === 0) context.say('There are no entries.');
      },
    );
}

export function addRestore(context: Context): void {
  addOwnerFlags(
    context.addCommand(
      'restore',
      "bring back an owner's stored content from a revision of its history",
      'restore 12 --settings app',
      'restore 12 mail.host --settings app',
    ),
  )
    .argument('<revision>', 'a revision that history lists', parseWholeNumber)
    .argument('[paths...]', 'only these fields')
    .action(async (revision: number, paths: string[], options: OwnerFlags) => {
      const bag = await openBag(context, options);
      const now = await bag.restore(revision, {
        paths: paths.length > 0 ? paths : undefined,
      });
      context.say(
        `Restored revision ${revision}. The owner is at revision ${now}.`,
      );
    });
}
