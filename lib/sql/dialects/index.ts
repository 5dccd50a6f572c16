/* eslint-disable @typescript-eslint/no-require-imports -- A process loads only the dialect that it uses. */
import type { Sequelize } from 'sequelize';
import { createUnsupportedDatabaseError } from '../errors';
import type { Dialect } from './dialect';

/** Gives the dialect as far as the driver tells it. Its `connect` gives the one for the server. */
export function loadDialect(sequelize: Sequelize): Dialect {
  const driver = sequelize.getDialect();
  switch (driver) {
    case 'sqlite':
      return (require('./sqlite') as typeof import('./sqlite')).sqlite;
    case 'postgres':
      return (require('./postgres') as typeof import('./postgres')).postgres;
    case 'mariadb':
    case 'mysql':
      return (require('./mysql-family') as typeof import('./mysql-family'))
        .mysqlFamily;
    default:
      throw createUnsupportedDatabaseError(`The dialect "${driver}"`);
  }
}
