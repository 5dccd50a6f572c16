// How a write sees the latest rows on InnoDB, inside a caller's transaction whose snapshot may be older.
//
// A locking read sees them. But under REPEATABLE READ it also locks the gaps around the rows that it looks at, and
// so keeps other owners' transactions from inserting theirs. Only a read that finds a row by its whole primary key
// locks that row alone. So no range of values is read with a lock:
//
// - When an owner is locked, `lockAndCompare` finds out whether the snapshot still has its latest rows. It nearly
//   always has, and then a plain read will do.
// - Otherwise, and to search among all owners, `selectLatest` reads both the snapshot and what is committed, and locks
//   by key the few rows in which the two differ, unless it can tell without a lock that the committed row will do.
import { chunk, isEqual, uniq } from 'lodash';
import type { Transaction } from 'sequelize';
import { getRootTransaction, shareAcrossCopies } from '../../sequelize-compat';
import type { RowKey } from '../dialects/dialect';
import { OWNERS_PER_STATEMENT, type Executor } from '../executor';
import { join, list, raw, sql, type Sql } from '../fragment';
import { tryOutside } from './outside-connection';

/**
 * By transaction and store, whether the snapshot has the latest rows of each owner that has been locked. A store has
 * null once revisions have moved without a comparison, after which they tell nothing.
 */
const comparisons = shareAcrossCopies(
  'snapshot-comparisons',
  () => new WeakMap<Transaction, Map<string, Map<string, boolean> | null>>(),
);

function getComparisons({
  transaction,
}: Executor): Map<string, Map<string, boolean> | null> {
  const root = getRootTransaction(transaction!);
  if (!comparisons.has(root)) comparisons.set(root, new Map());
  return comparisons.get(root)!;
}

const toStoreKey = ({ tables }: Executor, model: string): string =>
  `${tables.revisions} ${model}`;

/** Gives those of some owners whose rows a plain read may not show as they are now. */
export function findOutdatedOwners(
  executor: Executor,
  model: string,
  ids: readonly string[],
): string[] {
  if (!executor.readsPastSnapshot) return [];
  const isLatest = getComparisons(executor).get(toStoreKey(executor, model));
  return ids.filter((id) => !isLatest?.get(id));
}

/**
 * Gives those of some owners that the transaction has written after another did. A plain read would show them half as
 * they were in the snapshot, and half as the transaction has left them.
 */
export function findMixedOwners(
  executor: Executor,
  model: string,
  ids: readonly string[],
): string[] {
  if (!executor.transaction || executor.readsLatest) return [];
  const isLatest = getComparisons(executor).get(toStoreKey(executor, model));
  return ids.filter((id) => isLatest?.get(id) === false);
}

/** This must be called when a statement moves revisions that `lockAndCompare` hasn't looked at. */
export function distrustSnapshot(executor: Executor, model: string): void {
  if (executor.readsPastSnapshot)
    getComparisons(executor).set(toStoreKey(executor, model), null);
}

/** Selects for each owner its revision in the snapshot, its latest revision, and whether its rows are all unchanged, or NULL if it has none. */
function buildComparison(
  { db, tables, dialect }: Executor,
  model: string,
  ids: readonly string[],
): Sql {
  const { lockingRead, useOwnerIndex } = dialect;
  const isUnchanged = sql`SELECT _l.id = _c.id AND COALESCE(_l.value = _c.value, _l.value IS NULL AND _c.value IS NULL) FROM ${tables.contents} _l ${useOwnerIndex(db)}
    WHERE _l.model_id = _c.model_id AND _l.content_type_id = _c.content_type_id AND _l.position = _c.position ${lockingRead}`;
  return sql`SELECT _r.model_id, _r.revision,
      (SELECT _l.revision FROM ${tables.revisions} _l WHERE _l.model = _r.model AND _l.model_id = _r.model_id ${lockingRead}) AS latest,
      (SELECT MIN(COALESCE((${isUnchanged}), 0)) FROM ${tables.contents} _c ${useOwnerIndex(db)}
        WHERE _c.model_id = _r.model_id AND (SELECT _t.model FROM ${tables.types} _t WHERE _t.id = _c.content_type_id) = _r.model) AS unchanged
    FROM ${tables.revisions} _r WHERE _r.model = ${model} AND _r.model_id IN ${list(ids)}`;
}

/**
 * Locks owners, and notes for each whether the snapshot has its latest rows. It must come before their revisions move,
 * because a transaction always sees the latest version of a row that it has changed.
 */
