// An owner's content as it was: how it is shown, and how it is written again. Both use today's fields.
import { ContentError } from '../../models/errors';
import type { Spelling } from '../fields/definition';
import { isRecord, own, parseJson, printJson } from '../fields/json';
import { subtree, type FieldNode } from '../fields/tree';
import { LOST, SECRET, type PastValue } from './changes';
import type { Edit } from './edits';
import { applies, fold, type Content } from './fold';
import { showInner, slotOfJson } from './inner';
import { holdsChildren, type Slot } from './slots';
import type { State } from './state';

/** The fields that have changed since a revision, each with the value that it had then. It has no secret field. */
export type Past = Map<FieldNode, PastValue>;

const WAS_LOST = `has no record of its value at that revision, because it has since been changed outside the history`;

/** The slot for an old value; `undefined` if the field has changed so that it can't hold that value. */
function slotFor(
  node: FieldNode,
  json: unknown,
  { tree }: State,
): Slot | undefined {
  if (json === null) return null;
  if (node.format === 'object')
    return printJson(json) === '{}' ? [] : undefined;
  try {
    const shown = showInner(tree, node, json, { as: 'json', defaults: false });
    if (printJson(shown, true) !== printJson(json, true)) return undefined;
    if (node.registeredCast !== undefined || node.item)
      showInner(tree, node, json, { as: 'value', defaults: false });
  } catch (error) {
    // The command line knows no casts, and shows JSON.
    if (!(error instanceof ContentError)) return undefined;
  }
  return slotOfJson(node, json);
}

/** An old value in the spelling that was asked for. One that no longer fits its field stays JSON. */
export function showPast(
  node: FieldNode,
  text: string,
  state: State,
  as: Spelling = 'value',
): unknown {
  const json = parseJson(text);
  return as === 'json' ||
    node.format === 'object' ||
    slotFor(node, json, state) === undefined
    ? json
    : showInner(state.tree, node, json, { as, defaults: false });
}

/** Today's state with the old values in it, and apart from it those that no longer fit. */
function pastState(
  state: State,
  past: Past,
): { then: State; misfits: Map<FieldNode, unknown> } {
  const slots = new Map(state.slots);
  const misfits = new Map<FieldNode, unknown>();
  for (const [node, value] of past) {
    slots.delete(node.id);
    if (typeof value !== 'string') continue;
    const json = parseJson(value);
    const slot = slotFor(node, json, state);
    if (slot === undefined) misfits.set(node, json);
    else slots.set(node.id, slot);
  }
  return { then: { ...state, slots }, misfits };
}

export function pastContent(state: State, past: Past, as?: Spelling): Content {
  for (const [node, value] of past)
    if (value === LOST)
      throw new ContentError('REVISION_NOT_FOUND', WAS_LOST, node);
  const { then, misfits } = pastState(state, past);
  // A secret of today must not fill an object that was null.
  for (const [node, value] of past)
    if (value === 'null')
      for (const { id } of node.children.flatMap(subtree))
        then.slots.delete(id);
  const content = fold(then, { as, defaults: false });
  for (const [node, json] of misfits) {
    if (!applies(node, then)) continue;
    let parent = content;
    for (const { name } of node.ancestors.toReversed()) {
      const held = own(parent, name);
      parent = parent[name] = isRecord(held) ? held : { ...(held as object) };
    }
    parent[node.name] = json;
  }
  return content;
}

/** Writes the old values. Like `replace`, it leaves alone secrets, and the fields that won't apply afterwards. */
export const restore =
  (past: Past): Edit =>
  (draft) => {
    const known: Past = new Map([...past].filter(([, was]) => was !== SECRET));
    const { then } = pastState(draft.before, known);
    // Children come first, since an object has a row of its own only while they have none.
    const nodes = [...known.keys()]
      .filter((node) => applies(node, then))
      .sort((a, b) => b.ancestors.length - a.ancestors.length);
    for (const node of nodes) {
      const value = known.get(node) as Exclude<PastValue, typeof SECRET>;
      const isMarker =
        node.format === 'object' && (value === 'null' || value === '{}');
      draft.named.add(node);
      if (value === LOST) draft.fail(node.path, WAS_LOST);
      else if (value === undefined) draft.store(node, undefined);
      else if (!isMarker || !holdsChildren(node, draft.after.slots))
        draft.assign(node, parseJson(value), true);
    }
  };
