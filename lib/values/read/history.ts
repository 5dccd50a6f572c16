// Reads an owner's history. The past is found from the present: each entry is undone in turn, from the newest. So
// the history can be turned on over existing content, and its oldest entries can be removed at any time.
import { ContentError } from '../../../models/errors';
import {
  isSplice,
  Rewind,
  SECRET,
  toValueText,
  type StoredChange,
  type Transition,
  type Version,
} from '../../content/history/stored-changes';
import { decodePastValue, type Past } from '../../content/history/past-values';
import type { OwnerState, VersionedState } from '../../content/owner-state';
import type { Spelling } from '../../fields/definition';
import { parseJson } from '../../fields/json';
import { listSubtree, type FieldNode } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import {
  listRevisions,
  readEntries,
  type StoredHistoryEntry,
} from '../../sql/tables/history';
import type {
  HistoryChange,
  HistoryEntry,
  HistoryOptions,
} from '../../types/history';
import type { StoreContext } from '../context/store-context';

const ENTRIES_PER_STATEMENT = 1000;

/** Where one owner's entries are kept. Both calls give the newest first. */
export interface HistoryLog {
  revisions(range: { upTo: number; limit?: number }): Promise<number[]>;
  entries(range: {
    from: number;
    to: number;
    typeIds?: readonly number[];
  }): Promise<StoredHistoryEntry[]>;
}

export const createNoHistoryError = (
  model: string,
  why: string,
): ContentError =>
  new ContentError('NO_HISTORY', `has no history: ${why}`, { model });

/** Opens the history of an owner that is in the database, and throws if its store keeps none. */
export function openStoredLog(
  { engine: { fieldCache }, name }: StoreContext,
  { id, tree }: OwnerState,
  executor: Executor,
): HistoryLog {
  if (!fieldCache.getHistorySetting(tree))
    throw createNoHistoryError(
      name,
      'pass history: true to attach or settings, and run migrate()',
    );
  return {
    revisions: (range) => listRevisions(executor, name, id!, range),
    entries: (range) => readEntries(executor, name, [id!], range),
  };
}

export function checkWholeNumber(name: string, value: unknown, min = 0): void {
  if (!Number.isSafeInteger(value) || (value as number) < min)
    throw new ContentError(
      'INVALID_OPTION',
      `${name} must be a whole number, ${min} or more`,
    );
}

/** Takes one owner's values back in time, from the present. */
class Timeline {
  readonly rewinds = new Map<FieldNode, Rewind>();

  constructor(
    private readonly state: VersionedState,
    private readonly log: HistoryLog,
    private readonly version: Version,
  ) {}

  /** Undoes a change, and gives the values on both sides of it. */
  undo(node: FieldNode, change: StoredChange): Transition {
    if (node.secret) return { old: SECRET, next: SECRET };
    const rewind =
      this.rewinds.get(node) ??
      new Rewind(
        toValueText(node, this.state.stored.get(node.id)),
        this.version,
      );
    this.rewinds.set(node, rewind);
    return rewind.undo(change);
  }

  /** Undoes the entries after a revision, or their changes of some fields, and resolves to how many there were. */
  async goBackTo(revision: number, typeIds?: number[]): Promise<number> {
    let count = 0;
    for (
      let to = this.state.revision;
      to > revision;
      to -= ENTRIES_PER_STATEMENT
    ) {
      const from = Math.max(revision, to - ENTRIES_PER_STATEMENT) + 1;
      const entries = await this.log.entries({ from, to, typeIds });
      for (const change of entries.flatMap(({ changes }) => changes)) {
        const node = this.state.tree.byId.get(change.typeId);
        if (node) this.undo(node, change);
      }
      count += entries.length;
      if (!typeIds && entries.length <= to - from) break;
    }
    return count;
  }
}

/** Gives the values at a revision of the fields that have changed since. */
export async function readPast(
  state: VersionedState,
  log: HistoryLog,
  revision: number,
  version: Version = 'recorded',
): Promise<Past> {
  const missing = (why: string): ContentError =>
    new ContentError(
      'REVISION_NOT_FOUND',
      `revision ${revision} of owner ${JSON.stringify(state.id)} ${why}`,
      { model: state.tree.model },
    );
  if (revision > state.revision)
    throw missing(`doesn't exist: the newest is ${state.revision}`);
  // No write makes revision 0, so it has no entry.
  const [recorded = 0] = await log.revisions({ upTo: revision, limit: 1 });
  if (recorded !== revision)
    throw missing(
      'is not in the history: its entry has been pruned, or it was written while the history was off',
    );
  const timeline = new Timeline(state, log, version);
  if ((await timeline.goBackTo(revision)) < state.revision - revision)
    throw missing(
      `can't be reached: later entries have been pruned, or later writes were made while the history was off`,
    );
  return new Map(
    [...timeline.rewinds].map(([node, { value }]) => [node, value]),
  );
}

function toHistoryChanges(
  state: OwnerState,
  values: Map<FieldNode, Transition>,
  as: Spelling | undefined,
): HistoryChange[] {
  return [...values].flatMap(([node, { old, next }]): HistoryChange[] => {
    const { path } = node;
    // An object that gets its first value, or loses its last, is left out, because that value's own change says so.
    if (
      [next, old].every((text) => text === undefined || text === '{}') &&
      listSubtree(node).some((each) => each !== node && values.has(each))
    )
      return [];
    if (next === SECRET || old === SECRET) return [{ path, secret: true }];
    if (typeof next === 'symbol' || typeof old === 'symbol')
      return [{ path, lost: true }];
    // A conversion of an object may add a change to a child only to hold its converted value.
    if (old === next) return [];
    return [
      {
        path,
        ...(old && { oldValue: decodePastValue(node, old, state, as) }),
        ...(next && { newValue: decodePastValue(node, next, state, as) }),
      },
    ];
  });
}

export async function readHistory(
  state: VersionedState,
  log: HistoryLog,
  { limit, before = Infinity, as }: HistoryOptions,
): Promise<HistoryEntry[]> {
  const { byId, all } = state.tree;
  const revisions = await log.revisions({
    upTo: Math.min(state.revision, before - 1),
    limit,
  });
  if (revisions.length === 0) return [];
  const [to, from] = [revisions[0], revisions.at(-1)!];
  const entries = await log.entries({ from, to });
  const timeline = new Timeline(state, log, 'recorded');
  const spliced = entries
    .flatMap(({ changes }) => changes.filter(isSplice))
    .map(({ typeId }) => typeId);
  if (spliced.length > 0) await timeline.goBackTo(to, [...new Set(spliced)]);

  const order = new Map(all.map(({ id }, index) => [id, index]));
  return entries.map(({ revision, at, actor, changes }) => {
    const values = changes
      .filter(({ typeId }) => byId.has(typeId))
      .sort((a, b) => order.get(a.typeId)! - order.get(b.typeId)!)
      .map((change) => {
        const node = byId.get(change.typeId)!;
        return [node, timeline.undo(node, change)] as const;
      });
    return {
      revision,
      at: new Date(at),
      actor: actor === null ? null : parseJson(actor),
      changes: toHistoryChanges(state, new Map(values), as),
    };
  });
}
