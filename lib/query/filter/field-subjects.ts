// The subjects of a filter that are stored as rows, and how a path leads from one subject to the next.
import { partition } from 'lodash';
import { ContentError } from '../../../models/errors';
import { isStorable } from '../../../models/formats';
import {
  clip,
  listSubtree,
  splitStep,
  stepInto,
  type FieldNode,
} from '../../fields/tree';
import { listClauses } from '../../fields/tree/when';
import {
  all,
  any,
  hasRow,
  type Condition,
  type HasRow,
  type OnOwner,
} from './conditions';
import {
  checkReadable,
  type BuildCondition,
  type FilterContext,
  type Subject,
} from './context';
import {
  hasAnyItem,
  hasValue,
  itemPasses,
  valuePasses,
} from './effective-values';
import { createMapKeySubject, someItemPasses } from './subfield-subjects';
import { fieldApplies } from './when';

/** The subject for a field that is stored as rows. While the field doesn't apply, it counts as unset. */
export function createFieldSubject(
  context: FilterContext,
  node: FieldNode,
): Subject<HasRow | OnOwner> {
  checkReadable(node);
  const { dialect, ancestry } = context;
  const applies = (each: FieldNode): Condition =>
    fieldApplies(each, dialect, ancestry);
  const whileApplying = (condition: Condition): Condition =>
    all([condition, applies(node)]);
  return {
    node,
    value: (test) => whileApplying(valuePasses(node, test, context)),
    item: (test) => whileApplying(itemPasses(node, test, context)),
    hasItems: () => whileApplying(hasAnyItem(node, context)),
    hasValue: () => whileApplying(hasValue(node, context, applies)),
    isStored() {
      const [plain, conditional] = partition(
        listSubtree(node),
        (each) => listClauses(each).length === 0,
      );
      return any([
        hasRow(plain),
        ...conditional.map((each) => all([hasRow([each]), applies(each)])),
      ]);
    },
    child: (step, child) =>
      node.item
        ? createMapKeySubject(context, node, step, whileApplying)
        : createFieldSubject(context, child),
    some: (build) => whileApplying(someItemPasses(context, node, build)),
  };
}

/** Follows the rest of a path from a subject. Through a list of objects, any one item may meet the condition. */
export function followPath<Leaf>(
  subject: Subject<Leaf>,
  names: readonly string[],
  build: BuildCondition,
): Condition<Leaf> {
  const { node } = subject;
  if (names.length === 0) return build(subject);
  if (node.format === 'array' && node.item)
    return subject.some((item) => followPath(item, names, build));
  const [step, rest] = splitStep(node, names);
  const child = stepInto(node, step);
  if (child && isStorable(step))
    return followPath(subject.child(step, child), rest, build);
  throw new ContentError(
    'UNKNOWN_PATH',
    "is not a field: check its spelling, and leave out any item's position, as a filter tests every item",
    { model: node.model, path: clip(`${node.path}.${step}`) },
  );
}

/** Builds a condition on the field at a path, which may lead into a list or a map. */
export function compileAtPath(
  context: FilterContext,
  path: string,
  build: BuildCondition,
): Condition {
  const closest = context.tree.findClosest(path);
  const node = closest?.item ? closest : context.tree.at(path);
  const names =
    path === node.path ? [] : path.slice(node.path.length + 1).split('.');
  return followPath<HasRow | OnOwner>(
    createFieldSubject(context, node),
    names,
    build,
  );
}
