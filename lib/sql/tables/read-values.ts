// The statements that read owners' rows. Each also reads the fields' version, so no read needs a second statement.
import { difference } from 'lodash';
import type { ValueRow } from '../../../models/rows';
import type { StoredRow } from '../../content/stored-values';
import type { Database } from '../database';
import type { Executor } from '../executor';
import { join, list, NOTHING, raw, sql, type Sql } from '../fragment';
import {
  buildRowLookup,
  findOutdatedOwners,
  findWrittenByOthers,
  selectLatest,
} from '../transactions/latest-reads';
import { buildFieldsVersionSql, type StoreName } from './read-types';
import { hasGenerations, toGenerationId } from './generations';

/** The smallest and the largest id among some types. */
export type TypeRange = readonly [number, number];

/** All that is stored for one owner. */
export interface StoredOwner {
  rows: StoredRow[];
  revision: number;
  /** `undefined` when there is no such owner, or no owner table. */
  tenant: string | undefined;
  /** The owner's columns that were asked for, as text. */
  columns?: Record<string, string | null>;
  /** How many owners with this key have been destroyed, if that was asked for and is above 0. */
  generation?: number;
  /** Whether row-level security may be why the record wasn't found. Nothing is given of such an owner. */
  isHidden?: boolean;
  /** Whether the owners' table has row-level security for any role, if that was asked for. */
  hasPolicies?: boolean;
}

/** What a read needs beside the rows. */
export interface OwnerParts {
  /** The revisions, and whether the owners exist. */
  inFull: boolean;
  generations?: boolean;
  policies?: boolean;
}

/** The tables whose last read met row-level security. The next one looks for its owners at once. */
const lastHiding = new WeakSet<object>();

/** Keeps out most rows of other models. The `+ 0` leaves the database no index but the owner's. */
export const buildInRangeSql = ([low, high]: TypeRange): Sql =>
  sql`_c.content_type_id + 0 BETWEEN ${low} AND ${high}`;

/** Gives the FROM and WHERE for one owner's rows `_c` of some types, such that no plan can reach them by a search index. */
export function buildOwnRowsSql(
  db: Database,
  ownerId: Sql,
  typeIds: readonly number[],
): Sql {
  const { hasIndexHints, useOwnerIndex } = db.dialect;
  return sql`${db.tables.contents} _c ${useOwnerIndex(db)} WHERE _c.model_id = ${ownerId} AND _c.content_type_id${hasIndexHints ? NOTHING : sql` + 0`} IN ${list(typeIds)}`;
}

/** Gives an owner's tenant with the version of that tenant's fields, as one text for `parseTenantVersion`. */
export function buildTenantVersionSql(
  executor: Executor,
  model: string,
  tenant: Sql,
): Sql {
  return executor.dialect.concat(
    buildFieldsVersionSql(executor, model, tenant),
    sql`' '`,
    sql`COALESCE(${tenant}, '')`,
  );
}

export function parseTenantVersion(
  text: string,
): [tenant: string, version: string] {
  const space = text.indexOf(' ');
  return [text.slice(space + 1), text.slice(0, space)];
}

/** Runs SELECTs of one model's rows `_c` as they are now, and locks no gap. Each source is a FROM with its WHERE. */
export async function selectLatestRows(
  executor: Executor,
  model: string,
  sources: readonly Sql[],
  others: readonly ('id' | 'value')[],
): Promise<ValueRow[]> {
  const key = ['model_id', 'content_type_id', 'position'] as const;
  const columns = raw(
    [...key, ...others].map((column) => `_c.${column}`).join(', '),
  );
  const rows = await selectLatest(
    executor,
    sources.map((source) => sql`SELECT ${columns} ${source}`),
    {
      ...buildRowLookup<ValueRow>(
        executor,
        executor.tables.contents,
        key,
        others,
      ),
      async filterDoubtful(different) {
        const ids = different.map(({ row }) => row.model_id);
        const written = await findWrittenByOthers(executor, model, ids);
        return different.filter(({ row }) => !written.has(row.model_id));
      },
    },
  );
  return rows.map((row) => ({
    ...row,
    content_type_id: Number(row.content_type_id),
    position: Number(row.position),
  }));
}

