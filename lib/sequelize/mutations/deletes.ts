// Runs a delete of the application's. It finds the stores whose owners may go and the fields that refer to what may go,
// and walks the cascades once for both. The references are dealt with in the transaction of the DELETE
// (referenced-deletes.ts), and the owners' content is removed after it.
import { difference, uniq } from 'lodash';
import { QueryTypes, type QueryOptions } from 'sequelize';
import { ContentError } from '../../../models/errors';
import type { TypeRow } from '../../../models/rows';
import { parseOptions } from '../../fields/tree';
import {
  destroysChildren,
  getDestroyResult,
  type AnyModel,
  type Mutation,
} from '../../sequelize-compat';
import type { Executor } from '../../sql/executor';
import type { CallOptions } from '../../types/bag';
import type { Engine, StoreContext } from '../../values/context/store-context';
import { removeOrphans } from '../../values/write/orphans';
import { createHookExecutor, wrapMutation } from '../model-calls';
import type {
  DeleteOutcome,
  Member,
  MemberStore,
  TableSet,
} from '../table-set';
import { Cascades, type DeleteCandidates } from './cascades';
import {
  canCheckInDelete,
  deleteUnlessReferenced,
  runChecks,
  type ReferenceCheck,
} from './reference-check';
import type { DeleteScope } from './referenced-deletes';
import {
  filterHidingModels,
  createHiddenRecordsError,
} from '../../sql/tables/row-security';
import { OwnerTable } from '../../sql/tables/owner-table';

/** The type of a field that refers to a model, with the engine that answers for the field's store. */
interface Reference {
  type: TypeRow;
  model: AnyModel;
  member: Member;
}

/**
 * This option lists the models that a destroy has found no reference to. Sequelize hands it on to each child that it
 * destroys for `hooks: true`, which then need not ask again.
 */
interface Unreferenced {
  contentsUnreferenced?: string[];
}

const listUnreferenced = ({ options }: Mutation): string[] =>
  (options as Unreferenced).contentsUnreferenced ?? [];

const getOwnerModel = ({ store }: MemberStore): AnyModel => store.owners!.model;

/** Loads the fields that the checks ask for, and remembers which models have any. */
async function loadReferences(
  { db, callOptions }: Executor,
  checks: ReferenceCheck[],
): Promise<Reference[]> {
  const references: Reference[] = [];
  for (const { tableSet, modelNames } of checks) {
    const { engine, steps } = tableSet.findMember(modelNames[0]);
    const found = new Set<string>();
    for (const type of await steps.loadReferringTypes(engine, callOptions)) {
      const name = parseOptions(type)?.references;
      if (name === undefined || !modelNames.includes(name)) continue;
      found.add(name);
      const member = tableSet.findMember(type.model);
      references.push({ type, model: db.sequelize.models[name], member });
    }
    for (const name of modelNames)
      tableSet.setReferenced(name, found.has(name));
  }
  return references;
}

/** One delete that may bear on a store or on a reference. */
class DeleteRun {
  /** The stores whose owners may go. */
  #stores: MemberStore[] = [];
  #candidates: DeleteCandidates | undefined;
  /** How many rows the DELETE itself removed. It is counted only under row-level security. */
  #deletedCount = Infinity;

  constructor(
    private readonly executor: Executor,
    private deletion: Mutation,
    private readonly cascades: Cascades,
  ) {}

