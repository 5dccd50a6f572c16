// One Sequelize instance may have many engines: each migration makes one, a reloaded module makes another, and a second
// copy of this package makes its own. A TableSet holds those that use the same tables. It knows which engine answers
// for a store, and forgets the stores that a reload has replaced.
import { sortBy } from 'lodash';
import type { Models } from '../../models';
import type { TypeRow } from '../../models/rows';
import type { Fields } from '../fields/definition';
import { unregisterModel, type Mutation } from '../sequelize-compat';
import type { CallOptions } from '../types/bag';
import type { Engine, StoreContext } from '../values/context/store-context';
import type { TableChange } from './mutations/cached-columns';
import type { DeleteScope } from './mutations/referenced-deletes';

/** What a delete resolves to, and the removal of its owners' content, which is still to be done. */
export interface DeleteOutcome {
  result: unknown;
  removeContent?: () => Promise<void>;
}

/** What an engine does when the application deletes or updates records. */
export interface MutationSteps {
  runDelete(
    engine: Engine,
    tableSets: TableSet[],
    deletion: Mutation,
  ): Promise<DeleteOutcome>;
  hasTables(engine: Engine, options: CallOptions): Promise<boolean>;
  loadReferringTypes(engine: Engine, options: CallOptions): Promise<TypeRow[]>;
  deleteReferenced(
    engine: Engine,
    types: TypeRow[],
    deletion: Mutation,
    scope: DeleteScope,
  ): Promise<unknown>;
  removeContent(
    store: StoreContext,
    keys: Set<string>,
    deletion: Mutation,
  ): Promise<void>;
  updateOwners(store: StoreContext, update: Mutation): Promise<unknown>;
  clearCachedColumns(store: StoreContext, change: TableChange): Promise<void>;
}

/** What an engine does for `sync()` and `sequelize.truncate()`. */
export interface MigrationSteps {
  createTables(engine: Engine, options: CallOptions): Promise<void>;
  upgradeTables(engine: Engine, options: CallOptions): Promise<void>;
  emptyTables(engine: Engine, options: CallOptions): Promise<void>;
  /** Saves a store's declared fields, and its option `history` if asked to. It resolves to the error if they are refused. */
  saveDeclared(
    store: StoreContext,
    withHistory: boolean,
    options: CallOptions,
  ): Promise<Error | undefined>;
  reset(members: Member[], options: CallOptions): Promise<void>;
}

/**
 * An engine in a TableSet. Code of one copy of the package can't run on the engine of another, because each copy has its
 * own classes. So whatever runs a statement for an engine goes through the `steps` that came with it.
 */
export interface Member {
  readonly engine: Engine;
  readonly steps: MutationSteps & MigrationSteps;
  readonly models: Models;
  /** Those of its stores that no newer engine has replaced. */
  readonly stores: Map<string, StoreContext>;
  /** The names of the others. */
  readonly replaced: Set<string>;
  /** The newer engine that has replaced one of its stores. */
  successor?: Member;
}

/** A store, with the steps of its engine. */
export interface MemberStore {
  store: StoreContext;
  steps: Member['steps'];
}

/** Leaves out of an older declaration the fields that a newer one declares again. */
export function omitRedeclared(older: Fields, newer: Fields): Fields {
  const entries = Object.entries(older).flatMap(([name, field]) => {
    if (!Object.hasOwn(newer, name)) return [[name, field]];
    const [before, after] = [Object(field), Object(newer[name])];
    const areObjects = [before, after].every(
      ({ format, children, values }) =>
        format === 'object' && children && !values,
    );
    const children = areObjects
      ? omitRedeclared(before.children, after.children)
      : {};
    return Object.keys(children).length > 0
      ? [[name, { ...after, children }]]
      : [];
  });
  return Object.fromEntries(entries);
}

