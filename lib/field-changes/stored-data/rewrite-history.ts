// What an edit of the fields does to the entries that are in the history already. They name a field by its id, so
// most edits leave them alone.
import { groupBy } from 'lodash';
import {
  toChangeText,
  Rewind,
  toValueText,
  type ValueText,
} from '../../content/history/stored-changes';
import { toStoredValues } from '../../content/stored-values';
import { parseJson, printJson } from '../../fields/json';

import {
  deleteChanges,
  eraseValues,
  insertEntries,
  scanOwnersWithChanges,
  readEntries,
  type NewHistoryEntry,
  type StoredHistoryEntry,
} from '../../sql/tables/history';
import { readRowsByTypes } from '../../sql/tables/scan-values';
import type { StoreContext } from '../../values/context/store-context';
import type { RowWriter } from '../../values/write/row-writer';
import type { TypeDiff } from '../type-diff';

/** Erases the values of the fields that an edit drops or makes secret. */
export async function eraseFromHistory(
  store: StoreContext,
  diff: TypeDiff,
  { recorder, unitOfWork }: RowWriter,
): Promise<void> {
  const hidden = [...diff.updated, ...diff.added]
    .flatMap((row) => diff.newNode(row) ?? [])
    .filter(({ secret, row }) => secret && !diff.oldNode(row)?.secret);
  if (hidden.length + diff.removed.length === 0) return;
  if (!(await recorder.hasEntries(store))) return;

  const listIds = (nodes: readonly { id: number }[]): number[] => [
    ...new Set(nodes.map(({ id }) => id)),
  ];
  await eraseValues(unitOfWork, diff.listSubtreeIds(listIds(hidden)), {});
  // An object may once have been a single JSON value, which held what its children hold now.
  const above = [
    ...hidden,
    ...diff.removed.flatMap((row) => diff.oldNode(row) ?? []),
  ].flatMap(({ ancestors }) => ancestors);
  await eraseValues(unitOfWork, listIds(above), { keepsMarkers: true });
  if (diff.removed.length > 0)
    await deleteChanges(unitOfWork, listIds(diff.removed), undefined);
}

/** One owner's changes of a list or a map, with each value edited. A change that then changes nothing is left out. */
function editedEntries(
  entries: StoredHistoryEntry[],
  current: ValueText,
  edit: (json: unknown) => void,
): NewHistoryEntry[] {
  const edited = (text: ValueText): ValueText => {
    if (text === undefined) return undefined;
    const json = parseJson(text);
    edit(json);
    return printJson(json);
  };
  const rewind = new Rewind(current);
  return entries.map(({ id, revision, changes }) => ({
    id,
    revision,
    changes: changes.flatMap((change) => {
      const [next, old] = [rewind.undo(change), rewind.value];
      // The part that a lost change holds might be a value that is being dropped.
      if (typeof next === 'symbol' || typeof old === 'symbol')
        return { ...change, text: change.text && '' };
      const [from, to] = [edited(old), edited(next)];
      return from === to ? [] : { ...change, text: toChangeText(from, to) };
    }),
  }));
}

/** Renames or drops an inner field in the old values of its list or map. It must come before the stored values change. */
export async function editSubfieldHistory(
  store: StoreContext,
  diff: TypeDiff,
  holderId: number,
  edit: (json: unknown) => void,
  { recorder, unitOfWork }: RowWriter,
): Promise<void> {
  if (!(await recorder.hasEntries(store))) return;
  const { name: model } = store;
  const tree = diff.oldTree(diff.before.get(holderId)!.tenant);
  const holder = tree.byId.get(holderId)!;
  const typeIds = [holder.id];
  for await (const ids of scanOwnersWithChanges(unitOfWork, holder.id)) {
    const rows = groupBy(
      await readRowsByTypes(unitOfWork, ids, typeIds),
      ({ model_id }) => `.${model_id}`,
    );
    const byOwner = groupBy(
      await readEntries(unitOfWork, model, ids, { typeIds }),
      ({ id }) => `.${id}`,
    );
    const entries = Object.entries(byOwner).flatMap(([key, ofOwner]) => {
      const slot = toStoredValues(tree, rows[key] ?? []).get(holder.id);
      return editedEntries(ofOwner, toValueText(holder, slot), edit);
    });
    await deleteChanges(unitOfWork, typeIds, { model, ids });
    await insertEntries(unitOfWork, model, entries, undefined);
  }
}
