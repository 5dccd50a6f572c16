// Every change to rows of `contents` goes through a RowWriter, whoever makes it: a bag, the Content model, a field
// edit, a repair, a key rotation or the deletion of an owner. It validates nothing.
//
// A writer lives for one transaction. It locks an owner by adding one to its revision. Saving a change keeps that
// revision, and an owner that was locked but not changed gets its old one back at the end. Each revision that is kept
// goes to the history. What has changed is cleared from the value cache after the commit.
import { chunk } from 'lodash';

import type { RowChanges } from '../../content/stored-values';
import type { Database } from '../../sql/database';
import { getDriverError } from '../../sql/errors';
import { deleteAllHistory, deleteOwnerHistory } from '../../sql/tables/history';
import { readHistorySettings } from '../../sql/tables/history-settings';
import {
  findMissingLocks,
  shareLocks,
} from '../../sql/transactions/field-locks';
import { OWNERS_PER_STATEMENT } from '../../sql/executor';
import {
  transact,
  type TransactionOptions,
} from '../../sql/transactions/transact';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import * as statements from '../../sql/tables/write-values';
import type { WriteOptions } from '../../types/bag';
import {
  OwnerLoader,
  type LoadedOwner,
  type LoadOptions,
  type OwnerRef,
} from '../read/owner-loader';
import { HistoryRecorder, type GetChanges } from './history-recorder';
import {
  getRecordTenant,
  type Engine,
  type StoreContext,
} from '../context/store-context';
import { MAX_SINGLE_CLEARS, type StaleEntries } from '../cache/value-cache';
import { hasGenerations, toGenerationId } from '../../sql/tables/generations';

export class RowWriter {
  readonly recorder: HistoryRecorder;
  readonly #db: Database;
  /** By store, the owners that are locked and not yet known to have changed. */
  readonly #unsettled = new Map<string, Set<string>>();
  /** By store, what is to be cleared from the value cache. */
  readonly #stale = new Map<string, { ids?: Set<string>; tenant?: string }>();

  constructor(
    private readonly engine: Engine,
    readonly unitOfWork: UnitOfWork,
    actor: unknown,
  ) {
    this.#db = engine.db;
    this.recorder = new HistoryRecorder(engine, unitOfWork, actor);
  }

  /** Keeps the fields of these tenants from changing, and locks the owners. Give the ids in order, or writers deadlock. */
  async lock(
    { name }: StoreContext,
    ids: readonly string[],
    tenants: Iterable<string> = [],
  ): Promise<void> {
    const { unitOfWork } = this;
    const db = this.#db;
    const scopes = findMissingLocks(unitOfWork, name, tenants);
    const fences = db.dialect.fieldLocks.listFenceRows(db, scopes);
    // Most writes are to one owner, so the statement that locks the fields can lock that owner too.
    const isOwnerLocked = await shareLocks(
      unitOfWork,
      scopes,
      ids.length === 1 && fences.length === 0
        ? (condition) =>
            statements.addRevisionIf(unitOfWork, name, ids[0], condition)
        : undefined,
    );
    if (!isOwnerLocked && ids.length + fences.length > 0)
      await statements.addRevisions(unitOfWork, name, ids, fences);
    const unsettled = this.#unsettled.get(name) ?? new Set();
    this.#unsettled.set(name, unsettled);
    for (const id of ids) unsettled.add(id);
  }

