import type { Sequelize } from 'sequelize';
import { unsupportedDatabase } from '../errors';
import type { Dialect } from './dialect';
import { mariadb } from './mysql-family/mariadb';
import { mysql } from './mysql-family/mysql';
import { mysqlFamily } from './mysql-family';
import { postgres } from './postgres';
import { sqlite } from './sqlite';

// Each of the two drivers reaches either server.
const eitherServer = mysqlFamily({ mariadb, mysql });

const DIALECTS = new Map<string, Dialect>([
  ['sqlite', sqlite],
  ['postgres', postgres],
  ['mariadb', eitherServer],
  ['mysql', eitherServer],
]);

/** The dialect as far as the driver tells it. Its `connect` gives the one for the server. */
export function loadDialect(sequelize: Sequelize): Dialect {
  const dialect = DIALECTS.get(sequelize.getDialect());
  if (dialect) return dialect;
  throw unsupportedDatabase(`The dialect "${sequelize.getDialect()}"`);
}
