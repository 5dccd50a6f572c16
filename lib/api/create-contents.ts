// lib/api wires the other folders together. `createContents` makes an Engine and registers it with the instance's
// interceptor, `attach` makes a StoreContext, and a Store hands each call on to values/, query/ or field-changes/.
import { pull } from 'lodash';
import type { Model, ModelStatic, Sequelize } from 'sequelize';
import type { Models } from '../../models';
import { ContentError } from '../../models/errors';
import { isPlainObject } from '../fields/json';
import { checkCall } from '../options/calls';
import type {
  AttachOptions,
  Contents,
  ContentsOptions,
  SettingsOptions,
} from '../types/contents';
import {
  declareHistory,
  parseHistoryOption,
} from '../field-changes/history-option';
import { check } from '../maintenance/check/check';
import { clearCache } from '../maintenance/clear-cache';
import { pruneHistory } from '../maintenance/prune-history';
import { rotateKeys } from '../maintenance/rotate-keys';
import type { Cast, Fields } from '../fields/definition';
import { checkContentKey } from '../content/read/to-nested';
import { OwnerTable } from '../sql/tables/owner-table';
import { associateContents } from '../sequelize/eager-loading/association';
import {
  Interceptor,
  MUTATION_STEPS,
} from '../sequelize/mutations/interceptor';
import type { Member } from '../sequelize/table-set';
import { checkInstance } from '../sequelize-compat';
import { followSearchPaths } from '../sequelize-compat/search-path';
import { followCreates } from '../sequelize/mutations/unsaved-records';
import {
  Engine,
  toKeyText,
  SETTINGS_OWNER,
  type StoreContext,
} from '../values/context/store-context';
import { migrate, MIGRATION_STEPS } from './migrate';
import { createModels } from './models';
import { isSameLink, parseParentOption } from './parent-option';
import { Store } from './store';

/** This symbol is registered, because the command line may be another copy of the library than the application's. */
const ENGINE = Symbol.for('sequelize-contents.engine');

/** Gives the engine behind what `createContents` returned. */
export const getEngine = (contents: Contents): Engine =>
  Reflect.get(contents, ENGINE)();

/** Whether a model has taken the place of a store's own in its Sequelize instance, as when its module is loaded again. */
function isRedefined(
  { owners }: StoreContext,
  model: ModelStatic<Model> | undefined,
): boolean {
  return (
    owners !== undefined &&
    model?.name === owners.model.name &&
    model !== owners.model &&
    model === model.sequelize?.models[model.name] &&
    // A scope of a model is a subclass of it.
    !(owners.model.prototype instanceof model) &&
    owners.matchesModel(model)
  );
}

/** Gives the store of a call to `attach`. Later calls must agree with the options of the first, unless they bring its model defined anew. */
function openStore(
  engine: Engine,
  models: Models,
  target: ModelStatic<Model> | string,
  options: AttachOptions<Fields, string>,
): StoreContext {
  const model = typeof target === 'function' ? target : undefined;
  const name = options.name ?? model?.name ?? target;
  if (typeof name !== 'string' || !toKeyText(name)) {
    throw new ContentError(
      'INVALID_OPTION',
      'attach takes a model, or a name of 1 to 191 characters',
    );
  }
  const invalid = (message: string): ContentError =>
    new ContentError('INVALID_OPTION', message, { model: name });
  const parent = parseParentOption(engine, name, model, options.parent);
  const known = engine.attached.get(name);
  if (known && !isRedefined(known, model)) {
    const {
      tenantKey = known.owners?.tenantKey,
      storeDefaults = known.storeDefaults,
      contentKey = known.contentKey,
    } = options;
    const isSame =
      (!model || model === known.owners?.model) &&
      (!parent || isSameLink(parent, known.parent)) &&
      tenantKey === known.owners?.tenantKey &&
      storeDefaults === known.storeDefaults &&
      (contentKey ?? 'content') === (known.contentKey ?? 'content');
    if (!isSame)
      throw invalid(
        'is attached already, to another model or with other options: pass another name',
      );
    return known;
  }
  if (!model && options.tenantKey !== undefined)
    throw invalid(
      `has a tenantKey, which names a model's attribute: pass the model to attach, instead of a name`,
    );
  checkContentKey(options.contentKey, model);

  const owners = model && new OwnerTable(engine.db, model, options.tenantKey);
  const store = {
    engine,
    name,
    owners,
    storeDefaults: options.storeDefaults !== false,
    contentKey: options.contentKey,
    declared: [],
    parent,
    childStores: known?.childStores ?? [],
  };
  if (owners) {
    associateContents(store, owners, models);
    followCreates(store, owners);
  }
  if (known) {
    pull(known.parent?.store.childStores ?? [], known);
    for (const child of known.childStores) child.parent!.store = store;
    engine.historyOptions.delete(name);
    engine.fieldCache.forget(name);
  }
  engine.attached.set(name, store);
  parent?.store.childStores.push(store);
  return store;
}

