// A checked write locks and reads its owners, applies the edits to drafts, and validates them all. Only then does it
// have the RowWriter save the rows that differ.
import { chunk } from 'lodash';

import {
  ContentError,
  throwIfProblems,
  type Problem,
} from '../../../models/errors';
import { copyProblem } from '../../../models/problems';
import { diffDraft } from '../../content/history/stored-changes';
import { Draft } from '../../content/write/draft';
import type { Edit } from '../../content/write/edits';
import { validateDraft } from '../../content/write/validate';
import { RowChanges, type StoredRow } from '../../content/stored-values';
import type { OwnerState, VersionedState } from '../../content/owner-state';
import { OWNERS_PER_STATEMENT, type Executor } from '../../sql/executor';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import type { WriteOptions } from '../../types/bag';
import type { WriteEvent } from '../../types/events';
import { findConstraintProblems } from './constraints';
import {
  OwnerLoader,
  type LoadedOwner,
  type OwnerRef,
} from '../read/owner-loader';
import {
  checkRecordSchema,
  createOwnerNotFoundError,
  type StoreContext,
} from '../context/store-context';
import { withWriter, type RowWriter } from './row-writer';
import { readRevisions } from '../../sql/tables/history';
import { dropDefaults } from '../../content/write/overrides';
import { listEventChanges } from '../../content/write/event-changes';

/** An edit that depends on what the owner has once it is locked. It may call the application, or the database. */
export interface DeferredEdit {
  loadEdit(state: VersionedState, executor?: Executor): Promise<Edit>;
}

/** What to do to one owner. */
export interface OwnerWrite extends OwnerRef {
  edits: (Edit | DeferredEdit)[];
  /** Whether it only removes rows, in which case the owner may be gone. */
  onlyRemoves?: boolean;
}

/** One owner's write, checked and ready to be saved. */
export interface PlannedWrite {
  id: string;
  draft: Draft;
  revision: number;
  /** Whether the owner keeps the new revision, which it does if a value changes or the call has `ifRevision`. */
  movesRevision: boolean;
  /** Whether row-level security hides the owner, whose values listeners must then not see. */
  isHidden?: boolean;
}

/** Applies edits to a draft of a state, and validates the result. */
export async function buildDraft(
  state: OwnerState,
  edits: readonly Edit[],
  { as, storeDefaults }: Pick<WriteOptions, 'as'> & { storeDefaults: boolean },
): Promise<Draft> {
  const draft = new Draft(state, as);
  for (const edit of edits) edit(draft);
  if (!storeDefaults) dropDefaults(draft);
  await validateDraft(draft);
  return draft;
}

export function checkRevision(
  { tree, id }: OwnerState,
  revision: number,
  { ifRevision }: WriteOptions,
): void {
  if (ifRevision === undefined || ifRevision === revision) return;
  if (!Number.isSafeInteger(ifRevision)) {
    throw new ContentError(
      'INVALID_OPTION',
      'ifRevision must be a whole number, as revision() gives',
    );
  }
  const message = `owner ${JSON.stringify(id ?? null)} is at revision ${revision}, not ${ifRevision}: read it again`;
  throw new ContentError('REVISION_CONFLICT', message, { model: tree.model });
}

/** The key of an option that makes `ifRevision` fail if the owner has been destroyed and made again since it was read. */
export const IF_GENERATION = Symbol.for('sequelize-contents.ifGeneration');

function checkGeneration(
  { tree, id, generation }: LoadedOwner,
  options: WriteOptions & { [IF_GENERATION]?: number },
): void {
  if ((options[IF_GENERATION] ?? generation) === generation) return;
  const message = `owner ${JSON.stringify(id)} has been destroyed and created again: read it again`;
  throw new ContentError('REVISION_CONFLICT', message, { model: tree.model });
}

/** Applies the edits of one owner, which is locked, and validates its draft. */
async function planWrite(
  store: StoreContext,
  write: OwnerWrite,
  owner: LoadedOwner,
  options: WriteOptions,
  unitOfWork: UnitOfWork,
): Promise<PlannedWrite> {
  const { id } = write;
  const { ifRevision, as } = options;
  // Locking the owner has added one to its revision.
  const revision = owner.revision - 1;
  if (owner.isHidden || (!owner.exists && !write.onlyRemoves))
    throw createOwnerNotFoundError(store, id);
  checkGeneration(owner, options);
  checkRevision(owner, revision, options);

  const edits: Edit[] = [];
  for (const edit of write.edits)
    edits.push(
      'loadEdit' in edit
        ? await unitOfWork.runCallback(() =>
            edit.loadEdit({ ...owner, revision }, unitOfWork),
          )
        : edit,
    );
  // A value that equals the default may still override that of a hidden parent.
  const storeDefaults = store.storeDefaults || owner.mayInheritMore === true;
  const run = (): Promise<Draft> =>
    buildDraft(owner, edits, { as, storeDefaults });
  const draft = await (owner.tree.checksOwner
    ? unitOfWork.runCallback(run)
    : run());
  // With ifRevision even a write that changes nothing moves the revision, so that exactly one of several wins.
  const movesRevision =
    ifRevision !== undefined || draft.listChanged().length > 0;
  return {
    id,
    draft,
    movesRevision,
    revision: movesRevision ? revision + 1 : revision,
  };
}

