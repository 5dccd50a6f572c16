// Checks the definitions that an edit would leave, in three steps: the shape of the tree, the limits, and each
// definition. It doesn't look at stored values.
import { throwIfProblems, type Problem } from '../../../models/errors';
import { holdsSecret, redactSecrets } from './redact-secrets';
import { findNameProblem } from '../../../models/names';
import {
  copyProblem,
  createProblem,
  type ProblemDetail,
} from '../../../models/problems';
import type { TypeRow } from '../../../models/rows';
import { findTypeProblems, getRowPath } from '../../../models/type-rules';
import {
  clip,
  isItem,
  listSubfields,
  parseOptions,
  type FieldNode,
} from '../../fields/tree';
import type { TypeDiff } from '../type-diff';
import {
  checkRegisteredNames,
  findDefinitionProblem,
  findLimitProblem,
} from './definition-check';
import { findNewWhenProblems, findWhenProblem } from './when-check';

/** Finds the problems of names and parents, and the shared fields that a tenant may not edit. */
function findTreeProblems(
  diff: TypeDiff,
  tenant: string | undefined,
): Problem[] {
  const { before, after, added, updated, removed, registry } = diff;
  const problems: Problem[] = [];
  const fail = (
    id: number,
    rows: Map<number, TypeRow>,
    detail: ProblemDetail | undefined,
  ): void => {
    if (detail)
      problems.push(
        createProblem(clip(getRowPath(rows.get(id)!, rows)), detail),
      );
  };
  const edited = [...added, ...updated];

  for (const row of [...updated, ...removed])
    if (row.tenant !== (tenant ?? row.tenant))
      fail(row.id, before, { reason: 'sharedField' });
  for (const { id, name } of edited)
    if (!before.has(id) || name !== before.get(id)!.name)
      fail(
        id,
        after,
        findNameProblem(name, registry.names, registry.limits.nameLength),
      );
  const editedIds = new Set(edited.map(({ id }) => id));
  for (const row of after.values()) {
    const parent = after.get(row.related_to as number);
    if (
      parent &&
      (editedIds.has(row.id) || editedIds.has(parent.id)) &&
      parseOptions(parent)?.values !== undefined
    )
      fail(row.id, after, { reason: 'childOfMap' });
  }

  // Damage that was there already must not stand in the way of its repair.
  const toKey = (row: TypeRow, { message }: Problem): string =>
    `${row.id} ${message}`;
  const known = new Set(
    findTypeProblems([...before.values()], registry.limits).map(
      ({ row, problem }) => toKey(row, problem),
    ),
  );
  for (const { row, problem } of findTypeProblems(
    [...after.values()],
    registry.limits,
  ))
    if (!known.has(toKey(row, problem))) problems.push(problem);
  return problems;
}

function findDefinitionProblems(
  diff: TypeDiff,
  nodes: Iterable<FieldNode>,
): Problem[] {
  return [...nodes].flatMap((node) => {
    const tree = diff.newTree(node.row.tenant);
    const problem = findDefinitionProblem(tree, node);
    if (!problem) return [];
    const redacted = redactSecrets(problem, tree, (each = node) =>
      holdsSecret(each, diff.oldTree(node.row.tenant)),
    );
    return copyProblem(redacted, { path: clip(redacted.path) });
  });
}

/** Finds the new subfields of a field whose names the option `names` doesn't allow. */
function findSubfieldNameProblems(diff: TypeDiff, node: FieldNode): Problem[] {
  const { names, limits } = diff.registry;
  const old = diff.oldNode(node.row);
  const known = new Set(old && listSubfields(old).map(({ path }) => path));
  return listSubfields(node)
    .filter((subfield) => !isItem(subfield) && !known.has(subfield.path))
    .flatMap(({ name, path }) => {
      const detail = findNameProblem(name, names, limits.nameLength);
      return detail ? createProblem(path, detail) : [];
    });
}

/** Throws when an edit would leave an invalid definition. `tenant` is the tenant that makes the edit, if one does. */
export function checkDiff(diff: TypeDiff, tenant?: string): void {
  const { model } = diff;
  throwIfProblems(model, findTreeProblems(diff, tenant));

  const nodes = [...diff.added, ...diff.updated].flatMap(
    (row) => diff.newNode(row) ?? [],
  );
  // The limits come first, because the other checks compile and run the rules.
  for (const node of nodes) {
    const detail = findLimitProblem(
      diff.newTree(node.row.tenant),
      node,
      diff.before.get(node.id),
    );
    if (detail)
      throwIfProblems(model, [
        createProblem(clip(node.path), detail, 'LIMIT_EXCEEDED'),
      ]);
  }

  // An object's default is made of its children's, so those are checked first.
  const leaves = nodes.filter(({ format }) => format !== 'object');
  throwIfProblems(model, findDefinitionProblems(diff, leaves));
  const objects = nodes
    .flatMap((node) => [node, ...node.ancestors])
    .filter(({ format }) => format === 'object')
    .map(({ row }) => diff.newNode(row)!);
  throwIfProblems(model, findDefinitionProblems(diff, new Set(objects)));

  for (const node of nodes)
    checkRegisteredNames(
      diff.newTree(node.row.tenant),
      node,
      diff.oldNode(node.row),
    );
  throwIfProblems(model, [
    ...findNewWhenProblems(diff, findWhenProblem),
    ...nodes.flatMap((node) => findSubfieldNameProblems(diff, node)),
  ]);
}
