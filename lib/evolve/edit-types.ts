import chunk from 'lodash/chunk';
import groupBy from 'lodash/groupBy';
import { refuse, type Problem } from '../../models/errors';
import type { TypeRow } from '../../models/rows';
import { ancestorRows, pathOfRow } from '../../models/type-rules';
import type { CallOptions } from '../types/bag';
import type { ChangeReport } from '../types/store';
import type { Access } from '../sql/database';
import { fenceOutWriters } from '../sql/dialects/mariadb/galera';
import { countRows } from '../sql/scan';
import { transact, type Session } from '../sql/transactions';
import {
  deleteTypes,
  insertTypes,
  loadTypes,
  moveTypesVersion,
  updateType,
} from '../sql/type-rows';
import {
  deleteValues,
  lockOwners,
  OWNERS_PER_STATEMENT,
  saveRows,
} from '../sql/value-rows';
import type { Engine, StoreContext } from '../values/store-context';
import { reshapedTypes } from './affected-types';
import { StoredValues, type Conversion } from './stored-values';
import { TypeDiff } from './type-diff';

/** Gives a model's types as they should be, from what they are. */
export type Plan = (rows: TypeRow[]) => TypeRow[];

/** Runs `work` once every write has ended; new ones wait for it. */
export function withTypesLocked<T>(
  { db }: Engine,
  options: CallOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  return transact(db, options, async (session) => {
    await db.run(db.dialect.lockTypes(db), session);
    return work(session);
  });
}

/** Plans an edit and checks the definitions. An edit of shared fields has every tenant's to agree with. */
export async function planEdit(
  { engine, name, tenant }: StoreContext,
  plan: Plan,
  access: Access,
): Promise<TypeDiff> {
  const { rows } = await loadTypes(
    engine.db,
    name,
    tenant === undefined ? 'all' : [tenant],
    access,
  );
  const diff = new TypeDiff(name, rows, plan(rows), engine.registry);
  if (!diff.isEmpty) diff.check(tenant);
  return diff;
}

/** Refuses to reshape or remove a type that has rows. */
export async function refuseIfUsed(
  { db }: Engine,
  diff: TypeDiff,
  rows: TypeRow[],
  call: (path: string) => string,
  access: Access,
): Promise<void> {
  const counts = await countRows(
    db,
    rows.map(({ id }) => id),
    access,
  );
  const problems = rows
    .filter(({ id }) => counts.has(id))
    .map((row): Problem => {
      const path = pathOfRow(diff.before.get(row.id)!, diff.before);
      return {
        code: 'FIELD_CONFLICT',
        path,
        message: `has stored values (${counts.get(row.id)}):  ${call(JSON.stringify(path))}`,
      };
    });
  refuse(diff.model, problems);
}

/** Throws unless every stored value would fit. Without a conversion, none may need rewriting. */
export async function checkValues(
  engine: Engine,
  diff: TypeDiff,
  conversion: Conversion | undefined,
  session: Session,
): Promise<ChangeReport> {
  // A new field needs no fence, so that a deployment isn't starved by other nodes' writes.
  if (conversion || diff.updated.length + diff.removed.length > 0)
    await fenceOutWriters(engine.db, session);
  if (!conversion)
    await refuseIfUsed(
      engine,
      diff,
      reshapedTypes(diff),
      (path) => `convert them with change(${path}, field)`,
      session,
    );
  const scan = (): Promise<ChangeReport> =>
    new StoredValues(engine.db, diff, conversion).scan(session);
  const report = await (conversion ? session.call(scan) : scan());
  const advice = `, which ${report.failed} stored ${report.failed === 1 ? 'value fails' : 'values fail'}: mend them, or call change() with convert`;
  refuse(
    diff.model,
    report.failures.map((problem, index) => ({
      ...problem,
      code: 'FIELD_CONFLICT',
      message: problem.message + (index === 0 ? advice : ''),
    })),
  );
  return report;
}

