// Each Sequelize instance has one interceptor, whatever the number of engines and of copies of this package. It sees
// every delete and update of a model, looks up whether that bears on a store, and otherwise passes the call through.
import type { DestroyOptions, QueryOptions, Sequelize } from 'sequelize';
import {
  replaceHook,
  watchOtherStatements,
  wrapMutations,
  type Mutation,
} from '../../sequelize-compat';
import { leadsElsewhere } from '../../sequelize-compat/search-path';
import type { Engine, StoreContext } from '../../values/context/store-context';
import type { JoinOptions } from '../../types/model-writes';
import {
  isWholeTruncate,
  pickJoinOptions,
  WHOLE_TRUNCATE,
  wrapMutation,
} from '../model-calls';
import {
  TableSet,
  type Member,
  type MemberStore,
  type MutationSteps,
} from '../table-set';
import {
  clearCachedColumns,
  describeMutation,
  describePlainSql,
  type TableChange,
} from './cached-columns';
import { hasTables, removeContent, runDelete } from './deletes';
import { updateOwners } from './owner-updates';
import { deleteReferenced, loadReferringTypes } from './referenced-deletes';

/** Other copies of the package find the interceptor by this symbol. A release that changes `Member` needs a new one. */
const INTERCEPTOR = Symbol.for('sequelize-contents.interceptor');

export const MUTATION_STEPS: MutationSteps = {
  runDelete,
  hasTables,
  loadReferringTypes,
  deleteReferenced,
  removeContent,
  updateOwners,
  clearCachedColumns,
};

export class Interceptor {
  /** By the name of their table of types. */
  readonly #tableSets = new Map<string, TableSet>();
  readonly #ownTables = new Set<string>();
  #modelStores: MemberStore[] = [];
  #cachedStores: MemberStore[] = [];
  #watchesPlainSql = false;
  /** The removals of content that wait for a destroy's last hook, by that hook's first argument. */
  readonly #removals = new WeakMap<object, () => Promise<void>>();

  private constructor(private readonly sequelize: Sequelize) {
    wrapMutations(sequelize, (mutation) => this.#run(mutation));
    this.#wrapTruncate();
  }

  /** Gives an instance's interceptor, and installs one if it has none. */
  static install(sequelize: Sequelize): Interceptor {
    if (!Object.hasOwn(sequelize, INTERCEPTOR))
      Object.defineProperty(sequelize, INTERCEPTOR, {
        value: new Interceptor(sequelize),
      });
    return Reflect.get(sequelize, INTERCEPTOR);
  }

  /** Gives the engines that use the same tables as this one. */
  getTableSet({ db: { names } }: Engine): TableSet {
    if (!this.#tableSets.has(names.types))
      this.#tableSets.set(names.types, new TableSet());
    return this.#tableSets.get(names.types)!;
  }

  addEngine(member: Member): void {
    this.getTableSet(member.engine).members.push(member);
    for (const name of Object.values(member.engine.db.names))
      this.#ownTables.add(name);
    for (const type of ['afterDestroy', 'afterBulkDestroy'])
      replaceHook(this.sequelize, type, 'content', (argument: object) => {
        const remove = this.#removals.get(argument);
        this.#removals.delete(argument);
        return remove?.();
      });
    replaceHook(
      this.sequelize,
      'afterBulkSync',
      'releases',
      (options: JoinOptions) =>
        this.#syncBesideOlderRelease(pickJoinOptions(options)),
    );
  }

  addStore(member: Member, store: StoreContext): void {
    this.getTableSet(member.engine).addStore(member, store);
    this.#modelStores = [...this.#tableSets.values()].flatMap((tableSet) =>
      tableSet.listModelStores(),
    );
    this.#cachedStores = this.#modelStores.filter(
      (each) => each.store.engine.cache,
    );
    if (this.#cachedStores.length === 0 || this.#watchesPlainSql) return;
    this.#watchesPlainSql = true;
    watchOtherStatements(this.sequelize, (text, options) => {
      const change = describePlainSql(text, options);
      return change && this.#clearCaches(change);
    });
  }

  /**
   * `sync()` reaches only one model for each table. An engine of an earlier release is in no TableSet, so either its
   * declared fields or ours have been left out.
   */
  async #syncBesideOlderRelease(options: JoinOptions): Promise<void> {
    for (const [table, { members }] of this.#tableSets) {
      const ours: unknown[] = members.map(({ models }) => models.ContentType);
      const others = Object.values(this.sequelize.models).filter(
        (model) =>
          model.tableName === table &&
          'guard' in model &&
          !ours.includes(model),
      );
      if (others.length === 0) continue;
      for (const model of [...others, members[0].models.ContentType])
        await model.sync(options);
    }
  }

  #run(given: Mutation): Promise<unknown> {
    const { model, options } = given;
    if (this.#ownTables.has(model.tableName)) return given.perform({});
    const mutation =
      this.#cachedStores.length > 0 ? this.#withCacheClears(given) : given;
    if (isWholeTruncate(options) || leadsElsewhere(this.sequelize, options))
      return mutation.perform({});
    return mutation.kind === 'delete'
      ? this.#runDelete(mutation)
      : this.#runUpdate(mutation);
  }

  async #runDelete(deletion: Mutation): Promise<unknown> {
    const tableSets = [...this.#tableSets.values()];
    const { engine, steps } = tableSets[0].findMember(deletion.model.name);
    const outcome = await steps.runDelete(engine, tableSets, deletion);
    // The model's own `afterDestroy` hooks run before those of the instance, and so can still read the content.
    if (outcome.removeContent && deletion.hookArgument)
      this.#removals.set(deletion.hookArgument, outcome.removeContent);
    else await outcome.removeContent?.();
    return outcome.result;
  }

  #runUpdate(update: Mutation): Promise<unknown> {
    let checked = update;
    for (const { store, steps } of this.#modelStores)
      if (store.owners!.matchesModel(update.model))
        checked = wrapMutation(checked, (inner) =>
          steps.updateOwners(store, inner),
        );
    return checked.perform({});
  }

  #withCacheClears(mutation: Mutation): Mutation {
    const perform = async (
      overrides: QueryOptions,
      where?: Mutation['options']['where'],
    ): Promise<unknown> => {
      const result = await mutation.perform(overrides, where);
      await this.#clearCaches(describeMutation(mutation, overrides));
      return result;
    };
    return { ...mutation, perform };
  }

  async #clearCaches(change: TableChange): Promise<void> {
    for (const { store, steps } of this.#cachedStores)
      await steps.clearCachedColumns(store, change);
  }

  /**
   * `sequelize.truncate()` empties each model by itself, in any order or all at once, which our tables can't take. So
   * those calls are marked and left alone, and each set of tables is reset once at the end.
   */
  #wrapTruncate(): void {
    const { sequelize } = this;
    const truncate = sequelize.truncate.bind(sequelize);
    sequelize.truncate = async (options: DestroyOptions = {}) => {
      const result = await truncate({ ...options, ...WHOLE_TRUNCATE });
      if (leadsElsewhere(sequelize, options ?? {})) return result;
      const { transaction, logging, benchmark } = options ?? {};
      for (const { members } of this.#tableSets.values())
        await members
          .at(-1)!
          .steps.reset(members, { transaction, logging, benchmark });
      return result;
    };
  }
}
