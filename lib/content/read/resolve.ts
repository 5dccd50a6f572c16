// This folder turns rows into nested content and back, and does no I/O. An owner's rows become a `State`, which has
// one slot for each stored field (slots.ts). To read is to fold that state: this file walks the tree of fields, and
// chooses for each the owner's own value, an inherited one or the default.
// Writing applies edits to a `Draft` (draft.ts), which review.ts then checks against locks, rules and validators.
import { ContentError } from '../../../models/errors';
import { createError } from '../../../models/problems';
import { getCallName } from '../../fields/calls';
import { toCanonicalText } from '../../fields/codecs';
import type { Spelling } from '../../fields/definition';
import { parseJson, printJson } from '../../fields/json';
import {
  isItem,
  listSubtree,
  type FieldNode,
  type Place,
} from '../../fields/tree';
import type { WhenClause } from '../../fields/tree/when';
import type { DamagedValue } from '../../types/bag';
import { getDefault } from './defaults';
import {
  findSources,
  inheritsChildren,
  inheritsSecret,
  layOver,
} from './inheritance';
import { resolveSubfield, getJsonAt } from '../json/subfields';
import {
  hasStoredChildren,
  isStored,
  type StoredValue,
} from '../stored-values';
import {
  getColumnValue,
  getObjectCast,
  omitParent,
  type OwnerState,
} from '../owner-state';
import { decodeValue, isUnreadable, readStoredValue } from '../decode';

/** What a fold shows, and how. */
export interface ResolveOptions {
  as?: Spelling;
  reveal?: boolean;
  defaults?: boolean;
  /** Leave out a damaged value, instead of throwing. */
  skipDamaged?: boolean;
  /** The same, and also leave out secrets when the engine has no keys at all. */
  skipUnreadable?: boolean;
  /** Receives each value that is left out for one of those reasons. */
  damaged?: DamagedValue[];
}

export type Content = Record<string, unknown>;

/** One map laid over another. Any other value hides the one that it is laid over. */
function laidOver(
  node: FieldNode,
  near: StoredValue | undefined,
  far: StoredValue | undefined,
): StoredValue | undefined {
  if (near === undefined) return far;
  return node.format === 'map' &&
    typeof near === 'string' &&
    typeof far === 'string'
    ? (printJson(layOver(node, parseJson(near), parseJson(far))) ?? near)
    : near;
}

/** What the higher levels store for a node, decrypted. If that is damaged, the error names their row. */
export function getInheritedValue(
  node: FieldNode,
  state: Pick<OwnerState, 'parent'>,
): StoredValue | undefined {
  let slot: StoredValue | undefined;
  for (const { field, state: level } of findSources(node, state).toReversed()) {
    const given = readStoredValue(field, level)!;
    if (node.format !== 'object') decodeValue(field, given, level, 'json');
    slot = laidOver(node, given, slot);
  }
  return slot;
}

/** A node's own slot, else what it inherits, else its default. */
function shownSlot(
  node: FieldNode,
  state: OwnerState,
  view: ResolveOptions = {},
): StoredValue | undefined {
  let slot = readStoredValue(node, state);
  if (view.defaults === false) return slot;
  if (state.parent) {
    if (slot === undefined || node.format === 'map')
      slot = laidOver(node, slot, getInheritedValue(node, state));
    // Levels that disagree about the format are an error whether or not the value is overridden.
    else findSources(node, state);
  }
  return slot === undefined ? getDefault(node, state) : slot;
}

/** Whether an object shows as null. A child with a value overrules that, unless it is inherited and the null is the owner's own. */
const isNull = (
  object: FieldNode,
  state: OwnerState,
  view: ResolveOptions,
): boolean =>
  shownSlot(object, state, view) === null &&
  !hasStoredChildren(object, state.stored) &&
  (state.stored.has(object.id) || !inheritsChildren(object, state));

/** Whether a null object above the node takes its default away. */
export const isUnderNull = (
  node: FieldNode,
  state: OwnerState,
  view: ResolveOptions = {},
): boolean => node.ancestors.some((ancestor) => isNull(ancestor, state, view));

/** Whether a read may leave out an unreadable value. If the engine has no keys at all, its setup is wrong and not the data, so `skipDamaged` is not enough. */
function maySkip(
  { code }: ContentError,
  { tree }: OwnerState,
  view: ResolveOptions,
): boolean {
  const isDamage =
    code === 'DAMAGED_VALUE' || tree.registry.keys.currentId !== undefined;
  return Boolean(view.skipUnreadable || (view.skipDamaged && isDamage));
}

/** Whether the owner meets one entry of a field's `when`. */
function holds(
  { name, field, texts }: WhenClause,
  node: FieldNode,
  state: OwnerState,
): boolean {
  if (field) {
    const text = inheritsSecret(field, state)
      ? undefined
      : resolveField(field, state, { as: 'text', skipDamaged: true });
    return texts.includes(
      typeof text === 'string' ? toCanonicalText(field.codec, text)! : null,
    );
  }
  const value = getColumnValue(state, name);
  if (value !== undefined)
    return texts.includes(value === null ? null : String(value));
  throw new ContentError(
    'NOT_LOADED',
    `depends on the owner's "${name}", which isn't loaded: attach the model and load that attribute, or for a plain object pass all the types to toNested`,
    node,
  );
}

