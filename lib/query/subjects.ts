// What a filter's operators are asked of. A Subject is one field: of an owner, where its conditions are about rows, or
// of one item of a list, where they are about that item's JSON (inner-subjects.ts).
import { partition } from 'lodash';
import { ContentError } from '../../models/errors';
import { isStorable } from '../../models/formats';
import {
  clip,
  splitStep,
  stepInto,
  listSubtree,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import { listClauses } from '../fields/tree/when';
import type { Dialect } from '../sql/dialects/dialect';
import { appliesTo } from './applies';
import type { Test } from './comparisons';
import {
  all,
  any,
  hasRow,
  type Condition,
  type HasRow,
  type OnOwner,
} from './conditions';
import type { Showing } from './inherited';
import { keyOfMap, someItemOf } from './inner-subjects';
import {
  checkReadable,
  hasValue,
  showsAnyItem,
  showsItem,
  showsValue,
} from './shown';

/** What holds for a whole filter. */
export interface FilterContext extends Showing {
  tree: Tree;
  dialect: Dialect;
}

/** Makes a condition on a subject, wherever that is. */
export type Ask = <Leaf>(subject: Subject<Leaf>) => Condition<Leaf>;

export interface Subject<Leaf> {
  readonly node: FieldNode;
  /** Its single value passes. */
  value(test: Test): Condition<Leaf>;
  /** An item of its array passes. */
  item(test: Test): Condition<Leaf>;
  hasItems(): Condition<Leaf>;
  /** It shows something other than null. */
  hasValue(): Condition<Leaf>;
  isStored(): Condition<Leaf>;
  /** A child of its object, or the value under a key of its map. */
  child(step: string, node: FieldNode): Subject<Leaf>;
  /** One item of its list of objects meets a condition. */
  some(ask: Ask): Condition<Leaf>;
}

/** A field of the owner. While it doesn't apply, it is as if unset. */
export function fieldSubject(
  context: FilterContext,
  node: FieldNode,
): Subject<HasRow | OnOwner> {
  checkReadable(node);
  const { dialect, above } = context;
  const applies = (each: FieldNode): Condition =>
    appliesTo(each, dialect, above);
  const whileApplying = (condition: Condition): Condition =>
    all([condition, applies(node)]);
  return {
    node,
    value: (test) => whileApplying(showsValue(node, test, context)),
    item: (test) => whileApplying(showsItem(node, test, context)),
    hasItems: () => whileApplying(showsAnyItem(node, context)),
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
        ? keyOfMap(context, node, step, whileApplying)
        : fieldSubject(context, child),
    some: (ask) => whileApplying(someItemOf(context, node, ask)),
  };
}

/** Follows the rest of a path from a subject. Through a list of objects, it asks of any one item. */
export function follow<Leaf>(
  subject: Subject<Leaf>,
  names: readonly string[],
  ask: Ask,
): Condition<Leaf> {
  const { node } = subject;
  if (names.length === 0) return ask(subject);
  if (node.format === 'array' && node.item)
    return subject.some((item) => follow(item, names, ask));
  const [step, rest] = splitStep(node, names);
  const child = stepInto(node, step);
  if (child && isStorable(step))
    return follow(subject.child(step, child), rest, ask);
  throw new ContentError(
    'UNKNOWN_PATH',
    "is not a field: check its spelling, and leave out any item's position, as a filter tests every item",
    { model: node.model, path: clip(`${node.path}.${step}`) },
  );
}

/** Asks something of the field at a path, which may lead into a list or a map. */
export function askAt(
  context: FilterContext,
  path: string,
  ask: Ask,
): Condition {
  const closest = context.tree.closest(path);
  const node = closest?.item ? closest : context.tree.at(path);
  const names =
    path === node.path ? [] : path.slice(node.path.length + 1).split('.');
  return follow<HasRow | OnOwner>(fieldSubject(context, node), names, ask);
}