/** Whether a store of a newer engine is an older one of the same name, loaded again. */
function isReloaded(older: StoreContext, newer: StoreContext): boolean {
  const [before, after] = [older.owners?.model, newer.owners?.model];
  if (before && before !== after) return before.name === after?.name;
  // Engines that attach the same class are parts of one program if the first is still unused, or if the second is a
  // script's that declares nothing.
  if (before)
    return (
      older.engine.db.storage.exists &&
      (newer.declared.length > 0 || older.declared.length === 0)
    );
  // Two modules may each declare some fields of a store that has no model.
  return (
    older.declared.length > 0 &&
    older.declared.every(
      (fields) =>
        Object.keys(newer.declared.reduce(omitRedeclared, fields)).length === 0,
    )
  );
}

/** Whether an engine is the application's own. That of a migration attaches stores by name alone. */
const isOfApplication = ({ stores }: Member): boolean =>
  [...stores.values()].some(
    ({ owners, declared }) => owners || declared.length > 0,
  );

/** The engines of one Sequelize instance that use the same tables. */
export class TableSet {
  /** The oldest comes first. */
  members: Member[] = [];

  /** Adds a store that has been attached, and retires what it replaces. */
  addStore(member: Member, store: StoreContext): void {
    // A request that is still running on a replaced engine must not take its stores back.
    if (member.replaced.has(store.name)) return;
    if (!this.members.includes(member)) this.members.unshift(member);
    member.stores.set(store.name, store);
    for (const older of this.members.slice(0, this.members.indexOf(member))) {
      const known = older.stores.get(store.name);
      if (known && isReloaded(known, store)) older.successor = member;
      if (older.successor !== member) continue;
      // The reloaded module's other stores go too, even if it no longer declares all their fields.
      for (const [name, each] of older.stores) {
        const newer = member.stores.get(name);
        if (!newer || (each.owners && !isReloaded(each, newer))) continue;
        older.stores.delete(name);
        older.replaced.add(name);
      }
      if (older.stores.size === 0) this.#retire(older, member);
    }
  }

  #retire(older: Member, successor: Member): void {
    this.members = this.members.filter((each) => each !== older);
    // A driver may hold on to a retired engine, which must not keep all the later ones alive.
    older.successor = undefined;
    for (const name of ['ContentType', 'Content'] as const)
      unregisterModel(older.models[name], successor.models[name], name);
  }

  /** Lists the stores that have a model. */
  listModelStores(): MemberStore[] {
    return this.members.flatMap(({ stores, steps }) =>
      [...stores.values()].flatMap((store) =>
        store.owners ? { store, steps } : [],
      ),
    );
  }

  /** Finds the engine that knows a store best, and so has its cache and its listeners. Among equals it is the newest. */
  findMember(storeName: string): Member {
    if (this.members.length === 1) return this.members[0];
    return sortBy(this.members, [
      ({ stores }) => Boolean(stores.get(storeName)?.owners),
      ({ stores }) => Boolean(stores.get(storeName)?.declared.length),
      (member) => isOfApplication(member) && member.stores.has(storeName),
      ({ engine }) => engine.events.has('afterWrite'),
      ({ engine }) => Boolean(engine.cache),
      isOfApplication,
      ({ stores }) => stores.has(storeName),
    ]).at(-1)!;
  }

  /**
   * Whether a field may refer to a model. The option `referable` of one engine is not undone by the engine of a
   * migration that lacks it, except for the models that this has defined references to.
   */
  mayReferTo(modelName: string): boolean {
    const { members } = this;
    if (members.every(({ engine }) => !engine.db.storage.hasExtendedFields))
      return false;
    if (members.every(({ engine }) => !engine.referable)) return true;
    return members.some((member) =>
      member.engine.referable || isOfApplication(member)
        ? member.engine.isReferable(modelName)
        : member.engine.referencedModels.has(modelName),
    );
  }

  /** Whether a field referred to a model when an engine last looked. */
  wasReferenced(modelName: string): boolean {
    return this.members.some(({ engine }) =>
      engine.referencedModels.has(modelName),
    );
  }

  setReferenced(modelName: string, isReferenced: boolean): void {
    for (const { engine } of this.members)
      if (isReferenced) engine.referencedModels.add(modelName);
      else engine.referencedModels.delete(modelName);
  }
}
