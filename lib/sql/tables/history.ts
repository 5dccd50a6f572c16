// The statements on the history. Each revision of an owner has an entry: one row with its time and actor, whose type
// is 0, and one row for each field that it changed. Rows name their field by id, so they follow it through a rename,
// and one statement erases a field's values.
import { chunk, sortBy } from 'lodash';
import {
  MARKER_CHANGES,
  type StoredChange,
} from '../../content/history/stored-changes';
import type { Database } from '../database';
import { OWNERS_PER_STATEMENT, type Executor } from '../executor';
import { getHistoryTable } from '../dialects/columns';
import {
  join,
  list,
  NOTHING,
  raw,
  sql,
  groupForStatements,
  type Sql,
} from '../fragment';

import {
  buildRowLookup,
  findOutdatedOwners,
  selectLatest,
} from '../transactions/latest-reads';

/** When an entry was written, in milliseconds since 1970, and its actor's JSON. */
export interface Signature {
  at: number;
  actor: string | null;
}

/** What one revision changed. */
export interface NewHistoryEntry {
  id: string;
  revision: number;
  changes: StoredChange[];
}

export type StoredHistoryEntry = NewHistoryEntry & Signature;

/** The type of an entry's own row. */
const ENTRY = 0;
/** A longer change takes several rows, so that each fits a statement. */
const PART_LENGTH = 400_000;

const KEY = [
  'model',
  'model_id',
  'revision',
  'content_type_id',
  'part',
] as const;
const KEY_LIST = raw(KEY.join(', '));
const COLUMNS = sql`(model, model_id, revision, content_type_id, part, written_at, data)`;

/** Rows are left under a revision only if plain SQL has set it back. They must not stop the owner's writes. */
const buildOverwrite = ({ dialect }: Database): Sql =>
  dialect.onConflict(
    KEY.join(', '),
    (proposed) =>
      sql`written_at = ${proposed('written_at')}, data = ${proposed('data')}`,
  );

function splitIntoParts(text: string | null): (string | null)[] {
  if (text === null || text.length <= PART_LENGTH) return [text];
  const parts: string[] = [];
  for (let start = 0; start < text.length;) {
    let end = start + PART_LENGTH;
    // Half of a surrogate pair can't be stored.
    if ((text.codePointAt(end - 1) ?? 0) > 0xffff) end++;
    parts.push(text.slice(start, end));
    start = end;
  }
  return parts;
}

/** Saves entries, or with no signature only their changes. */
export async function insertEntries(
  executor: Executor,
  model: string,
  entries: readonly NewHistoryEntry[],
  signature: Signature | undefined,
): Promise<void> {
  const own = signature ? [{ typeId: ENTRY, text: signature.actor }] : [];
  const rows = entries.flatMap(({ id, revision, changes }) =>
    [...own, ...changes].flatMap(({ typeId, text }) =>
      splitIntoParts(text).map((data, part) => ({
        length: model.length + id.length + (data?.length ?? 0),
        values: sql`(${model},${id},${revision},${typeId},${part},${typeId === ENTRY ? signature!.at : null},${data})`,
      })),
    ),
  );
  for (const some of groupForStatements(rows, ({ length }) => length))
    await executor.run(
      sql`INSERT INTO ${getHistoryTable(executor.db)} ${COLUMNS} VALUES ${join(some.map(({ values }) => values))} ${buildOverwrite(executor.db)}`,
    );
}

/** Saves an entry with no changes for each row of the revisions table that meets a condition. */
export async function insertEmptyEntries(
  executor: Executor,
  model: string,
  condition: Sql,
  { at, actor }: Signature,
): Promise<void> {
  await executor.run(sql`INSERT INTO ${getHistoryTable(executor.db)} ${COLUMNS} SELECT model, model_id, revision, ${ENTRY}, 0, ${at}, ${actor}
      FROM ${executor.tables.revisions} WHERE model = ${model} AND ${condition} ${buildOverwrite(executor.db)}`);
}

