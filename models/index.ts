// The two Sequelize models as columns and associations. A `ContentType` row defines one field, and
// a `Content` row holds one value of one owner. The other files here hold the formats and the four
// rules. What makes the models keep those rules is in lib/sequelize.
import { DataTypes, type ModelAttributes, type ModelStatic } from 'sequelize';
import type { ContentInstance, ContentTypeInstance } from './rows';

export interface Models {
  ContentType: ModelStatic<ContentTypeInstance>;
  Content: ModelStatic<ContentInstance>;
}

/** Makes the type of `model_id`, which always compares as text. PostgreSQL refuses `varchar = 1`, and MariaDB matches '1a'. */
function createOwnerKeyType(): DataTypes.DataType {
  const type = DataTypes.STRING(191);
  return Object.assign(type, {
    // The type needs a key of its own, or Sequelize would replace it with the dialect's string type.
    key: 'OWNER_KEY',
    stringify: String,
    validate: () => true,
    bindParam: (
      key: unknown,
      { bindParam }: { bindParam(text: string): string },
    ) => bindParam(String(key)),
  });
}

export const contentTypeAttributes = (): ModelAttributes => ({
  id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
  model: DataTypes.STRING(191),
  tenant: { type: DataTypes.STRING(191), defaultValue: '' },
  name: DataTypes.STRING(191),
  display_name: DataTypes.TEXT,
  format: DataTypes.STRING(16),
  related_to: DataTypes.INTEGER,
  position: DataTypes.INTEGER,
  options: DataTypes.TEXT,
});

export const contentAttributes = (): ModelAttributes => ({
  id: { type: DataTypes.BIGINT, primaryKey: true, autoIncrement: true },
  model_id: createOwnerKeyType(),
  content_type_id: DataTypes.INTEGER,
  value: DataTypes.TEXT,
  position: DataTypes.INTEGER,
});

export function associateModels({ ContentType, Content }: Models): void {
  const restrict = { onDelete: 'RESTRICT', onUpdate: 'RESTRICT' };
  ContentType.belongsTo(ContentType, {
    as: 'parent',
    foreignKey: 'related_to',
    constraints: false,
  });
  ContentType.hasMany(ContentType, {
    as: 'children',
    foreignKey: 'related_to',
    constraints: false,
  });
  ContentType.hasMany(Content, {
    as: 'contents',
    foreignKey: 'content_type_id',
    ...restrict,
  });
  Content.belongsTo(ContentType, {
    as: 'type',
    foreignKey: 'content_type_id',
    ...restrict,
  });
}
