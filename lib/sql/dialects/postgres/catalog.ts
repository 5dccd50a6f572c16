import { raw, sql, type Sql } from '../../fragment';
import type { Catalog, CatalogTable } from '../dialect';
import { escape } from './syntax';

const toText = (text: string): Sql => raw(escape(text));

/** Gives the table's id, or NULL if it is missing or in a schema that the account may not use. */
function findTable({ schema, quoted }: CatalogTable): Sql {
  const table = sql`to_regclass(${toText(quoted)})`;
  return schema
    ? sql`CASE WHEN has_schema_privilege(to_regnamespace(quote_ident(${toText(schema)}))::oid, 'USAGE') THEN ${table} END`
    : table;
}

export const catalog: Catalog = {
  // A statement that names a missing table would abort the application's transaction. So the table is named only in a
  // text, which `query_to_xml` runs if the column can be read. With no columns to print, it needs no XML library.
  hasRow(table, column, test) {
    const isReadable = sql`EXISTS (SELECT FROM pg_attribute WHERE attrelid = ${findTable(table)} AND attname = ${toText(column)} AND atttypid = 'text'::regtype AND has_column_privilege(attrelid, attnum, 'SELECT'))`;
    const select = `SELECT FROM ${table.quoted} WHERE ${String(test)} LIMIT 1`;
    return sql`(SELECT CASE WHEN ${isReadable} THEN query_to_xml(${toText(select)}, false, true, '')::text <> '' ELSE false END)`;
  },
  failsIfUnreadable: false,
  cascadesOnDelete: (table, column) =>
    sql`(SELECT MAX((c.confdeltype = 'c')::int) FROM pg_constraint c JOIN pg_attribute a ON a.attrelid = c.conrelid AND a.attnum = ANY (c.conkey)
      WHERE c.contype = 'f' AND c.conrelid = ${findTable(table)} AND a.attname IN (${column}, lower(${column})))`,
};
