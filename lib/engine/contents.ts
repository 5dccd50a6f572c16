import type { Model, ModelStatic, Sequelize } from 'sequelize';
import type { Models } from '../../models';
import { ContentError } from '../../models/errors';
import type { CallOptions } from '../types/bag';
import type {
  AttachOptions,
  Contents,
  ContentsOptions,
  SettingsOptions,
} from '../types/contents';
import { check } from '../maintenance/check';
import { define } from '../evolve/field-calls';
import { rotateKeys } from '../maintenance/rotate-keys';
import type { Cast, Fields } from '../fields/definition';
import { checkKeys } from '../fields/registry';
import { checkContentKey } from '../content/to-nested';
import { OwnerTable } from '../sql/owner-table';
import { createTables } from '../sql/tables';
import { associate } from '../sequelize/include';
import { followOwners } from '../sequelize/owner-hooks';
import { Engine, keyText, type StoreContext } from '../values/store-context';
import { modelsOf } from './models';
import { Store } from './store';

const SETTINGS_OWNER = 'settings';

function contextFor(
  engine: Engine,
  models: Models,
  target: ModelStatic<Model> | string,
  options: AttachOptions<Fields, string>,
): StoreContext {
  const model = typeof target === 'function' ? target : undefined;
  const name = options.name ?? model?.name ?? target;
  if (typeof name !== 'string' || !keyText(name)) {
    throw new ContentError(
      'INVALID_OPTION',
      'attach takes a model, or a name of 1 to 191 characters',
    );
  }
  const invalid = (message: string): ContentError =>
    new ContentError('INVALID_OPTION', message, { model: name });
  const known = engine.attached.get(name);
  if (known) {
    const {
      tenantKey = known.owners?.tenantKey,
      storeDefaults = known.storeDefaults,
      contentKey = known.contentKey,
    } = options;
    const isSame =
      (!model || model === known.owners?.model) &&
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
    throw invalid('needs a model for its tenantKey');
  checkContentKey(options.contentKey, model);

  const owners = model && new OwnerTable(engine.db, model, options.tenantKey);
  const store = {
    engine,
    name,
    owners,
    storeDefaults: options.storeDefaults !== false,
    contentKey: options.contentKey,
    declared: [],
  };
  if (owners) {
    associate(store, owners, models);
    followOwners(store, owners);
  }
  engine.attached.set(name, store);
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
  checkKeys('createContents', options, [
    'tables',
    'names',
    'limits',
    'keys',
    'casts',
    'validators',
    'computed',
    'cache',
  ]);
  const engine = new Engine(sequelize, options as ContentsOptions);

  async function migrate(call: CallOptions = {}): Promise<void> {
    await createTables(engine.db, call);
    for (const store of engine.attached.values()) {
      for (const fields of store.declared)
        await define(store, fields, { transaction: call.transaction }, true);
    }
  }
  const models = modelsOf(engine, migrate);

  function attach(
    target: ModelStatic<Model> | string,
    given: AttachOptions<Fields, string> = {},
    isSettings = false,
  ): Store {
    checkKeys('attach', given, [
      'name',
      'fields',
      'tenantKey',
      'storeDefaults',
      'contentKey',
    ]);
    const store = contextFor(engine, models, target, given);
    if (given.fields) store.declared.push(given.fields);
    return new Store({ ...store, isSettings });
  }

  const contents: Contents = {
    sequelize,
    ...models,
    migrate,
    attach: (target, given) => attach(target, given) as never,
    settings(name: string, given: SettingsOptions<Fields, string> = {}) {
      checkKeys('settings', given, ['fields', 'storeDefaults', 'contentKey']);
      if (typeof name !== 'string' || engine.attached.get(name)?.owners) {
        throw new ContentError(
          'INVALID_OPTION',
          'settings needs a name that no attached model has',
        );
      }
      return attach(name, given, true).of(SETTINGS_OWNER) as never;
    },
    on: (event, listener) => engine.events.on(event, listener),
    check: (call) => check(engine, call),
    rotateKeys: (call) => rotateKeys(engine, call),
  };
  return contents as Contents<Casts>;
}
