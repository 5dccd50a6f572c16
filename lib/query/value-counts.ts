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
  const ofTenant =
    owners && tenant !== undefined
      ? `_c.model_id IN (SELECT ${owners.idSql('_o')} FROM ${owners.table} _o WHERE ${owners.inTenant('_o', tenant)})`
      : undefined;
  const counts = await countRows(db, [...tree.byId.keys()], access, ofTenant);
  return new Map(
    [...tree.byId.values()].map((node) => [
      node.path,
      subtree(node).reduce((sum, { id }) => sum + (counts.get(id) ?? 0), 0),
    ]),
  );
}
