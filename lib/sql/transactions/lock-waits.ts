import { setTimeout as sleep } from 'node:timers/promises';
import { ContentError } from '../../../models/errors';
import type { Database } from '../database';
import { Executor, type LogOptions } from '../executor';
import type { LockScope } from '../dialects/dialect';
import { sql, type Sql } from '../fragment';

const FIRST_PAUSE_MS = 2;
const LONGEST_PAUSE_MS = 100;

/** Ends a transaction of ours that would have to wait for a field edit. */
export class LockedOut extends Error {
  constructor(readonly scopes: LockScope[]) {
    super('a field edit holds the lock');
  }
}

/** Tries for shared locks, with the condition that the dialect's `tryShare` gave. */
export async function isTaken(
  executor: Executor,
  condition: Sql,
): Promise<boolean> {
  const rows = await executor.select(
    sql`SELECT 1 AS taken ${executor.dialect.noTable} WHERE ${condition}`,
  );
  return rows.length > 0;
}

/** Each try is a transaction of one statement, so it holds neither the lock nor a connection afterwards. */
async function poll(executor: Executor, scope: LockScope): Promise<void> {
  const locks = executor.dialect.fieldLocks;
  const deadline = Date.now() + locks.timeout;
  await locks.provide(executor, scope);
  let pause = FIRST_PAUSE_MS;
  while (!(await isTaken(executor, locks.tryShare(executor.db, [scope])))) {
    if (Date.now() > deadline)
      throw new ContentError(
        'BUSY',
        `a field edit held its lock for longer than the database's lock timeout, and nothing was written: try again later`,
        { model: scope[0] },
      );
    await sleep(pause);
    pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS);
    await locks.provide(executor, scope);
  }
}

const polls = new WeakMap<Database, Map<string, Promise<void>>>();

/** Resolves once each of the locks has been free. All who wait for one lock share one poll. */
export async function waitUntilFree(
  db: Database,
  scopes: LockScope[],
  log: LogOptions,
): Promise<void> {
  const running = polls.get(db) ?? new Map<string, Promise<void>>();
  polls.set(db, running);
  for (const scope of scopes) {
    const name = JSON.stringify(scope);
    if (!running.has(name)) {
      const executor = new Executor(db, null, log).primary();
      running.set(
        name,
        poll(executor, scope).finally(() => running.delete(name)),
      );
    }
    await running.get(name);
  }
}
