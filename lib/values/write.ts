import chunk from 'lodash/chunk';
import type { Model } from 'sequelize';
import { ContentError, refuse, type Problem } from '../../models/errors';
import type { WriteOptions } from '../types/bag';
import type { WriteEvent } from '../types/events';
import { Draft } from '../content/draft';
import type { Edit } from '../content/edits';
import { changesOf, dropDefaults, review } from '../content/review';
import { RowChanges } from '../content/slots';
import type { State } from '../content/state';
import { driverErrorOf } from '../sql/database';
import { transact, type Session } from '../sql/transactions';
import {
  lockOwners,
  OWNERS_PER_STATEMENT,
  restoreRevisions,
  saveRows,
} from '../sql/value-rows';
import { loadRecords, readSnapshots, type Snapshot } from './read';
import { notFound, type Engine, type StoreContext } from './store-context';

/** What to do to one owner. */
export interface Job {
  id: string;
  record?: Model;
  edits: Edit[];
  /** It only removes rows, so its owner may be gone. */
  onlyRemoves?: boolean;
}

/** One owner's write, checked and ready to be saved. */
export interface Planned {
  id: string;
  draft: Draft;
  revision: number;
  /** Whether the revision moves. */
  counts: boolean;
}

/** Locks owners and reads them. Each `revision` is one more than it was, until it is restored. */
export async function lockAndRead(
  store: StoreContext,
  sortedIds: string[],
  session: Session,
  locked: string[] = [],
): Promise<Snapshot[]> {
  await lockOwners(store.engine.db, store.name, sortedIds, session);
  locked.push(...sortedIds);
  return readSnapshots(store, sortedIds, session);
}

/** Applies edits to a state, and checks what they would leave. */
export async function draftOf(
  state: State,
  edits: readonly Edit[],
  { as, storeDefaults }: Pick<WriteOptions, 'as'> & { storeDefaults: boolean },
): Promise<Draft> {
  const draft = new Draft(state, as);
  for (const edit of edits) edit(draft);
  if (!storeDefaults) dropDefaults(draft);
  await review(draft);
  return draft;
}

export function checkRevision(
  { tree, id }: State,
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

async function plan(
  store: StoreContext,
  job: Job,
  snapshot: Snapshot,
  options: WriteOptions,
  session: Session,
): Promise<Planned> {
  const { id } = job;
  const { ifRevision, as } = options;
  const revision = snapshot.revision - 1;
  if (!snapshot.exists && !job.onlyRemoves) throw notFound(store, id);
  checkRevision(snapshot, revision, options);
  snapshot.transaction = session.transaction;
  const run = (): Promise<Draft> =>
    draftOf(snapshot, job.edits, { as, storeDefaults: store.storeDefaults });
  const draft = await (snapshot.tree.checksOwner ? session.call(run) : run());
  // With ifRevision even an idle write counts, so that exactly one of several wins.
  const counts = ifRevision !== undefined || draft.changed().length > 0;
  return { id, draft, counts, revision: counts ? revision + 1 : revision };
}

/** The writes of one session: all are checked before any is saved. */
export class Writes {
  readonly #batches: {
    store: StoreContext;
    locked: string[];
    planned: Planned[];
  }[] = [];

  constructor(
    private readonly session: Session,
    private readonly options: WriteOptions,
  ) {}

  /** Locks, reads and checks. The jobs must be for different owners. */
  async prepare(store: StoreContext, jobs: readonly Job[]): Promise<Planned[]> {
    const { session, options } = this;
    const batch = { store, locked: [], planned: [] as Planned[] };
    this.#batches.push(batch);
    const problems: Problem[] = [];
    for (const some of chunk(
      jobs.toSorted((a, b) => (a.id < b.id ? -1 : 1)),
      OWNERS_PER_STATEMENT,
    )) {
      const snapshots = await lockAndRead(
        store,
        some.map(({ id }) => id),
        session,
        batch.locked,
      );
      snapshots.forEach(
        (snapshot, index) => (snapshot.owner = some[index].record),
      );
      await loadRecords(
        store,
        snapshots.filter(({ tree }) => tree.checksOwner),
        session,
      );
      for (const [index, job] of some.entries()) {
        const planned = await plan(
          store,
          job,
          snapshots[index],
          options,
          session,
        );
        for (const problem of planned.draft.problems)
          problems.push(jobs.length > 1 ? { ...problem, id: job.id } : problem);
        batch.planned.push(planned);
      }
    }
    refuse(store.name, problems);

    const { events } = store.engine;
    for (const event of events.has('beforeWrite')
      ? this.#events(store, batch.planned)
      : []) {
      await session.call(() =>
        events.ask({ ...event, transaction: session.transaction }),
      );
    }
    return batch.planned;
  }

  /** Settles the revisions, and leaves the cache and the listeners for after the commit. */
  async finish(): Promise<void> {
    const { session } = this;
    for (const { store, planned } of this.#batches) {
      const { engine, name } = store;
      const idsOf = (counts: boolean): string[] =>
        planned.filter((each) => each.counts === counts).map(({ id }) => id);
      await restoreRevisions(engine.db, name, idsOf(false), session, false);
      await engine.clearAfter(session, name, idsOf(true));
      if (!engine.events.has('afterWrite')) continue;
      for (const event of this.#events(store, planned))
        session.afterCommit(() => engine.events.tell('afterWrite', event));
    }
  }

  /** A caller may catch the error and commit, and the revisions must not have moved then. */
  async abandon(): Promise<void> {
    for (const { store, locked } of this.#batches)
      await restoreRevisions(
        store.engine.db,
        store.name,
        locked,
        this.session,
        true,
      );
  }

  #events({ name: model }: StoreContext, planned: Planned[]): WriteEvent[] {
    const { actor } = this.options;
    return planned
      .map(({ id, draft, revision }) => ({
        model,
        id,
        owner: draft.after.owner,
        tenant: draft.after.tenant,
        actor,
        revision,
        changes: changesOf(draft),
      }))
      .filter(({ changes }) => changes.length > 0);
  }
}

/** The one write path: `work` prepares owners, then saves their rows. */
export function inWrite<T>(
  engine: Engine,
  options: WriteOptions,
  work: (writes: Writes, session: Session) => Promise<T>,
): Promise<T> {
  return transact(engine.db, options, async (session) => {
    const writes = new Writes(session, options);
    try {
      const result = await work(writes, session);
      await writes.finish();
      return result;
    } catch (error) {
      if (!session.owned && !driverErrorOf(error))
        await writes.abandon().catch(() => undefined);
      throw error;
    }
  });
}

/** Writes owners of one store, all or nothing. */
export function write(
  store: StoreContext,
  jobs: readonly Job[],
  options: WriteOptions,
): Promise<Planned[]> {
  const { engine, name } = store;
  return engine.types.retryIfUnknown(name, () =>
    inWrite(engine, options, async (writes, session) => {
      const planned = await writes.prepare(store, jobs);
      const changes = new RowChanges();
      for (const { id, draft } of planned)
        changes.add(id, draft.before.rows, draft.changed(), draft.after.slots);
      await saveRows(engine.db, changes, session);
      return planned;
    }),
  );
}