/** Reads one model's rows of some owners, as they are now. Rows of a type that is newer than the snapshot may be another model's. */
export function readLatestRows(
  executor: Executor,
  model: string,
  ids: readonly string[],
  others: readonly ('id' | 'value')[],
): Promise<ValueRow[]> {
  const { db, tables, dialect } = executor;
  const source = sql`FROM ${tables.contents} _c ${dialect.useOwnerIndex(db)} WHERE _c.model_id IN ${list(ids)}
    AND COALESCE((SELECT _t.model FROM ${tables.types} _t WHERE _t.id = _c.content_type_id), ${model}) = ${model}`;
  const isOutdated = findOutdatedOwners(executor, model, ids).length > 0;
  return selectLatestRows(
    isOutdated ? executor : executor.fromSnapshot(),
    model,
    [source],
    others,
  );
}

/** What a row of the UNION holds. */
enum RowKind {
  Value,
  Revision,
  Owner,
  Version,
  Column,
  Generation,
  Hiding,
  Policies,
}

/** What one statement of `readOwners` selects. */
interface OwnersSelect extends OwnerParts {
  range: TypeRange;
  /** The owners whose rows are read apart, because the transaction's snapshot is too old for them. */
  outdated: readonly string[];
  /** Whether each owner's own record tells its tenant, and so the version of its fields. */
  isAcrossTenants: boolean;
  findsRecords: boolean;
  attributes: string[];
  generationIds: string[];
}

/** Builds a UNION with a part for each kind of row. A part that reads a table costs as much to plan as the rows do to read. */
function buildOwnersSelect(
  executor: Executor,
  { name, owners, tenant }: StoreName & { tenant?: string },
  ids: readonly string[],
  {
    range,
    inFull,
    policies,
    outdated,
    isAcrossTenants,
    findsRecords,
    attributes,
    generationIds,
  }: OwnersSelect,
): Sql {
  const { tables, dialect } = executor;
  const among = list(outdated.length > 0 ? difference(ids, outdated) : ids);
  const parts = [
    sql`SELECT ${RowKind.Value} AS kind, _c.id, _c.model_id, _c.content_type_id, _c.position, _c.value FROM ${tables.contents} _c WHERE _c.model_id IN ${among} AND ${buildInRangeSql(range)}`,
  ];
  const hidesRows =
    owners && dialect.hasRowSecurity
      ? dialect.hidesRows(owners.table)
      : undefined;
  // As a column of the version's row, the test for row-level security costs far less than a part of its own.
  const hidingColumn = hidesRows
    ? sql`CASE WHEN ${hidesRows} THEN 1 ELSE 0 END`
    : 0;
  if (!isAcrossTenants)
    parts.push(
      sql`SELECT ${RowKind.Version}, 0, NULL, 0, ${hidingColumn}, ${buildFieldsVersionSql(executor, name, tenant ?? '')}`,
    );
  const selectRevisions = (some: Sql): Sql =>
    sql`SELECT ${RowKind.Revision}, revision, model_id, 0, 0, NULL FROM ${tables.revisions} WHERE model = ${name} AND model_id IN ${some}`;
  if (inFull) parts.push(selectRevisions(among));
  if (inFull && outdated.length > 0)
    parts.push(
      executor.latestByKey(outdated, (some) => selectRevisions(list(some))),
    );
  if (owners && findsRecords) {
    const select = (id: Sql, ownTenant: Sql, from: Sql): Sql =>
      sql`SELECT ${RowKind.Owner}, 0, ${id}, 0, 0, ${isAcrossTenants ? buildTenantVersionSql(executor, name, ownTenant) : ownTenant} FROM ${from}`;
    const from = (some: readonly string[]): Sql =>
      sql`${owners.table} o WHERE ${owners.isLive('o', some, executor)}`;
    const [id, ownTenant] = [owners.idSql('o'), owners.tenantSql('o')];
    // Locking each record takes a SELECT of its own, which must stay small.
    const lockRecords = (): Sql =>
      executor.latestByKey(
        ids,
        (some) =>
          sql`SELECT ${id} AS id, ${ownTenant} AS tenant FROM ${from(some)}`,
      );
    parts.push(
      executor.readsPastSnapshot
        ? select(sql`_o.id`, sql`_o.tenant`, sql`(${lockRecords()}) _o`)
        : select(id, ownTenant, from(ids)),
    );
  }
  for (const [index, attribute] of attributes.entries())
    parts.push(
      executor.latestByKey(
        ids,
        (some) =>
          sql`SELECT ${RowKind.Column}, 0, ${owners!.idSql('o')}, 0, ${index}, ${executor.dialect.asText(owners!.column('o', attribute))} FROM ${owners!.table} o WHERE ${owners!.hasId('o', some)}`,
      ),
    );
  if (generationIds.length > 0)
    parts.push(
      sql`SELECT ${RowKind.Generation}, revision, model_id, 0, 0, NULL FROM ${tables.revisions} WHERE model = '' AND model_id IN ${list(generationIds)}`,
    );
  if (owners && hidesRows) {
    const flag = (kind: RowKind, condition: Sql): Sql =>
      sql`SELECT ${kind}, 0, NULL, 0, 0, NULL WHERE ${condition}`;
    if (isAcrossTenants) parts.push(flag(RowKind.Hiding, hidesRows));
    if (policies)
      parts.push(flag(RowKind.Policies, dialect.hasPolicies(owners.table)));
  }
  return join(parts, ' UNION ALL ');
}

