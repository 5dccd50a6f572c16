// A store may have a parent, from which its unset fields take their values. The stores of such a chain are its levels.
// Each level has fields of its own, and this file says which of them belong together.
import { refuse, type Problem } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { BUILT_IN_CASTS } from '../codecs';
import { listSubfields, isItem, type FieldNode, type Tree } from '.';

/** Whether a field takes a value from the parent. An object's `inherit: false` holds for its children too. */
export const inherits = (node: FieldNode): boolean =>
  node.options.inherit !== false && (!node.parent || inherits(node.parent));

/** The format in words, with all else that decides how a value is stored. */
function formatOf({
  format,
  options: { items, cast },
  item,
}: FieldNode): string {
  const kind = BUILT_IN_CASTS.has(cast as string) ? ` (${cast})` : '';
  if (format !== 'array') return format + kind;
  return `array of ${item ? 'object' : (items ?? 'string')}${kind}`;
}

/** A list's item has the path of its list, so the depth tells the two apart. */
const innerKey = (node: FieldNode): string =>
  `${node.ancestors.length} ${isItem(node)} ${node.path}`;

/** The problem, if a field and the one at its path on a higher level store their values differently. */
export function findFormatConflict(
  node: FieldNode,
  higher: FieldNode,
): Problem | undefined {
  const inside = new Map(
    listSubfields(higher).map((each) => [innerKey(each), each]),
  );
  for (const ours of [node, ...listSubfields(node)]) {
    const theirs = ours === node ? higher : inside.get(innerKey(ours));
    if (theirs && formatOf(ours) !== formatOf(theirs))
      return createProblem(ours.path, {
        reason: 'inheritsOtherFormat',
        store: node.model,
        format: formatOf(ours),
        ancestorStore: higher.model,
        ancestorFormat: formatOf(theirs),
      });
  }
  return undefined;
}

/** The field at the same path on a higher level. A tenant's own field passes values only to that tenant's own. */
export function findSamePath(
  tree: Tree,
  node: FieldNode,
): FieldNode | undefined {
  const found = tree.byPath.get(node.path);
  return found && ['', node.row.tenant].includes(found.row.tenant)
    ? found
    : undefined;
}

/** What one higher level has to do with a field. */
interface Counterpart {
  /** The level's field at the same path. */
  field: FieldNode | undefined;
  /** The level's objects that hide the field, on this level and all higher ones, while they are stored as null. */
  nullables: FieldNode[];
  /** Whether the level keeps those above it from passing a value down. */
  isLast: boolean;
}

const known = new WeakMap<Tree, WeakMap<FieldNode, Counterpart>>();

/** Relates a field to the fields of a higher level. It throws if the two levels give a path different formats. */
export function findAncestorField(tree: Tree, node: FieldNode): Counterpart {
  const ofTree = known.get(tree) ?? known.set(tree, new WeakMap()).get(tree)!;
  if (ofTree.has(node)) return ofTree.get(node)!;
  const pairs = [node, ...node.ancestors].flatMap((ours) => {
    const theirs = findSamePath(tree, ours);
    return theirs ? { ours, theirs } : [];
  });
  refuse(
    node.model,
    pairs.flatMap(({ ours, theirs }) => findFormatConflict(ours, theirs) ?? []),
  );
  const counterpart = {
    field: findSamePath(tree, node),
    nullables: pairs
      .filter(
        ({ ours, theirs }) =>
          ours !== node && ours.options.nullable && theirs.options.nullable,
      )
      .map(({ theirs }) => theirs),
    isLast: pairs.some(({ theirs }) => !inherits(theirs)),
  };
  ofTree.set(node, counterpart);
  return counterpart;
}

const conflicts = new WeakMap<Tree, WeakMap<Tree, Problem[]>>();

/** The paths to which a store and one of its higher levels give different formats. */
export function findFormatConflicts(tree: Tree, higher: Tree): Problem[] {
  const ofTree =
    conflicts.get(tree) ?? conflicts.set(tree, new WeakMap()).get(tree)!;
  if (!ofTree.has(higher))
    ofTree.set(
      higher,
      tree.all.filter(inherits).flatMap((node) => {
        const theirs = findSamePath(higher, node);
        return (theirs && findFormatConflict(node, theirs)) ?? [];
      }),
    );
  return ofTree.get(higher)!;
}
