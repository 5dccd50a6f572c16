import { listSubtree, type Tree } from '../fields/tree';
import type { Executor } from '../sql/executor';
import { countRows } from '../sql/tables/scan-values';
import type { StoreContext } from '../values/context/store-context';
import { loadVisibility } from '../sql/tables/row-security';

/** The rows at or under each path. A tenant's store counts only its own owners', also in shared fields. */
export async function countValues(
  { owners, tenant }: StoreContext,
  tree: Tree,
  executor: Executor,
): Promise<Map<string, number>> {
  // Without a tenant, the owners' table is needed only to leave out those that row-level security hides.
  const isNarrowed =
    owners &&
    (tenant !== undefined ||
      (await loadVisibility(executor, owners)) !== 'all');
  const condition = isNarrowed ? owners.ownsRow(tenant) : undefined;
  const counts = await countRows(executor, {
    typeIds: [...tree.byId.keys()],
    condition,
  });
  return new Map(
    [...tree.byId.values()].map((node) => [
      node.path,
      listSubtree(node).reduce((sum, { id }) => sum + (counts.get(id) ?? 0), 0),
    ]),
  );
}
