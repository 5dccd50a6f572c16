// These servers have no shared lock that lasts as long as a transaction, other than a row's. So each lock on
// fields is a row of the locks table. In format 1 the only lock is the row of the meta table.

import { join, list, sql, type Sql } from '../../fragment';
import { toLockKey } from '../common';
import { DEFAULT_FIELD_LOCKS, type Defined } from '../defaults';
import type {
  FieldLocks,
  LockScope,
  TableLayout,
  Transactions,
} from '../dialect';
import { runInPoolShare } from '../pool-share';
import { fences } from './galera';
import { locksTable } from './schema';
import type { Flavour, Server } from './server';

const ER_RECORD_CHANGED = 1020;
const ER_LOCK_WAIT_TIMEOUT = 1205;
const ER_LOCK_DEADLOCK = 1213;
const SHARE = sql`LOCK IN SHARE MODE`;

const getLockRows = (
  db: TableLayout,
  scopes: readonly LockScope[],
): { table: Sql; ids: number[] } =>
  !db.storage.hasTenantVersions
    ? { table: db.tables.meta, ids: [1] }
    : { table: locksTable(db), ids: [...new Set(scopes.map(toLockKey))] };

function buildLocks(flavour: Flavour, server: Partial<Server>): FieldLocks {
  const locks: FieldLocks = {
    ...DEFAULT_FIELD_LOCKS,
    tryShare(db, scopes) {
      const { table, ids } = getLockRows(db, scopes);
      return sql`(SELECT COUNT(*) FROM ${table} FORCE INDEX (PRIMARY) WHERE id IN ${list(ids)} ${flavour.shareWithoutWaiting(server.version ?? [])}) = ${ids.length}`;
    },
    async share(executor, scopes) {
      const { table, ids } = getLockRows(executor.db, scopes);
      // An INSERT that meets its row takes a shared lock on it. A SELECT that missed its row would lock a gap.
      await executor.run(
        !executor.db.storage.hasTenantVersions
          ? sql`DO (SELECT id FROM ${table} WHERE id = 1 ${SHARE})`
          : sql`INSERT IGNORE INTO ${table} (id) VALUES ${join(ids.map((id) => sql`(${id})`))}`,
      );
      return true;
    },
    async exclude(executor, scope) {
      const { table, ids } = getLockRows(executor.db, [scope]);
      await executor.run(
        !executor.db.storage.hasTenantVersions
          ? sql`UPDATE ${table} SET id = id WHERE id = 1`
          : sql`INSERT INTO ${table} (id) VALUES (${ids[0]}) ON DUPLICATE KEY UPDATE id = id`,
      );
    },
    needsProviding: true,
    async provide(executor, scope) {
      const { table, ids } = getLockRows(executor.db, [scope]);
      const rows = await executor.select(
        sql`SELECT id FROM ${table} WHERE id = ${ids[0]}`,
      );
      if (rows.length === 0) await locks.share(executor, [scope]);
    },
    // A write whose wait times out is tried again for a minute.
    timeout: Math.max(server.lockTimeout ?? 0, 60) * 1000,
    ...(server.isGalera && fences),
  };
  return locks;
}

export const buildTransactions = (
  flavour: Flavour,
  server: Partial<Server>,
): Defined<Transactions> => ({
  // Gap locks would make writers of different owners deadlock under REPEATABLE READ.
  begin: [
    'SET TRANSACTION ISOLATION LEVEL READ COMMITTED',
    'START TRANSACTION',
  ],
  inTurn: runInPoolShare,
  isCluster: server.isGalera === true,
  fieldLocks: buildLocks(flavour, server),
  locksScannedRows: true,
  canReadPastSnapshot: true,
  skipSnapshotCheck: (statement) =>
    server.canCheckSnapshots &&
    /^\(*(SELECT|INSERT|UPDATE|DELETE|DO)\b/.test(statement)
      ? `SET STATEMENT innodb_snapshot_isolation = OFF FOR ${statement}`
      : statement,
  serverId: sql`CONCAT_WS(' ', @@hostname, @@port, @@server_id, DATABASE())`,
  limitLockWaits: [
    sql`SET SESSION lock_wait_timeout = 1, innodb_lock_wait_timeout = 1`,
  ],
  lockingRead: SHARE,
  keepingRead: SHARE,
  isTransient: ({ errno }) =>
    errno === ER_LOCK_DEADLOCK ||
    errno === ER_LOCK_WAIT_TIMEOUT ||
    errno === ER_RECORD_CHANGED,
  endsTransaction: ({ errno }) =>
    errno === ER_LOCK_DEADLOCK ||
    errno === ER_RECORD_CHANGED ||
    (errno === ER_LOCK_WAIT_TIMEOUT && server.rollsBackOnTimeout === true),
});
