// Asks the catalogues what row-level security does to a table. A policy may be added, and the role changed, at any
// time, so the answers are never kept.
import { raw, sql, type Sql } from '../../fragment';
import type { RowSecurity } from '../dialect';
import { escape } from './syntax';

const toOid = (table: Sql): Sql =>
  sql`to_regclass(${raw(escape(String(table)))})`;

/** Gives the table itself and, if it is a view, all that it reads. */
const withBaseTables = (table: Sql): Sql =>
  sql`WITH RECURSIVE _b(oid) AS (SELECT ${toOid(table)}::oid UNION SELECT _d.refobjid FROM _b
    JOIN pg_rewrite _r ON _r.ev_class = _b.oid AND _r.ev_type = '1'
    JOIN pg_depend _d ON _d.classid = 'pg_rewrite'::regclass AND _d.objid = _r.oid AND _d.refclassid = 'pg_class'::regclass)`;

export const rowSecurity: RowSecurity = {
  hasRowSecurity: true,
  hidesRows: (table) => sql`row_security_active(${toOid(table)})`,
  hidesBaseRows: (table) =>
    sql`EXISTS (${withBaseTables(table)} SELECT 1 FROM _b WHERE row_security_active(_b.oid))`,
  hidesRowsUnlessView: (table) =>
    sql`(SELECT row_security_active(oid) FROM pg_class WHERE oid = ${toOid(table)} AND relkind IN ('r', 'p'))`,
  hasPolicies: (table) =>
    sql`(SELECT relrowsecurity FROM pg_class WHERE oid = ${toOid(table)})`,
  countDeletedRows: (table) =>
    sql`pg_stat_get_xact_tuples_deleted(${toOid(table)})`,
  // A policy depends on each column that it names. One that takes the whole row has `:varattno 0` in its expression.
  hidesByColumnAlone: (table, column) =>
    sql`NOT EXISTS (SELECT 1 FROM pg_policy _p WHERE _p.polrelid = ${toOid(table)} AND _p.polcmd IN ('*', 'r') AND (
      _p.polqual::text LIKE '%:varattno 0 %' OR EXISTS (SELECT 1 FROM pg_depend _d
        JOIN pg_attribute _a ON _a.attrelid = _d.refobjid AND _a.attnum = _d.refobjsubid
        WHERE _d.classid = 'pg_policy'::regclass AND _d.objid = _p.oid AND _d.refobjid = _p.polrelid AND _a.attname <> ${raw(escape(column))})))`,
};
