import { subtree, type Tree } from '../fields/tree';
import type { Access } from '../sql/database';
import { countRows } from '../sql/scan';
import type { StoreContext } from '../values/store-context';

/** The rows at or under each path. A tenant's store counts only its own owners', also in shared fields. */
export async function countValues(
  { engine: { db }, owners, tenant }: StoreContext,
  tree: Tree,
  access: Access,
): Promise<Map<string, number>> {
  const condition = tenant === undefined ? undefined : owners?.ownsRow(tenant);
  const counts = await countRows(
    db,
    { typeIds: [...tree.byId.keys()], condition },
    access,
  );
  return new Map(
    [...tree.byId.values()].map((node) => [
      node.path,
      subtree(node).reduce((sum, { id }) => sum + (counts.get(id) ?? 0), 0),
    ]),
  );
}
