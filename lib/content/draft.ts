import type { Problem, ProblemCode } from '../../models/errors';
import type { Spelling } from '../fields/definition';
import { isRecord } from '../fields/json';
import { clip, type FieldNode } from '../fields/tree';
import { encodeSlot, encodeText, itemLimitProblem } from './encode';
import { isUnreadable, openSlot } from './fold';
import { holdsChildren, mapSlot, sameSlot, type Slot } from './slots';
import { bindingOf, type State } from './state';

/** A write in the making: the owner's content before and after it, and what is wrong so far. It does no I/O. */
export class Draft {
  readonly after: State;
  readonly problems: Problem[] = [];
  readonly touched = new Set<FieldNode>();

  constructor(
    readonly before: State,
    readonly as: Spelling = 'value',
  ) {
    this.after = { ...before, slots: new Map(before.slots) };
  }

  /** The nodes whose slots differ. */
  changed(): FieldNode[] {
    return [...this.touched].filter(
      ({ id }) =>
        !sameSlot(this.before.slots.get(id), this.after.slots.get(id)),
    );
  }

  fail(
    path: string,
    message: string,
    code: ProblemCode = 'INVALID_VALUE',
  ): void {
    this.problems.push({ code, path, message });
  }

  /** The node at a path; an unknown one is a problem. */
  find(path: string): FieldNode | undefined {
    const { tree } = this.after;
    const node = tree.byPath.get(path);
    if (!node)
      this.fail(clip(String(path)), tree.unknown(String(path)), 'UNKNOWN_PATH');
    return node;
  }

  /** The plain slot for a field's value. A value that doesn't fit is a problem, and gives `undefined`. */
  encode(node: FieldNode, value: unknown, as = this.as): Slot | undefined {
    return encodeSlot(this.after.tree, node, value, as, this.problems);
  }

  /** Like `encode`, for a single value or one item of an array. */
  encodeItem(
    node: FieldNode,
    item: unknown,
    as = this.as,
    index?: number,
  ): string | undefined {
    return encodeText(this.after.tree, node, item, as, this.problems, index);
  }

  /** Whether an array may have this many items. Too many is a problem. */
  allowsLength(node: FieldNode, length: number): boolean {
    const problem = itemLimitProblem(this.after.tree, node, length);
    if (problem) this.problems.push(problem);
    return !problem;
  }

  /** Writes a value at a node. Objects are merged, or with `replace` emptied first. */
  assign(node: FieldNode, value: unknown, replace: boolean): void {
    if (node.format !== 'object') {
      const slot = this.encode(node, value);
      if (slot !== undefined) this.put(node, slot);
    } else if (value === null) {
      if (this.encode(node, null) === undefined) return;
      this.clear(node.children, true);
      this.put(node, null);
    } else {
      this.assignChildren(node, value, replace);
      if (!holdsChildren(node, this.after.slots)) this.put(node, []);
    }
  }

  /** Writes the keys of an object, or of the whole content. Keys may be dotted. */
  assignChildren(
    parent: FieldNode | undefined,
    values: unknown,
    replace: boolean,
  ): void {
    if (!isRecord(values))
      return this.fail(parent?.path ?? '', 'must be a plain object');
    if (replace) this.clear(parent?.children ?? this.after.tree.roots, false);
    for (const key of Object.keys(values)) {
      const value = values[key];
      const node =
        value === undefined
          ? undefined
          : this.find(parent ? `${parent.path}.${key}` : key);
      if (node) this.assign(node, value, replace);
    }
  }

  /** Unsets nodes and everything under them. */
  clear(nodes: readonly FieldNode[], secretsToo: boolean): void {
    for (const node of nodes) {
      if (node.hidden && !secretsToo) continue;
      this.store(node, undefined);
      this.clear(node.children, secretsToo);
    }
  }

  /** Stores plain texts at a node, encrypted if it asks for that. */
  put(node: FieldNode, slot: Slot): void {
    this.putSealed(node, this.seal(node, slot));
  }

  /** Like `put`, for texts that `seal` has given. */
  putSealed(node: FieldNode, slot: Slot): void {
    this.store(node, slot);
    // An object that holds something is neither empty nor null.
    for (const ancestor of node.ancestors) this.store(ancestor, undefined);
  }

  /** Sets a slot exactly as it will be stored. */
  store(node: FieldNode, slot: Slot | undefined): void {
    const { slots } = this.after;
    if (slot !== undefined) slots.set(node.id, slot);
    else if (!slots.delete(node.id)) return;
    this.touched.add(node);
  }

  /** Plain texts as a node stores them: encrypted if it asks for that, and otherwise unchanged. */
  seal(node: FieldNode, slot: Slot): Slot {
    if (!node.options.encrypted) return slot;
    try {
      // Sealing again would make an unchanged value look changed.
      if (sameSlot(openSlot(node, this.before), slot))
        return this.before.slots.get(node.id) as Slot;
    } catch (error) {
      if (!isUnreadable(error)) throw error;
    }
    return mapSlot(slot, (text) =>
      this.after.tree.registry.keys.seal(text, bindingOf(this.after, node)),
    );
  }
}
