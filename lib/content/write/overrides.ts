// An override is an owner's own value for a field that could inherit one. It hides later changes on the higher levels,
// so a write must not leave one that nobody asked for.
import { isEqual } from 'lodash';
import { isRecord, own } from '../../fields/json';
import { stepInto, type FieldNode, type Tree } from '../../fields/tree';
import type { Draft } from './draft';
import { resolveField, getInheritedValue } from '../read/resolve';
import { findSources, inheritsSecret } from '../read/inheritance';
import {
  storedToJson,
  getRecordField,
  resolveSubfield,
  jsonToStored,
} from '../json/subfields';
import { ignoreWhen } from '../owner-state';
import { inherits } from '../../fields/tree/ancestor-stores';
import { readStoredValue } from '../decode';

/** Unsets a field if it would show the same without its own value. An inherited secret is not compared, as the outcome would confirm a guess. */
function dropIfNeedless(draft: Draft, node: FieldNode): void {
  const { after } = draft;
  const slot = after.stored.get(node.id);
  if (slot === undefined) return;
  const shown = (): unknown =>
    resolveField(node, ignoreWhen(after), {
      as: 'json',
      reveal: true,
      skipUnreadable: true,
    });
  const withOwn = shown();
  draft.store(node, undefined);
  if (inheritsSecret(node, after) || !isEqual(withOwn, shown()))
    draft.store(node, slot);
}

/** The parts of a map's JSON that differ from what is inherited, or that were stored before. */
function ownPart(
  tree: Tree,
  node: FieldNode,
  {
    given,
    inherited,
    before,
  }: Record<'given' | 'inherited' | 'before', unknown>,
): unknown {
  if (
    getRecordField(node) !== node ||
    !isRecord(given) ||
    !isRecord(inherited)
  ) {
    const shown = (json: unknown): unknown =>
      resolveSubfield(tree, node, json, { as: 'json' });
    const isNeedless =
      before === undefined && isEqual(shown(given), shown(inherited));
    return isNeedless ? undefined : given;
  }
  const entries = Object.keys(given).flatMap((key) => {
    const child = stepInto(node, key);
    // A key that no higher level has must stay, even if it holds only defaults.
    const kept =
      child && (!node.item || own(inherited, key) !== undefined)
        ? ownPart(tree, child, {
            given: given[key],
            inherited: own(inherited, key),
            before: isRecord(before) ? own(before, key) : undefined,
          })
        : given[key];
    return kept === undefined ? [] : [[key, kept]];
  });
  return entries.length > 0 ? Object.fromEntries(entries) : undefined;
}

/**
 * For a write that replaces many values at once, often with what was read. A value that only repeats what showed, be
 * that inherited or a default, is not stored.
 */
export function keepInheriting(draft: Draft, nodes: Iterable<FieldNode>): void {
  const { before, after } = draft;
  for (const node of after.parent ? nodes : []) {
    if (!after.stored.has(node.id) || !inherits(node)) continue;
    const isMerged =
      node.format === 'map' &&
      after.stored.get(node.id) !== null &&
      findSources(node, after).length > 0;
    if (!isMerged) {
      if (!before.stored.has(node.id)) dropIfNeedless(draft, node);
    } else if (!inheritsSecret(node, after)) {
      const json = ownPart(after.tree, node, {
        given: storedToJson(node, readStoredValue(node, after)),
        inherited: storedToJson(node, getInheritedValue(node, after)),
        before: resolveField(node, ignoreWhen(before), {
          as: 'json',
          defaults: false,
          skipUnreadable: true,
        }),
      });
      const slot = jsonToStored(node, json);
      draft.store(node, slot === undefined ? slot : draft.seal(node, slot));
    }
  }
}

/** For `storeDefaults: false`: unsets what equals the inherited value, or the default where nothing is inherited. */
export function dropNeedlessOverrides(draft: Draft): void {
  for (const node of draft.touched) dropIfNeedless(draft, node);
}
