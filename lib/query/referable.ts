// The records that a field with `references` may refer to. They are searched like the owners of a store, so the
// referenced model's default scope and hooks hold, whether or not it is attached.
import { Op } from 'sequelize';
import { ContentError } from '../../models/errors';
import { toNested } from '../content/read/to-nested';
import { Tree, type FieldNode } from '../fields/tree';
import { findBelongsTo } from '../sequelize-compat';
import { list, sql } from '../sql/fragment';
import type { OwnerTable } from '../sql/tables/owner-table';
import { createExecutor } from '../sql/transactions/transact';
import type { CallOptions } from '../types/bag';
import type { Referable, ReferableOptions } from '../types/store';
import { toOwnerId, type StoreContext } from '../values/context/store-context';
import { getReferencedTable } from '../values/write/references';
import { compileSearch } from './filter/compile-search';
import { compileSort } from './filter/compile-sort';
import { all, type Condition } from './filter/conditions';
import { findPage } from './plan/planner';
import { runQuery } from './run-query';

/** The tenants of the owners, or with no owners that of the store. */
async function loadTenants(
  store: StoreContext,
  options: ReferableOptions,
): Promise<string[]> {
  const { owners, tenant, engine } = store;
  if (!owners?.tenantKey || tenant !== undefined || !options.owners)
    return [tenant ?? ''];
  const found = await owners.loadTenants(
    options.owners.map((owner) => toOwnerId(store, owner)),
    createExecutor(engine.db, options),
  );
  return [...new Set(found.values())];
}

/** The table that a field or a foreign key refers to. The field may be one that only some of the tenants have. */
async function loadReferencedTable(
  store: StoreContext,
  path: string,
  tenants: string[],
  call: CallOptions,
): Promise<OwnerTable> {
  const { engine, name } = store;
  for (const tenant of tenants) {
    const executor = createExecutor(engine.db, call);
    const { tree } = await engine.fieldCache.loadFields(name, tenant, executor);
    const node = tree.byPath.get(path);
    if (node?.options.references !== undefined)
      return getReferencedTable(engine, node);
  }
  const association = store.owners && findBelongsTo(store.owners.model, path);
  const options = { references: association?.target.name };
  if (association)
    return getReferencedTable(engine, {
      model: name,
      path,
      options,
    } as FieldNode);
  throw new ContentError(
    'INVALID_OPTION',
    'referable takes the path of a field that has references, or the foreign key of a belongsTo',
    { model: name, path },
  );
}

export async function referable(
  store: StoreContext,
  path: string,
  options: ReferableOptions = {},
): Promise<Referable[]> {
  const { owners, where = {}, search, searchIn, sort = [], ...rest } = options;
  const { engine } = store;
  const tenants = await loadTenants(store, options);
  if (tenants.length === 0) return [];
  const target = await loadReferencedTable(store, path, tenants, options);
  const { model, tenantKey } = target;
  const { dialect } = engine.db;

  // As in a write, tenants count where both sides have them.
  const hasTenants =
    tenantKey !== undefined &&
    (store.owners?.tenantKey !== undefined || tenants[0] !== '');
  const onlyTenant =
    hasTenants && tenants.length === 1 && tenants[0] !== ''
      ? tenants[0]
      : undefined;
  const inTenants: Condition =
    !hasTenants || onlyTenant !== undefined
      ? true
      : {
          onOwner: (column) =>
            sql`COALESCE(${dialect.asText(column(tenantKey))}, '') IN ${list(tenants)}`,
        };
  const context: StoreContext = {
    ...([...engine.attached.values()].find((each) => each.owners === target) ??
      engine.getStore(model.name)),
    owners: target,
    tenant: onlyTenant,
  };
  // With no fields to win over them, names are always those of attributes.
  const noFields = {
    tree: new Tree(model.name, []),
    owners: target,
    dialect,
    defaults: true,
  };
  const { hits } = await runQuery(
    context,
    rest,
    'beforeFind',
    async (found) => ({
      versions: undefined,
      hits: await findPage({
        ...found,
        condition: all([
          inTenants,
          compileSearch(noFields, { search, searchIn }),
        ]),
        keys: compileSort(noFields, sort),
        options: {
          ...found.options,
          where: {
            [Op.and]: [
              { [Op.and]: [found.options.where ?? {}] },
              { [Op.and]: [where] },
            ],
          },
        },
      }),
    }),
  );
  return hits.map(({ id, record, json }) => ({
    id,
    record: record ? toNested(record) : json!,
  }));
}
