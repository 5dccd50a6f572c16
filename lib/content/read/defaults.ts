import {
  ContentError,
  throwIfProblems,
  type Problem,
} from '../../../models/errors';
import { createProblem } from '../../../models/problems';
import type { FieldNode } from '../../fields/tree';
import { encodeValue } from '../encode';
import type { StoredValue } from '../stored-values';
import { createOwnerContext, type OwnerState } from '../owner-state';
import { jsonToStored } from '../json/subfields';

const fixedDefaults = new WeakMap<FieldNode, StoredValue | undefined>();

function encodeDefault(node: FieldNode): StoredValue | undefined {
  const value = node.options.default;
  return node.format === 'object' && value !== null
    ? []
    : jsonToStored(node, value);
}

/**
 * Gives the default that every owner has. It is in the stored form, so that it is decoded the way a stored value
 * is.
 */
export function getFixedDefault(node: FieldNode): StoredValue | undefined {
  if (node.options.default === undefined) return undefined;
  if (!fixedDefaults.has(node)) fixedDefaults.set(node, encodeDefault(node));
  return fixedDefaults.get(node);
}

/** Gives one owner's default, fixed or computed, in the stored form. */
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
  const storedValue = encodeValue(state.tree, node, value, 'value', problems);
  throwIfProblems(
    node.model,
    problems.map((cause) =>
      createProblem(
        cause.path,
        { reason: 'invalidComputedDefault', computed: name, cause },
        cause.code,
      ),
    ),
  );
  return storedValue;
}
