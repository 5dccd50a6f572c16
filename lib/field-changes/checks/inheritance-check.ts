// A new field must store its values in the same way as the fields at its path in its ancestor stores and its child
// stores. A change of format is allowed, because the stores can only be changed one after another. Reads refuse that
// path meanwhile.
import { groupBy } from 'lodash';
import { throwIfProblems, type Problem } from '../../../models/errors';
import { buildPartialTrees } from '../partial-trees';
import { getRowPath } from '../../../models/type-rules';
import {
  findFormatConflict,
  inherits,
} from '../../fields/tree/ancestor-stores';
import type { FieldNode } from '../../fields/tree';
import type { Executor } from '../../sql/executor';
import { loadTypes } from '../../sql/tables/read-types';
import {
  listStoreChain,
  type StoreContext,
} from '../../values/context/store-context';
import type { TypeDiff } from '../type-diff';

/** Lists a store's child stores, their child stores, and so on. */
export const listDescendantStores = ({
  childStores,
}: StoreContext): StoreContext[] =>
  childStores.flatMap((child) => [child, ...listDescendantStores(child)]);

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
  const ancestors = listStoreChain(store).slice(1);
  const byPath = groupBy(nodes, ({ path }) => `.${path}`);
  const problems: Problem[] = [];
  for (const related of [...ancestors, ...listDescendantStores(store)]) {
    const isAncestor = ancestors.includes(related);
    const { rows } = await loadTypes(
      executor.fromSnapshot(),
      related,
      store.tenant === undefined && !isAncestor ? 'all' : [store.tenant ?? ''],
    );
    const getTree = buildPartialTrees(related.name, rows, registry);
    for (const other of rows.flatMap(
      ({ id, tenant }) => getTree(tenant).byId.get(id) ?? [],
    ))
      for (const node of byPath[`.${other.path}`] ?? []) {
        const [child, ancestor] = isAncestor ? [node, other] : [other, node];
        const problem =
          inherits(child) &&
          ['', child.row.tenant].includes(ancestor.row.tenant) &&
          findFormatConflict(child, ancestor);
        if (problem) problems.push(problem);
      }
  }
  throwIfProblems(store.name, problems);
}
