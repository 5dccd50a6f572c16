// lib/sql holds every statement on our tables, in tables/. A statement is built from fragments (fragment.ts), is spelt
// by a dialect (dialects/), and is run by an Executor (executor.ts), inside a transaction (transactions/) if it writes.
import { mapValues } from 'lodash';
import type { Sequelize } from 'sequelize';
import { ContentError } from '../../models/errors';
import { checkCall } from '../options/calls';

import type { Tables } from '../types/contents';
import { loadDialect } from './dialects';
import type { Dialect, TableLayout } from './dialects/dialect';
import { NOTHING, sql, type Sql } from './fragment';
import { NO_TABLES, type StorageFormat } from './storage-format';

const DEFAULT_TABLES: Tables = {
  types: 'content_types',
  contents: 'contents',
  revisions: 'content_revisions',
  meta: 'content_meta',
};

function parseTableNames(given: Partial<Tables> = {}): Tables {
  checkCall('tables', given);
  const names = { ...DEFAULT_TABLES, ...given };
  const all = Object.values(names);
  if (
    !all.every(
      (name) => typeof name === 'string' && /^[A-Za-z_]\w{0,49}$/.test(name),
    ) ||
    new Set(all).size < all.length
  ) {
    throw new ContentError(
      'INVALID_OPTION',
      'tables needs four different names of at most 50 letters, digits and "_"',
    );
  }
  return names;
}

/** Our tables on one Sequelize instance, and what is known of them and of the server. */
export class Database implements TableLayout {
  /** Until an executor has connected, it is good only for quoting names and escaping values. */
  dialect: Dialect;
  /** The format that the tables were last seen in. */
  storage: StorageFormat = NO_TABLES;

  readonly names: Tables;
  readonly schema: string | undefined;
  readonly tables: Record<keyof Tables, Sql>;
  /** Whether the server has been asked what it is. */
  isConnected = false;
  /** The names of the locks on fields that are known to exist, where a lock has to be made first. */
  readonly providedLocks = new Set<string>();

  constructor(
    readonly sequelize: Sequelize,
    tables?: Partial<Tables>,
  ) {
    this.dialect = loadDialect(sequelize);
    this.names = parseTableNames(tables);
    const { quote, getSchema } = this.dialect;
    this.schema = getSchema(sequelize);
    const prefix = this.schema ? sql`${quote(this.schema)}.` : NOTHING;
    this.tables = mapValues(this.names, (name) => sql`${prefix}${quote(name)}`);
  }
}
