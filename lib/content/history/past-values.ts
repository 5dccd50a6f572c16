// Reads an owner's content as it was at a revision, and writes it again. Both use today's fields.
import { ContentError } from '../../../models/errors';
import { createError } from '../../../models/problems';
import type { Spelling } from '../../fields/definition';
import { isPlainObject, own, parseJson, printJson } from '../../fields/json';
import { listSubtree, type FieldNode, type Tree } from '../../fields/tree';
import { fitJson } from './fit-value';
import { LOST, SECRET, UNCONVERTED, type PastValue } from './stored-changes';
import type { Edit } from '../write/edits';
import { applies, resolveContent, type Content } from '../read/resolve';
import { resolveSubfield, jsonToStored } from '../json/subfields';
import { hasStoredChildren, type StoredValue } from '../stored-values';
import type { OwnerState } from '../owner-state';

/**
 * It has the fields that have changed since a revision, each with the value that it had then. It has no secret field.
 */
export type Past = Map<FieldNode, PastValue>;

/**
 * Gives the stored form of an old value, or `undefined` if the field has changed so that it can't hold that value.
 */
function toStoredIfFitting(
  node: FieldNode,
  json: unknown,
  { tree }: OwnerState,
): StoredValue | undefined {
  if (json === null) return null;
  if (node.format === 'object')
    return printJson(json) === '{}' ? [] : undefined;
  try {
    const resolved = resolveSubfield(tree, node, json, {
      as: 'json',
      defaults: false,
    });
    if (printJson(resolved, true) !== printJson(json, true)) return undefined;
    if (node.registeredCast !== undefined || node.item)
      resolveSubfield(tree, node, json, { as: 'value', defaults: false });
  } catch (error) {
    // The command line knows no casts, and shows JSON.
    if (!(error instanceof ContentError)) return undefined;
  }
  return jsonToStored(node, json);
}

/** Gives an old value in the spelling that was asked for. One that no longer fits its field stays JSON. */
export function decodePastValue(
  node: FieldNode,
  text: string,
  state: OwnerState,
  as: Spelling = 'value',
): unknown {
  const json = parseJson(text);
  return as === 'json' ||
    node.format === 'object' ||
    toStoredIfFitting(node, json, state) === undefined
    ? json
    : resolveSubfield(state.tree, node, json, { as, defaults: false });
}

/** Puts the old values into today's state. Those that no longer fit their fields are given apart. */
function createPastState(
  state: OwnerState,
  past: Past,
): { then: OwnerState; unfitting: Map<FieldNode, unknown> } {
  const stored = new Map(state.stored);
  const unfitting = new Map<FieldNode, unknown>();
  for (const [node, value] of past) {
    stored.delete(node.id);
    if (typeof value !== 'string') continue;
    const json = parseJson(value);
    const storedValue = toStoredIfFitting(node, json, state);
    if (storedValue === undefined) unfitting.set(node, json);
    else stored.set(node.id, storedValue);
  }
  return { then: { ...state, stored }, unfitting };
}

export function resolvePastContent(
  state: OwnerState,
  past: Past,
  as?: Spelling,
): Content {
  for (const [node, value] of past)
    if (value === LOST)
      throw createError(
        'REVISION_NOT_FOUND',
        { reason: 'lostPastValue' },
        node,
      );
  const { then, unfitting } = createPastState(state, past);
  // A secret of today must not fill an object that was null.
  for (const [node, value] of past)
    if (value === 'null')
      for (const { id, secret } of node.children.flatMap(listSubtree))
        if (secret) then.stored.delete(id);
  const content = resolveContent(then, { as, defaults: false });
  for (const [node, json] of unfitting) {
    if (!applies(node, then)) continue;
    let parent = content;
    for (const { name } of node.ancestors.toReversed()) {
      const held = own(parent, name);
      parent = parent[name] = isPlainObject(held)
        ? held
        : { ...(held as object) };
    }
    parent[node.name] = json;
  }
  return content;
}

/** Fits the old values to the formats that their fields have now. */
export const fitPast = (tree: Tree, past: Past): Past =>
  new Map(
    [...past].map(([node, value]) => [
      node,
      typeof value === 'string'
        ? printJson(fitJson(tree, node, parseJson(value)))
        : value,
    ]),
  );

/** Writes the old values. Like `replace`, it leaves alone secrets, and the fields that won't apply afterwards. */
export const restore =
  (past: Past): Edit =>
  (draft) => {
    const known: Past = new Map([...past].filter(([, was]) => was !== SECRET));
    const { then } = createPastState(draft.before, known);
    // Children come first, since an object has a row of its own only while they have none.
    const nodes = [...known.keys()]
      .filter((node) => applies(node, then))
      .sort((a, b) => b.ancestors.length - a.ancestors.length);
    for (const node of nodes) {
      const value = known.get(node) as Exclude<PastValue, typeof SECRET>;
      const isMarker =
        node.format === 'object' && (value === 'null' || value === '{}');
      draft.named.add(node);
      if (value === LOST) draft.fail(node.path, { reason: 'lostPastValue' });
      else if (value === UNCONVERTED)
        draft.fail(node.path, { reason: 'pastValueNotConverted' });
      else if (value === undefined) draft.setStoredValue(node, undefined);
      else if (!isMarker || !hasStoredChildren(node, draft.after.stored))
        draft.assign(node, parseJson(value), true);
    }
  };
