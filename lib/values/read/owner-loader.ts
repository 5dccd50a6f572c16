// Loads owners' states. Resolving or validating a value takes more than the owner's rows: the columns that a `when`
// names, the owners that it inherits from, the record that the application's code may look at, and the call's
// transaction. The loader fetches each of these only where the fields need it, in one statement for all the owners.
import { chunk, difference } from 'lodash';
import type { Model } from 'sequelize';
import {
  createState,
  getColumnValue,
  type OwnerState,
} from '../../content/owner-state';
import { agreesWithAncestors } from '../../content/read/inheritance';
import { applies } from '../../content/read/resolve';
import type { Tree } from '../../fields/tree';
import { Embedding } from '../../sql/bind-values';
import type { Executor } from '../../sql/executor';
import { findMixedOwners } from '../../sql/transactions/latest-reads';
import { readOwners, type OwnerParts } from '../../sql/tables/read-values';
import {
  listDeclaredColumns,
  createOwnerNotFoundError,
  toKeyText,
  type StoreContext,
} from '../context/store-context';
import { readThroughCache, type OwnerRows } from './cached-owners';

/** A statement names each id up to four times, and SQLite binds at most 32,766 values. */
const PARENTS_PER_STATEMENT = 5000;

/** An owner to load, with its record if the caller has one. */
export interface OwnerRef {
  id: string;
  record?: Model;
}

/** An owner's state as the database has it. */
export interface LoadedOwner extends OwnerState {
  id: string;
  revision: number;
  /** Whether the owner's record exists, and belongs to the store's tenant. It is true where the store has no model. */
  exists: boolean;
  /** Whether row-level security may be hiding the record. The state then has no values. */
  isHidden: boolean;
  /** How many owners with the same key have been destroyed. It is 0 unless the option `generations` asked for it. */
  generation: number;
  /** Whether an ancestor may be hidden, so that other roles see inherited values which this state lacks. */
  mayInheritMore?: boolean;
}

/** What must be known of an owner to find its parent. */
type ChildOwner = Pick<OwnerState, 'id' | 'tenant' | 'owner' | 'columns'>;

/** An owner's state apart from its stored values. */
export type OwnerOutline = ChildOwner &
  Pick<OwnerState, 'tree' | 'parent' | 'transaction'> &
  Pick<LoadedOwner, 'mayInheritMore'>;

/** What a call needs beside the owners' rows. */
export interface LoadOptions {
  /** With `false` the statement is cheaper, but `revision` is 0, and `exists` is right only in a store with tenants. */
  inFull?: boolean;
  /** Reads each owner's `generation` too. */
  generations?: boolean;
  /** Loads the records that computed defaults look at, or also those that validators and `enumFrom` look at. */
  recordsFor?: 'reading' | 'validating';
  /**
   * With `'compatible'`, an owner gets no parent while an ancestor store gives one of its paths another format. That is
   * for work that must go on despite such a conflict. With `'none'`, no parent is loaded.
   */
  parents?: 'all' | 'compatible' | 'none';
}

/** Leaves out the values of fields that don't apply to a parent, since those are not inherited. */
function keepApplicable(state: OwnerState): OwnerState {
  if (!state.tree.isConditional) return state;
  const stored = [...state.stored].filter(([id]) =>
    applies(state.tree.byId.get(id)!, state),
  );
  return { ...state, stored: new Map(stored) };
}

/** Reads owners' rows in one statement, once the fields are cached. */
async function readTogether(
  store: StoreContext,
  ids: readonly string[],
  executor: Executor,
  parts: OwnerParts,
): Promise<OwnerRows[]> {
  const found = await store.engine.fieldCache.readWithFields(
    store.name,
    store.tenant ?? '',
    executor,
    ({ tree }, range, attemptExecutor) =>
      readOwners(attemptExecutor, store, ids, {
        range,
        columns: [...tree.ownerColumns, ...listDeclaredColumns(store)],
        ...parts,
      }),
  );
  return ids.map((id) => {
    const stored = found.stored.get(id)!;
    const fields = found.fields.get(store.tenant ?? stored.tenant ?? '')!;
    return { stored, fields };
  });
}

