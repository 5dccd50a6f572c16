// What MariaDB and MySQL have in common. Either of Sequelize's two drivers reaches either server, so the dialect
// starts as MariaDB's, which is enough to quote names, and `connect` gives the right one.
import { defineDialect } from '../defaults';
import type { Dialect } from '../dialect';
import { hex, isPlainText } from '../common';
import { catalog } from './catalog';
import { buildJsonSyntax } from './json';
import { mariadb } from './mariadb';
import { mysql } from './mysql';
import { closeOldStatements } from './prepared-statements';
import { buildSchema } from './schema';
import { search } from './search';
import { readServer, type Flavour, type Server } from './server';
import { buildSyntax } from './syntax';
import { buildTransactions } from './transactions';

const ER_DBACCESS_DENIED = 1044;
const ER_BAD_FIELD = 1054;
const ER_TABLEACCESS_DENIED = 1142;
const ER_COLUMNACCESS_DENIED = 1143;
const ER_NO_SUCH_TABLE = 1146;

const buildDialect = (flavour: Flavour, server: Partial<Server>): Dialect =>
  defineDialect({
    ...buildSyntax(flavour, server),
    ...buildSchema(flavour, server),
    ...catalog,
    ...buildTransactions(flavour, server),
    ...search,
    ...buildJsonSyntax(flavour),

    async connect(sequelize, ask) {
      const found = await readServer(sequelize, ask);
      const actual = found.isMariadb ? mariadb : mysql;
      actual.checkVersion(found.version);
      return buildDialect(actual, found);
    },
    placeholder: () => '?',
    // The mariadb driver puts values into the text itself, and its older releases always do so with backslashes.
    bindsText: !server.hasPlainBackslashes,
    maxValues: 65_535,
    // Variables leave the application's own placeholders in their order, and its rows in the protocol that it expects.
    bindSecrets(secrets, values) {
      const references = secrets.map(
        (_secret, index) => `@_contents_secret_${index}`,
      );
      const assign = (value: string): string =>
        `SET ${references.map((name) => `${name} = ${value}`).join(', ')}`;
      return {
        references,
        values,
        before: {
          text: assign(
            `CONVERT(UNHEX(?) USING utf8mb4) COLLATE ${flavour.collation}`,
          ),
          values: secrets.map(hex),
        },
        after: { text: assign('NULL') },
      };
    },
    escape: (value) =>
      isPlainText(value) ? `'${value}'` : `_utf8mb4 X'${hex(value)}'`,
    afterBound: closeOldStatements,
    // Sequelize counts up from the first id in steps of one.
    reportsIds: () => server.idStep === 1,
    isMissingTable: ({ errno }) =>
      errno === ER_NO_SUCH_TABLE || errno === ER_BAD_FIELD,
    isForbidden: ({ errno }) =>
      errno === ER_TABLEACCESS_DENIED ||
      errno === ER_COLUMNACCESS_DENIED ||
      errno === ER_DBACCESS_DENIED,
    ...flavour.overrides(server.version ?? []),
  });

export const mysqlFamily = buildDialect(mariadb, {});
