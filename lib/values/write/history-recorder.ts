// Writes the history for the RowWriter. While a store has history on, each revision that an owner keeps gets an entry
// in the same transaction, even one that changed nothing. So a missing entry always means that the history has a gap.
//
// It has a part in every write, even with no history. A listener may write the same owner from inside a write, and so take
// the next revision. The recorder notes that, because the outer write can then no longer give its own revision back.
import { Model, type Transaction } from 'sequelize';
import { ContentError } from '../../../models/errors';
import type { StoredChange } from '../../content/history/stored-changes';
import type { Tree } from '../../fields/tree';
import { getRootTransaction } from '../../sequelize-compat';
import type { Sql } from '../../sql/fragment';
import * as statements from '../../sql/tables/history';
import {
  readHistorySettings,
  type HistorySetting,
} from '../../sql/tables/history-settings';
import type { UnitOfWork } from '../../sql/transactions/unit-of-work';
import type { Engine, StoreContext } from '../context/store-context';

const MAX_ACTOR_BYTES = 4096;

/** Gives what a write changed for one owner. It is called only if the history is on. */
export type GetChanges = (id: string) => StoredChange[];

function toRecordKey(record: Model): unknown {
  const { name, primaryKeyAttributes } = record.constructor as typeof Model;
  const keys = primaryKeyAttributes.map((key) => record.getDataValue(key));
  return { model: name, id: keys.length === 1 ? keys[0] : keys };
}

/**
 * Gives an actor as it is stored. A record's own JSON may hold a password hash, so any record in it becomes its model
 * and key.
 */
export function toActorText(model: string, actor: unknown): string | null {
  if (actor === undefined || actor === null) return null;
  let text: string | undefined;
  try {
    text = JSON.stringify(actor, function (this: object, key, value: unknown) {
      const given: unknown = Reflect.get(this, key);
      const record = [given, value].find((each) => each instanceof Model);
      if (record) return toRecordKey(record);
      return typeof value === 'bigint' ? String(value) : value;
    });
  } catch {
    // It is circular, and is refused below.
  }
  if (text !== undefined && Buffer.byteLength(text) <= MAX_ACTOR_BYTES)
    return text;
  throw new ContentError(
    'INVALID_OPTION',
    `actor is stored in the history, so it must be a Sequelize record, or JSON of at most ${MAX_ACTOR_BYTES} bytes: pass the user's id or name`,
    { model },
  );
}

/** The revision that a write has taken for an owner, until the write is saved. */
interface Taken {
  revision: number;
  /** Whether a listener's write has taken the next revision, so that this one can't be given back. */
  isOvertaken: boolean;
  /** The write of the same owner that this one runs inside. */
  outer?: Taken;
}

/** By transaction, the revision that was last taken for each owner that is being written. */
const latest = new WeakMap<Transaction, Map<string, Taken>>();