/** Reads owners' rows in one statement. `versions` has the store's own tenant, or else that of each owner. */
export async function readOwners(
  executor: Executor,
  store: StoreName & { tenant?: string },
  ids: readonly string[],
  options: OwnerParts & { range: TypeRange; columns: readonly string[] },
): Promise<{
  versions: Map<string, string>;
  stored: Map<string, StoredOwner>;
}> {
  const { name, owners, tenant } = store;
  const outdated = findOutdatedOwners(executor, name, ids);
  const hasTenants = owners?.tenantKey !== undefined;
  const isAcrossTenants = hasTenants && tenant === undefined;
  const findsRecords = options.inFull || hasTenants || lastHiding.has(owners!);
  const attributes = owners?.filterAttributes(options.columns) ?? [];
  const generationIds = new Map(
    options.generations && hasGenerations(owners)
      ? ids.map((id) => [toGenerationId(name, id), id])
      : [],
  );
  const rows = await executor.select<
    ValueRow & { kind: RowKind; id: number | string }
  >(
    buildOwnersSelect(executor, store, ids, {
      ...options,
      outdated,
      isAcrossTenants,
      findsRecords,
      attributes,
      generationIds: [...generationIds.keys()],
    }),
  );

  const stored = new Map<string, StoredOwner>(
    ids.map((id) => [
      id,
      {
        rows: [],
        revision: 0,
        tenant: undefined,
        ...(attributes.length > 0 && {
          columns: Object.fromEntries(attributes.map((name) => [name, null])),
        }),
      },
    ]),
  );
  const versions = new Map<string, string>();
  let [isHiding, hasPolicies] = [false, false];
  for (const row of rows) {
    const owner = stored.get(row.model_id)!;
    // A UNION may widen a column to BIGINT, which a driver can be set to give as text.
    const kind = Number(row.kind);
    if (kind === RowKind.Value) {
      row.content_type_id = Number(row.content_type_id);
      row.position = Number(row.position);
      owner.rows.push(row);
    } else if (kind === RowKind.Version) {
      versions.set(tenant ?? '', row.value!);
      isHiding = Number(row.position) === 1;
    } else if (kind === RowKind.Revision) owner.revision = Number(row.id);
    else if (kind === RowKind.Generation)
      stored.get(generationIds.get(row.model_id)!)!.generation = Number(row.id);
    else if (kind === RowKind.Hiding) isHiding = true;
    else if (kind === RowKind.Policies) hasPolicies = true;
    else if (kind === RowKind.Column)
      owner.columns![attributes[row.position]] = row.value;
    else if (!isAcrossTenants) owner.tenant = row.value ?? '';
    else {
      const [ownTenant, version] = parseTenantVersion(row.value!);
      versions.set((owner.tenant = ownTenant), version);
    }
  }
  if (outdated.length > 0)
    for (const row of await readLatestRows(executor, name, outdated, [
      'id',
      'value',
    ]))
      stored.get(row.model_id)!.rows.push(row);
  if (owners && isHiding) lastHiding.add(owners);
  else if (owners) lastHiding.delete(owners);
  if (isHiding && !findsRecords)
    return readOwners(executor, store, ids, { ...options, inFull: true });
  for (const owner of stored.values()) {
    if (hasPolicies) owner.hasPolicies = true;
    if (isHiding && owner.tenant === undefined)
      Object.assign(owner, { rows: [], isHidden: true });
  }
  return { versions, stored };
}

