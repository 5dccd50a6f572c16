// Updates the entries that are in the history already when a field is edited. They name a field by its id, so most
// edits leave them alone. The exceptions are a field that is dropped or becomes secret, a subfield that is renamed or
// dropped, and a change with a `convert` function.
import { groupBy, isEqual } from 'lodash';
import { ContentError } from '../../../models/errors';
import { fitPast, restore, type Past } from '../../content/history/past-values';
import {
  LOST,
  Rewind,
  SECRET,
  toRewrittenText,
  toValueText,
  UNCONVERTED,
  type PastValue,
  type StoredChange,
  type Transition,
  type Version,
} from '../../content/history/stored-changes';
import {
  createState,
  ignoreWhen,
  type OwnerState,
} from '../../content/owner-state';
import { isStored } from '../../content/stored-values';
import { Draft } from '../../content/write/draft';
import { parseJson, printJson } from '../../fields/json';
import { listSubtree, type FieldNode } from '../../fields/tree';
import {
  deleteChanges,
  eraseValues,
  insertEntries,
  scanOwnersWithChanges,
  readEntries,
  type NewHistoryEntry,
} from '../../sql/tables/history';
import { readRowsByTypes } from '../../sql/tables/scan-values';
import type { StoreContext } from '../../values/context/store-context';
import type { RowWriter } from '../../values/write/row-writer';
import type { TypeDiff } from '../type-diff';
import { convertField, type Conversion } from './convert-value';
import { loadOwnerTenants } from './edited-owners';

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

/** One owner's entries of the edited field, newest first, with its present rows under the old and the new definitions. */
interface OwnerHistory {
  entries: NewHistoryEntry[];
  old: OwnerState;
  after: OwnerState;
  /** Whether the owner has left the tenant that makes the edit. */
  hasLeft: boolean;
}

/** Replaces each owner's changes of a field and of its children by those that `rewrite` gives. */
async function rewriteEntries(
  store: StoreContext,
  diff: TypeDiff,
  id: number,
  { recorder, unitOfWork }: RowWriter,
  rewrite: (
    history: OwnerHistory,
  ) => NewHistoryEntry[] | Promise<NewHistoryEntry[]>,
): Promise<void> {
  if (!(await recorder.hasEntries(store))) return;
  const { name: model } = store;
  const typeIds = diff.listSubtreeIds([id]);
  const { oldTree, newTree } = diff.buildValueTrees(typeIds);
  for await (const batch of scanOwnersWithChanges(unitOfWork, typeIds)) {
    const rows = groupBy(
      await readRowsByTypes(unitOfWork, batch, typeIds),
      ({ model_id }) => `.${model_id}`,
    );
    const byOwner = groupBy(
      await readEntries(unitOfWork, model, batch, { typeIds }),
      (entry) => `.${entry.id}`,
    );
    const tenants =
      store.owners && (await loadOwnerTenants(store, diff, batch, unitOfWork));
    const rewritten = new Map<string, NewHistoryEntry[]>();
    for (const ownerId of batch) {
      const entries = (byOwner[`.${ownerId}`] ?? []).filter(
        ({ changes }) => changes.length > 0,
      );
      const ofChanges = entries
        .flatMap(({ changes }) =>
          changes.map(({ typeId }) => diff.after.get(typeId)!.tenant),
        )
        .find(Boolean);
      const tenant =
        store.tenant ??
        (diff.after.get(id)!.tenant || tenants?.get(ownerId)) ??
        ofChanges ??
        '';
      const [old, after] = [oldTree, newTree].map((getTree) =>
        ignoreWhen(
          createState(
            getTree(tenant),
            rows[`.${ownerId}`] ?? [],
            ownerId,
            tenant,
          ),
        ),
      );
      const hasLeft =
        store.tenant !== undefined &&
        (tenants?.get(ownerId) ?? tenant) !== tenant;
      const result = await rewrite({ entries, old, after, hasLeft });
      if (!isEqual(result, entries)) rewritten.set(ownerId, result);
    }
    if (rewritten.size === 0) continue;
    await deleteChanges(unitOfWork, typeIds, {
      model,
      ids: [...rewritten.keys()],
    });
    await insertEntries(
      unitOfWork,
      model,
      [...rewritten.values()].flat(),
      undefined,
    );
  }
}

/** Starts both versions of a field's history at what is stored now. */
function createRewinds(
  node: FieldNode,
  state: OwnerState,
): Record<Version, Rewind> {
  const present = node.secret
    ? SECRET
    : toValueText(node, state.stored.get(node.id));
  return {
    recorded: new Rewind(present, 'recorded'),
    converted: new Rewind(present, 'converted'),
  };
}