  async run(
    stores: MemberStore[],
    checks: ReferenceCheck[],
  ): Promise<DeleteOutcome> {
    const { executor, cascades } = this;
    await cascades.dropHarmless(executor, stores.map(getOwnerModel));
    for (const each of stores)
      if (
        cascades.affects(getOwnerModel(each)) &&
        // The application may use its model before our tables are made.
        (await each.steps.hasTables(each.store.engine, executor.callOptions))
      )
        this.#stores.push(each);
    const hiding = await this.#prepareForHiddenRecords(
      this.#stores.map(getOwnerModel),
    );
    this.#stores = this.#stores.filter((each) =>
      cascades.affects(getOwnerModel(each)),
    );
    const result = await this.#delete(checks);
    if (this.#stores.length === 0) return { result };
    for (const each of this.#stores)
      if (hiding.includes(getOwnerModel(each)))
        await this.#keepDeleted(getOwnerModel(each));
    return { result, removeContent: () => this.#removeContent() };
  }

  /**
   * Under row-level security, a record that isn't found after the delete may only be hidden. So the candidates must be
   * records that were seen just before it, and that a real cascade reaches. Gives the models for which that is so.
   */
  async #prepareForHiddenRecords(models: AnyModel[]): Promise<AnyModel[]> {
    const { executor, deletion, cascades } = this;
    const hiding = await filterHidingModels(executor, uniq(models));
    if (hiding.length === 0) return [];
    // A TRUNCATE ignores the policies, and we couldn't tell what it has removed.
    if (deletion.options.truncate)
      throw createHiddenRecordsError({ model: hiding[0] }, 'truncate()');
    cascades.mustBeCertain = true;
    await cascades.dropHarmless(executor, hiding);
    const { model, record } = deletion;
    const perform: Mutation['perform'] = async (overrides, where) => {
      const asksCount = record && !overrides.type && !destroysChildren(model);
      const result = await deletion.perform(
        asksCount ? { ...overrides, type: QueryTypes.BULKDELETE } : overrides,
        where,
      );
      if (typeof result === 'number') this.#deletedCount = result;
      return asksCount ? getDestroyResult(record) : result;
    };
    this.deletion = { ...deletion, perform };
    return hiding;
  }

  /** Keeps the candidates that the DELETE has just removed, before a hook can change what the policies show. */
  async #keepDeleted(model: AnyModel): Promise<void> {
    const { executor, deletion, cascades } = this;
    const keys = this.#candidates!.get(model)!;
    const table = new OwnerTable(executor.db, model, undefined);
    for (const key of (await table.loadTenants(keys, executor)).keys())
      keys.delete(key);
    // If more have vanished than were deleted, one has been hidden meanwhile, and we can't tell which.
    const isDirect = table.matchesModel(deletion.model) && !cascades.hasCycle;
    if (isDirect && keys.size > this.#deletedCount) keys.clear();
  }

  async #delete(checks: ReferenceCheck[]): Promise<unknown> {
    const { executor, deletion, cascades } = this;
    const known = checks.filter(({ tableSet, modelNames }) =>
      modelNames.some((name) => tableSet.wasReferenced(name)),
    );
    const open = checks.filter((check) => !known.includes(check));
    if (
      open.length > 0 &&
      known.length === 0 &&
      canCheckInDelete(executor, deletion)
    ) {
      await this.#findCandidates(executor, []);
      const done = await deleteUnlessReferenced(executor, deletion, open);
      if (done) return done.result;
    }

    const found = await loadReferences(executor, [
      ...known,
      ...(await runChecks(executor, open)),
    ]);
    await cascades.dropHarmless(
      executor,
      found.map(({ model }) => model),
    );
    const isAffected = ({ model }: Reference): boolean =>
      cascades.affects(model);
    const ownerModels = this.#stores.map(getOwnerModel);
    await this.#prepareForHiddenRecords(
      found
        .filter(isAffected)
        .map(({ model }) => model)
        .filter((model) => !ownerModels.includes(model)),
    );
    const references = found.filter(isAffected);
    if (references.length > 0) return this.#deleteReferenced(references);
    if (!this.#candidates) await this.#findCandidates(executor, []);
    if (!deletion.record || !destroysChildren(deletion.model))
      return deletion.perform({});
    const contentsUnreferenced = [
      ...listUnreferenced(deletion),
      ...difference(
        checks.flatMap(({ modelNames }) => modelNames),
        found.map(({ model }) => model.name),
      ),
    ];
    return deletion.perform({ contentsUnreferenced } as QueryOptions);
  }

  async #findCandidates(
    executor: Executor,
    referenced: AnyModel[],
  ): Promise<DeleteCandidates> {
    const models = uniq([...this.#stores.map(getOwnerModel), ...referenced]);
    this.#candidates = await this.cascades.findCandidates(executor, models);
    return this.#candidates;
  }

  /** Each engine wraps the DELETE for its own stores. The outermost begins the transaction, and the others join it. */
  #deleteReferenced(references: Reference[]): Promise<unknown> {
    const { executor, deletion, cascades } = this;
    const models = references.map(({ model }) => model);
    let walkedIn: CallOptions['transaction'];
    const scope: DeleteScope = {
      hasCycle: cascades.hasCycle,
      meetsHiddenRecords: cascades.mustBeCertain,
      affects: (model) => cascades.affects(model),
      getCandidates: () => this.#candidates!,
      findCandidates: async (options) => {
        // A retry has a new transaction, and a TRUNCATE looks again once the writers are held up.
        if (walkedIn === options.transaction && !deletion.options.truncate)
          return this.#candidates!;
        walkedIn = options.transaction;
        const inside = createHookExecutor(executor.db, options).primary();
        return this.#findCandidates(inside, models);
      },
    };
    let checked = deletion;
    for (const member of uniq(references.map((each) => each.member))) {
      const types = references.flatMap((each) =>
        each.member === member ? each.type : [],
      );
      checked = wrapMutation(checked, (inner) =>
        member.steps.deleteReferenced(member.engine, types, inner, scope),
      );
    }
    return checked.perform({});
  }

  async #removeContent(): Promise<void> {
    for (const each of this.#stores) {
      const keys = this.#candidates!.get(getOwnerModel(each))!;
      if (keys.size > 0)
        await each.steps.removeContent(each.store, keys, this.deletion);
    }
  }
}

