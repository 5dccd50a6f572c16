import { ContentError, type Problem } from '../../models/errors';
import { isRecord } from '../fields/json';
import { listSubfields, listSubtree, type FieldNode } from '../fields/tree';
import { resolveField } from './read/resolve';
import { inheritsSecret } from './read/inheritance';
import { walkSubfields, resolveChildren } from './json/subfields';
import { castRefusal } from './object-cast';
import { hasObjectCast, getObjectCast, type OwnerState } from './owner-state';

/** Whether a field is an object with a cast, or holds one in its items. */
const holdsObjectCast = (node: FieldNode): boolean =>
  hasObjectCast(node) || listSubfields(node).some(hasObjectCast);

/** Decodes and encodes each object with a cast, so that a write to one child can't leave what the cast refuses. */
export function findObjectCastProblems(
  node: FieldNode,
  state: OwnerState,
): Problem[] {
  if (!holdsObjectCast(node)) return [];
  const { tree } = state;
  const json = resolveField(node, state, {
    as: 'json',
    reveal: true,
    skipDamaged: true,
  });
  return [
    { field: node, value: json, steps: [] },
    ...(node.item ? walkSubfields(node, json) : []),
  ].flatMap(({ field, value, steps }): Problem[] => {
    const cast = getObjectCast(tree, field);
    if (!cast || !isRecord(value)) return [];
    let children: unknown;
    try {
      children = resolveChildren(tree, field, value, {
        as: 'value',
        defaults: false,
      });
      cast.encode(cast.decode(children));
      return [];
    } catch (error) {
      if (error instanceof ContentError && children === undefined) throw error;
      // A child that can't be decoded has a problem of its own.
      if (children === undefined) return [];
      const isSecret = listSubtree(node).some(
        (each) => each.secret || inheritsSecret(each, state),
      );
      // The keys of a secret map are secret too.
      const path = isSecret ? field.path : [node.path, ...steps].join('.');
      return [
        {
          code: 'INVALID_VALUE',
          path,
          message: castRefusal(field, error, isSecret),
        },
      ];
    }
  });
}
