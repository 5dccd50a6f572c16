// Reads the owners that other owners inherit from. Each level takes one statement, however many owners ask, and a
// single parent comes from the value cache where it may. Nothing inherited is stored or cached with the heir, so a
// change on any level shows at once.
import { chunk } from 'lodash';
import { applies } from '../../content/read/resolve';
import { getColumnValue, type OwnerState } from '../../content/owner-state';
import type { Tree } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import { readSnapshot, readSnapshots, type LoadedOwner } from './owner-loader';
import { toKeyText, type StoreContext } from '../context/store-context';
import { agreesWithAncestors } from '../../content/read/inheritance';

/** A statement names each id up to four times, and SQLite binds at most 32,766 values. */
const PARENTS_PER_STATEMENT = 5000;

/** What must be known of an owner to find its parent. */
export type Heir = Pick<
  OwnerState,
  'id' | 'tenant' | 'owner' | 'columns' | 'parent'
>;

/** A value that is kept while its field doesn't apply is not passed down. */
function applicable(state: OwnerState): OwnerState {
  if (!state.tree.isConditional) return state;
  const slots = [...state.stored].filter(([id]) =>
    applies(state.tree.byId.get(id)!, state),
  );
  return { ...state, stored: new Map(slots) };
}

/** The reads of parents for one call. It reads each parent once. */
export class ParentReader {
  /** By store, and then by id. */
  readonly #known = new Map<string, Map<string, LoadedOwner>>();

  /** `needsSecrets` says whether the call shows a secret, given a level's fields. */
  constructor(
    private readonly executor: Executor,
    private readonly needsSecrets: (tree: Tree) => boolean = () => true,
  ) {}

  /** Whether an owner of a store has been read, which also brought the store's cached fields up to date. */
  hasRead({ name }: StoreContext): boolean {
    return Boolean(this.#known.get(name)?.size);
  }

  /** Sets the `parent` of each of a store's owners. */
  async give(store: StoreContext, heirs: readonly Heir[]): Promise<void> {
    if (!store.parent || heirs.length === 0) return;
    const parents = await this.#parentsOf(store, heirs);
    heirs.forEach((heir, index) => (heir.parent = parents[index]));
  }

  /** Like `give`, for work that must go on while the levels disagree about a format. An owner then gets no parent. */
  async giveUnlessConflicting(
    store: StoreContext,
    heirs: readonly (Heir & Pick<OwnerState, 'tree'>)[],
  ): Promise<void> {
    await this.give(store, heirs);
    for (const heir of heirs)
      if (!agreesWithAncestors(heir)) heir.parent = undefined;
  }

  /** The nearest level that is one bag, and so the same for all of a store's owners. */
  async sharedLevel(store: StoreContext): Promise<OwnerState | undefined> {
    return (await this.#parentsOf(store, [undefined]))[0];
  }

  /** Each heir's parent. An heir is `undefined` if its own record is missing, and then still gets a parent that is one bag. */
  async #parentsOf(
    store: StoreContext,
    heirs: readonly (Heir | undefined)[],
  ): Promise<(OwnerState | undefined)[]> {
    if (!store.parent) return [];
    const { store: higher, key, id } = store.parent;
    const ids = key
      ? await this.#keysOf(store, key, heirs)
      : heirs.map(() => id);
    const found = await this.#read(higher, ids);
    const hasTenants =
      key && store.owners!.tenantKey && higher.owners?.tenantKey;
    const parents = ids.map((each, index) => {
      const parent = found.get(each!);
      const isOtherTenants =
        hasTenants && parent?.tenant !== heirs[index]?.tenant;
      return parent?.exists && !isOtherTenants ? parent : undefined;
    });

    const distinct = [...new Set(parents)];
    const further = await this.#parentsOf(higher, distinct);
    const deletedAt = higher.owners?.deletedAt;
    const levels = new Map(
      distinct.map((parent, index) => [
        parent,
        !parent || (deletedAt && getColumnValue(parent, deletedAt) !== null)
          ? further[index]
          : applicable({ ...parent, parent: further[index] }),
      ]),
    );
    return parents.map((parent) => levels.get(parent));
  }

  /** The id in each heir's `key`, from the database where that attribute wasn't loaded, or was rounded. */
  async #keysOf(
    { owners, parent }: StoreContext,
    key: string,
    heirs: readonly (Heir | undefined)[],
  ): Promise<(string | undefined)[]> {
    const values = heirs.map((heir) =>
      heir ? getColumnValue(heir, key) : null,
    );
    const lacking = heirs.flatMap((heir, index) =>
      values[index] !== null && !toKeyText(values[index])
        ? (heir!.id ?? [])
        : [],
    );
    const fetched =
      lacking.length > 0
        ? await owners!.loadColumns(lacking, [key], this.executor)
        : undefined;
    const table = parent!.store.owners;
    return values.map((value, index) => {
      const id =
        toKeyText(value) ??
        toKeyText(fetched?.get(heirs[index]?.id ?? '')?.[key]);
      return id && table ? table.asStored(table.key, id) : id;
    });
  }

  async #read(
    store: StoreContext,
    ids: readonly (string | undefined)[],
  ): Promise<Map<string, LoadedOwner>> {
    const known = this.#known.get(store.name) ?? new Map<string, LoadedOwner>();
    this.#known.set(store.name, known);
    const wanted = [...new Set(ids)].flatMap((id) =>
      id === undefined || known.has(id) ? [] : id,
    );
    // Only a full read tells whether a record exists.
    const inFull = store.owners !== undefined;
    for (const some of chunk(wanted, PARENTS_PER_STATEMENT)) {
      const needs = { revision: inFull, secrets: this.needsSecrets };
      const snapshots =
        some.length === 1
          ? [await readSnapshot(store, some[0], this.executor, needs)]
          : await readSnapshots(store, some, this.executor, inFull);
      for (const snapshot of snapshots) known.set(snapshot.id!, snapshot);
    }
    return known;
  }
}
