// The questions that a delete of the application's asks about tables. They are apart from the dialects because they
// must work on an engine that has not connected yet, and whatever the server's settings are.
import type { Sequelize } from 'sequelize';
import { raw, sql, type Sql } from '../fragment';
import { escape as escapeForPostgres } from './postgres/syntax';

/** A table as the database's catalog lists it, and as a statement spells it. */
export interface CatalogTable {
  schema?: string;
  name: string;
  quoted: string;
}

export interface Catalog {
  /** Builds the condition that a row of a table passes a test of its text column. The test must have no values. */
  hasRow(table: CatalogTable, column: string, test: Sql): Sql;
  /** Whether `hasRow` fails if the table or the column is missing or forbidden. Otherwise it is then false. */
  readonly failsIfUnreadable: boolean;
  /** Builds an expression that is 1 if a foreign key on the column deletes its rows, 0 if none does, and NULL if there is none. */
  cascadesOnDelete(table: CatalogTable, column: string): Sql;
}

const hasRow: Catalog['hasRow'] = ({ quoted }, _column, test) =>
  sql`EXISTS (SELECT 1 FROM ${raw(quoted)} WHERE ${test})`;

const sqlite: Catalog = {
  hasRow,
  failsIfUnreadable: true,
  cascadesOnDelete: ({ name }, column) =>
    sql`(SELECT MAX(on_delete = 'CASCADE') FROM pragma_foreign_key_list(${name}) WHERE "from" = ${column} COLLATE NOCASE)`,
};

const mysqlFamily: Catalog = {
  hasRow,
  failsIfUnreadable: true,
  cascadesOnDelete({ schema, name }, column) {
    const database = schema ?? sql`DATABASE()`;
    return sql`(SELECT MAX(r.DELETE_RULE = 'CASCADE') FROM information_schema.REFERENTIAL_CONSTRAINTS r
      WHERE r.CONSTRAINT_SCHEMA = ${database} AND r.TABLE_NAME = ${name} AND r.CONSTRAINT_NAME IN (
        SELECT k.CONSTRAINT_NAME FROM information_schema.KEY_COLUMN_USAGE k
        WHERE k.TABLE_SCHEMA = ${database} AND k.TABLE_NAME = ${name} AND k.COLUMN_NAME = ${column}))`;
  },
};

const postgresText = (text: string): Sql => raw(escapeForPostgres(text));

/** Gives the table's id, or NULL if it is missing or in a schema that the account may not use. */
function findPostgresTable({ schema, quoted }: CatalogTable): Sql {
  const table = sql`to_regclass(${postgresText(quoted)})`;
  return schema
    ? sql`CASE WHEN has_schema_privilege(to_regnamespace(quote_ident(${postgresText(schema)}))::oid, 'USAGE') THEN ${table} END`
    : table;
}

const postgres: Catalog = {
  // A statement that names a missing table would abort the application's transaction. So the table is named only in a
  // text, which `query_to_xml` runs if the column can be read. With no columns to print, it needs no XML library.
  hasRow(table, column, test) {
    const isReadable = sql`EXISTS (SELECT FROM pg_attribute WHERE attrelid = ${findPostgresTable(table)} AND attname = ${postgresText(column)} AND atttypid = 'text'::regtype AND has_column_privilege(attrelid, attnum, 'SELECT'))`;
    const select = `SELECT FROM ${table.quoted} WHERE ${String(test)} LIMIT 1`;
    return sql`(SELECT CASE WHEN ${isReadable} THEN query_to_xml(${postgresText(select)}, false, true, '')::text <> '' ELSE false END)`;
  },
  failsIfUnreadable: false,
  cascadesOnDelete: (table, column) =>
    sql`(SELECT MAX((c.confdeltype = 'c')::int) FROM pg_constraint c JOIN pg_attribute a ON a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey)
      WHERE c.contype = 'f' AND c.conrelid = ${findPostgresTable(table)} AND a.attname IN (${column}, lower(${column})))`,
};

export function getCatalog(sequelize: Sequelize): Catalog {
  const dialect = sequelize.getDialect();
  if (dialect === 'postgres') return postgres;
  return dialect === 'sqlite' ? sqlite : mysqlFamily;
}
