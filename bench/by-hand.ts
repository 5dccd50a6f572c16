// Baselines that use our tables without the library. They serve a workload whose fields aren't nested.
import chunk from 'lodash/chunk';
import { DataTypes, type FindOptions } from 'sequelize';
import { getDefaults, type Tables } from './lists/tables';

interface EagerRow {
  value: string;
  type: { name: string; format: string };
}

const PARSERS: Record<string, (text: string) => unknown> = {
  number: Number,
  boolean: (text) => text === 'true',
  datetime: (text) => new Date(text),
};

/** An eager load: plain models, a separate include with its type, and a loop that nests the rows. */
export function defineEager({
  sequelize,
  workload,
}: Tables): (options: FindOptions) => Promise<object[]> {
  const timestamps = { createdAt: 'created_at', updatedAt: 'updated_at' };
  const { STRING, TEXT, INTEGER, BIGINT } = DataTypes;
  const Owner = sequelize.define(
    'EagerOwner',
    { name: STRING, shelf: INTEGER },
    { tableName: workload.name, timestamps: false },
  );
  const Type = sequelize.define(
    'EagerType',
    {
      model: STRING,
      name: STRING,
      display_name: TEXT,
      format: STRING,
      related_to: INTEGER,
    },
    { tableName: 'content_types', ...timestamps },
  );
  const key = Object.assign(STRING(191), { key: 'KEY', stringify: String });
  const Value = sequelize.define(
    'EagerValue',
    {
      id: { type: BIGINT, primaryKey: true },
      model_id: key,
      value: TEXT,
      position: INTEGER,
    },
    { tableName: 'contents', ...timestamps },
  );
  Owner.hasMany(Value, {
    as: 'contents',
    foreignKey: 'model_id',
    constraints: false,
  });
  Value.belongsTo(Type, {
    as: 'type',
    foreignKey: 'content_type_id',
    constraints: false,
  });
  const defaults = getDefaults(workload);

  return async (options) => {
    const include = {
      association: 'contents',
      separate: true,
      order: ['position'],
      include: [{ association: 'type', where: { model: workload.name } }],
    };
    const owners = await Owner.findAll({ ...options, include });
    return owners.map(({ dataValues: { contents, ...columns } }) => {
      const content = { ...defaults };
      for (const { type, value } of contents as EagerRow[]) {
        if (type.format === 'array')
          ((content[type.name] ??= []) as string[]).push(value);
        else content[type.name] = PARSERS[type.format]?.(value) ?? value;
      }
      return { ...columns, content };
    });
  };
}

/** Writes the rows and revisions that `setMany` would, with no checks, in one transaction. */
export async function insertRaw(
  { sequelize, contents, workload }: Tables,
  entries: [number, object][],
): Promise<void> {
  const typeIds = new Map(
    (await contents.ContentType.findAll()).map(({ name, id }) => [name, id]),
  );
  const buildText = (value: unknown): string =>
    sequelize.escape(value instanceof Date ? value.toISOString() : `${value}`);
  const inserts = {
    'content_revisions (model, model_id, revision)': entries.map(
      ([id]) => `('${workload.name}','${id}',1)`,
    ),
    'contents (model_id, content_type_id, position, value)': entries.flatMap(
      ([id, content]) =>
        Object.entries(content).flatMap(([name, value]) =>
          [value]
            .flat()
            .map(
              (item, position) =>
                `('${id}',${typeIds.get(name)},${position},${buildText(item)})`,
            ),
        ),
    ),
  };
  await sequelize.transaction(async (transaction) => {
    for (const [into, rows] of Object.entries(inserts))
      for (const some of chunk(rows, 2000))
        await sequelize.query(`INSERT INTO ${into} VALUES ${some.join(',')}`, {
          transaction,
        });
  });
}
