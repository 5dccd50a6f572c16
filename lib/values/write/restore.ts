// Plans a restore. It writes what the owner would have now if nobody had written to it since the revision. So the old
// values are converted as `change()` has converted stored ones, and lose their references to records that are gone.
import type { Problem } from '../../../models/errors';
import { fitPast, restore, type Past } from '../../content/history/past-values';
import { toValueText } from '../../content/history/stored-changes';
import { jsonToStored } from '../../content/json/subfields';
import type { OwnerState, VersionedState } from '../../content/owner-state';
import { isList } from '../../content/stored-values';
import type { Edit } from '../../content/write/edits';
import { parseJson } from '../../fields/json';
import { listSubtree } from '../../fields/tree';
import { readPast, type HistoryLog } from '../read/history';
import { restricts } from './on-delete';
import { listStoredKeys, type StoredKey } from './references';

/** Gives a problem for each of the keys that no record has. */
type FindDangling = (keys: StoredKey[]) => Promise<Problem[]>;

/** Removes the keys of destroyed records, as `onDelete: 'unset'` does. With `'restrict'` they stay, and are refused. */
async function unsetDestroyed(
  state: OwnerState,
  past: Past,
  findDangling: FindDangling,
): Promise<void> {
  const references = [...past].flatMap(([node, value]) => {
    if (
      node.options.references === undefined ||
      restricts(node) ||
      typeof value !== 'string'
    )
      return [];
    const stored = jsonToStored(node, parseJson(value));
    if (stored === undefined) return [];
    const present = new Set(listStoredKeys(node, state).map(({ key }) => key));
    const keys = listStoredKeys(node, {
      ...state,
      stored: new Map([[node.id, stored]]),
    });
    return { node, stored, keys: keys.filter(({ key }) => !present.has(key)) };
  });
  const problems = await findDangling(references.flatMap(({ keys }) => keys));
  const dangling = new Set(problems.map(({ path }) => path));
  for (const { node, stored, keys } of references) {
    if (!keys.some(({ path }) => dangling.has(path))) continue;
    const kept = isList(stored)
      ? stored.filter((_, index) => !dangling.has(`${node.path}.${index}`))
      : undefined;
    const text = toValueText(node, kept);
    // A field that stays as `onDelete` left it isn't written, so `required` doesn't stand in the way.
    if (text === toValueText(node, state.stored.get(node.id)))
      past.delete(node);
    else past.set(node, text);
  }
}

/** Loads the edit that takes an owner, or some of its fields, back to a revision. */
export async function loadRestoreEdit(
  state: VersionedState,
  log: HistoryLog,
  { revision, paths }: { revision: number; paths?: readonly string[] },
  findDangling: FindDangling,
): Promise<Edit> {
  const { tree } = state;
  const chosen =
    paths && new Set(paths.flatMap((path) => listSubtree(tree.at(path))));
  const whole = await readPast(state, log, revision, 'converted');
  const past = fitPast(
    tree,
    new Map([...whole].filter(([node]) => chosen?.has(node) ?? true)),
  );
  await unsetDestroyed(state, past, findDangling);
  return restore(past);
}
