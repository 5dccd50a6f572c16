// Under row-level security, a record that a statement doesn't find may only be hidden from the connection. Code that
// would act on a record's absence asks here first. It asks only once a record is missing, so other calls pay nothing.
import type { ContentError } from '../../../models/errors';
import { createError } from '../../../models/problems';
import type { Executor } from '../executor';
import { FALSE, sql, join, raw } from '../fragment';
import { getColumn, type OwnerTable } from './owner-table';
import { quoteTable, type AnyModel } from '../../sequelize-compat';

/**
 * Which of a table's records a connection sees. With `'wholeTenants'`, the policies look at no column but the tenant's,
 * so a connection that sees one record of a tenant sees them all. With `'some'`, any record may be hidden.
 */
export type Visibility = 'all' | 'wholeTenants' | 'some';

export async function loadVisibility(
  executor: Executor,
  { table, model, tenantKey }: OwnerTable,
): Promise<Visibility> {
  const { dialect } = executor;
  if (!dialect.hasRowSecurity) return 'all';
  const byTenant = tenantKey
    ? sql`${dialect.hidesRows(table)} AND ${dialect.hidesByColumnAlone(table, getColumn(model, tenantKey).field)}`
    : FALSE;
  const [{ visibility }] = await executor.select<{ visibility: Visibility }>(
    sql`SELECT CASE WHEN ${byTenant} THEN 'wholeTenants' WHEN ${dialect.hidesBaseRows(table)} THEN 'some' ELSE 'all' END AS visibility`,
  );
  return visibility;
}

/** Gives those of some models whose records may be hidden from the connection. It takes one statement, or two for views. */
export async function filterHidingModels(
  executor: Executor,
  models: AnyModel[],
): Promise<AnyModel[]> {
  const { dialect } = executor;
  if (!dialect.hasRowSecurity) return [];
  const answers = new Map<AnyModel, boolean | null>();
  // Every destroy of an owner asks this, and the question about a view takes several times as long to plan.
  for (const ask of [dialect.hidesRowsUnlessView, dialect.hidesBaseRows]) {
    const open = models.filter((model) => answers.get(model) == null);
    if (open.length === 0) break;
    const columns = open.map(
      (model, index) =>
        sql`${ask(raw(quoteTable(model)))} AS ${raw(`_${index}`)}`,
    );
    const [row] = await executor.select<Record<string, boolean | null>>(
      sql`SELECT ${join(columns)}`,
    );
    open.forEach((model, index) => answers.set(model, row[`_${index}`]));
  }
  return models.filter((model) => answers.get(model));
}

/** Counts the rows that the transaction has deleted from a table so far, hidden ones included. */
export async function countDeletedRows(
  executor: Executor,
  { table }: OwnerTable,
): Promise<number> {
  const [{ total }] = await executor.select<{ total: string }>(
    sql`SELECT ${executor.dialect.countDeletedRows(table)} AS total`,
  );
  return Number(total);
}

/** Gives the error for work that needs records which may be hidden. `work` is worded to be followed by "needs". */
export const createHiddenRecordsError = (
  { model }: { model: AnyModel },
  work: string,
): ContentError =>
  createError(
    'UNSUPPORTED_SETTING',
    { reason: 'hiddenRecords', work },
    { model: model.name },
  );

/** Does the same as `loadTenants`, but refuses `work` unless each record that it doesn't find is really gone. */
export async function loadTenantsOrRefuse(
  executor: Executor,
  owners: OwnerTable,
  ids: readonly string[],
  work: string,
): Promise<Map<string, string>> {
  const tenants = await owners.loadTenants(ids, executor);
  if (
    ids.some((id) => !tenants.has(id)) &&
    (await loadVisibility(executor, owners)) !== 'all'
  )
    throw createHiddenRecordsError(owners, work);
  return tenants;
}

/** Tells whether the connection sees every record of a tenant. */
export async function seesWholeTenant(
  executor: Executor,
  owners: OwnerTable,
  tenant: string | undefined,
): Promise<boolean> {
  const visibility = await loadVisibility(executor, owners);
  if (visibility !== 'wholeTenants' || tenant === undefined)
    return visibility === 'all';
  const found = await executor.select(
    sql`SELECT 1 FROM ${owners.table} o WHERE ${owners.inTenant('o', tenant)} LIMIT 1`,
  );
  return found.length > 0;
}
