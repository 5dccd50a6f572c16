import { isEqual } from 'lodash';
import { buildPartialTrees } from './partial-trees';
import type { TypeRow } from '../../models/rows';
import {
  indexRows,
  listAncestorRows,
  getRowPath,
} from '../../models/type-rules';
import type { Registry } from '../fields/registry';
import { buildTenantTrees, type FieldNode, type Tree } from '../fields/tree';

/** Gives each tenant's fields before and after an edit. */
export type ValueTrees = Record<
  'oldTree' | 'newTree',
  (tenant: string) => Tree
>;

/** Compares one store's types before and after an edit. It does no I/O. */
export class TypeDiff {
  readonly before: Map<number, TypeRow>;
  readonly after: Map<number, TypeRow>;
  readonly added: TypeRow[];
  readonly updated: TypeRow[];
  readonly removed: TypeRow[];
  /** These give partial trees, as `buildPartialTrees` describes them. */
  readonly oldTree: (tenant: string) => Tree;
  readonly newTree: (tenant: string) => Tree;

  constructor(
    readonly model: string,
    before: TypeRow[],
    after: TypeRow[],
    readonly registry: Registry,
  ) {
    this.before = indexRows(before);
    this.after = indexRows(after);
    this.added = after.filter(({ id }) => !this.before.has(id));
    this.updated = after.filter(
      (row) =>
        this.before.has(row.id) && !isEqual(row, this.before.get(row.id)),
    );
    this.removed = before.filter(({ id }) => !this.after.has(id));
    this.oldTree = buildPartialTrees(model, before, registry);
    this.newTree = buildPartialTrees(model, after, registry);
  }

  get isEmpty(): boolean {
    return this.added.length + this.updated.length + this.removed.length === 0;
  }

  /** Lists the old and the new path of each field that changed. */
  get paths(): string[] {
    const old = [
      ...this.removed,
      ...this.updated.map(({ id }) => this.before.get(id)!),
    ].map((row) => getRowPath(row, this.before));
    return [
      ...new Set([
        ...old,
        ...[...this.added, ...this.updated].map((row) =>
          getRowPath(row, this.after),
        ),
      ]),
    ];
  }

  oldNode({ id, tenant }: TypeRow): FieldNode | undefined {
    return this.oldTree(tenant).byId.get(id);
  }

  newNode({ id, tenant }: TypeRow): FieldNode | undefined {
    return this.newTree(tenant).byId.get(id);
  }

  /** Builds the trees for reading owners' values of some types. They have those types and the objects above them. */
  buildValueTrees(typeIds: readonly number[]): ValueTrees {
    const [oldTree, newTree] = [this.before, this.after].map((byId) => {
      const rows = typeIds
        .flatMap((id) => byId.get(id) ?? [])
        .flatMap((row) => [row, ...listAncestorRows(row, byId)]);
      return buildTenantTrees(this.model, [...new Set(rows)], this.registry);
    });
    return { oldTree, newTree };
  }

  /** Lists the ids of some types and of all their descendants in every tenant, as they are after the edit. */
  listSubtreeIds(rootIds: Iterable<number>): number[] {
    const roots = new Set(rootIds);
    if (roots.size === 0) return [];
    return [...this.after.values()]
      .filter((row) =>
        [row, ...listAncestorRows(row, this.after)].some(({ id }) =>
          roots.has(id),
        ),
      )
      .map(({ id }) => id);
  }
}
