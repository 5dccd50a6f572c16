import { raw, sql } from '../../fragment';
import type { Catalog } from '../dialect';

export const catalog: Catalog = {
  hasRow: ({ quoted }, _column, test) =>
    sql`EXISTS (SELECT 1 FROM ${raw(quoted)} WHERE ${test})`,
  failsIfUnreadable: true,
  cascadesOnDelete({ schema, name }, column) {
    const database = schema ?? sql`DATABASE()`;
    return sql`(SELECT MAX(r.DELETE_RULE = 'CASCADE') FROM information_schema.REFERENTIAL_CONSTRAINTS r
      WHERE r.CONSTRAINT_SCHEMA = ${database} AND r.TABLE_NAME = ${name} AND r.CONSTRAINT_NAME IN (
        SELECT k.CONSTRAINT_NAME FROM information_schema.KEY_COLUMN_USAGE k
        WHERE k.TABLE_SCHEMA = ${database} AND k.TABLE_NAME = ${name} AND k.COLUMN_NAME = ${column}))`;
  },
};
