// An edit of the shared fields must agree with every tenant's fields. A whole tree for each tenant would cost the number
// of tenants times the number of shared fields, so edits build smaller trees.
import { groupBy } from 'lodash';
import type { TypeRow } from '../../models/rows';
import { isPlainObject } from '../fields/json';
import type { Registry } from '../fields/registry';
import {
  parseOptions,
  Tree,
  type FieldNode,
  type StoredOptions,
} from '../fields/tree';

/** Finds the shared fields that a tenant's rows rely on: their ancestors and controlling fields, and those of these. */
function findNeededRows(shared: Tree, own: readonly TypeRow[]): TypeRow[] {
  const needed = new Set<FieldNode>();
  const addNeeds = (
    parentId: number | null,
    { when }: StoredOptions = {},
  ): void => {
    const controlling = Object.keys(isPlainObject(when) ? when : {}).map(
      (path) => shared.byPath.get(path),
    );
    for (const node of [shared.byId.get(parentId as number), ...controlling])
      if (node) needed.add(node);
  };
  for (const row of own) addNeeds(row.related_to, parseOptions(row));
  // The loop also visits the fields that it adds.
  for (const { row, options } of needed) addNeeds(row.related_to, options);
  return [...needed].map(({ row }) => row);
}

/**
 * Gives a function that builds each tenant's tree once. The tree of `''` has all the shared fields. Any other has the
 * tenant's own, and only the shared fields that those rely on. So look a field up in the tree of its own tenant.
 */
export function buildPartialTrees(
  model: string,
  rows: readonly TypeRow[],
  registry: Registry,
): (tenant: string) => Tree {
  const byTenant = groupBy(rows, ({ tenant }) => `.${tenant}`);
  const shared = new Tree(model, byTenant['.'] ?? [], registry);
  const trees = new Map([['', shared]]);
  return (tenant) => {
    const own = byTenant[`.${tenant}`];
    if (own && !trees.has(tenant))
      trees.set(
        tenant,
        new Tree(model, [...findNeededRows(shared, own), ...own], registry),
      );
    return trees.get(tenant) ?? shared;
  };
}
