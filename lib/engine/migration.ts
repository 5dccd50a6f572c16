import type { QueryInterface } from 'sequelize';
import type { ContentsOptions } from '../types/contents';
import { Database } from '../sql/database';
import { createTables, dropTables } from '../sql/tables';

/**
 * A sequelize-cli migration that creates the tables, and drops them with all their content when it is undone.
 *
 * @example
 * module.exports = require('sequelize-contents').migration();
 */
export function migration({
  tables,
}: Pick<ContentsOptions, 'tables'> = {}): Record<
  'up' | 'down',
  (queryInterface: QueryInterface) => Promise<void>
> {
  return {
    up: ({ sequelize }) => createTables(new Database(sequelize, tables), {}),
    down: ({ sequelize }) => dropTables(new Database(sequelize, tables), {}),
  };
}