/**
 * Creates the engine for one Sequelize instance. Nothing touches the database until `migrate()`.
 *
 * @example
 * const contents = createContents(sequelize);
 * const departments = contents.attach(Department, { fields: { motto: 'string' } });
 * await contents.migrate();
 */
export function createContents<
  Casts extends Record<string, Cast> = Record<never, never>,
>(sequelize: Sequelize, options: ContentsOptions<Casts> = {}): Contents<Casts> {
  checkInstance(sequelize, 'createContents');
  checkCall('createContents', options);
  if (isPlainObject(options.cache) && 'store' in options.cache)
    checkCall('cache', options.cache);
  const engine = new Engine(sequelize, options as ContentsOptions);

  const interceptor = Interceptor.install(sequelize);
  const models = createModels(engine, interceptor.getTableSet(engine));
  const member: Member = {
    engine,
    models,
    steps: { ...MUTATION_STEPS, ...MIGRATION_STEPS },
    stores: new Map(),
    replaced: new Set(),
  };
  interceptor.addEngine(member);
  followSearchPaths(sequelize);

  function attach(
    target: ModelStatic<Model> | string,
    given: AttachOptions<Fields, string> = {},
    isSettings = false,
  ): Store {
    checkCall('attach', given);
    const history = parseHistoryOption(given.history);
    const store = openStore(engine, models, target, given);
    if (history) declareHistory(store, history);
    if (given.fields) {
      store.declared.push(given.fields);
      engine.fieldCache.forget(store.name);
    }
    interceptor.addStore(member, store);
    return new Store({ ...store, isSettings });
  }

  const contents: Contents = {
    sequelize,
    ...models,
    async migrate(call = {}) {
      checkCall('contents.migrate', call);
      await migrate([{ ...member, stores: engine.attached }], call);
    },
    attach: (target, given) => attach(target, given) as never,
    settings(name: string, given: SettingsOptions<Fields, string> = {}) {
      checkCall('settings', given);
      if (typeof name !== 'string' || engine.attached.get(name)?.owners) {
        throw new ContentError(
          'INVALID_OPTION',
          'settings needs a name that is a string, and that no attached model has',
        );
      }
      engine.settingsNames.add(name);
      return attach(name, given, true).of(SETTINGS_OWNER) as never;
    },
    on: (event, listener) => engine.events.on(event, listener),
    check: (call) => check(engine, call),
    rotateKeys: (call) => rotateKeys(engine, call),
    pruneHistory: (call) => pruneHistory(engine, call),
    clearCache: (call) => clearCache(engine, call),
  };
  // Behind a function, the engine's keys and hidden defaults stay out of `util.inspect`.
  Object.defineProperty(contents, ENGINE, { value: () => engine });
  return contents as Contents<Casts>;
}
