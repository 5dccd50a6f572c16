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
async function loadOwnerTenants(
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

/** Goes through the owners that have rows of these types, in batches. */
export async function* scanOwners(
  store: StoreContext,
  diff: TypeDiff,
  typeIds: number[],
  executor: Executor,
  onProgress?: OnProgress,
): AsyncGenerator<EditedOwner[]> {
  for await (const batch of scanRows(
    executor,
    buildRowSets(store, diff, typeIds),
    onProgress,
  )) {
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
