// A new field must store its values as the fields at its path do on the other levels of its chain. A change of format
// is let through, because the levels can be changed only one after another. Reads refuse that path meanwhile.
import { refuse, type Problem } from '../../../models/errors';
import { getRowPath } from '../../../models/type-rules';
import {
  findFormatConflict,
  inherits,
  findSamePath,
} from '../../fields/tree/ancestor-stores';
import { buildTenantTrees, type FieldNode } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import { loadTypes } from '../../sql/tables/read-types';
import {
  listStoreChain,
  type StoreContext,
} from '../../values/context/store-context';
import type { TypeDiff } from '../type-diff';

const listDescendantStores = ({
  childStores: heirs,
}: StoreContext): StoreContext[] =>
  heirs.flatMap((heir) => [heir, ...listDescendantStores(heir)]);

export async function checkInheritance(
  store: StoreContext,
  diff: TypeDiff,
  executor: Executor,
): Promise<void> {
  if (!store.parent && store.childStores.length === 0) return;
  const isRenamed = (node: FieldNode): boolean =>
    getRowPath(diff.before.get(node.id)!, diff.before) !== node.path;
  const nodes = [
    ...diff.added.flatMap((row) => diff.newNode(row) ?? []),
    ...diff.updated.flatMap((row) => diff.newNode(row) ?? []).filter(isRenamed),
  ];
  if (nodes.length === 0) return;
  const { registry } = store.engine;
  const higher = listStoreChain(store).slice(1);
  const problems: Problem[] = [];
  for (const level of [...higher, ...listDescendantStores(store)]) {
    const isHigher = higher.includes(level);
    const { rows } = await loadTypes(
      executor.fromSnapshot(),
      level,
      store.tenant === undefined && !isHigher ? 'all' : [store.tenant ?? ''],
    );
    const getTree = buildTenantTrees(level.name, rows, registry);
    for (const tenant of new Set(rows.map((row) => row.tenant)))
      for (const node of nodes) {
        const other = isHigher
          ? findSamePath(getTree(tenant), node)
          : getTree(tenant).byPath.get(node.path);
        if (other?.row.tenant !== tenant) continue;
        const [low, high] = isHigher ? [node, other] : [other, node];
        const problem =
          inherits(low) &&
          ['', low.row.tenant].includes(high.row.tenant) &&
          findFormatConflict(low, high);
        if (problem) problems.push(problem);
      }
  }
  refuse(store.name, problems);
}
