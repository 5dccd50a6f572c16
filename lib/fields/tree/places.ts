// The path of a value may go on past the field that has the rows, into a list of objects or a map.
import type { FieldNode } from './node';

const childrenByName = new WeakMap<FieldNode, Map<string, FieldNode>>();

function findChild(node: FieldNode, name: string): FieldNode | undefined {
  let children = childrenByName.get(node);
  if (!children) {
    children = new Map(node.children.map((child) => [child.name, child]));
    childrenByName.set(node, children);
  }
  return children.get(name);
}

/** Gives the node that one index, key or name leads to. */
export function stepInto(node: FieldNode, step: string): FieldNode | undefined {
  if (!node.item) return findChild(node, step);
  return node.format === 'map' || /^(0|[1-9]\d{0,8})$/.test(step)
    ? node.item
    : undefined;
}

/** Where the path of a value leads. */
export interface Place {
  path: string;
  /** The field whose rows store the value. */
  node: FieldNode;
  /** The indexes, keys and names that lead on from `node`: `0` and `size` for `variants.0.size`. */
  steps: string[];
  /** The field that describes the value: `node`, or one of its subfields. */
  field: FieldNode;
}

/** Splits the rest of a path into the index, key or name that it starts with, and the names after it. */
export function splitStep(
  { format, item }: FieldNode,
  names: readonly string[],
): [step: string, rest: string[]] {
  // Where a map's values have nothing inside, the rest of the path is the key, which may then have dots.
  const isLastKey =
    format === 'map' && !item?.item && item?.format !== 'object';
  return isLastKey ? [names.join('.'), []] : [names[0], names.slice(1)];
}

/** Finds where a path leads that passes through `node`. Without `hasIndexes`, a step into a list names no item. */
export function locateSubfield(
  node: FieldNode,
  path: string,
  hasIndexes: boolean,
): Place | undefined {
  let names = path.slice(node.path.length + 1).split('.');
  const steps: string[] = [];
  let field = node;
  while (names.length > 0) {
    if (!hasIndexes && field.format === 'array' && field.item)
      names.unshift('0');
    const [step, rest] = splitStep(field, names);
    names = rest;
    const next = stepInto(field, step);
    if (!next) return undefined;
    steps.push(step);
    field = next;
  }
  return { path, node, steps, field };
}
