// The locks are advisory locks of the transaction. They queue fairly, whereas a row's share lock would let new
// writers starve a field edit, and they leave nothing on a connection that a pooler hands to another client.
import { createHash } from 'node:crypto';
import { join, raw, sql, type Sql } from '../../fragment';
import { toLockKey } from '../common';
import { DEFAULT_FIELD_LOCKS, type Defined } from '../defaults';
import type {
  FieldLocks,
  LockScope,
  TableLayout,
  Transactions,
} from '../dialect';
import { runInPoolShare } from '../pool-share';
import { escape } from './syntax';

const SERIALIZATION_FAILURE = '40001';
const DEADLOCK_DETECTED = '40P01';

function buildLockKey({ tables }: TableLayout, scope: LockScope): Sql {
  const meta = String(tables.meta);
  // The lock on all tables keeps the key that it has in format 1, where older processes take it too.
  if (scope.length === 0)
    return sql`${createHash('sha256').update(meta).digest().readUIntBE(0, 6)}`;
  return sql`${raw(escape(meta))}::regclass::oid::int, ${toLockKey(scope)}`;
}

export const lockAll = (layout: TableLayout): Sql =>
  sql`SELECT pg_advisory_xact_lock(${buildLockKey(layout, [])})`;

export const locks: FieldLocks = {
  ...DEFAULT_FIELD_LOCKS,
  tryShare: (db, scopes) =>
    join(
      scopes.map(
        (scope) =>
          sql`pg_try_advisory_xact_lock_shared(${buildLockKey(db, scope)})`,
      ),
      ' AND ',
    ),
  async share(executor, scopes) {
    const taken = scopes.map(
      (scope) =>
        sql`pg_advisory_xact_lock_shared(${buildLockKey(executor.db, scope)})`,
    );
    const [{ isolation }] = await executor.select<{ isolation: string }>(
      sql`SELECT current_setting('transaction_isolation') AS isolation, ${join(taken)}`,
    );
    return !isolation.startsWith('read ');
  },
  async exclude(executor, scope) {
    await executor.run(
      sql`SELECT pg_advisory_xact_lock(${buildLockKey(executor.db, scope)})`,
    );
  },
  // All transactions together have room for 6,400 locks by default.
  maxHeld: 200,
};

export const transactions: Defined<Transactions> = {
  begin: ['START TRANSACTION ISOLATION LEVEL READ COMMITTED'],
  inTurn: runInPoolShare,
  fieldLocks: locks,
  failsOnOldSnapshot: true,
  lockingRead: sql`FOR SHARE`,
  keepingRead: sql`FOR KEY SHARE`,

  isTransient: ({ code }) =>
    code === SERIALIZATION_FAILURE || code === DEADLOCK_DETECTED,
  // Once a statement has failed, PostgreSQL answers COMMIT with a rollback and no error.
  canCommit: (runner) => runner.select(sql`SELECT 1`).then(() => true),
};