/** Renames or drops a subfield in the old values of its list or map. It must come before the stored values change. */
export function editSubfieldHistory(
  store: StoreContext,
  diff: TypeDiff,
  { id, rewritePast }: Conversion,
  writer: RowWriter,
): Promise<void> {
  function editValue(value: PastValue): PastValue {
    if (typeof value !== 'string') return value;
    const json = parseJson(value);
    rewritePast!(json);
    return printJson(json);
  }
  const edit = ({ old, next }: Transition): Transition => ({
    old: editValue(old),
    next: editValue(next),
  });
  const isEmpty = ({ old, next }: Transition): boolean =>
    old === next && typeof old !== 'symbol';

  return rewriteEntries(store, diff, id, writer, ({ entries, old }) => {
    const rewinds = createRewinds(old.tree.byId.get(id)!, old);
    // A splice can only be undone on the very text that it left, which is the old value of the change after it. The newest
    // change has no such text, since the stored value is about to be encoded afresh, which may reorder its keys.
    let later: PastValue = LOST;
    return entries.map((entry) => ({
      ...entry,
      changes: entry.changes.flatMap((change) => {
        const recorded = edit(rewinds.recorded.undo(change));
        const converted = edit(rewinds.converted.undo(change));
        if (isEmpty(recorded) && isEmpty(converted)) return [];
        const text = toRewrittenText(
          recorded,
          converted,
          recorded.next !== later,
        );
        later = recorded.old;
        return { typeId: id, text };
      }),
    }));
  });
}

/**
 * Converts the values that a field and its children had at one moment, and gives a way to look each up. Values that don't fit
 * the old definition stay as they are, since `convert` doesn't expect them.
 */
async function convertPast(
  past: Past,
  { old, after }: OwnerHistory,
  conversion: Conversion,
): Promise<(node: FieldNode) => PastValue> {
  const [from, to] = [old, after].map(({ tree }) =>
    tree.byId.get(conversion.id)!,
  );
  const getUnchanged = ({ id }: FieldNode): PastValue =>
    past.get(old.tree.byId.get(id)!);
  const getRefused = (): PastValue => UNCONVERTED;
  if (
    [...past.values()].some((value) => value === LOST || value === UNCONVERTED)
  )
    return getRefused;
  const then = new Draft({ ...old, stored: new Map() }, 'json');
  const draft = new Draft({ ...after, stored: new Map() }, conversion.as);
  try {
    restore(fitPast(old.tree, past))(then);
    if (then.problems.length > 0) return getUnchanged;
    if (isStored(from, then.after.stored))
      await convertField(draft, from, to, then.after, conversion);
  } catch (error) {
    // A cast may refuse an old value, or be unknown to this process.
    if (error instanceof ContentError) return getRefused;
    throw error;
  }
  return draft.problems.length > 0
    ? getRefused
    : (node) => toValueText(node, draft.after.stored.get(node.id));
}

/** Follows one field back through an owner's entries. */
interface FieldHistory extends Record<Version, Rewind> {
  node: FieldNode;
  oldNode: FieldNode | undefined;
  /** This is the converted value after the entry that is being undone. */
  next: PastValue;
}

async function convertEntries(
  history: OwnerHistory,
  conversion: Conversion,
): Promise<NewHistoryEntry[]> {
  const { entries, old, after, hasLeft } = history;
  if (hasLeft) return entries;
  const fields = listSubtree(after.tree.byId.get(conversion.id)!).map(
    (node): FieldHistory => {
      const rewinds = createRewinds(node, after);

      return {
        node,
        oldNode: old.tree.byId.get(node.id),
        ...rewinds,
        next: rewinds.recorded.value,
      };
    },
  );
  const result: NewHistoryEntry[] = [];
  for (const entry of entries) {
    const changes = new Map<number, StoredChange>(
      entry.changes.map((change) => [change.typeId, change]),
    );
    const past: Past = new Map();
    for (const { node, oldNode, converted } of fields) {
      if (changes.has(node.id)) converted.undo(changes.get(node.id)!);
      if (oldNode) past.set(oldNode, oldNode.secret ? SECRET : converted.value);
    }
    const getConverted = await convertPast(past, history, conversion);
    for (const field of fields) {
      const { node, oldNode, recorded, next } = field;
      const change = changes.get(node.id);
      const later = recorded.value;
      const transition: Transition = change
        ? recorded.undo(change)
        : { old: later, next: later };
      if (node.secret || oldNode?.secret || transition.old === SECRET) continue;
      field.next = getConverted(node);
      // One child's converted value may depend on another child, and so change in an entry that didn't write it.
      if (change || field.next !== next)
        changes.set(node.id, {
          typeId: node.id,
          text: toRewrittenText(
            transition,
            { old: field.next, next },
            transition.next !== later,
          ),
        });
    }
    result.push({ ...entry, changes: [...changes.values()] });
  }
  return result;
}

/** Runs `convert` on a field's old values, and stores the results for `restore`. It must come after the stored values change. */
export async function convertHistory(
  store: StoreContext,
  diff: TypeDiff,
  conversion: Conversion,
  writer: RowWriter,
): Promise<void> {
  const row = diff.after.get(conversion.id)!;
  if (
    diff.oldNode(row)?.secret !== false ||
    diff.newNode(row)?.secret !== false
  )
    return;
  await writer.unitOfWork.runCallback(() =>
    rewriteEntries(store, diff, conversion.id, writer, (history) =>
      convertEntries(history, conversion),
    ),
  );
}
