import { DataTypes, type QueryInterface } from 'sequelize';

const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
const name = { type: DataTypes.STRING, allowNull: false };

export async function up(queryInterface: QueryInterface): Promise<void> {
  await queryInterface.createTable('categories', { id, name });
  await queryInterface.createTable('brands', { id, name });
  await queryInterface.createTable('products', {
    id,
    name,
    category_id: {
      type: DataTypes.INTEGER,
      references: { model: 'categories', key: 'id' },
    },
  });
}

export async function down(queryInterface: QueryInterface): Promise<void> {
  for (const table of ['products', 'brands', 'categories'])
    await queryInterface.dropTable(table);
}
