import type { QueryInterface } from 'sequelize';
import { checkCall } from '../options/calls';
import type { ContentsOptions } from '../types/contents';
import { checkInstance } from '../sequelize-compat';
import { Database } from '../sql/database';
import {
  createTables,
  dropTables,
  upgradeTables,
} from '../sql/tables/create-tables';

/**
 * A sequelize-cli migration that creates or upgrades the tables, and drops them with all their content when it is undone.
 *
 * With `upgradeOnly`, undoing it leaves the tables alone: use that for the second such migration in a project.
 *
 * @example
 * module.exports = require('sequelize-contents').migration();
 */
export function migration(
  options: Pick<ContentsOptions, 'tables'> & { upgradeOnly?: boolean } = {},
): Record<'up' | 'down', (queryInterface: QueryInterface) => Promise<void>> {
  checkCall('migration', options);
  const { tables, upgradeOnly } = options;
  return {
    async up({ sequelize }) {
      checkInstance(sequelize, 'migration()');
      const db = new Database(sequelize, tables);
      await createTables(db, {});
      await upgradeTables(db, {});
    },
    async down({ sequelize }) {
      checkInstance(sequelize, 'migration()');
      if (!upgradeOnly) await dropTables(new Database(sequelize, tables), {});
    },
  };
}
