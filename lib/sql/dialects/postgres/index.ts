import { checkSettings } from '../../errors';
import { sql } from '../../fragment';
import { defineDialect } from '../defaults';
import type { Dialect } from '../dialect';
import { catalog } from './catalog';
import { json } from './json';
import { schema } from './schema';
import { search } from './search';
import { escape, syntax } from './syntax';
import { locks, transactions } from './transactions';
import { rowSecurity } from './row-security';

const UNDEFINED_TABLE = '42P01';
const UNDEFINED_COLUMN = '42703';
const INSUFFICIENT_PRIVILEGE = '42501';
const READ_ONLY_TRANSACTION = '25006';

// The first statement and `day` show whether the driver parses the second result of a text as Sequelize has told it to.
const SETTINGS = sql`SELECT 1 WHERE false; SELECT DATE '2000-01-01' AS day, current_setting('server_encoding') AS server, current_setting('client_encoding') AS client,
  current_setting('DateStyle') AS dates, current_setting('search_path') || ' ' || current_schemas(false)::text AS place,
  extract(epoch FROM current_setting('lock_timeout')::interval) * 1000 AS timeout`;

export const postgres: Dialect = defineDialect({
  ...syntax,
  ...schema,
  ...catalog,
  ...transactions,
  ...search,
  ...json,
  ...rowSecurity,

  async connect(_sequelize, ask) {
    const [{ server, client, dates, place, timeout, day }] =
      await ask(SETTINGS);
    checkSettings([
      [
        'server_encoding',
        server,
        server === 'UTF8',
        `create the database with ENCODING 'UTF8'`,
      ],
      ['client_encoding', client, client === 'UTF8', 'set it to UTF8'],
      [
        'DateStyle',
        dates,
        String(dates).startsWith('ISO'),
        'set it to ISO, which the driver needs to read dates',
      ],
    ]);
    return {
      ...postgres,
      // Older versions of pg don't, so for them a search must be the only statement of its text.
      ...(typeof day !== 'string' && { forSearch: (select: string) => select }),
      place: String(place),
      fieldLocks: { ...locks, timeout: Number(timeout) || Infinity },
    };
  },
  placeholder: (position) => `$${position}`,
  maxValues: 32_767,
  bindSecrets(secrets, values) {
    const own = Object.values(values ?? []);
    return {
      references: secrets.map(
        (_secret, index) => `$${own.length + index + 1}::text`,
      ),
      values: [...own, ...secrets],
    };
  },
  escape,
  reportsIds: ({ returning }) => returning !== false,
  isMissingTable: ({ code }) =>
    code === UNDEFINED_TABLE || code === UNDEFINED_COLUMN,
  isForbidden: ({ code }) =>
    code === INSUFFICIENT_PRIVILEGE || code === READ_ONLY_TRANSACTION,
});
