// A cast on an object stands between the application and the object's children, which are stored as they would be
// without it. So only the `value` spelling knows of it. This file encodes; fold.ts and inner.ts decode.
import type { Problem } from '../../models/errors';
import { getCallName } from '../fields/calls';
import type { Cast } from '../fields/definition';
import { isRecord } from '../fields/json';
import {
  isWithin,
  listSubtree,
  type FieldNode,
  type Tree,
} from '../fields/tree';
import { getObjectCast } from './owner-state';

/** The cast's own message is left out where there is a secret, because it may quote the value. */
export function castRefusal(
  node: FieldNode,
  error: unknown,
  isSecret = listSubtree(node).some(({ secret }) => secret),
): string {
  const isQuiet = isSecret || !(error instanceof Error);
  return `was refused by the cast "${getCallName(node.options.cast)}"${isQuiet ? '' : `: ${error.message}`}`;
}

/** Whether a value names children, and can't be one of the cast's own values, because those aren't plain objects. */
function isPatch(cast: Cast, { children }: FieldNode, value: unknown): boolean {
  if (!isRecord(value)) return false;
  const keys = Object.keys(value);
  const isChild = (key: string): boolean =>
    children.some(({ name }) => isWithin(key, name));
  if (!keys.every(isChild)) return false;
  try {
    return keys.length === 0 || !isRecord(cast.decode({ ...value }));
  } catch {
    return true;
  }
}

/**
 * The children's values that the application's value of an object stands for. With `mayBePatch`, it may give some of
 * them directly. A value that the cast refuses is a problem, and gives `undefined`.
 */
export function encodeObject(
  tree: Tree,
  node: FieldNode,
  value: unknown,
  problems: Problem[],
  { path = node.path, mayBePatch = false } = {},
): { children: unknown } | undefined {
  const cast = getObjectCast(tree, node);
  if (!cast || (mayBePatch && isPatch(cast, node, value)))
    return { children: value };
  let message = `must be a value that the cast "${getCallName(node.options.cast)}" encodes as a plain object`;
  try {
    // Most casts only read properties, and would take a stray string or number for an empty object.
    const children: unknown = cast.encode(value);
    const isLost =
      typeof value !== 'object' &&
      isRecord(children) &&
      Object.values(children).every((each) => each === undefined);
    if (isRecord(children) && !isLost) return { children };
  } catch (error) {
    message = castRefusal(node, error);
  }
  problems.push({ code: 'INVALID_VALUE', path, message });
  return undefined;
}
