// An override is an owner's own value for a field that could inherit one, or that has a default. It hides later
// changes of those, so a write must not leave one that nobody asked for.
import { isEqual } from 'lodash';
import { type FieldNode, type Tree, isItem } from '../../fields/tree';
import { keyByKey, mergeJson, type MergeRule } from '../json/merge';
import type { Draft } from './draft';
import { resolveField, getInheritedValue } from '../read/resolve';
import { findSources, inheritsSecret } from '../read/inheritance';
import {
  storedToJson,
  resolveSubfield,
  jsonToStored,
  isMergeable,
} from '../json/subfields';
import { ignoreWhen } from '../owner-state';
import { inherits } from '../../fields/tree/ancestor-stores';
import { readStoredValue } from '../decode';
import { isSameStoredValue } from '../stored-values';
import { getDefault } from '../read/defaults';

/**
 * Unsets a field whose effective value is the same without its own. An inherited secret is not compared, as the
 * outcome would confirm a guess.
 */
function dropIfNeedless(draft: Draft, node: FieldNode): void {
  const { after } = draft;
  const storedValue = after.stored.get(node.id);
  if (storedValue === undefined) return;
  const resolve = (): unknown =>
    resolveField(node, ignoreWhen(after), {
      as: 'json',
      reveal: true,
      skipUnreadable: true,
    });
  const withOwn = resolve();
  draft.setStoredValue(node, undefined);
  if (inheritsSecret(node, after) || !isEqual(withOwn, resolve()))
    draft.setStoredValue(node, storedValue);
}

/** Keeps the parts of a map's `given` JSON that differ from what is inherited, or that were stored before. */
const keepOverrides =
  (tree: Tree): MergeRule =>
  ([given, inherited, before], { field }) => {
    // A key that no ancestor has must stay, even if it holds only defaults.
    if (
      given === undefined ||
      !field ||
      (isItem(field) && inherited === undefined)
    )
      return given;
    if (isMergeable(field, given, inherited))
      return keyByKey([given, inherited, before], { dropsEmpty: true });
    const resolve = (json: unknown): unknown =>
      resolveSubfield(tree, field, json, { as: 'json' });
    const isNeedless =
      before === undefined && isEqual(resolve(given), resolve(inherited));
    return isNeedless ? undefined : given;
  };

/**
 * Unsets the values that only repeat what was inherited, or the default. It is for a write that replaces many
 * values at once, which often passes back what it has read.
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
      const json = mergeJson(
        [
          storedToJson(node, readStoredValue(node, after)),
          storedToJson(node, getInheritedValue(node, after)),
          resolveField(node, ignoreWhen(before), {
            as: 'json',
            defaults: false,
            skipUnreadable: true,
          }),
        ],
        keepOverrides(after.tree),
        node,
      );
      const storedValue = jsonToStored(node, json);
      draft.setStoredValue(
        node,
        storedValue === undefined ? storedValue : draft.seal(node, storedValue),
      );
    }
  }
}

/**
 * Unsets what equals the inherited value, or the default where nothing is inherited. It is for `storeDefaults:
 * false`.
 */
function dropNeedlessOverrides(draft: Draft): void {
  for (const node of draft.touched) dropIfNeedless(draft, node);
}

/** Unsets each touched value that equals what it overrides. It runs in a store with `storeDefaults: false`. */
export function dropDefaults(draft: Draft): void {
  const { after } = draft;
  if (after.parent) return dropNeedlessOverrides(draft);
  for (const node of draft.touched) {
    // Under an object that defaults to null, the row is what keeps the object from being null.
    if (
      !after.stored.has(node.id) ||
      node.ancestors.some(({ options }) => options.default === null)
    )
      continue;
    if (
      isSameStoredValue(readStoredValue(node, after), getDefault(node, after))
    )
      draft.setStoredValue(node, undefined);
  }
}
