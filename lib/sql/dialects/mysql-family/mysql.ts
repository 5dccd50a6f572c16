import { createUnsupportedDatabaseError } from '../../errors';
import { sql } from '../../fragment';
import { AGGREGATE_BYTES } from './search';
import type { Flavour } from './server';

/** Where MySQL differs from MariaDB. The other files of this folder serve both. */
export const mysql: Flavour = {
  collation: 'utf8mb4_0900_bin',
  shareWithoutWaiting: () => sql`FOR SHARE SKIP LOCKED`,
  // This is the oldest release that is known to work. 8.0.19 misses items of inner lists, and crashes on a tenant's edit.
  checkVersion(version) {
    const [major, minor, patch] = version;
    if (major < 8 || (major === 8 && minor === 0 && patch < 28))
      throw createUnsupportedDatabaseError(`MySQL ${version.join('.')}`);
  },
  overrides: ([major, minor, patch]) => ({
    lacksIntersect: major === 8 && minor === 0 && patch < 31,
    // MySQL refuses a subquery on the table that is being changed, unless it is stored first. A LIMIT sees to that.
    ownTableSubquery: (select) =>
      sql`SELECT * FROM (${select} LIMIT ${Number.MAX_SAFE_INTEGER}) _w`,
    forSearch: (select) =>
      select.replace(
        /^SELECT/,
        `SELECT /*+ SET_VAR(group_concat_max_len = ${AGGREGATE_BYTES}) */`,
      ),
  }),
};
