import { setTimeout as sleep } from 'node:timers/promises';
import { ContentError } from '../../../models/errors';
import type { Access, Database } from '../database';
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
  db: Database,
  condition: Sql,
  access: Access,
): Promise<boolean> {
  const rows = await db.select(
    sql`SELECT 1 AS taken ${db.dialect.noTable} WHERE ${condition}`,
    access,
  );
  return rows.length > 0;
}

/** Each try is a transaction of one statement, so it holds neither the lock nor a connection afterwards. */
async function poll(
  db: Database,
  scope: LockScope,
  access: Access,
): Promise<void> {
  const locks = db.dialect.locks!;
  const deadline = Date.now() + locks.timeout;
  await locks.provide?.(db, scope, access);
  let pause = FIRST_PAUSE_MS;
  while (!(await isTaken(db, locks.tryShare(db, [scope]), access))) {
    if (Date.now() > deadline)
      throw new ContentError(
        'BUSY',
        `a field edit held its lock for longer than the database's lock timeout, and nothing was written: try again later`,
        { model: scope[0] },
      );
    await sleep(pause);
    pause = Math.min(pause * 1.5, LONGEST_PAUSE_MS);
    await locks.provide?.(db, scope, access);
  }
}

const polls = new WeakMap<Database, Map<string, Promise<void>>>();

/** Resolves once each of the locks has been free. All who wait for one lock share one poll. */
export async function untilFree(
  db: Database,
  scopes: LockScope[],
  log: Access['log'],
): Promise<void> {
  const running = polls.get(db) ?? new Map<string, Promise<void>>();
  polls.set(db, running);
  for (const scope of scopes) {
    const name = JSON.stringify(scope);
    if (!running.has(name)) {
      const access = { transaction: null, primary: true, log };
      running.set(
        name,
        poll(db, scope, access).finally(() => running.delete(name)),
      );
    }
    await running.get(name);
  }
}