function buildEvents(
  { name: model }: StoreContext,
  planned: PlannedWrite[],
  { actor }: WriteOptions,
): WriteEvent[] {
  return planned
    .filter(({ isHidden }) => !isHidden)
    .map(({ id, draft, revision }) => ({
      model,
      id,
      owner: draft.after.owner,
      tenant: draft.after.tenant,
      actor,
      revision,
      changes: listEventChanges(draft),
    }))
    .filter(({ changes }) => changes.length > 0);
}

/** Locks, reads and validates, and then runs the `beforeWrite` listeners. Each write must be for a different owner. */
export async function planWrites(
  writer: RowWriter,
  store: StoreContext,
  writes: readonly OwnerWrite[],
  options: WriteOptions,
): Promise<PlannedWrite[]> {
  const { unitOfWork } = writer;
  const planned: PlannedWrite[] = [];
  const problems: Problem[] = [];
  for (const { record } of writes) checkRecordSchema(store, record);
  const sorted = writes.toSorted((a, b) => (a.id < b.id ? -1 : 1));
  for (const some of chunk(sorted, OWNERS_PER_STATEMENT)) {
    const owners = await writer.lockAndRead(store, some, {
      recordsFor: 'validating',
      generations: IF_GENERATION in options,
    });
    for (const [index, write] of some.entries()) {
      const each = await planWrite(
        store,
        write,
        owners[index],
        options,
        unitOfWork,
      );
      for (const problem of each.draft.problems)
        problems.push(
          writes.length > 1 ? copyProblem(problem, { id: write.id }) : problem,
        );
      planned.push(each);
    }
  }
  const drafts = planned.map(({ draft }) => draft);
  for (const problem of await findConstraintProblems(
    store,
    drafts,
    unitOfWork,
    true,
  ))
    problems.push(
      writes.length > 1 ? problem : copyProblem(problem, { id: undefined }),
    );
  throwIfProblems(store.name, problems);

  const { events } = store.engine;
  for (const event of events.has('beforeWrite')
    ? buildEvents(store, planned, options)
    : [])
    await unitOfWork.runCallback(() =>
      events.emitBeforeWrite({ ...event, transaction: unitOfWork.transaction }),
    );
  return planned;
}

/** Saves the rows of planned writes, and emits `afterWrite` after the commit. */
export async function saveWrites(
  writer: RowWriter,
  store: StoreContext,
  planned: PlannedWrite[],
  rows: RowChanges,
  options: WriteOptions,
): Promise<void> {
  const listIds = (movesRevision: boolean): string[] =>
    planned
      .filter((each) => each.movesRevision === movesRevision)
      .map(({ id }) => id);
  const drafts = new Map(planned.map(({ id, draft }) => [id, draft]));
  await writer.save(store, rows, {
    changed: listIds(true),
    idle: listIds(false),
    getChanges: (id) => diffDraft(drafts.get(id)!),
  });
  const { events } = store.engine;
  for (const event of events.has('afterWrite')
    ? buildEvents(store, planned, options)
    : [])
    writer.unitOfWork.afterCommit(() => events.emit('afterWrite', event));
}

/**
 * Reads the owners' rows as they are now. A listener, or the function given to `modify`, may have written since they
 * were read.
 */
async function readRowsAgain(
  store: StoreContext,
  planned: PlannedWrite[],
  unitOfWork: UnitOfWork,
): Promise<Map<string, readonly StoredRow[]>> {
  const rows = new Map<string, readonly StoredRow[]>();
  const loader = new OwnerLoader(unitOfWork);
  const changed = planned.filter(({ movesRevision }) => movesRevision);
  for (const batch of chunk(changed, OWNERS_PER_STATEMENT))
    for (const owner of await loader.loadMany(store, batch, {
      inFull: false,
      parents: 'none',
    }))
      rows.set(owner.id, owner.rows);
  return rows;
}

/** Writes owners of one store, all or nothing. Where a write inside it has changed the same field, the outer one wins. */
export function writeOwners(
  store: StoreContext,
  writes: readonly OwnerWrite[],
  options: WriteOptions,
): Promise<PlannedWrite[]> {
  const { engine } = store;
  return engine.fieldCache.retryIfUnknown(store, () =>
    withWriter(engine, options, async (writer) => {
      const planned = await planWrites(writer, store, writes, options);
      const { unitOfWork } = writer;
      const newer = unitOfWork.hasInnerWrites()
        ? await readRowsAgain(store, planned, unitOfWork)
        : undefined;
      const rows = new RowChanges();
      for (const { id, draft } of planned)
        rows.add(
          id,
          newer?.get(id) ?? draft.before.rows,
          draft.listChanged(),
          draft.after.stored,
        );
      await saveWrites(writer, store, planned, rows, options);
      if (!newer) return planned;
      // The caller gets the revision that will be committed, which a write inside this one may have moved further.
      const ids = planned.map(({ id }) => id);
      const revisions = await readRevisions(unitOfWork, store.name, ids);
      return planned.map((each) => ({
        ...each,
        revision: revisions.get(each.id) ?? 0,
      }));
    }),
  );
}