/** Reads owners' rows. Those that the transaction's snapshot can't show whole are read as they are now. */
async function readRows(
  store: StoreContext,
  ids: readonly string[],
  executor: Executor,
  parts: OwnerParts,
): Promise<OwnerRows[]> {
  const mixed = findMixedOwners(executor, store.name, ids);
  if (mixed.length === 0) return readTogether(store, ids, executor, parts);
  const others = difference(ids, mixed);
  const rows = [
    ...(await readTogether(store, mixed, executor.pastSnapshot(), parts)),
    ...(others.length > 0
      ? await readTogether(store, others, executor, parts)
      : []),
  ];
  const byId = new Map(
    [...mixed, ...others].map((id, index) => [id, rows[index]]),
  );
  return ids.map((id) => byId.get(id)!);
}

function toLoadedOwner(
  store: StoreContext,
  id: string,
  { stored, fields }: OwnerRows,
): LoadedOwner {
  const tenant = store.tenant ?? stored.tenant ?? '';
  // A spread with further keys takes several times as long, and this runs for every owner.
  return Object.assign(createState(fields.tree, stored.rows, id, tenant), {
    id,
    columns: stored.columns,
    revision: stored.revision,
    exists: !store.owners || stored.tenant === tenant,
    isHidden: stored.isHidden === true,
    generation: stored.generation ?? 0,
  });
}

/** Loads the owners of one call. It remembers the parents that it has read, so it must not outlive the call. */
export class OwnerLoader {
  /** The parents that have been read, by store and then by id. */
  readonly #parents = new Map<string, Map<string, LoadedOwner>>();
  /** Whether the owner of `loadOne` needs its secrets, and so those of its parents too. */
  #inheritsSecrets = false;

  /** `needsSecrets` says whether the call gives a secret of some fields. The value cache can't serve such a call. */
  constructor(
    private readonly executor: Executor,
    private readonly needsSecrets: (tree: Tree) => boolean = () => true,
  ) {}

