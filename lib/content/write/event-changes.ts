import type { FieldNode } from '../../fields/tree';
import type { Change } from '../../types/events';
import { ignoreWhen, type OwnerState } from '../owner-state';
import { inheritsSecret } from '../read/inheritance';
import { resolveField } from '../read/resolve';
import type { Draft } from './draft';

/** Lists each changed path with its old and new effective value, for events. */
export function listEventChanges(draft: Draft): Change[] {
  const changed = draft.listChanged();
  const parents = new Set(changed.flatMap(({ ancestors }) => ancestors));
  const isOrWasNull = ({ id }: FieldNode): boolean =>
    draft.before.stored.get(id) === null || draft.after.stored.get(id) === null;
  return changed
    .filter((node) => !parents.has(node) || isOrWasNull(node))
    .map((node) => {
      const isSecret =
        node.secret ||
        [draft.before, draft.after].some((state) =>
          inheritsSecret(node, state),
        );
      if (isSecret) return { path: node.path, secret: true };
      const resolve = (state: OwnerState): unknown =>
        resolveField(node, ignoreWhen(state), { skipUnreadable: true });
      return {
        path: node.path,
        oldValue: resolve(draft.before),
        newValue: resolve(draft.after),
      };
    });
}
