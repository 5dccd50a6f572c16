// `modify` gives the application a copy of what shows, and writes only what it changed there. Defaults and inherited
// values are in that copy too, and must not become stored ones. The copy may hold the application's own classes, so
// it is encoded before and after the application's function, and the two are compared as they would be stored.
import { isEqual } from 'lodash';
import type { Problem } from '../../../models/errors';
import { isRecord, own, printJson } from '../../fields/json';
import { stepInto, type FieldNode } from '../../fields/tree';
import { Draft } from './draft';
import type { Edit } from './edits';
import {
  type Content,
  resolveContent,
  type ResolveOptions,
} from '../read/resolve';
import { storedToJson } from '../json/subfields';
import { editSubfield } from './subfield-edits';
import { hasStoredChildren, isSameStoredValue } from '../stored-values';
import { ignoreWhen, createState, type OwnerState } from '../owner-state';
import type { Spelling } from '../../fields/definition';
import { readStoredValue } from '../decode';

/** Content as an owner that has nothing else would store it. */
function encoded(
  { tree, id, tenant }: OwnerState,
  content: Content,
  as?: Spelling,
): Draft {
  const draft = new Draft(ignoreWhen(createState(tree, [], id, tenant)), as);
  draft.assignChildren(undefined, content, true);
  return draft;
}

/** Applies to the stored JSON of a list or a map what differs between two views of it. */
function patched(
  node: FieldNode | undefined,
  { stored, inherited }: { stored: unknown; inherited?: unknown },
  shown: unknown,
  wanted: unknown,
): unknown {
  if (isEqual(shown, wanted)) return stored;
  if (!node?.item && node?.format !== 'object') return wanted;
  if (isRecord(shown) && isRecord(wanted)) {
    // A stored value hides the default, so an edit starts from that.
    const hasValue = stored !== undefined || inherited !== undefined;
    const start = hasValue ? stored : node.options.default;
    const [base, beneath] = [start, inherited].map((each) =>
      isRecord(each) ? each : {},
    );
    const changed = Object.keys({ ...shown, ...wanted }).map((key) => [
      key,
      patched(
        stepInto(node, key),
        { stored: own(base, key), inherited: own(beneath, key) },
        own(shown, key),
        own(wanted, key),
      ),
    ]);
    return { ...base, ...Object.fromEntries(changed) };
  }
  if (!Array.isArray(stored) || !Array.isArray(shown) || !Array.isArray(wanted))
    return wanted;
  const indexes = new Map(
    shown.map((item, index) => [printJson(item, true), index]),
  );
  return wanted.map((item, index) => {
    if (isEqual(item, shown[index])) return stored[index];
    const moved = indexes.get(printJson(item, true));
    if (moved !== undefined) return stored[moved];
    return wanted.length === shown.length
      ? patched(node.item, { stored: stored[index] }, shown[index], item)
      : item;
  });
}

const keyOf = ({ path, message }: Problem): string =>
  JSON.stringify([path, message]);

/** Writes what differs between two encoded copies. */
const difference =
  (from: Draft, to: Draft): Edit =>
  (draft) => {
    const known = new Set(from.problems.map(keyOf));
    const problems = to.problems.filter((each) => !known.has(keyOf(each)));
    for (const problem of problems) draft.problems.push(problem);
    if (problems.length > 0) return;

    // Children come first, since an object has a row of its own only while they have none.
    for (const node of draft.before.tree.all.reverse()) {
      const [old, next] = [from, to].map(({ after }) =>
        readStoredValue(node, after),
      );
      if (isSameStoredValue(old, next)) continue;
      draft.named.add(node);
      if (next === undefined) draft.store(node, undefined);
      else if (node.format === 'object') {
        if (next === null) draft.assign(node, null, true);
        else if (!hasStoredChildren(node, draft.after.stored))
          draft.put(node, []);
      } else if ((node.item || node.format === 'array') && old && next) {
        const place = { path: node.path, node, steps: [], field: node };
        editSubfield(draft, place, (stored, inherited) =>
          patched(
            node,
            { stored, inherited },
            storedToJson(node, old),
            storedToJson(node, next),
          ),
        );
      } else draft.put(node, next);
    }
  };

/** Runs the application's function on what shows, and gives the edit that writes its changes. */
export async function modify(
  state: OwnerState,
  view: ResolveOptions,
  change: (content: Content) => unknown,
): Promise<Edit> {
  // The state is folded only once, because a computed default may differ each time.
  const content = resolveContent(state, view);
  const shown = encoded(state, content, view.as);
  await change(content);
  return difference(shown, encoded(state, content, view.as));
}