const meetsOwnWhen = (node: FieldNode, state: OwnerState): boolean =>
  node.clauses.length === 0 ||
  state.ignoresWhen === true ||
  node.clauses.every((clause) => holds(clause, node, state));

/** Whether the `when` of a field holds, and those of the objects above it. */
export const applies = (node: FieldNode, state: OwnerState): boolean =>
  meetsOwnWhen(node, state) &&
  node.ancestors.every((ancestor) => meetsOwnWhen(ancestor, state));

/** Whether a value is stored at or under a field, in one that applies. */
export const storesValue = (node: FieldNode, state: OwnerState): boolean =>
  state.tree.isConditional
    ? listSubtree(node).some(
        (each) => state.stored.has(each.id) && applies(each, state),
      )
    : isStored(node, state.stored);

function foldObject(
  node: FieldNode,
  state: OwnerState,
  view: ResolveOptions,
): unknown {
  if (isNull(node, state, view)) return null;
  const children =
    foldNodes(node.children, state, view) ??
    (shownSlot(node, state, view) === undefined ? undefined : {});
  const cast =
    children && (view.as ?? 'value') === 'value'
      ? getObjectCast(state.tree, node)
      : undefined;
  try {
    return cast ? cast.decode(children) : children;
  } catch (cause) {
    const { model, path, options } = node;
    throw createError(
      'DAMAGED_VALUE',
      {
        reason: 'unreadable',
        description: `the value of owner ${JSON.stringify(state.id)} was refused by the cast "${getCallName(options.cast)}": write the value again`,
      },
      {
        model,
        path,
        cause: listSubtree(node).some(({ secret }) => secret)
          ? undefined
          : cause,
      },
    );
  }
}

function foldNode(
  node: FieldNode,
  state: OwnerState,
  view: ResolveOptions,
): unknown {
  try {
    if (node.format === 'object') return foldObject(node, state, view);
    const slot = shownSlot(node, state, view);
    return slot === undefined
      ? undefined
      : decodeValue(node, slot, state, view.as ?? 'value', view.defaults);
  } catch (error) {
    if (!isUnreadable(error) || !maySkip(error, state, view)) throw error;
    const { code, message } = error;
    view.damaged?.push({ path: node.path, code, message } as DamagedValue);
    return undefined;
  }
}

function foldNodes(
  nodes: readonly FieldNode[],
  state: OwnerState,
  view: ResolveOptions,
): Content | undefined {
  let content: Content | undefined;
  for (const node of nodes) {
    if ((node.hidden && !view.reveal) || !meetsOwnWhen(node, state)) continue;
    const isWithheld = !view.reveal && inheritsSecret(node, state);
    const value = foldNode(
      node,
      isWithheld ? omitParent(state) : state,
      isWithheld && !state.stored.has(node.id)
        ? { ...view, defaults: false }
        : view,
    );
    if (value !== undefined) (content ??= {})[node.name] = value;
  }
  return content;
}

/** An owner's rows as nested content. */
export function resolveContent(
  state: OwnerState,
  view: ResolveOptions = {},
): Content {
  return foldNodes(state.tree.roots, state, view) ?? {};
}

/** An owner's content, and the damaged values that were left out of it, if there are any. */
export interface ResolvedOwner {
  content: Content;
  damagedContent?: DamagedValue[];
}

export function resolveOwner(
  state: OwnerState,
  view: ResolveOptions,
): ResolvedOwner {
  const damaged: DamagedValue[] = [];
  const content = resolveContent(
    state,
    view.skipDamaged ? { ...view, damaged } : view,
  );
  return damaged.length > 0
    ? { content, damagedContent: damaged }
    : { content };
}

/** A list skips damaged values unless it is told not to, so that one owner can't make it fail. */
export const withListDefaults = <Options extends { skipDamaged?: boolean }>(
  options: Options,
): Options => ({
  ...options,
  skipDamaged: options.skipDamaged ?? true,
});

/** What shows at one node, secret or not. */
export function resolveField(
  node: FieldNode,
  state: OwnerState,
  view: ResolveOptions = {},
): unknown {
  return !applies(node, state) || isUnderNull(node, state, view)
    ? undefined
    : foldNode(node, state, view);
}

/** Like `resolveField`, for a place that may be inside a list or a map. */
export function resolvePlace(
  { node, steps, field }: Place,
  state: OwnerState,
  view: ResolveOptions = {},
): unknown {
  if (steps.length === 0) return resolveField(node, state, view);
  const json = getJsonAt(
    resolveField(node, state, { ...view, as: 'json' }),
    steps,
  );
  // A key that a map lacks has the default of the map's values.
  if (
    json === undefined &&
    !(
      isItem(field) &&
      field.options.default !== undefined &&
      applies(node, state)
    )
  )
    return undefined;
  return resolveSubfield(state.tree, field, json, {
    ...view,
    as: view.as ?? 'value',
  });
}