export async function readRevisions(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<Map<string, number>> {
  const rows = await executor.selectInBatches<{
    model_id: string;
    revision: string;
  }>(ids, (some) =>
    executor.latestByKey(
      some,
      (keys) =>
        sql`SELECT model_id, revision FROM ${executor.tables.revisions} WHERE model = ${model} AND model_id IN ${list(keys)}`,
    ),
  );
  return new Map(rows.map((row) => [row.model_id, Number(row.revision)]));
}

/** Reads the revisions of an owner's newest entries up to a revision. */
export async function listRevisions(
  executor: Executor,
  model: string,
  id: string,
  { upTo, limit }: { upTo: number; limit?: number },
): Promise<number[]> {
  // The `+ 0` leaves the database no index but the owner's.
  const select = sql`SELECT revision FROM ${getHistoryTable(executor.db)} WHERE model = ${model} AND model_id = ${id} AND revision <= ${upTo}
    AND content_type_id + 0 = ${ENTRY} ORDER BY revision DESC ${limit === undefined ? NOTHING : sql`LIMIT ${limit}`}`;
  const rows = await executor.select<{ revision: string }>(select);
  return rows.map(({ revision }) => Number(revision));
}

interface HistoryRow {
  model: string;
  model_id: string;
  revision: string;
  content_type_id: number;
  part: number;
  written_at: string | null;
  data: string | null;
}

/** Reads owners' entries in a range of revisions, newest first. With `typeIds`, they have only those fields' changes. */
export async function readEntries(
  executor: Executor,
  model: string,
  ids: readonly string[],
  {
    from = 0,
    to = Number.MAX_SAFE_INTEGER,
    typeIds,
  }: { from?: number; to?: number; typeIds?: readonly number[] },
): Promise<StoredHistoryEntry[]> {
  const ofTypes = typeIds
    ? sql`AND content_type_id + 0 IN ${list([ENTRY, ...typeIds])}`
    : NOTHING;
  const table = getHistoryTable(executor.db);
  const select = sql`SELECT ${KEY_LIST}, written_at, data FROM ${table}
    WHERE model = ${model} AND model_id IN ${list(ids)} AND revision BETWEEN ${from} AND ${to} ${ofTypes}`;
  const rows = await selectLatest(
    executor,
    [select],
    buildRowLookup<HistoryRow>(executor, table, KEY, ['written_at', 'data']),
  );
  const entries: StoredHistoryEntry[] = [];
  for (const row of sortBy(rows, [
    'model_id',
    ({ revision }) => Number(revision),
    'content_type_id',
    'part',
  ])) {
    const { model_id: id, content_type_id: typeId, data } = row;
    const revision = Number(row.revision);
    const entry = entries.at(-1);
    const change = entry?.changes.at(-1);
    if (typeId === ENTRY) {
      const at = Number(row.written_at);
      entries.push({ id, revision, at, actor: data, changes: [] });
    } else if (entry?.id !== id || entry.revision !== revision) continue;
    else if (change?.typeId !== typeId)
      entry.changes.push({ typeId, text: data });
    else if (data !== null) change.text += data;
  }
  return entries.reverse();
}

/** Goes through the owners whose history has a change of one of some fields, in batches. */
export async function* scanOwnersWithChanges(
  executor: Executor,
  typeIds: readonly number[],
): AsyncGenerator<string[]> {
  const select = sql`SELECT DISTINCT model_id FROM ${getHistoryTable(executor.db)} WHERE content_type_id IN ${list(typeIds)}`;
  const rows = await executor.select<{ model_id: string }>(
    executor.latest(select),
  );
  for (const some of chunk(rows, 100))
    yield some.map(({ model_id }) => model_id);
}

/** Goes through the ids of a store's owners that have entries, in batches. */
export async function* scanOwnersWithHistory(
  executor: Executor,
  model: string,
): AsyncGenerator<string[]> {
  for (let last = ''; ;) {
    const rows = await executor.select<{ model_id: string }>(
      sql`SELECT DISTINCT model_id FROM ${getHistoryTable(executor.db)} WHERE model = ${model} AND model_id > ${last} ORDER BY model_id LIMIT ${OWNERS_PER_STATEMENT}`,
    );
    if (rows.length === 0) return;
    last = rows.at(-1)!.model_id;
    yield rows.map(({ model_id }) => model_id);
  }
}

/** Keeps the changes of these fields, but without their values. With `keepsMarkers`, an object still says when it was null or empty. */
export async function eraseValues(
  executor: Executor,
  typeIds: readonly number[],
  { keepsMarkers = false },
): Promise<void> {
  if (typeIds.length === 0) return;
  const which = keepsMarkers
    ? sql`NOT IN ${list(MARKER_CHANGES)}`
    : sql`IS NOT NULL`;
  await executor.run(
    sql`UPDATE ${getHistoryTable(executor.db)} SET data = NULL WHERE content_type_id IN ${list(typeIds)} AND data ${which}`,
  );
}

/** Deletes the rows that meet a condition one by one, as a DELETE of a range would lock the gaps beside it. */
async function deleteByRow(
  executor: Executor,
  model: string,
  ids: readonly string[],
  condition: Sql,
): Promise<void> {
  const table = getHistoryTable(executor.db);
  const lookup = buildRowLookup<HistoryRow>(executor, table, KEY);
  const isOutdated = findOutdatedOwners(executor, model, ids).length > 0;
  const rows = await selectLatest(
    isOutdated ? executor : executor.fromSnapshot(),
    [sql`SELECT ${KEY_LIST} FROM ${table} WHERE ${condition}`],
    lookup,
  );
  await executor.runInBatches(rows, (some) => {
    const { deleteFrom, where } = executor.dialect.byKey(table, [
      some.map(lookup.getKey),
    ]);
    return sql`${deleteFrom} WHERE ${where}`;
  });
}

/** Removes the changes of some fields: for all owners, or for some, and then perhaps only those `after` a revision. */
export async function deleteChanges(
  executor: Executor,
  typeIds: readonly number[],
  owners: { model: string; ids: readonly string[]; after?: number } | undefined,
): Promise<void> {
  const where = owners
    ? sql`model = ${owners.model} AND model_id IN ${list(owners.ids)} AND revision > ${owners.after ?? 0} AND content_type_id + 0`
    : sql`content_type_id`;
  const condition = sql`${where} IN ${list(typeIds)}`;
  if (owners?.after !== undefined && executor.dialect.locksScannedRows)
    return deleteByRow(executor, owners.model, owners.ids, condition);
  await executor.run(
    sql`DELETE FROM ${getHistoryTable(executor.db)} WHERE ${condition}`,
  );
}

export async function deleteOwnerHistory(
  executor: Executor,
  model: string,
  ids: readonly string[],
): Promise<void> {
  if (executor.readsPastSnapshot)
    return deleteByRow(
      executor,
      model,
      ids,
      sql`model = ${model} AND model_id IN ${list(ids)}`,
    );
  const { deleteFrom, where } = executor.dialect.byKey(
    getHistoryTable(executor.db),
    [[{ model }], ids.map((id) => ({ model_id: id }))],
  );
  await executor.run(sql`${deleteFrom} WHERE ${where}`);
}

export async function deleteAllHistory(executor: Executor): Promise<void> {
  await executor.run(sql`DELETE FROM ${getHistoryTable(executor.db)}`);
}

const PRUNED_PER_BATCH = 200;

/** Removes a batch of a store's entries from before a time, oldest first, and resolves to how many that were. */
export async function deleteOldEntries(
  executor: Executor,
  model: string,
  before: number,
): Promise<number> {
  const table = getHistoryTable(executor.db);
  const select = sql`SELECT model_id, revision FROM ${table} WHERE content_type_id = ${ENTRY} AND model = ${model} AND written_at < ${before}
    ORDER BY written_at LIMIT ${PRUNED_PER_BATCH}`;
  const old = await executor.select<Pick<HistoryRow, 'model_id' | 'revision'>>(
    executor.latest(select),
  );
  if (old.length === 0) return 0;
  const keys = old.map(
    (row) =>
      sql`(model = ${model} AND model_id = ${row.model_id} AND revision = ${Number(row.revision)})`,
  );
  await executor.run(sql`DELETE FROM ${table} WHERE ${join(keys, ' OR ')}`);
  return old.length;
}