export async function lockAndCompare(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<void> {
  if (!executor.readsPastSnapshot || ids.length === 0) return;
  const { tables, dialect } = executor;
  const rows = ids.map((id) => sql`(${model}, ${id}, 0)`);
  // This is the one statement that a server may check against the snapshot, as it conflicts only with the same owner's writes.
  await (executor.checksSnapshot ? executor.fromSnapshot() : executor).run(
    sql`INSERT INTO ${tables.revisions} (model, model_id, revision) VALUES ${join(rows)} ${dialect.onConflict('model, model_id', () => sql`revision = revision`)}`,
  );
  const byStore = getComparisons(executor);
  const key = toStoreKey(executor, model);
  if (byStore.get(key) === null) return;
  const compared = await executor.selectInBatches<
    Record<'model_id' | 'revision' | 'latest', string> & {
      unchanged: number | null;
    }
  >(ids, (some) => buildComparison(executor, model, some));
  // An owner that was removed and written anew may be at the same revision again, but none of its old rows is left.
  const latest = new Set(
    compared
      .filter(
        ({ revision, latest, unchanged }) =>
          Number(revision) === Number(latest) &&
          (unchanged === null
            ? Number(revision) === 0
            : Number(unchanged) === 1),
      )
      .map(({ model_id }) => model_id),
  );
  const isLatest = byStore.get(key) ?? new Map<string, boolean>();
  byStore.set(key, isLatest);
  for (const id of ids)
    isLatest.set(id, latest.has(id) && isLatest.get(id) !== false);
}

/** A row as the transaction sees it, and as it is committed. `row` is either of them that exists. */
export interface RowVersions<Row> {
  row: Row;
  seen?: Row;
  committed?: Row;
}

/** How to find a row of a result again. */
export interface RowLookup<Row> {
  /** Gives what tells a row from the others. */
  getKey(row: Row): RowKey;
  /** Builds a SELECT that locks these rows by their primary keys, and gives them with the same columns. */
  buildLockingRead(rows: Row[]): Sql;
  /** Gives those of the differing rows that need a lock. The others are taken as committed, so that their owners' writers don't wait. */
  filterDoubtful?(
    different: RowVersions<Row>[],
  ): RowVersions<Row>[] | Promise<RowVersions<Row>[]>;
}

/** Gives the lookup for rows of one of our tables. `key` names the columns of its primary key, and `others` the other selected ones. */
export function buildRowLookup<Row extends object>(
  { dialect }: Executor,
  table: Sql,
  key: readonly (keyof Row & string)[],
  others: readonly string[] = [],
): RowLookup<Row> {
  const getKey = (row: Row): RowKey =>
    Object.fromEntries(
      key.map((column) => [
        column,
        column.startsWith('model') ? String(row[column]) : Number(row[column]),
      ]),
    );
  return {
    getKey,
    buildLockingRead(rows) {
      const { from, where } = dialect.byKey(table, [rows.map(getKey)]);
      return sql`SELECT ${raw([...key, ...others].join(', '))} FROM ${from} WHERE ${where} ${dialect.lockingRead}`;
    },
  };
}

/** Runs a SELECT, and also tells which server has answered it. */
async function selectWithServer<Row extends object>(
  executor: Executor,
  select: Sql,
): Promise<{ server: string; rows: Row[] }> {
  const found = await executor.select<Row & { _server: string }>(
    sql`SELECT ${executor.dialect.serverId} AS _server, _s.* FROM (SELECT 1) _one LEFT JOIN (${select}) _s ON 1 = 1`,
  );
  const rows = found.map(({ _server, ...row }) => row as Row);
  return {
    server: found[0]._server,
    rows: rows.filter((row) =>
      Object.values(row).some((value) => value !== null),
    ),
  };
}

/** Runs a SELECT in the transaction's snapshot and outside it, and gives each row as both have it, or `undefined` if that can't be done. */
async function selectVersions<Row extends object>(
  executor: Executor,
  select: Sql,
  getKey: (row: Row) => RowKey,
): Promise<RowVersions<Row>[] | undefined> {
  const [seen, committed] = await Promise.all([
    selectWithServer<Row>(executor, select),
    tryOutside(executor, (outside) => selectWithServer<Row>(outside, select)),
  ]);
  // A proxy may have chosen a replica or another node, which may lag.
  if (committed?.server !== seen.server) return undefined;
  const [seenByKey, committedByKey] = [seen, committed].map(
    ({ rows }) =>
      new Map(rows.map((row) => [JSON.stringify(getKey(row)), row])),
  );
  return [...new Map([...seenByKey, ...committedByKey])].map(([key, row]) => ({
    row,
    seen: seenByKey.get(key),
    committed: committedByKey.get(key),
  }));
}

const differs = <Row>({ seen, committed }: RowVersions<Row>): boolean =>
  !isEqual(seen, committed);

/** Finds those of some owners that another transaction has written since the snapshot, and this one hasn't written at all. */
export async function findWrittenByOthers(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<Set<string>> {
  const locked = getComparisons(executor).get(toStoreKey(executor, model));
  const others = locked === null ? [] : ids.filter((id) => !locked?.has(id));
  const written = new Set<string>();
  for (const some of chunk(uniq(others), OWNERS_PER_STATEMENT)) {
    const revisions = await selectVersions<{ model_id: string }>(
      executor,
      sql`SELECT model_id, revision FROM ${executor.tables.revisions} WHERE model = ${model} AND model_id IN ${list(some)}`,
      ({ model_id }) => ({ model_id }),
    );
    for (const { row } of revisions?.filter(differs) ?? [])
      written.add(row.model_id);
  }
  return written;
}

/**
 * Gives the rows of some SELECTs as they are now, with the transaction's own changes, in no particular order. The caller
 * must hold a lock that keeps others from adding such rows. A row that has just been changed may no longer meet the
 * SELECTs' conditions.
 */
export async function selectLatest<Row extends object>(
  executor: Executor,
  selects: readonly Sql[],
  lookup: RowLookup<Row>,
): Promise<Row[]> {
  const select = join(selects, ' UNION ALL ');
  if (!executor.readsPastSnapshot) return executor.select(select);
  const versions = await selectVersions(executor, select, lookup.getKey);
  // Locking the gaps is slow, but always right.
  if (!versions)
    return executor.select(
      join(
        selects.map((each) => executor.latest(each)),
        ' UNION ALL ',
      ),
    );

  // Either this transaction has changed such a row, or another has since the snapshot. A lock always tells which.
  const different = versions.filter(differs);
  const doubtful = new Set(
    (await lookup.filterDoubtful?.(different)) ?? different,
  );
  return [
    ...versions.flatMap((each) =>
      doubtful.has(each) ? [] : (each.committed ?? []),
    ),
    ...(await executor.selectInBatches<Row, Row>(
      [...doubtful].map(({ row }) => row),
      lookup.buildLockingRead,
    )),
  ];
}
