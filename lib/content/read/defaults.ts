import { ContentError, refuse, type Problem } from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import type { FieldNode } from '../../fields/tree';
import { encodeValue } from '../encode';
import type { StoredValue } from '../stored-values';
import { createOwnerContext, type OwnerState } from '../owner-state';
import { jsonToStored } from '../json/subfields';

const known = new WeakMap<FieldNode, StoredValue | undefined>();

function encodeDefault(node: FieldNode): StoredValue | undefined {
  const value = node.options.default;
  return node.format === 'object' && value !== null
    ? []
    : jsonToStored(node, value);
}

/** The default that every owner has, as a slot, so that it reads the way a stored value does. */
export function getFixedDefault(node: FieldNode): StoredValue | undefined {
  if (node.options.default === undefined) return undefined;
  if (!known.has(node)) known.set(node, encodeDefault(node));
  return known.get(node);
}

/** One owner's default. */
export function getDefault(
  node: FieldNode,
  state: OwnerState,
): StoredValue | undefined {
  const name = node.options.defaultFrom;
  if (name === undefined) return getFixedDefault(node);
  const value = state.tree.registry.find(
    'computed',
    name,
    node,
  )(createOwnerContext(state, node));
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
  const slot = encodeValue(state.tree, node, value, 'value', problems);
  refuse(
    node.model,
    problems.map((cause) =>
      createProblem(
        cause.path,
        { reason: 'invalidComputedDefault', computed: name, cause },
        cause.code,
      ),
    ),
  );
  return slot;
}
