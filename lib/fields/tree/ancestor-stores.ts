// A store may have a parent, from which its unset fields take their values. That parent, its parent and so on are
// the store's ancestor stores. Each has fields of its own, and this file says which of them belong together.
import { throwIfProblems, type Problem } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import { BUILT_IN_CASTS } from '../codecs';
import { listSubfields, isItem, type FieldNode, type Tree } from '.';

/** Whether a field takes a value from the parent. An object's `inherit: false` holds for its children too. */
export const inherits = (node: FieldNode): boolean =>
  node.options.inherit !== false && (!node.parent || inherits(node.parent));

/** Describes a field's format, with all else that decides how a value is stored. */
function describeFormat({
  format,
  options: { items, cast },
  item,
}: FieldNode): string {
  const kind = BUILT_IN_CASTS.has(cast as string) ? ` (${cast})` : '';
  if (format !== 'array') return format + kind;
  return `array of ${item ? 'object' : (items ?? 'string')}${kind}`;
}

/** A list's item has the path of its list, so the depth tells the two apart. */
const toSubfieldKey = (node: FieldNode): string =>
  `${node.ancestors.length} ${isItem(node)} ${node.path}`;

/** Reports a field that stores its values differently from the one at its path in an ancestor store. */
export function findFormatConflict(
  node: FieldNode,
  ancestor: FieldNode,
): Problem | undefined {
  const inside = new Map(
    listSubfields(ancestor).map((each) => [toSubfieldKey(each), each]),
  );
  for (const ours of [node, ...listSubfields(node)]) {
    const theirs = ours === node ? ancestor : inside.get(toSubfieldKey(ours));
    if (theirs && describeFormat(ours) !== describeFormat(theirs))
      return createProblem(ours.path, {
        reason: 'inheritsOtherFormat',
        store: node.model,
        format: describeFormat(ours),
        ancestorStore: ancestor.model,
        ancestorFormat: describeFormat(theirs),
      });
  }
  return undefined;
}

/**
 * Finds the field at the same path in an ancestor store. A tenant's own field passes values only to that tenant's
 * own.
 */
export function findSamePath(
  tree: Tree,
  node: FieldNode,
): FieldNode | undefined {
  const found = tree.byPath.get(node.path);
  return found && ['', node.row.tenant].includes(found.row.tenant)
    ? found
    : undefined;
}

/** How one ancestor store bears on a field. */
interface AncestorField {
  /** The store's field at the same path. */
  field: FieldNode | undefined;
  /** The store's objects that hide the field, in this store and all those above it, while they are stored as null. */
  nullables: FieldNode[];
  /** Whether the store keeps those above it from passing a value down. */
  isLast: boolean;
}

const known = new WeakMap<Tree, WeakMap<FieldNode, AncestorField>>();

/** Relates a field to the fields of an ancestor store. It throws if the two stores give a path different formats. */
export function findAncestorField(tree: Tree, node: FieldNode): AncestorField {
  const byKey = known.get(tree) ?? known.set(tree, new WeakMap()).get(tree)!;
  if (byKey.has(node)) return byKey.get(node)!;
  const pairs = [node, ...node.ancestors].flatMap((ours) => {
    const theirs = findSamePath(tree, ours);
    return theirs ? { ours, theirs } : [];
  });
  throwIfProblems(
    node.model,
    pairs.flatMap(({ ours, theirs }) => findFormatConflict(ours, theirs) ?? []),
  );
  const found = {
    field: findSamePath(tree, node),
    nullables: pairs
      .filter(
        ({ ours, theirs }) =>
          ours !== node && ours.options.nullable && theirs.options.nullable,
      )
      .map(({ theirs }) => theirs),
    isLast: pairs.some(({ theirs }) => !inherits(theirs)),
  };
  byKey.set(node, found);
  return found;
}

const conflicts = new WeakMap<Tree, WeakMap<Tree, Problem[]>>();

/** Reports the paths to which a store and one of its ancestor stores give different formats. */
export function findFormatConflicts(tree: Tree, ancestor: Tree): Problem[] {
  const byKey =
    conflicts.get(tree) ?? conflicts.set(tree, new WeakMap()).get(tree)!;
  if (!byKey.has(ancestor))
    byKey.set(
      ancestor,
      tree.all.filter(inherits).flatMap((node) => {
        const theirs = findSamePath(ancestor, node);
        return (theirs && findFormatConflict(node, theirs)) ?? [];
      }),
    );
  return byKey.get(ancestor)!;
}
