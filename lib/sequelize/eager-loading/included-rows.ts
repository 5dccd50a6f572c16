import { memoize } from 'lodash';
import type { FindOptions, Model } from 'sequelize';
import type { Models } from '../../../models';
import { parseDatetime } from '../../../models/formats';
import type { ContentTypeInstance } from '../../../models/rows';
import type { FieldNode } from '../../fields/tree';
import { fetchedColumns, loadedWith } from '../../content/read/to-nested';
import type { Executor } from '../../sql/executor';
import type { OwnerTable } from '../../sql/tables/owner-table';
import { createHookExecutor } from '../model-calls';
import { readFullRows, type FullRow } from '../../sql/tables/read-values';
import { emitRead, OwnerLoader } from '../../values/read/owner-loader';
import {
  toListedOwnerId,
  getRecordTenant,
  type StoreContext,
} from '../../values/context/store-context';

interface Timestamps {
  created_at?: unknown;
  updated_at?: unknown;
}

/** The values that Sequelize builds an included `Content` from. */
export type IncludedRow = FullRow & { type?: ContentTypeInstance };

/** The lists that `loadIncludedRows` has given, and that no records have been built from yet. */
export const unbuilt = new WeakSet<IncludedRow[]>();

/** Rows that were written together have the same time, so the last one is remembered. */
let last: { text?: string; time?: number } = {};

/** Converts a timestamp. SQLite gives it as text, which `Date` would read in the process's time zone. */
function toDate(timestamp: unknown): unknown {
  if (typeof timestamp !== 'string') return timestamp;
  if (timestamp !== last.text)
    last = { text: timestamp, time: parseDatetime(timestamp)?.getTime() };
  return last.time === undefined ? undefined : new Date(last.time);
}

function parseTimestamps<Row extends object>(row: Row & Timestamps): Row {
  if (row.created_at) row.created_at = toDate(row.created_at);
  if (row.updated_at) row.updated_at = toDate(row.updated_at);
  else if (row.created_at instanceof Date)
    row.updated_at = new Date(row.created_at.getTime());
  return row;
}

/** Gives each record's tenant. It asks the database for the records that were loaded without that attribute. */
export async function loadRecordTenants(
  store: StoreContext,
  owners: OwnerTable,
  records: Model[],
  executor: Executor,
): Promise<string[]> {
  const lacking = records
    .filter((record) => getRecordTenant(store, record) === undefined)
    .map((record) => toListedOwnerId(store, record));
  const found =
    lacking.length > 0
      ? await owners.loadTenants(lacking, executor)
      : undefined;
  return records.map(
    (record) =>
      getRecordTenant(store, record) ??
      found?.get(toListedOwnerId(store, record)) ??
      '',
  );
}

/** Loads many owners' rows, by key. It joins no types, because building one for each row is what makes an eager load slow. */
export async function loadIncludedRows(
  store: StoreContext,
  owners: OwnerTable,
  { ContentType }: Models,
  records: Model[],
  options: FindOptions,
): Promise<Record<string, IncludedRow[]>> {
  const { db, fieldCache } = store.engine;
  const { key } = owners;
  const executor = createHookExecutor(db, options);
  const ids = records.map((record) => toListedOwnerId(store, record));
  const tenants = await loadRecordTenants(store, owners, records, executor);
  const { rows, fields } = await fieldCache.readWithFields(
    store.name,
    '',
    executor,
    (_fields, range, route) =>
      readFullRows(route, store.name, [...new Set(ids)], {
        range,
        tenants: [...new Set(tenants)],
      }),
  );

  // The rows of one tenant's owners share their types.
  const getTenantTypes = memoize((tenant: string) => {
    const loaded = {
      tree: fields.get(tenant)!.tree,
      key,
      tenant,
      contentKey: store.contentKey,
    };
    const buildType = memoize((node: FieldNode) => {
      const type = ContentType.build(parseTimestamps({ ...node.row }), {
        isNewRecord: false,
        raw: true,
      });
      loadedWith.set(type, loaded);
      return type;
    });
    return { loaded, buildType };
  });
  const byOwner = new Map(
    ids.map((id, index) => [
      id,
      { ...getTenantTypes(tenants[index]), list: [] as IncludedRow[] },
    ]),
  );
  for (const row of rows as IncludedRow[]) {
    const owner = byOwner.get(row.model_id);
    const node = owner?.loaded.tree.byId.get(row.content_type_id);
    if (!owner || !node) continue;
    row.type = owner.buildType(node);
    owner.list.push(parseTimestamps(row));
  }
  for (const { loaded, list } of byOwner.values()) {
    list.sort(
      (a, b) =>
        a.content_type_id - b.content_type_id || a.position - b.position,
    );
    loadedWith.set(list, loaded);
    unbuilt.add(list);
  }
  const states = await new OwnerLoader(executor).complete(
    store,
    records.map((owner, index) => ({
      id: ids[index],
      tree: fields.get(tenants[index])!.tree,
      tenant: tenants[index],
      owner,
    })),
  );
  for (const { owner, columns } of states)
    if (columns) fetchedColumns.set(owner!, columns);

  for (const { id, parent } of store.parent ? states : []) {
    const { loaded, list } = byOwner.get(id!)!;
    loadedWith.set(list, { ...loaded, parent });
  }
  await emitRead(
    store,
    [...byOwner.keys()].map((id) => ({ id })),
  );
  return Object.fromEntries(
    records.map((record, index) => [
      record.get(key),
      byOwner.get(ids[index])!.list,
    ]),
  );
}