/** A row of `contents` with all its columns. */
export type FullRow = ValueRow & {
  id: unknown;
  created_at?: unknown;
  updated_at?: unknown;
};

/**
 * Reads the rows of any number of owners, for an eager load, with the versions of their tenants' fields. A driver is slow to
 * parse a time, so `updated_at` is null where it is the same as `created_at`.
 */
export async function readFullRows(
  executor: Executor,
  model: string,
  ids: readonly string[],
  { range, tenants }: { range: TypeRange; tenants: readonly string[] },
): Promise<{ versions: Map<string, string>; rows: FullRow[] }> {
  const { tables } = executor;
  const versionRow = (tenant: Sql, from = NOTHING): Sql =>
    sql`SELECT NULL, NULL, NULL, ${buildTenantVersionSql(executor, model, tenant)}, NULL, NULL, NULL ${from}`;
  const named = tenants.filter(Boolean);
  const parts = [
    sql`SELECT _c.id, _c.model_id, _c.content_type_id, _c.value, _c.position, _c.created_at,
      NULLIF(_c.updated_at, _c.created_at) AS updated_at FROM ${tables.contents} _c WHERE _c.model_id IN ${list(ids)} AND ${buildInRangeSql(range)}`,
    sql`SELECT NULL, NULL, NULL, ${executor.dialect.concat(buildFieldsVersionSql(executor, model, ''), sql`' '`)}, NULL, NULL, NULL`,
  ];
  if (named.length > 0)
    parts.push(
      versionRow(
        sql`_t.tenant`,
        sql`FROM (SELECT DISTINCT tenant FROM ${tables.types} WHERE model = ${model} AND tenant IN ${list(named)}) _t`,
      ),
    );
  const found = await executor.select<FullRow>(join(parts, ' UNION ALL '));
  const versions = new Map(
    found
      .filter(({ id }) => id === null)
      .map(({ value }) => parseTenantVersion(value!)),
  );
  // A tenant with no fields of its own has the version of the shared ones.
  for (const tenant of named)
    if (!versions.has(tenant)) versions.set(tenant, versions.get('')!);
  return { versions, rows: found.filter(({ id }) => id !== null) };
}

/** Reads rows by their own ids, which must be made of digits. */
export async function findRows(
  executor: Executor,
  ids: readonly Sql[],
): Promise<FullRow[]> {
  return executor.selectInBatches<FullRow, Sql>(ids, (batch) =>
    executor.latestByKey(
      batch,
      (some) =>
        sql`SELECT id, model_id, content_type_id, position, value FROM ${executor.tables.contents} WHERE id IN ${list(some)}`,
    ),
  );
}
