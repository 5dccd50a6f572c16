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
import { ContentError } from '../../models/errors';
import {
  unchecked,
  type ModelWriteGuard,
  type JoinOptions,
  type Values,
} from './write-guard';
import { initWithoutDefaults } from './internals';

export interface ModelPlace {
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
      await saveAll(classOf(this), [this], options);
    return this;
  }

  override async destroy(options: InstanceDestroyOptions = {}): Promise<void> {
    await destroyAll(classOf(this), [this], options);
  }
}

type Checked = typeof GuardedModel;
const classOf = (row: Model): Checked => row.constructor as Checked;

function findTargets(
  model: Checked,
  { where, limit, transaction }: Partial<UpdateOptions>,
): Promise<Model[]> {
  if (!where)
    throw new ContentError(
      'INVALID_OPTION',
      'a bulk update or destroy needs a where',
    );
  return model.findAll({
    where,
    limit,
    transaction,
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
        throw unchecked(
          `bulkCreate with ${option}`,
          'create, upsert or store.setMany()',
        );
    }
    const rows = records.map((values) => this.build(values));
    const { transaction, fields, individualHooks: hooks = false } = options;
    await saveAll(this, rows, { transaction, fields, hooks });
    return rows;
  },

  async update(
    this: Checked,
    values: Values,
    options: Partial<UpdateOptions> = {},
  ): Promise<unknown[]> {
    const rows = await findTargets(this, options);
    for (const row of rows) {
      for (const [column, value] of Object.entries(values)) {
        if (value === undefined || !Object.hasOwn(this.getAttributes(), column))
          continue;
        row.setDataValue(column, value);
        row.changed(column as never, true);
      }
    }
    const {
      transaction,
      fields,
      silent,
      individualHooks: hooks = false,
    } = options;
    await saveAll(this, rows, { transaction, fields, silent, hooks });
    return options.returning || hooks ? [rows.length, rows] : [rows.length];
  },

  async upsert(
    this: Checked,
    values: Values,
    options: UpsertOptions = {},
  ): Promise<[Model, boolean]> {
    const { transaction } = options;
    const where =
      values.id == null ? this.naturalKey(values) : { id: values.id };
    const find = async (): Promise<Model | undefined> =>
      (await findTargets(this, { where: where as never, transaction }))[0];
    let row = await find();
    if (!row) {
      try {
        return [
          await this.create({ ...where, ...values }, { transaction }),
          true,
        ];
      } catch (error) {
        // Another writer may have made the row since.
        row = await find().catch(() => undefined);
        if (!row) throw error;
      }
    }
    return [await row.set(values).save({ transaction }), false];
  },

  async destroy(this: Checked, options: DestroyOptions = {}): Promise<number> {
    const rows = await findTargets(
      this,
      options.truncate ? { ...options, where: {} } : options,
    );
    const { transaction, individualHooks: hooks = false } = options;
    await destroyAll(this, rows, { transaction, hooks });
    return rows.length;
  },

  async increment(): Promise<never> {
    throw unchecked(
      'increment or decrement',
      'store.of(owner).increment(path, by), or update',
    );
  },

  async sync(
    this: Checked,
    { force, transaction }: SyncOptions & JoinOptions = {},
  ): Promise<Checked> {
    // `alter` is ignored: it would rebuild the tables without their indexes.
    if (force) await this.guard.dropTables({ transaction });
    await this.guard.createTables({ transaction });
    return this;
  },

  drop(this: Checked, { transaction }: JoinOptions = {}): Promise<void> {
    return this.guard.dropTables({ transaction });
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
    throw unchecked(
      `A nested bulkCreate of ${wantedName}`,
      'store.create() or store.setMany()',
    );
  });
  return model as unknown as ModelStatic<Row>;
}