  /**
   * Gives the tenants that the owners seem to have. A tenant's lock must be taken before an owner's, as a field edit
   * does.
   */
  async #guessTenants(
    store: StoreContext,
    refs: readonly OwnerRef[],
  ): Promise<string[]> {
    const { owners, tenant } = store;
    if (tenant !== undefined) return [tenant];
    if (!owners?.tenantKey || this.#db.dialect.isSingleWriter) return [];
    const known = refs.map(
      ({ record }) => record && getRecordTenant(store, record),
    );
    if (!known.includes(undefined)) return known as string[];
    const ids = refs.map(({ id }) => id);
    return [
      ...(
        await owners.loadTenants(ids, this.unitOfWork.fromSnapshot())
      ).values(),
    ];
  }

  /** Locks owners and reads them. Each `revision` is one more than it was. */
  async lockAndRead(
    store: StoreContext,
    refs: readonly OwnerRef[],
    options?: LoadOptions,
  ): Promise<LoadedOwner[]> {
    const ids = refs.map(({ id }) => id);
    await this.lock(store, ids, await this.#guessTenants(store, refs));
    for (;;) {
      const loader = new OwnerLoader(this.unitOfWork);
      const owners = await loader.loadMany(store, refs, options);
      const tenants = owners.map(({ tenant }) => tenant);
      // An owner may have moved to another tenant meanwhile, or the tables to another format.
      if (findMissingLocks(this.unitOfWork, store.name, tenants).length > 0) {
        await this.lock(store, [], tenants);
        continue;
      }
      this.recorder.begin(store, owners);
      return owners;
    }
  }

  /**
   * Saves rows of owners that are locked. The `changed` owners keep their new revisions. The `idle` ones were written
   * to no effect: they get their old revisions back, but count as known from now on.
   */
  async save(
    store: StoreContext,
    rows: RowChanges,
    {
      changed = [],
      idle = [],
      getChanges,
    }: {
      changed?: readonly string[];
      idle?: readonly string[];
      getChanges?: GetChanges;
    } = {},
  ): Promise<void> {
    await statements.saveRows(this.unitOfWork, rows);
    await this.recorder.record(store, changed, getChanges);
    await this.#restoreRevisions(store.name, idle, true);
    this.#settle(store, [...changed, ...idle]);
    // A key rotation changes rows, and no revision.
    const ids =
      changed.length > 0
        ? changed
        : rows.updates.map(({ model_id }) => model_id);
    if (ids.length > 0) await this.markStale(store, { ids });
  }

  /** Removes all that is stored for owners that are locked. */
  async removeOwners(
    store: StoreContext,
    ids: readonly string[],
  ): Promise<void> {
    if (ids.length === 0) return;
    await statements.deleteOwners(this.unitOfWork, store.name, ids);
    if (hasGenerations(store.owners)) {
      const counted = ids.map((id) => toGenerationId(store.name, id)).sort();
      await statements.addRevisions(this.unitOfWork, '', counted, []);
    }
    if (await this.recorder.hasEntries(store))
      await deleteOwnerHistory(this.unitOfWork, store.name, ids);
    this.#settle(store, ids);
    await this.markStale(store, { ids });
  }

  /** Removes every row of some types, under a field edit's lock. For a tenant, `ownerIds` gives its owners that have any. */
  async removeValues(
    store: StoreContext,
    typeIds: readonly number[],
    ownerIds?: AsyncIterable<string[]>,
  ): Promise<void> {
    if (typeIds.length === 0) return;
    if (ownerIds) {
      for await (const ids of ownerIds) {
        for (const some of chunk(ids.sort(), OWNERS_PER_STATEMENT))
          await this.lock(store, some);
        await this.recorder.record(store, ids);
        this.#settle(store, ids);
        await this.markStale(store, { ids });
      }
    } else {
      const hasRow = statements.hasRowOfTypes(this.#db, typeIds);
      await statements.addRevisionsWhere(this.unitOfWork, store.name, hasRow);
      await this.recorder.recordWhere(store, hasRow);
      await this.markStale(store);
    }
    await statements.deleteRowsOfTypes(this.unitOfWork, typeIds);
  }

  /** Removes the values of every store, under the lock on all tables. `stores` names those that have fields. */
  async removeEverything(stores: readonly StoreContext[]): Promise<void> {
    for (const store of stores) await this.markStale(store);
    await statements.deleteAllRows(this.unitOfWork);
    if ((await readHistorySettings(this.unitOfWork)).size > 0)
      await deleteAllHistory(this.unitOfWork);
  }

  /** Has some owners, or else the whole store, cleared from the value cache after the commit. */
  async markStale(
    { name, owners, tenant }: StoreContext,
    { ids }: Pick<StaleEntries, 'ids'> = {},
  ): Promise<void> {
    const { cache } = this.engine;
    if (!cache) return;
    // Only a record can say that an owner is one tenant's alone. Processes of format 1 know no version token of a
    // tenant.
    const ofTenant =
      owners && this.#db.storage.hasTenantVersions ? tenant : undefined;
    let stale = this.#stale.get(name);
    if (!stale) {
      const keys = await this.engine.loadCacheKeys(name, this.unitOfWork);
      const entry = (stale = { ids: new Set(), tenant: ofTenant } as {
        ids?: Set<string>;
        tenant?: string;
      });
      this.#stale.set(name, entry);
      this.unitOfWork.clearOnCommit(() =>
        cache.clear(keys, {
          ids: entry.ids && [...entry.ids],
          tenant: entry.tenant,
        }),
      );
    }
    if (stale.tenant !== ofTenant) stale.tenant = undefined;
    for (const id of ids ?? []) stale.ids?.add(id);
    if (!ids || (stale.ids && stale.ids.size > MAX_SINGLE_CLEARS))
      stale.ids = undefined;
  }

  /** Has the entries that depend on the store's fields, or on one tenant's, cleared after the commit. */
  async markFieldsStale(store: StoreContext): Promise<void> {
    const { cache } = this.engine;
    const { name, tenant } = store;
    if (!cache || !tenant || !this.#db.storage.hasTenantVersions)
      return this.markStale(store);
    const keys = await this.engine.loadCacheKeys(name, this.unitOfWork);
    this.unitOfWork.clearOnCommit(() => cache.clear(keys, { tenant }));
  }

  /** Notes that the revisions of these owners are final, so that `finish` leaves them alone. */
  #settle({ name }: StoreContext, ids: readonly string[]): void {
    const unsettled = this.#unsettled.get(name);
    for (const id of ids) unsettled?.delete(id);
  }

  async #restoreRevisions(
    name: string,
    ids: readonly string[],
    keepsRows: boolean,
  ): Promise<void> {
    await statements.restoreRevisions(
      this.unitOfWork,
      name,
      await this.recorder.abandon(name, ids),
      keepsRows,
    );
  }

  /** Gives the owners that were locked but not changed their old revisions. */
  async finish(): Promise<void> {
    for (const [name, ids] of this.#unsettled) {
      this.#unsettled.delete(name);
      await this.#restoreRevisions(name, [...ids], false);
    }
  }
}

/** Runs `work` with a writer, in the caller's transaction or a new one. */
export function withWriter<T>(
  engine: Engine,
  options: WriteOptions,
  work: (writer: RowWriter) => Promise<T>,
  transactionOptions?: TransactionOptions,
): Promise<T> {
  const inUnitOfWork = async (unitOfWork: UnitOfWork): Promise<T> => {
    const writer = new RowWriter(engine, unitOfWork, options.actor);
    try {
      const result = await work(writer);
      await writer.finish();
      return result;
    } catch (error) {
      // A caller may catch the error and commit, and no revision must have moved then.
      if (!unitOfWork.rollsBackOnFailure && !getDriverError(error))
        await writer.finish().catch(() => undefined);
      throw error;
    }
  };
  return transact(engine.db, options, inUnitOfWork, transactionOptions);
}
