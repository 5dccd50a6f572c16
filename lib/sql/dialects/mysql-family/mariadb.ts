import { sql } from '../../fragment';
import { AGGREGATE_BYTES } from './search';
import type { Flavour } from './server';

/** Where MariaDB differs from MySQL. The other files of this folder serve both. */
export const mariadb: Flavour = {
  collation: 'utf8mb4_nopad_bin',
  // Before 10.6 there is no way not to wait.
  shareWithoutWaiting: ([major, minor]) =>
    major === 10 && minor < 6
      ? sql`LOCK IN SHARE MODE`
      : sql`LOCK IN SHARE MODE SKIP LOCKED`,
  checkVersion: () => undefined,
  overrides: () => ({
    // An error that the application caught may have ended the transaction, and COMMIT would then do nothing.
    canCommit: async (runner) =>
      (await runner.select(sql`SELECT 1 FROM DUAL WHERE @@in_transaction`))
        .length > 0,
    // MariaDB caches a subquery's results by the outer column's collation, which may take tenant 'a' for tenant 'A'.
    forEachRow: sql`AND RAND() >= 0`,
    // MariaDB would turn a long list of ids into a table, and lose their order.
    forSearch: (select) =>
      `SET STATEMENT group_concat_max_len = ${AGGREGATE_BYTES}, in_predicate_conversion_threshold = 0 FOR ${select}`,
  }),
};
