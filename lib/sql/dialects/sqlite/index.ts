import { checkSettings } from '../../errors';
import { sql } from '../../fragment';
import { hex, isPlainText } from '../common';
import { defineDialect } from '../defaults';
import type { Dialect } from '../dialect';
import { catalog } from './catalog';
import { json } from './json';
import { schema } from './schema';
import { search } from './search';
import { syntax } from './syntax';
import { transactions } from './transactions';

export const sqlite: Dialect = defineDialect({
  ...syntax,
  ...schema,
  ...catalog,
  ...transactions,
  ...search,
  ...json,

  async connect(_sequelize, ask) {
    const [{ encoding }] = await ask(sql`SELECT encoding FROM pragma_encoding`);
    checkSettings([
      [
        'encoding',
        encoding,
        encoding === 'UTF-8',
        'use a database file in UTF-8',
      ],
    ]);
    return sqlite;
  },
  placeholder: () => '?',
  maxValues: 32_766,
  // Sequelize binds the application's values by name.
  bindSecrets(secrets, values) {
    const named = secrets.map((secret, index) => [`$_secret_${index}`, secret]);
    return {
      references: named.map(([name]) => name),
      values: { ...values, ...Object.fromEntries(named) },
    };
  },
  // An expression index is not used against a CAST, unless a unary plus takes its affinity away.
  escape: (value) =>
    isPlainText(value) ? `'${value}'` : `+CAST(X'${hex(value)}' AS TEXT)`,
  reportsIds: () => true,
  isMissingTable: ({ message }) => /no such (table|column)/.test(message),
  isForbidden: ({ code }) => code === 'SQLITE_READONLY',
});
