import memoize from 'lodash/memoize';
import type { FindOptions, Model } from 'sequelize';
import type { Models } from '../../models';
import { parseDatetime } from '../../models/formats';
import type { ContentTypeInstance, ValueRow } from '../../models/rows';
import type { FieldNode } from '../fields/tree';
import { loadedWith } from '../content/to-nested';
import type { Access } from '../sql/database';
import type { OwnerTable } from '../sql/owner-table';
import { accessFor } from '../sql/transactions';
import { fieldsVersionSql } from '../sql/type-rows';
import { inRange } from '../sql/value-rows';
import { tellRead } from '../values/read';
import {
  readIdOf,
  tenantOfRecord,
  type StoreContext,
} from '../values/store-context';

interface Timestamps {
  created_at?: unknown;
  updated_at?: unknown;
}

/** The values that Sequelize builds an included `Content` from. */
export type IncludedRow = ValueRow &
  Timestamps & { id: unknown; type?: ContentTypeInstance };

/** SQLite gives them as text, which `Date` would read in the process's time zone. */
function withDates<Row extends object>(row: Row & Timestamps): Row {
  if (typeof row.created_at === 'string')
    row.created_at = parseDatetime(row.created_at);
  if (typeof row.updated_at === 'string')
    row.updated_at = parseDatetime(row.updated_at);
  return row;
}

/** Each record's tenant; from the database where that attribute wasn't loaded. */
export async function tenantsOf(
  store: StoreContext,
  owners: OwnerTable,
  records: Model[],
  access: Access,
): Promise<string[]> {
  const lacking = records
    .filter((record) => tenantOfRecord(store, record) === undefined)
    .map((record) => readIdOf(store, record));
  const found =
    lacking.length > 0 ? await owners.tenantsOf(lacking, access) : undefined;
  return records.map(
    (record) =>
      tenantOfRecord(store, record) ??
      found?.get(readIdOf(store, record)) ??
      '',
  );
}

/** Many owners' rows, by key. It has no join: building a type for each row is what makes an eager load slow. */
export async function loadRows(
  store: StoreContext,
  owners: OwnerTable,
  { ContentType }: Models,
  records: Model[],
  options: FindOptions,
): Promise<Record<string, IncludedRow[]>> {
  const { db, types } = store.engine;
  const { key } = owners;
  const access = accessFor(db, options);
  const ids = records.map((record) => readIdOf(store, record));
  const tenants = await tenantsOf(store, owners, records, access);
  const { rows, cached } = await types.read(
    store.name,
    '',
    access,
    async ({ range }, route) => {
      const rows = await db.select<IncludedRow>(
        `SELECT _c.id, _c.model_id, _c.content_type_id, _c.value, _c.position, _c.created_at, _c.updated_at
       FROM ${db.tables.contents} _c WHERE _c.model_id IN ${db.list([...new Set(ids)])} AND ${inRange(range)}
       UNION ALL SELECT NULL, NULL, NULL, ${db.dialect.asText(fieldsVersionSql(db, route))}, NULL, NULL, NULL`,
        route,
      );
      return {
        rows,
        tenants,
        fieldsVersion:
          rows.findLast(({ id }) => id === null)?.value ?? undefined,
      };
    },
  );

  // The rows of one tenant's owners share their types.
  const ofTenant = memoize((tenant: string) => {
    const loaded = {
      tree: cached.trees.get(tenant)!,
      key,
      tenant,
      contentKey: store.contentKey,
    };
    const typeOf = memoize((node: FieldNode) => {
      const type = ContentType.build(withDates({ ...node.row }), {
        isNewRecord: false,
        raw: true,
      });
      loadedWith.set(type, loaded);
      return type;
    });
    return { loaded, typeOf };
  });
  const byOwner = new Map(
    ids.map((id, index) => [
      id,
      { ...ofTenant(tenants[index]), list: [] as IncludedRow[] },
    ]),
  );
  for (const row of rows) {
    const owner = byOwner.get(row.model_id);
    const node = owner?.loaded.tree.byId.get(row.content_type_id);
    if (!owner || !node) continue;
    row.type = owner.typeOf(node);
    owner.list.push(withDates(row));
  }
  for (const { loaded, list } of byOwner.values()) {
    list.sort(
      (a, b) =>
        a.content_type_id - b.content_type_id || a.position - b.position,
    );
    loadedWith.set(list, loaded);
  }
  await tellRead(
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
