// The locks that keep a write and a field edit apart. There is one for all tables, one for each store, and one for
// each tenant of a store. A write shares all three. An edit has its store's or its tenant's alone, and shares those
// above it. In format 1 there is only the first, which processes of that format take too.
//
// A transaction of our own never waits for a shared lock, since waiting writers would fill the pool. It throws
// LockedOut, gives its connection back, and starts again once the lock is free.
import type { Transaction } from 'sequelize';
import { getRootTransaction } from '../../sequelize-compat';
import type { Database } from '../database';
import type { Executor } from '../executor';
import type { LockScope } from '../dialects/dialect';
import type { Sql } from '../fragment';
import { isTaken, LockedOut } from './lock-waits';
import { tryOutside } from './outside-connection';
import type { UnitOfWork } from './unit-of-work';

/** Every tenant's edit shares this part, so a write to very many tenants can take it in place of their locks. */
const ANY_TENANT = '';

const MAX_REMEMBERED_LOCKS = 100_000;

/** The names of the tenants' locks that each transaction has taken. */
const tenantLocks = new WeakMap<Transaction, Set<string>>();

const toLockName = (scope: LockScope): string => JSON.stringify(scope);

function listScopes(
  db: Database,
  model: string,
  tenants: Iterable<string>,
): LockScope[] {
  if (!db.storage.hasTenantVersions) return [[]];
  const named = [...new Set(tenants)].filter(Boolean).sort();
  return [[], [model], ...named.map((tenant): LockScope => [model, tenant])];
}

/** Gives the locks that a write to these tenants' owners needs, and that the unit of work doesn't have yet. */
export const findMissingLocks = (
  unitOfWork: UnitOfWork,
  model: string,
  tenants: Iterable<string>,
): LockScope[] =>
  unitOfWork.dialect.isSingleWriter
    ? []
    : listScopes(unitOfWork.db, model, tenants).filter(
        (scope) => !unitOfWork.locks.has(toLockName(scope)),
      );

/** Where locks are scarce, takes one lock in place of very many tenants' locks. Gives the scopes that are still to be shared. */
async function escalate(
  unitOfWork: UnitOfWork,
  scopes: LockScope[],
): Promise<LockScope[]> {
  const locks = unitOfWork.dialect.fieldLocks;
  const ofTenants = scopes.filter((scope) => scope.length === 2);
  if (locks.maxHeld === Infinity || ofTenants.length === 0) return scopes;
  const root = getRootTransaction(unitOfWork.transaction);
  const taken = tenantLocks.get(root) ?? new Set();
  tenantLocks.set(root, taken);
  for (const scope of ofTenants) taken.add(toLockName(scope));
  if (taken.size <= locks.maxHeld) return scopes;
  const [model] = ofTenants[0];
  await shareLocks(unitOfWork, findMissingLocks(unitOfWork, model, []));
  await locks.exclude(unitOfWork, [model, ANY_TENANT]);
  return [];
}

/** Notes that some locks exist. It forgets them all now and then, since there may be no end of tenants. */
function noteProvided(
  { providedLocks }: Database,
  scopes: readonly LockScope[],
): void {
  if (providedLocks.size > MAX_REMEMBERED_LOCKS) providedLocks.clear();
  for (const scope of scopes) providedLocks.add(toLockName(scope));
}

/** Makes the locks that don't exist yet, outside a caller's transaction. One that it made itself would be its own until it ends. */
async function provideLocks(
  unitOfWork: UnitOfWork,
  scopes: readonly LockScope[],
): Promise<void> {
  const { db, dialect, isInCallersTransaction } = unitOfWork;
  // On a cluster the other connection may reach another node, and its row would then conflict with ours.
  if (
    !dialect.fieldLocks.needsProviding ||
    !isInCallersTransaction ||
    dialect.isCluster
  )
    return;
  const unknown = scopes.filter(
    (scope) => !db.providedLocks.has(toLockName(scope)),
  );
  if (unknown.length === 0) return;
  await tryOutside(unitOfWork, async (outside) => {
    for (const scope of unknown)
      await dialect.fieldLocks.provide(outside, scope);
  });
  noteProvided(db, unknown);
}

/**
 * Takes shared locks, and resolves to whether it called `runIf`. That can save a statement. It is given an SQL condition
 * which takes the locks, runs a statement of the caller's own under that condition, and says whether the condition held.
 */
export async function shareLocks(
  unitOfWork: UnitOfWork,
  scopes: LockScope[],
  runIf?: (condition: Sql) => Promise<boolean>,
): Promise<boolean> {
  const locks = unitOfWork.dialect.fieldLocks;
  if (unitOfWork.dialect.isSingleWriter) return false;
  const wanted = await escalate(unitOfWork, scopes);
  const callsRunIf =
    wanted.length > 0 && unitOfWork.rollsBackOnFailure && runIf !== undefined;
  if (wanted.length > 0 && !unitOfWork.rollsBackOnFailure) {
    await provideLocks(unitOfWork, wanted);
    const mayBeOld = await locks.share(unitOfWork, wanted);
    unitOfWork.readsLatest &&= mayBeOld;
  } else if (wanted.length > 0) {
    const condition = locks.tryShare(unitOfWork.db, wanted);
    if (!(await (runIf?.(condition) ?? isTaken(unitOfWork, condition))))
      throw new LockedOut(wanted);
    if (locks.needsProviding) noteProvided(unitOfWork.db, wanted);
  }
  for (const scope of scopes) unitOfWork.locks.add(toLockName(scope));
  return callsRunIf;
}

/** On a database that takes one writer at a time, a transaction that reads first can't wait to become the writer. */
export async function becomeWriter(executor: Executor): Promise<void> {
  await executor.dialect.becomeWriter(executor);
}

/** Gives the lock that an edit of a store's shared fields, or of one tenant's, has alone. */
export const getEditScope = (
  db: Database,
  model: string,
  tenant = '',
): LockScope => listScopes(db, model, [tenant]).at(-1)!;

/** Waits for the writes that an edit bears on, and keeps new ones out. */
export async function lockForEdit(
  unitOfWork: UnitOfWork,
  model: string,
  tenant: string | undefined,
): Promise<void> {
  const locks = unitOfWork.dialect.fieldLocks;
  if (unitOfWork.dialect.isSingleWriter) return becomeWriter(unitOfWork);
  const above = listScopes(unitOfWork.db, model, [tenant ?? '']);
  const own = above.pop()!;
  if (unitOfWork.locks.has(`only ${toLockName(own)}`)) return;
  await shareLocks(unitOfWork, above);
  await provideLocks(unitOfWork, [own]);
  await locks.exclude(unitOfWork, own);
  if (locks.needsProviding) noteProvided(unitOfWork.db, [own]);
  if (own.length === 2 && locks.maxHeld < Infinity)
    await locks.share(unitOfWork, [[model, ANY_TENANT]]);
  unitOfWork.locks.add(toLockName(own)).add(`only ${toLockName(own)}`);
}

/** On a cluster, makes an edit conflict with the writes that it bears on, whichever node they are on. */
export async function fenceOutWriters(
  unitOfWork: UnitOfWork,
  scope: LockScope,
): Promise<void> {
  await unitOfWork.dialect.fieldLocks.raiseFences(unitOfWork, scope);
}

/** Waits for every write and edit, and keeps new ones out. */
export async function lockAllTables(unitOfWork: UnitOfWork): Promise<void> {
  await becomeWriter(unitOfWork);
  await unitOfWork.dialect.fieldLocks.exclude(unitOfWork, []);
  await fenceOutWriters(unitOfWork, []);
}