/** Runs a delete for all engines of an instance. `engine` runs the statements on the application's own tables. */
export async function runDelete(
  { db }: Engine,
  tableSets: TableSet[],
  deletion: Mutation,
): Promise<DeleteOutcome> {
  const cascades = new Cascades(deletion);
  const stores = tableSets
    .flatMap((tableSet) => tableSet.listModelStores())
    .filter((each) => cascades.affects(getOwnerModel(each)));
  const affected = Object.entries(db.sequelize.models).flatMap(
    ([name, model]) => (cascades.affects(model) ? name : []),
  );
  const checks = tableSets.flatMap((tableSet) => {
    const modelNames = difference(affected, listUnreferenced(deletion)).filter(
      (name) => tableSet.mayReferTo(name),
    );
    return modelNames.length > 0 ? { tableSet, modelNames } : [];
  });
  if (stores.length + checks.length === 0)
    return { result: await deletion.perform({}) };
  const executor = createHookExecutor(db, deletion.options).primary();
  return new DeleteRun(executor, deletion, cascades).run(stores, checks);
}

export const hasTables = (
  { db }: Engine,
  options: CallOptions,
): Promise<boolean> => createHookExecutor(db, options).primary().hasTables();

/** The fields of a store's name may belong to a model in another schema, whose owners have the same ids. */
function hasOwnFields(
  { engine, name }: StoreContext,
  executor: Executor,
): Promise<boolean> {
  return engine.fieldCache.getFields(name, '', executor).then(
    () => true,
    (error: unknown) =>
      error instanceof ContentError && error.code === 'INVALID_OPTION'
        ? false
        : Promise.reject(error),
  );
}

/** Removes the content of those candidates whose records are gone. */
export async function removeContent(
  store: StoreContext,
  keys: Set<string>,
  { model, options }: Mutation,
): Promise<void> {
  const owners = store.owners!;
  const executor = createHookExecutor(store.engine.db, options).primary();
  if (!(await hasOwnFields(store, executor))) return;
  let ids = [...keys].map((key) => owners.asStored(owners.key, key));
  // The cascade may not have happened, and the owners need not be locked to find that out.
  if (!owners.matchesModel(model)) {
    const alive = await owners.loadTenants(ids, executor);
    ids = ids.filter((id) => !alive.has(id));
  }
  await removeOrphans(store, owners, ids, executor.callOptions);
}
