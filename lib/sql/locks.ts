// The locks that keep a write and a field edit apart. There is one for all tables, one for each store, and one for
// each tenant of a store. A write shares all three. An edit has its store's or its tenant's alone, and shares those
// above it. In format 1 there is only the first, which processes of the last release take too.
//
// A transaction of our own never waits for a shared lock, since waiting writers would fill the pool. It throws
// LockedOut, gives its connection back, and starts again once the lock is free.
import type { Transaction } from 'sequelize';
import { rootOf } from '../sequelize-compat/internals';
import type { Access, Database } from './database';
import type { LockScope } from './dialects/dialect';
import type { Sql } from './fragment';
import { isTaken, LockedOut } from './transactions/lock-waits';
import type { Session } from './transactions';

/** Every tenant's edit shares this part, so a write to very many tenants can take it in place of their locks. */
const ANY_TENANT = '';

/** How many tenants' locks each transaction has taken. */
const tenantCounts = new WeakMap<Transaction, Set<string>>();

const nameOf = (scope: LockScope): string => JSON.stringify(scope);

function scopesOf(
  db: Database,
  model: string,
  tenants: Iterable<string>,
): LockScope[] {
  if (db.format === 1) return [[]];
  const named = [...new Set(tenants)].filter(Boolean).sort();
  return [[], [model], ...named.map((tenant): LockScope => [model, tenant])];
}

/** The locks that a write to these tenants' owners needs, and that the session doesn't have yet. */
export const missingLocks = (
  db: Database,
  model: string,
  tenants: Iterable<string>,
  session: Session,
): LockScope[] =>
  db.dialect.locks
    ? scopesOf(db, model, tenants).filter(
        (scope) => !session.locks.has(nameOf(scope)),
      )
    : [];

/** Gives the scopes that are still to be shared. */
async function escalate(
  db: Database,
  scopes: LockScope[],
  session: Session,
): Promise<LockScope[]> {
  const { locks } = db.dialect;
  const ofTenants = scopes.filter((scope) => scope.length === 2);
  if (!locks?.maxHeld || ofTenants.length === 0) return scopes;
  const root = rootOf(session.transaction);
  const taken = tenantCounts.get(root) ?? new Set();
  tenantCounts.set(root, taken);
  for (const scope of ofTenants) taken.add(nameOf(scope));
  if (taken.size <= locks.maxHeld) return scopes;
  const [model] = ofTenants[0];
  await shareLocks(db, missingLocks(db, model, [], session), session);
  await locks.exclude(db, [model, ANY_TENANT], session);
  return [];
}

/**
 * Takes shared locks. With `guarded`, they may be taken by a statement that the caller has to run anyway: it gets
 * a condition to run that statement under, and says whether the condition held. Resolves to whether it was called.
 */
export async function shareLocks(
  db: Database,
  scopes: LockScope[],
  session: Session,
  guarded?: (condition: Sql) => Promise<boolean>,
): Promise<boolean> {
  const { locks } = db.dialect;
  if (!locks) return false;
  const wanted = await escalate(db, scopes, session);
  const isGuarded = wanted.length > 0 && session.owned && guarded !== undefined;
  if (wanted.length > 0 && !session.owned) {
    const mayBeOld = await locks.share(db, wanted, session);
    session.current &&= mayBeOld;
  } else if (wanted.length > 0) {
    const condition = locks.tryShare(db, wanted);
    if (!(await (guarded?.(condition) ?? isTaken(db, condition, session))))
      throw new LockedOut(wanted);
  }
  for (const scope of scopes) session.locks.add(nameOf(scope));
  return isGuarded;
}

/** On a database that takes one writer at a time, a transaction that reads first can't wait to become the writer. */
export async function becomeWriter(
  db: Database,
  access: Access,
): Promise<void> {
  const lock = db.dialect.singleWriter?.lock(db);
  if (lock) await db.run(lock, access);
}

/** The lock that an edit of a store's shared fields, or of one tenant's, has alone. */
export const editScopeOf = (
  db: Database,
  model: string,
  tenant = '',
): LockScope => scopesOf(db, model, [tenant]).at(-1)!;

/** Waits for the writes that an edit bears on, and keeps new ones out. */
export async function lockForEdit(
  db: Database,
  model: string,
  tenant: string | undefined,
  session: Session,
): Promise<void> {
  const { locks } = db.dialect;
  if (!locks) return becomeWriter(db, session);
  const above = scopesOf(db, model, [tenant ?? '']);
  const own = above.pop()!;
  if (session.locks.has(`only ${nameOf(own)}`)) return;
  await shareLocks(db, above, session);
  await locks.exclude(db, own, session);
  if (own.length === 2 && locks.maxHeld)
    await locks.share(db, [[model, ANY_TENANT]], session);
  session.locks.add(nameOf(own)).add(`only ${nameOf(own)}`);
}

/** On a cluster, makes an edit conflict with the writes that it bears on, whichever node they are on. */
export async function fenceOutWriters(
  db: Database,
  scope: LockScope,
  session: Session,
): Promise<void> {
  await db.dialect.locks?.fences?.raise(db, scope, session);
}

/** Waits for every write and edit, and keeps new ones out. */
export async function lockAllTables(
  db: Database,
  session: Session,
): Promise<void> {
  await becomeWriter(db, session);
  await db.dialect.locks?.exclude(db, [], session);
  await fenceOutWriters(db, [], session);
}
