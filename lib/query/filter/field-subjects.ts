// What a filter's operators are asked of. A Subject is one field: of an owner, where its conditions are about rows, or
// of one item of a list, where they are about that item's JSON (inner-subjects.ts).
import { partition } from 'lodash';
import { ContentError } from '../../../models/errors';
import { isStorable } from '../../../models/formats';
import {
  clip,
  splitStep,
  stepInto,
  listSubtree,
  type FieldNode,
  type Tree,
} from '../../fields/tree';
import { listClauses } from '../../fields/tree/when';
import type { Dialect } from '../../sql/dialects/dialect';
import { fieldApplies } from './when';
import type { ValueTest } from './comparisons';
import {
  all,
  any,
  hasRow,
  type Condition,
  type HasRow,
  type OnOwner,
} from './conditions';
import type { FallbackOptions } from './inheritance';
import { createMapKeySubject, someItemPasses } from './subfield-subjects';
import {
  checkReadable,
  hasValue,
  hasAnyItem,
  itemPasses,
  valuePasses,
} from './effective-values';

/** What holds for a whole filter. */
export interface FilterContext extends FallbackOptions {
  tree: Tree;
  dialect: Dialect;
}

/** Makes a condition on a subject, wherever that is. */
export type BuildCondition = <Leaf>(subject: Subject<Leaf>) => Condition<Leaf>;

export interface Subject<Leaf> {
  readonly node: FieldNode;
  /** Its single value passes. */
  value(test: ValueTest): Condition<Leaf>;
  /** An item of its array passes. */
  item(test: ValueTest): Condition<Leaf>;
  hasItems(): Condition<Leaf>;
  /** It shows something other than null. */
  hasValue(): Condition<Leaf>;
  isStored(): Condition<Leaf>;
  /** A child of its object, or the value under a key of its map. */
  child(step: string, node: FieldNode): Subject<Leaf>;
  /** One item of its list of objects meets a condition. */
  some(build: BuildCondition): Condition<Leaf>;
}

/** A field of the owner. While it doesn't apply, it is as if unset. */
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

/** Follows the rest of a path from a subject. Through a list of objects, it asks of any one item. */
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

/** Asks something of the field at a path, which may lead into a list or a map. */
export function compileAtPath(
  context: FilterContext,
  path: string,
  build: BuildCondition,
): Condition {
  const closest = context.tree.closest(path);
  const node = closest?.item ? closest : context.tree.at(path);
  const names =
    path === node.path ? [] : path.slice(node.path.length + 1).split('.');
  return followPath<HasRow | OnOwner>(
    createFieldSubject(context, node),
    names,
    build,
  );
}
