import { raw, sql } from '../../fragment';
import type { Catalog } from '../dialect';

export const catalog: Catalog = {
  hasRow: ({ quoted }, _column, test) =>
    sql`EXISTS (SELECT 1 FROM ${raw(quoted)} WHERE ${test})`,
  failsIfUnreadable: true,
  cascadesOnDelete: ({ name }, column) =>
    sql`(SELECT MAX(on_delete = 'CASCADE') FROM pragma_foreign_key_list(${name}) WHERE "from" = ${column} COLLATE NOCASE)`,
};