const byDepth = (rows: TypeRow[], all: Map<number, TypeRow>): TypeRow[][] =>
  Object.values(groupBy(rows, (row) => ancestorRows(row, all).length));

/** Saves the types, and gives the same edit with the new rows' real ids. */
async function saveTypes(
  { engine, name, tenant }: StoreContext,
  diff: TypeDiff,
  session: Session,
): Promise<TypeDiff> {
  const { db, registry } = engine;
  await deleteValues(
    db,
    name,
    diff.removed.map(({ id }) => id),
    session,
  );
  for (const level of byDepth(diff.removed, diff.before).reverse())
    await deleteTypes(
      db,
      level.map(({ id }) => id),
      session,
    );
  for (const row of diff.updated) await updateType(db, row, session);

  const ids = new Map<number | null, number>();
  const settled = (row: TypeRow): TypeRow => ({
    ...row,
    id: ids.get(row.id) ?? row.id,
    related_to: ids.get(row.related_to) ?? row.related_to,
  });
  const keyOf = (row: TypeRow): string =>
    JSON.stringify([row.tenant, row.related_to, row.name]);
  for (const level of byDepth(diff.added, diff.after)) {
    await insertTypes(db, level.map(settled), session);
    // The ids that a driver reports for many rows are guesses.
    const { rows } = await loadTypes(db, name, [tenant ?? ''], session);
    const stored = new Map(rows.map((row) => [keyOf(row), row.id]));
    for (const row of level) ids.set(row.id, stored.get(keyOf(settled(row)))!);
  }
  return new TypeDiff(
    name,
    [...diff.before.values()],
    [...diff.after.values()].map(settled),
    registry,
  );
}

/** Writes the values that an edit changes, once its types are saved. */
export async function rewriteValues(
  { db }: Engine,
  diff: TypeDiff,
  conversion: Conversion | undefined,
  session: Session,
): Promise<void> {
  const { failures } = await session.call(() =>
    new StoredValues(db, diff, conversion).scan(
      session,
      async (changes, ids) => {
        for (const some of chunk(ids, OWNERS_PER_STATEMENT))
          await lockOwners(db, diff.model, some, session);
        await saveRows(db, changes, session);
      },
    ),
  );
  refuse(
    diff.model,
    failures.map((problem) => ({
      ...problem,
      message: `${problem.message}: convert must give the same result each time, so roll back`,
    })),
  );
}

/** Lets other processes, the value cache and listeners know. */
export async function announce(
  engine: Engine,
  diff: TypeDiff,
  session: Session,
): Promise<void> {
  const { model, paths } = diff;
  const tenants = new Set(
    [...diff.added, ...diff.updated, ...diff.removed].map(
      ({ tenant }) => tenant,
    ),
  );
  await moveTypesVersion(engine.db, session);
  await engine.clearAfter(session, model);
  engine.types.forget(model);
  session.afterCommit(() =>
    engine.events.tell('fieldsChanged', {
      model,
      paths,
      tenant: tenants.size === 1 ? [...tenants][0] : '',
    }),
  );
}

/** Checks an edit against every stored value, and only then makes it: all or nothing, also in a caller's transaction. */
export async function applyEdit(
  store: StoreContext,
  diff: TypeDiff,
  session: Session,
  conversion?: Conversion,
): Promise<ChangeReport | undefined> {
  const { engine } = store;
  if (diff.isEmpty && !conversion) return undefined;
  const report = await checkValues(engine, diff, conversion, session);
  const saved = await saveTypes(store, diff, session);
  if (report.changed > 0)
    await rewriteValues(engine, saved, conversion, session);
  if (!diff.isEmpty || report.changed > 0)
    await announce(engine, saved, session);
  return report;
}

export async function editTypes(
  store: StoreContext,
  options: CallOptions,
  plan: Plan,
): Promise<void> {
  await withTypesLocked(store.engine, options, async (session) =>
    applyEdit(store, await planEdit(store, plan, session), session),
  );
}
