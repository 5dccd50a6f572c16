// Keeps secrets out of the problems of a field edit. An edit is checked against its new definitions, but a refused edit
// leaves the old ones in place. So a value is secret here if it is secret on either side. Unlike the problems of a
// write, these describe stored values that the caller may never have seen, so even the keys of a map are left out.
import type { Problem } from '../../../models/errors';
import {
  copyProblem,
  createProblem,
  getDetail,
  type ProblemDetail,
} from '../../../models/problems';
import { listSubtree, type FieldNode, type Tree } from '../../fields/tree';

/** Tells whether a field, or one of its children, is a secret after an edit or was one before it. */
export const holdsSecret = (node: FieldNode, oldTree: Tree): boolean =>
  listSubtree(node).some(
    ({ id, secret }) => secret || oldTree.byId.get(id)?.secret,
  );

/** Cuts a path off before its first step that is part of a value: a key of a map, or a key that is no field. */
function redactPath(tree: Tree, node: FieldNode, path: string): string {
  if (node.format === 'array' && /^\.\d+$/.test(path.slice(node.path.length)))
    return path;
  const field = tree.locate(path)?.field;
  if (!field) return tree.findDefined(path) ? path : node.path;
  return field.ancestors.some(({ format }) => format === 'map')
    ? field.path
    : path;
}

/** Leaves out the parameters that can quote a value. */
function redactDetail(detail: ProblemDetail): ProblemDetail {
  switch (detail.reason) {
    case 'refusedByCast':
    case 'convertThrew':
      return { ...detail, explanation: undefined };
    case 'storedTwice':
      return { ...detail, value: undefined };
    default:
      return detail;
  }
}

/** Gives a problem without anything that it quotes of a secret. `tree` has the new definitions. */
export function redactSecrets(
  problem: Problem,
  tree: Tree,
  isSecret: (node: FieldNode | undefined) => boolean,
): Problem {
  const node = tree.findClosest(problem.path);
  let detail = getDetail(problem);
  if (
    detail.reason === 'invalidDefault' ||
    detail.reason === 'defaultBreaksRules'
  )
    detail = { ...detail, cause: redactSecrets(detail.cause, tree, isSecret) };
  const { code, id, path } = problem;
  if (!isSecret(node))
    return copyProblem(createProblem(path, detail, code), { id });
  const safePath = node ? redactPath(tree, node, path) : path;
  // These problems are worded to follow the key that has just been cut off.
  const isAboutKey =
    safePath !== path &&
    (code === 'UNKNOWN_PATH' || detail.reason === 'keyNotAllowed');
  return copyProblem(
    createProblem(
      safePath,
      isAboutKey ? { reason: 'unknownSecretKey' } : redactDetail(detail),
      code,
    ),
    { id },
  );
}
