import { ContentError, refuse, type Problem } from '../../models/errors';
import type { FieldNode } from '../fields/tree';
import { encodeSlot } from './encode';
import type { Slot } from './slots';
import { contextOf, type State } from './state';
import { slotOfJson } from './inner';

const known = new WeakMap<FieldNode, Slot | undefined>();

function encodeDefault(node: FieldNode): Slot | undefined {
  const value = node.options.default;
  return node.format === 'object' && value !== null
    ? []
    : slotOfJson(node, value);
}

/** The default that every owner has, as a slot, so that it reads the way a stored value does. */
export function fixedDefault(node: FieldNode): Slot | undefined {
  if (node.options.default === undefined) return undefined;
  if (!known.has(node)) known.set(node, encodeDefault(node));
  return known.get(node);
}

/** One owner's default. */
export function defaultSlot(node: FieldNode, state: State): Slot | undefined {
  const name = node.options.defaultFrom;
  if (name === undefined) return fixedDefault(node);
  const value = state.tree.registry.find(
    'computed',
    name,
    node,
  )(contextOf(state, node));
  if (value instanceof Promise) {
    value.catch(() => undefined);
    throw new ContentError(
      'INVALID_OPTION',
      `computed.${name} gives a default, so it must be synchronous`,
      node,
    );
  }
  if (value === undefined) return undefined;
  const problems: Problem[] = [];
  const slot = encodeSlot(state.tree, node, value, 'value', problems);
  refuse(
    node.model,
    problems.map((problem) => ({
      ...problem,
      message: `has a default from computed.${name} that ${problem.message}`,
    })),
  );
  return slot;
}
