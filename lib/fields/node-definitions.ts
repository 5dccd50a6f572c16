// The way back from nodes to definitions.
import type { Definition, FieldDefinitions } from './definition';
import { isGroup, type FieldNode } from './tree/node';

/** An object lists keys such as "2024" first, so the true order of definitions is remembered beside them. */
const namesInOrder = new WeakMap<FieldDefinitions, string[]>();

/** The entries of definitions, in the order of the fields that they describe. */
export const listDefinitions = (
  fields: FieldDefinitions,
): [string, Definition][] =>
  namesInOrder.get(fields)?.map((name) => [name, fields[name]]) ??
  Object.entries(fields);

/** The definitions of nodes, in the shape that `define` takes. `describe` gives each one without its children. */
export function toDefinitions(
  nodes: readonly FieldNode[],
  describe = (node: FieldNode): FieldNode['definition'] => node.definition,
  shows?: (node: FieldNode) => boolean,
): FieldDefinitions {
  const fields: FieldDefinitions = {};
  const shown = shows ? nodes.filter(shows) : nodes;
  for (const node of shown) {
    fields[node.name] = isGroup(node)
      ? {
          ...describe(node),
          children: toDefinitions(node.children, describe, shows),
        }
      : describe(node);
  }
  namesInOrder.set(
    fields,
    shown.map(({ name }) => name),
  );
  return fields;
}

/** One node's definition, with its children. */
export const toDefinition = (node: FieldNode): Definition =>
  toDefinitions([node])[node.name];
