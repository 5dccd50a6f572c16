import {
  Model,
  type BulkCreateOptions,
  type DestroyOptions,
  type FindOptions,
  type InstanceDestroyOptions,
  type ModelAttributes,
  type ModelStatic,
  type SaveOptions,
  type Sequelize,
  type SyncOptions,
  type UpdateOptions,
  type UpsertOptions,
} from 'sequelize';
import { destroyAll, saveAll } from './guarded-writes';
import { ContentError } from '../../../models/errors';
import {
  pickJoinOptions,
  createUncheckedWriteError,
  isWholeTruncate,
} from '../model-calls';
import type {
  ModelWriteGuard,
  JoinOptions,
  Values,
} from '../../types/model-writes';
import { initWithoutDefaults } from '../../sequelize-compat';

interface ModelPlace {
  sequelize: Sequelize;
  tableName: string;
  schema: string | undefined;
}

/**
 * Sends every way of writing through one check. It overrides methods, because hooks can be switched
 * off, and `upsert` and `increment` skip them.
 */
class GuardedModel extends Model {
  declare static guard: ModelWriteGuard;
  /** The columns that name a row when `upsert` has no id. */
  declare static naturalKey: (values: Values) => Values;

  override async save(options: SaveOptions = {}): Promise<this> {
    if (this.isNewRecord || this.changed())
      await saveAll(getGuardedClass(this), [this], options);
    return this;
  }

  override async destroy(options: InstanceDestroyOptions = {}): Promise<void> {
    await destroyAll(getGuardedClass(this), [this], options);
  }
}

type Checked = typeof GuardedModel;
const getGuardedClass = (row: Model): Checked => row.constructor as Checked;

function findRows(
  model: Checked,
  options: Partial<UpdateOptions> & Pick<FindOptions, 'replacements' | 'bind'>,
): Promise<Model[]> {
  const { where, limit, replacements, bind } = options;
  if (!where)
    throw new ContentError(
      'INVALID_OPTION',
      'a bulk update or destroy needs a where',
    );
  return model.findAll({
    where,
    limit,
    replacements,
    bind,
    ...pickJoinOptions(options),
    order: [['id', 'ASC']],
    useMaster: true,
  });
}

// Sequelize's overloaded static signatures can't be overridden in a class body.
const statics = {
  findAll(this: Checked, options: FindOptions = {}): Promise<Model[]> {
    // The application's `query.raw` default would reach us otherwise.
    return Model.findAll.call(this, { raw: false, ...options });
  },

  async bulkCreate(
    this: Checked,
    records: Values[],
    options: BulkCreateOptions = {},
  ): Promise<Model[]> {
    for (const option of [
      'updateOnDuplicate',
      'ignoreDuplicates',
      'include',
    ] as const) {
      if (options[option])
        throw createUncheckedWriteError(
          `bulkCreate with ${option}`,
          'create, upsert or store.setMany()',
        );
    }
    const rows = records.map((values) => this.build(values));
    const { fields, individualHooks: hooks = false } = options;
    await saveAll(this, rows, { ...pickJoinOptions(options), fields, hooks });
    return rows;
  },

  async update(
    this: Checked,
    values: Values,
    options: Partial<UpdateOptions> = {},
  ): Promise<unknown[]> {
    const rows = await findRows(this, options);
    for (const row of rows) {
      for (const [column, value] of Object.entries(values)) {
        if (value === undefined || !Object.hasOwn(this.getAttributes(), column))
          continue;
        row.setDataValue(column, value);
        row.changed(column as never, true);
      }
    }
    const { fields, silent, individualHooks: hooks = false } = options;
    await saveAll(this, rows, {
      ...pickJoinOptions(options),
      fields,
      silent,
      hooks,
    });
    return options.returning || hooks ? [rows.length, rows] : [rows.length];
  },

  async upsert(
    this: Checked,
    values: Values,
    options: UpsertOptions = {},
  ): Promise<[Model, boolean]> {
    const joined = pickJoinOptions(options);
    const where =
      values.id == null ? this.naturalKey(values) : { id: values.id };
    const find = async (): Promise<Model | undefined> =>
      (await findRows(this, { where: where as never, ...joined }))[0];
    let row = await find();
    if (!row) {
      try {
        return [await this.create({ ...where, ...values }, joined), true];
      } catch (error) {
        // Another writer may have made the row since.
        row = await find().catch(() => undefined);
        if (!row) throw error;
      }
    }
    return [await row.set(values).save(joined), false];
  },

  async destroy(this: Checked, options: DestroyOptions = {}): Promise<number> {
    if (isWholeTruncate(options)) return 0;
    const rows = await findRows(
      this,
      options.truncate ? { ...options, where: {} } : options,
    );
    const { individualHooks: hooks = false } = options;
    await destroyAll(this, rows, { ...pickJoinOptions(options), hooks });
    return rows.length;
  },

  async increment(): Promise<never> {
    throw createUncheckedWriteError(
      'increment or decrement',
      'store.of(owner).increment(path, by), or update',
    );
  },

  async sync(
    this: Checked,
    options: SyncOptions & JoinOptions = {},
  ): Promise<Checked> {
    // `alter` is ignored: it would rebuild the tables without their indexes.
    if (options.force) await this.guard.dropTables(pickJoinOptions(options));
    await this.guard.createTables(pickJoinOptions(options));
    return this;
  },

  drop(this: Checked, options: JoinOptions = {}): Promise<void> {
    return this.guard.dropTables(pickJoinOptions(options));
  },
};
Object.assign(GuardedModel, statics);

/** Makes a model class of its own for one Sequelize instance. */
export function defineGuarded<Row extends Model>(
  wantedName: string,
  attributes: ModelAttributes,
  { sequelize, tableName, schema }: ModelPlace,
  own: { guard: ModelWriteGuard; naturalKey: Checked['naturalKey'] },
): ModelStatic<Row> {
  // A model of the same name would be put out of the application's registry.
  let modelName = wantedName;
  for (let suffix = 2; sequelize.isDefined(modelName); suffix++)
    modelName = `${wantedName}${suffix}`;
  const model = Object.assign(class extends GuardedModel {}, own);
  const timestamps = { createdAt: 'created_at', updatedAt: 'updated_at' };
  initWithoutDefaults(model, attributes, {
    sequelize,
    modelName,
    tableName,
    schema,
    ...timestamps,
  });
  model.addHook('beforeBulkCreate', () => {
    throw createUncheckedWriteError(
      `A nested bulkCreate of ${wantedName}`,
      'store.create() or store.setMany()',
    );
  });
  return model as unknown as ModelStatic<Row>;
}
