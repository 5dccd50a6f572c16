import { isEqual } from 'lodash';
import { refuse, type Problem } from '../../models/errors';
import { findNameProblem } from '../../models/names';
import { createProblem } from '../../models/problems';
import type { TypeRow } from '../../models/rows';
import {
  indexRows,
  getRowPath,
  findTypeProblems,
} from '../../models/type-rules';
import type { Registry } from '../fields/registry';
import {
  clip,
  listSubfields,
  isItem,
  parseOptions,
  buildTenantTrees,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import {
  checkRegisteredNames,
  findDefinitionProblem,
  findLimitProblem,
} from './checks/definition-check';
import { findNewWhenProblems, findWhenProblem } from './checks/when-check';

export const SHARED =
  'is shared by all tenants: change it on the store that has no tenant';

/** One model's types before and after an edit. It does no I/O. */
export class TypeDiff {
  readonly before: Map<number, TypeRow>;
  readonly after: Map<number, TypeRow>;
  readonly added: TypeRow[];
  readonly updated: TypeRow[];
  readonly removed: TypeRow[];
  readonly oldTree: (tenant: string) => Tree;
  readonly newTree: (tenant: string) => Tree;

  constructor(
    readonly model: string,
    before: TypeRow[],
    after: TypeRow[],
    private readonly registry: Registry,
  ) {
    this.before = indexRows(before);
    this.after = indexRows(after);
    this.added = after.filter(({ id }) => !this.before.has(id));
    this.updated = after.filter(
      (row) =>
        this.before.has(row.id) && !isEqual(row, this.before.get(row.id)),
    );
    this.removed = before.filter(({ id }) => !this.after.has(id));
    this.oldTree = buildTenantTrees(model, before, registry);
    this.newTree = buildTenantTrees(model, after, registry);
  }

  get isEmpty(): boolean {
    return this.added.length + this.updated.length + this.removed.length === 0;
  }

  /** The paths that changed, old and new. */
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

  /**
   * Throws when the edit would leave an invalid definition. It doesn't look at stored values. `tenant` is the
   * editor's, if it has one.
   */
  check(tenant?: string): void {
    const { model, registry } = this;
    const problems: Problem[] = [];
    const fail = (
      row: TypeRow,
      rows: Map<number, TypeRow>,
      message: string | undefined,
      code: Problem['code'] = 'INVALID_FIELD',
    ): void => {
      if (message)
        problems.push({
          code,
          path: clip(getRowPath(row, rows)),
          message,
        });
    };
    const edited = [...this.added, ...this.updated];

    for (const row of [...this.updated, ...this.removed].filter(
      (each) => each.tenant !== (tenant ?? each.tenant),
    )) {
      fail(this.before.get(row.id)!, this.before, SHARED);
    }
    for (const row of edited.filter(
      ({ id, name }) =>
        name !== this.before.get(id)?.name || !this.before.has(id),
    )) {
      const detail = findNameProblem(
        row.name,
        registry.names,
        registry.limits.nameLength,
      );
      if (detail)
        problems.push(createProblem(clip(getRowPath(row, this.after)), detail));
    }
    const editedIds = new Set(edited.map(({ id }) => id));
    for (const row of this.after.values()) {
      const parent = this.after.get(row.related_to as number);
      if (
        parent &&
        (editedIds.has(row.id) || editedIds.has(parent.id)) &&
        parseOptions(parent)?.values !== undefined
      )
        fail(
          row,
          this.after,
          `can't be the child of a map: an object has children or values, not both`,
        );
    }
    // Damage that was there already must not stand in the way of its repair.
    const keyOf = ({
      row,
      problem,
    }: {
      row: TypeRow;
      problem: Problem;
    }): string => `${row.id} ${problem.message}`;
    const known = new Set(
      findTypeProblems([...this.before.values()], registry.limits).map(keyOf),
    );
    for (const { row, problem } of findTypeProblems(
      [...this.after.values()],
      registry.limits,
    )) {
      if (!known.has(keyOf({ row, problem }))) problems.push(problem);
    }
    refuse(model, problems);

    const nodes = edited.flatMap((row) => this.newNode(row) ?? []);
    // The limits come first, because the other checks compile and run the rules.
    for (const node of nodes) {
      const tree = this.newTree(node.row.tenant);
      const fault = findLimitProblem(tree, node, this.before.get(node.id));
      fail(node.row, this.after, fault, 'LIMIT_EXCEEDED');
      refuse(model, problems);
    }
    const checkDefinitions = (some: Iterable<FieldNode>): void => {
      for (const node of some) {
        const fault = findDefinitionProblem(
          this.newTree(node.row.tenant),
          node,
        );
        if (fault)
          problems.push({
            code: 'INVALID_FIELD',
            path: clip(fault.path),
            message: fault.message,
          });
      }
      refuse(model, problems);
    };
    // An object's default is made of its children's, so those are checked first.
    checkDefinitions(nodes.filter(({ format }) => format !== 'object'));
    checkDefinitions(
      new Set(
        nodes
          .flatMap((node) => [node, ...node.ancestors])
          .filter(({ format }) => format === 'object')
          .map(({ row }) => this.newNode(row)!),
      ),
    );
    for (const fault of findNewWhenProblems(this, findWhenProblem))
      problems.push({ code: 'INVALID_FIELD', ...fault });
    for (const node of nodes) {
      const old = this.oldNode(node.row);
      checkRegisteredNames(this.newTree(node.row.tenant), node, old);
      const known = new Set(old && listSubfields(old).map(({ path }) => path));
      for (const inner of listSubfields(node)) {
        const detail =
          isItem(inner) || known.has(inner.path)
            ? undefined
            : findNameProblem(
                inner.name,
                registry.names,
                registry.limits.nameLength,
              );
        if (detail) problems.push(createProblem(inner.path, detail));
      }
    }
    refuse(model, problems);
  }
}
