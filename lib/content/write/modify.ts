// `modify` gives the application a copy of the effective content, and writes only what it changed there. Defaults
// and inherited values are in that copy too, and must not become stored ones. The copy may hold the application's
// own classes, so it is encoded before and after the application's function, and the two are compared as they
// would be stored.
import { isEqual } from 'lodash';
import type { Problem } from '../../../models/errors';
import { isPlainObject, printJson } from '../../fields/json';
import { keyByKey, mergeJson, type MergeRule } from '../json/merge';
import { Draft } from './draft';
import type { Edit } from './edits';
import {
  type Content,
  resolveContent,
  type ResolveOptions,
} from '../read/resolve';
import { storedToJson } from '../json/subfields';
import { hasStoredChildren, isSameStoredValue } from '../stored-values';
import { ignoreWhen, createState, type OwnerState } from '../owner-state';
import type { Spelling } from '../../fields/definition';
import { readStoredValue } from '../decode';

/** Encodes content as it would be stored for an owner that has nothing else. */
function encodeCopy(
  { tree, id, tenant }: OwnerState,
  content: Content,
  as?: Spelling,
): Draft {
  const draft = new Draft(ignoreWhen(createState(tree, [], id, tenant)), as);
  draft.assignChildren(undefined, content, true);
  return draft;
}

/** Applies to stored JSON what the application has changed between the value that it was `given` and the `wanted` one. */
const applyDifference: MergeRule = (
  [stored, given, wanted, inherited],
  { field },
) => {
  if (isEqual(given, wanted)) return stored;
  if (!field?.item && field?.format !== 'object') return wanted;
  if (isPlainObject(given) && isPlainObject(wanted)) {
    // A stored value hides the default, so an edit starts from that.
    const hasValue = stored !== undefined || inherited !== undefined;
    return keyByKey([
      hasValue ? stored : field.options.default,
      given,
      wanted,
      inherited,
    ]);
  }
  if (!Array.isArray(stored) || !Array.isArray(given) || !Array.isArray(wanted))
    return wanted;
  const indexes = new Map(
    given.map((item, index) => [printJson(item, true), index]),
  );
  return wanted.map((item, index) => {
    if (isEqual(item, given[index])) return stored[index];
    const moved = indexes.get(printJson(item, true));
    if (moved !== undefined) return stored[moved];
    return wanted.length === given.length
      ? mergeJson(
          [stored[index], given[index], item],
          applyDifference,
          field.item,
        )
      : item;
  });
};

const toKey = ({ path, message }: Problem): string =>
  JSON.stringify([path, message]);

/** Gives the edit that writes what differs between two encoded copies. */
const writeDifference =
  (from: Draft, to: Draft): Edit =>
  (draft) => {
    const known = new Set(from.problems.map(toKey));
    const problems = to.problems.filter((each) => !known.has(toKey(each)));
    for (const problem of problems) draft.problems.push(problem);
    if (problems.length > 0) return;

    // Children come first, since an object has a row of its own only while they have none.
    for (const node of draft.before.tree.all.reverse()) {
      const [old, next] = [from, to].map(({ after }) =>
        readStoredValue(node, after),
      );
      if (isSameStoredValue(old, next)) continue;
      draft.named.add(node);
      if (next === undefined) draft.setStoredValue(node, undefined);
      else if (node.format === 'object') {
        if (next === null) draft.assign(node, null, true);
        else if (!hasStoredChildren(node, draft.after.stored))
          draft.put(node, []);
      } else if ((node.item || node.format === 'array') && old && next) {
        const place = { path: node.path, node, steps: [], field: node };
        draft.editSubfield(place, (stored, inherited) =>
          mergeJson(
            [
              stored,
              storedToJson(node, old),
              storedToJson(node, next),
              inherited,
            ],
            applyDifference,
            node,
          ),
        );
      } else draft.put(node, next);
    }
  };

/** Runs the application's function on the effective content, and gives the edit that writes its changes. */
export async function modify(
  state: OwnerState,
  options: ResolveOptions,
  change: (content: Content) => unknown,
): Promise<Edit> {
  // The state is resolved only once, because a computed default may differ each time.
  const content = resolveContent(state, options);
  const before = encodeCopy(state, content, options.as);
  await change(content);
  return writeDifference(before, encodeCopy(state, content, options.as));
}