export class HistoryRecorder {
  readonly #settings = new Map<string, HistorySetting | undefined>();
  readonly #taken = new Map<string, Taken>();
  #actorText: string | null | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly unitOfWork: UnitOfWork,
    private readonly actor: unknown,
  ) {}

  #toKey(name: string, id: string): string {
    return JSON.stringify([this.engine.db.names.revisions, name, id]);
  }

  #sign(name: string): statements.Signature {
    this.#actorText ??= toActorText(name, this.actor);
    return { at: Date.now(), actor: this.#actorText };
  }

  /** Gives the store's setting, if its history was ever on. The transaction must hold a lock on the store. */
  async #loadSetting(store: StoreContext): Promise<HistorySetting | undefined> {
    if (!this.#settings.has(store.name)) {
      const settings = await readHistorySettings(this.unitOfWork);
      this.#settings.set(store.name, settings.get(store.name));
    }
    return this.#settings.get(store.name);
  }

  /** Whether the store may have entries, even if it records no more. */
  async hasEntries(store: StoreContext): Promise<boolean> {
    return (await this.#loadSetting(store)) !== undefined;
  }

  /** Refuses an actor that can't be stored. It comes before the first change, as a caller may catch the error and commit. */
  async checkActor(store: StoreContext): Promise<void> {
    if (this.actor !== undefined && (await this.#loadSetting(store))?.isOn)
      this.#sign(store.name);
  }

  /** Takes note of owners that have been locked and read. The history setting was loaded with their fields, so this needs no statement. */
  begin(
    { name }: StoreContext,
    owners: readonly { id?: string; revision: number; tree: Tree }[],
  ): void {
    if (owners.length === 0) return;
    const setting = this.engine.fieldCache.getHistorySetting(owners[0].tree);
    this.#settings.set(name, setting);
    if (!setting && this.engine.historyOptions.get(name)?.isOn)
      throw new ContentError(
        'NOT_MIGRATED',
        'has the option history, which the database does not know of yet: run migrate()',
        { model: name },
      );
    const root = getRootTransaction(this.unitOfWork.transaction);
    const inTransaction = latest.get(root) ?? new Map<string, Taken>();
    latest.set(root, inTransaction);
    for (const { id, revision } of owners) {
      const key = this.#toKey(name, id!);
      const taken = {
        revision,
        isOvertaken: false,
        outer: inTransaction.get(key),
      };
      inTransaction.set(key, taken);
      this.#taken.set(key, taken);
    }
    if (setting?.isOn) this.#sign(name);
  }

  /** Ends this write of an owner. If it keeps its revision, the write around it can no longer give its own back. */
  #release(name: string, id: string, isChanged: boolean): Taken | undefined {
    const key = this.#toKey(name, id);
    const inTransaction = latest.get(
      getRootTransaction(this.unitOfWork.transaction),
    );
    const taken = this.#taken.get(key);
    const outer = taken ? taken.outer : inTransaction?.get(key);
    this.#taken.delete(key);
    if (outer && (isChanged || taken?.isOvertaken)) outer.isOvertaken = true;
    if (outer) inTransaction!.set(key, outer);
    else inTransaction?.delete(key);
    return taken;
  }

  /** Writes the entries of owners that keep their new revisions. */
  async record(
    store: StoreContext,
    ids: readonly string[],
    getChanges: GetChanges = () => [],
  ): Promise<void> {
    const { name } = store;
    const taken = ids.map((id) => this.#release(name, id, true));
    if (ids.length === 0 || !(await this.#loadSetting(store))?.isOn) return;

    const stored = await statements.readRevisions(
      this.unitOfWork,
      name,
      ids.filter((_id, index) => taken[index] === undefined),
    );
    const entries = ids.map((id, index) => ({
      id,
      revision: taken[index]?.revision ?? stored.get(id)!,
      changes: getChanges(id),
    }));
    // A write inside this one has a later revision, but what it wrote to the same fields has just been overwritten.
    for (const [index, { id, revision, changes }] of entries.entries())
      if (taken[index]?.isOvertaken)
        await statements.deleteChanges(
          this.unitOfWork,
          changes.map(({ typeId }) => typeId),
          { model: name, ids: [id], after: revision },
        );
    await statements.insertEntries(
      this.unitOfWork,
      name,
      entries,
      this.#sign(name),
    );
  }

  /** Writes an entry with no changes for each owner whose row of the revisions table meets a condition. */
  async recordWhere(store: StoreContext, condition: Sql): Promise<void> {
    if (!(await this.#loadSetting(store))?.isOn) return;
    await statements.insertEmptyEntries(
      this.unitOfWork,
      store.name,
      condition,
      this.#sign(store.name),
    );
  }

  /** Of some owners that haven't changed, gives those that can get their old revisions back. The others keep their new ones. */
  async abandon(name: string, ids: readonly string[]): Promise<string[]> {
    if (this.#taken.size === 0) return [...ids];
    const free: string[] = [];
    const entries: statements.NewHistoryEntry[] = [];
    for (const id of ids) {
      const taken = this.#release(name, id, false);
      if (taken?.isOvertaken)
        entries.push({ id, revision: taken.revision, changes: [] });
      else free.push(id);
    }
    if (entries.length > 0 && this.#settings.get(name)?.isOn)
      await statements.insertEntries(
        this.unitOfWork,
        name,
        entries,
        this.#sign(name),
      );
    return free;
  }
}
