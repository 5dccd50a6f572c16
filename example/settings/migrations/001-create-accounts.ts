import { DataTypes, type QueryInterface } from 'sequelize';

const id = { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true };
const name = { type: DataTypes.STRING, allowNull: false };

export async function up(queryInterface: QueryInterface): Promise<void> {
  await queryInterface.createTable('organisations', { id, name });
  await queryInterface.createTable('users', {
    id,
    name,
    organisation_id: {
      type: DataTypes.INTEGER,
      references: { model: 'organisations', key: 'id' },
    },
  });
  await queryInterface.addIndex('users', ['organisation_id']);
}

export async function down(queryInterface: QueryInterface): Promise<void> {
  for (const table of ['users', 'organisations'])
    await queryInterface.dropTable(table);
}