  /** Loads one owner for a read, from the value cache where it may. It refuses a hidden owner, and another tenant's. */
  async loadOne(
    store: StoreContext,
    { id, record }: OwnerRef,
    options: LoadOptions = {},
  ): Promise<LoadedOwner> {
    const [owner] = await this.#read(store, [id], this.executor, options, true);
    if (owner.isHidden || (!owner.exists && store.tenant !== undefined))
      throw createOwnerNotFoundError(store, id);
    owner.owner = record;
    this.#inheritsSecrets = Boolean(
      store.parent && this.needsSecrets(owner.tree),
    );
    await this.#finish(store, [owner], options);
    return owner;
  }

  /** Loads owners from the database, in the order given. They must be few enough for one statement. */
  async loadMany(
    store: StoreContext,
    refs: readonly OwnerRef[],
    options: LoadOptions = {},
  ): Promise<LoadedOwner[]> {
    const ids = refs.map(({ id }) => id);
    const owners = await this.#read(store, ids, this.executor, options, false);
    owners.forEach((owner, index) => (owner.owner = refs[index].record));
    await this.#finish(store, owners, options);
    return owners;
  }

  /**
   * Gives finished copies of owners whose rows the caller has read in its own way, or that have none yet. A caller that
   * ignores every `when` can pass `columns: false`.
   */
  async complete<Owner extends OwnerOutline>(
    store: StoreContext,
    given: readonly Owner[],
    options: Omit<LoadOptions, 'inFull'> & { columns?: boolean } = {},
  ): Promise<(Owner & OwnerOutline)[]> {
    const owners = given.map((owner) => ({ ...owner }));
    if (options.columns !== false)
      await this.#addColumns(store, owners, this.executor);
    await this.#finish(store, owners, options);
    return owners;
  }

  /**
   * Loads each owner's parent, with its ancestors. It takes one statement for each ancestor store. For `undefined`, which
   * stands for any owner, it gives the nearest ancestor that all of the store's owners share.
   */
  async loadParents(
    store: StoreContext,
    children: readonly (ChildOwner | undefined)[],
  ): Promise<(OwnerState | undefined)[]> {
    if (!store.parent || children.length === 0) return [];
    const { store: parentStore, key, id } = store.parent;
    const ids = key
      ? await this.#loadParentIds(store, key, children)
      : children.map(() => id);
    const found = await this.#readParents(parentStore, ids);
    const hasTenants =
      key && store.owners!.tenantKey && parentStore.owners?.tenantKey;
    const parents = ids.map((each, index) => {
      const parent = found.get(each!);
      const isOtherTenants =
        hasTenants && parent?.tenant !== children[index]?.tenant;
      return parent?.exists && !isOtherTenants ? parent : undefined;
    });

    const distinct = [...new Set(parents)];
    const grandparents = await this.loadParents(parentStore, distinct);
    const deletedAt = parentStore.owners?.deletedAt;
    // A missing, hidden or soft-deleted parent passes no value down, and the next ancestor takes its place.
    const nearest = new Map(
      distinct.map((parent, index) => [
        parent,
        !parent || (deletedAt && getColumnValue(parent, deletedAt) !== null)
          ? grandparents[index]
          : keepApplicable({ ...parent, parent: grandparents[index] }),
      ]),
    );
    return parents.map((parent) => nearest.get(parent));
  }

  /** Whether a parent in this store has been read, which also brought the store's cached fields up to date. */
  hasReadParentIn({ name }: StoreContext): boolean {
    return Boolean(this.#parents.get(name)?.size);
  }

  /** Whether row-level security may have hidden one of the parents, whose values are then unknown. */
  #metHiddenParent(): boolean {
    return [...this.#parents.values()].some((parents) =>
      [...parents.values()].some(({ isHidden }) => isHidden),
    );
  }

  /** Reads owners' rows and columns. */
  async #read(
    store: StoreContext,
    ids: readonly string[],
    executor: Executor,
    { inFull = true, generations }: LoadOptions,
    mayUseCache: boolean,
  ): Promise<LoadedOwner[]> {
    const cached =
      mayUseCache &&
      store.engine.cache &&
      !executor.transaction &&
      !executor.isPrimary &&
      (await readThroughCache(
        store,
        ids[0],
        executor,
        (tree) => this.#inheritsSecrets || this.needsSecrets(tree),
        async (wholeStore, primary) =>
          (
            await readRows(wholeStore, ids, primary, {
              inFull: true,
              generations: true,
              policies: true,
            })
          )[0],
      ));
    const rows = cached
      ? [cached]
      : await readRows(store, ids, executor, { inFull, generations });
    const owners = ids.map((id, index) =>
      toLoadedOwner(store, id, rows[index]),
    );
    // A tenant's own fields may name further columns.
    await this.#addColumns(store, owners, executor);
    return owners;
  }

  async #finish(
    store: StoreContext,
    owners: OwnerOutline[],
    { parents = 'all', recordsFor }: LoadOptions,
  ): Promise<void> {
    for (const owner of owners)
      owner.transaction = this.executor.transaction ?? undefined;
    if (store.parent && parents !== 'none') {
      const found = await this.loadParents(store, owners);
      const hasHiddenParent = this.#metHiddenParent();
      owners.forEach((owner, index) => {
        owner.parent = found[index];
        if (hasHiddenParent) owner.mayInheritMore = true;
        if (parents === 'compatible' && !agreesWithAncestors(owner))
          owner.parent = undefined;
      });
    }
    if (recordsFor)
      await this.#addRecords(
        store,
        owners.filter(
          ({ owner, tree }) =>
            !owner &&
            (recordsFor === 'reading' ? tree.readsOwner : tree.checksOwner),
        ),
      );
  }

  /** Reads the columns that a `when` names, for those of the owners that lack one. */
  async #addColumns(
    { owners: table }: StoreContext,
    owners: readonly OwnerOutline[],
    executor: Executor,
  ): Promise<void> {
    const lacking = owners.filter((owner) =>
      owner.tree.ownerColumns.some(
        (name) => getColumnValue(owner, name) === undefined,
      ),
    );
    if (!table || lacking.length === 0) return;
    const names = [...new Set(lacking.map(({ tree }) => tree))].flatMap(
      ({ ownerColumns }) => ownerColumns,
    );
    const ids = lacking.map(({ id }) => id!);
    const found = await table.loadColumns(ids, names, executor);
    for (const owner of lacking)
      owner.columns = { ...owner.columns, ...found.get(owner.id!) };
  }

  async #addRecords(
    { owners: table }: StoreContext,
    owners: readonly OwnerOutline[],
  ): Promise<void> {
    if (!table || owners.length === 0) return;
    const { executor } = this;
    const embedding = new Embedding(executor.dialect);
    const ids = owners.map(({ id }) => id!);
    const options = {
      where: embedding.literal(table.hasId(table.alias, ids)),
      ...embedding.options(executor),
      paranoid: false,
      hooks: false,
      raw: false,
      ...(await executor.waitToRead()),
    };
    const records: Model[] = await table.model.unscoped().findAll(options);
    const byId = new Map(
      records.map((record) => [String(record.getDataValue(table.key)), record]),
    );
    for (const owner of owners) owner.owner = byId.get(owner.id!);
  }

  /** Gives the id in each child's attribute `key`. It asks the database where that wasn't loaded, or was rounded. */
  async #loadParentIds(
    { owners, parent }: StoreContext,
    key: string,
    children: readonly (ChildOwner | undefined)[],
  ): Promise<(string | undefined)[]> {
    const values = children.map((child) =>
      child ? getColumnValue(child, key) : null,
    );
    const lacking = children.flatMap((child, index) =>
      values[index] !== null && !toKeyText(values[index])
        ? (child!.id ?? [])
        : [],
    );
    const fetched =
      lacking.length > 0
        ? await owners!.loadColumns(
            lacking,
            [key],
            this.executor.fromSnapshot(),
          )
        : undefined;
    const table = parent!.store.owners;
    return values.map((value, index) => {
      const id =
        toKeyText(value) ??
        toKeyText(fetched?.get(children[index]?.id ?? '')?.[key]);
      return id && table ? table.asStored(table.key, id) : id;
    });
  }

  async #readParents(
    store: StoreContext,
    ids: readonly (string | undefined)[],
  ): Promise<Map<string, LoadedOwner>> {
    const known =
      this.#parents.get(store.name) ?? new Map<string, LoadedOwner>();
    this.#parents.set(store.name, known);
    const wanted = [...new Set(ids)].flatMap((id) =>
      id === undefined || known.has(id) ? [] : id,
    );
    // A parent isn't locked, so its own writes never wait for those of its children.
    const executor = this.executor.fromSnapshot();
    // Only a full read tells whether a record exists.
    const inFull = store.owners !== undefined;
    for (const batch of chunk(wanted, PARENTS_PER_STATEMENT)) {
      const isOne = batch.length === 1;
      const parents = await this.#read(
        store,
        batch,
        executor,
        { inFull },
        isOne,
      );
      for (const parent of parents) known.set(parent.id, parent);
    }
    return known;
  }
}

/** Emits `read` for each of these owners. */
export async function emitRead(
  { engine, name }: StoreContext,
  states: readonly Pick<OwnerState, 'id'>[],
  path?: string,
): Promise<void> {
  if (!engine.events.has('read')) return;
  for (const { id } of states) {
    if (id !== undefined)
      await engine.events.emit('read', {
        model: name,
        id,
        ...(path !== undefined && { path }),
      });
  }
}
