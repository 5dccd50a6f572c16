// Finds the owners that an edit affects. An edit of shared fields affects all of them, each with its own tenant's
// fields. A tenant's edit affects the owners that belong to that tenant now. Their records say which those are. In a
// store with no model, they are the owners that have a value in one of the tenant's own fields.
import { partition } from 'lodash';
import type { StoredRow } from '../../content/stored-values';
import type { Executor } from '../../sql/executor';
import {
  ownerHasRow,
  filterOwnersWithRows,
  scanRows,
  type OnProgress,
  type RowSet,
} from '../../sql/tables/scan-values';
import type { StoreContext } from '../../values/context/store-context';
import type { TypeDiff } from '../type-diff';
import {
  createHiddenRecordsError,
  seesWholeTenant,
} from '../../sql/tables/row-security';

/** An edited owner comes with its rows of the types that were asked for. */
export interface EditedOwner {
  id: string;
  rows: StoredRow[];
  tenant: string;
  /** Whether it has left the editing tenant. Its rows then include some that it left behind. */
  hasLeft: boolean;
}

const listTenantTypeIds = ({ before }: TypeDiff, tenant: string): number[] =>
  [...before.values()]
    .filter((row) => row.tenant === tenant)
    .map(({ id }) => id);

/** Selects the rows of some types that an edit counts. For a tenant, those are the rows of its current owners. */
export const buildCurrentRowSet = (
  { owners, tenant }: StoreContext,
  typeIds: number[],
): RowSet => ({
  typeIds,
  condition: tenant === undefined ? undefined : owners?.ownsRow(tenant),
});

function buildRowSets(
  store: StoreContext,
  diff: TypeDiff,
  typeIds: number[],
): RowSet[] {
  const { engine, owners, tenant } = store;
  if (tenant === undefined) return [{ typeIds }];
  const [own, shared] = partition(
    typeIds,
    (id) => diff.before.get(id)!.tenant !== '',
  );
  if (shared.length === 0) return [{ typeIds: own }];
  const condition =
    owners?.ownsRow(tenant) ??
    ownerHasRow(engine.db, listTenantTypeIds(diff, tenant));
  return [{ typeIds: own }, { typeIds: shared, condition }];
}

/** Loads the tenant of each owner whose tenant can be found. */
export async function loadOwnerTenants(
  { owners, tenant }: StoreContext,
  diff: TypeDiff,
  ids: string[],
  executor: Executor,
): Promise<Map<string, string>> {
  if (owners?.tenantKey) return owners.loadTenants(ids, executor);
  if (tenant === undefined) return new Map();
  const members = await filterOwnersWithRows(
    executor,
    ids,
    listTenantTypeIds(diff, tenant),
  );
  return new Map([...members].map((id) => [id, tenant]));
}

/** Whether row-level security may hide an owner that the edit bears on. */
const mayHideOwners = async (
  { owners, tenant }: StoreContext,
  executor: Executor,
): Promise<boolean> =>
  owners !== undefined && !(await seesWholeTenant(executor, owners, tenant));

/** Refuses a tenant's edit if a hidden owner has rows of these types, since counting the tenant's rows would miss them. */
export async function refuseHiddenOwners(
  store: StoreContext,
  diff: TypeDiff,
  typeIds: number[],
  executor: Executor,
): Promise<void> {
  if (
    store.tenant === undefined ||
    typeIds.length === 0 ||
    !(await mayHideOwners(store, executor))
  )
    return;
  const batches = scanOwners(store, diff, typeIds, executor);
  while (!(await batches.next()).done);
}

/** Goes through the owners that have rows of these types, in batches. It refuses an owner that may be hidden. */
export async function* scanOwners(
  store: StoreContext,
  diff: TypeDiff,
  typeIds: number[],
  executor: Executor,
  onProgress?: OnProgress,
): AsyncGenerator<EditedOwner[]> {
  let mayMissOwners: boolean | undefined;
  for await (const batch of scanRows(
    executor,
    buildRowSets(store, diff, typeIds),
    onProgress,
  )) {
    mayMissOwners ??= await mayHideOwners(store, executor);
    if (mayMissOwners) {
      const visible = await store.owners!.loadTenants(batch.keys(), executor);
      if (visible.size < batch.size)
        throw createHiddenRecordsError(
          store.owners!,
          'this change of the fields',
        );
    }
    const tenants = await loadOwnerTenants(
      store,
      diff,
      [...batch.keys()],
      executor,
    );
    yield [...batch].flatMap(([id, rows]): EditedOwner[] => {
      const ofRows = rows
        .map((row) => diff.before.get(row.content_type_id)!.tenant)
        .find(Boolean);
      if (store.tenant === undefined)
        return [
          { id, rows, tenant: tenants.get(id) ?? ofRows ?? '', hasLeft: false },
        ];
      const hasLeft = tenants.get(id) !== store.tenant;
      return hasLeft && !ofRows
        ? []
        : [{ id, rows, tenant: store.tenant, hasLeft }];
    });
  }
}
