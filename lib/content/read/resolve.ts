// Resolves an owner's state to nested content. It walks the tree of fields, and finds the effective value of each:
// the owner's own stored value, else an inherited one, else the default.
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
import type { DamagedValue, ReadOptions } from '../../types/bag';
import { getDefault } from './defaults';
import {
  findSources,
  inheritsChildren,
  inheritsSecret,
  mergeInherited,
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

/** Which values are resolved, and how they are spelt. */
export interface ResolveOptions {
  as?: Spelling;
  reveal?: boolean;
  defaults?: boolean;
  /** Leave out a damaged value, instead of throwing. */
  skipDamaged?: boolean;
  /** Like `skipDamaged`, and also leave out secrets when the engine has no keys at all. */
  skipUnreadable?: boolean;
  /** Receives each value that is left out for one of those reasons. */
  damaged?: DamagedValue[];
}

/** Picks the options that decide how values are resolved. */
export function pickResolveOptions(
  options: ReadOptions,
): Pick<ReadOptions, 'as' | 'reveal' | 'defaults' | 'skipDamaged'> {
  return {
    as: options.as,
    reveal: options.reveal === true,
    defaults: options.defaults,
    skipDamaged: options.skipDamaged,
  };
}

export type Content = Record<string, unknown>;

/** Lays a nearer value over a farther one. Maps are merged, and any other value hides the farther one. */
function overlay(
  node: FieldNode,
  near: StoredValue | undefined,
  far: StoredValue | undefined,
): StoredValue | undefined {
  if (near === undefined) return far;
  return node.format === 'map' &&
    typeof near === 'string' &&
    typeof far === 'string'
    ? (printJson(mergeInherited(node, parseJson(near), parseJson(far))) ?? near)
    : near;
}

/** Gives the value that a field inherits, decrypted. If that is damaged, the error names the ancestor's row. */
export function getInheritedValue(
  node: FieldNode,
  state: Pick<OwnerState, 'parent'>,
): StoredValue | undefined {
  let storedValue: StoredValue | undefined;
  for (const { field, state: ancestor } of findSources(
    node,
    state,
  ).toReversed()) {
    const given = readStoredValue(field, ancestor)!;
    if (node.format !== 'object') decodeValue(field, given, ancestor, 'json');
    storedValue = overlay(node, given, storedValue);
  }
  return storedValue;
}

/** Gives a field's effective value, still in its stored form. */
function getEffectiveValue(
  node: FieldNode,
  state: OwnerState,
  options: ResolveOptions = {},
): StoredValue | undefined {
  let storedValue = readStoredValue(node, state);
  if (options.defaults === false) return storedValue;
  if (state.parent) {
    if (storedValue === undefined || node.format === 'map')
      storedValue = overlay(node, storedValue, getInheritedValue(node, state));
    // This throws if the stores disagree about the format, which is an error even when the value is overridden.
    else findSources(node, state);
  }
  return storedValue === undefined ? getDefault(node, state) : storedValue;
}

/**
 * Whether an object is null. A child with a value overrules that, unless it is inherited and the null is the
 * owner's own.
 */
const isNull = (
  object: FieldNode,
  state: OwnerState,
  options: ResolveOptions,
): boolean =>
  getEffectiveValue(object, state, options) === null &&
  !hasStoredChildren(object, state.stored) &&
  (state.stored.has(object.id) || !inheritsChildren(object, state));

/** Whether a null object above the node takes its default away. */
export const isUnderNull = (
  node: FieldNode,
  state: OwnerState,
  options: ResolveOptions = {},
): boolean =>
  node.ancestors.some((ancestor) => isNull(ancestor, state, options));

/** Whether a read may leave out an unreadable value. If the engine has no keys at all, its setup is wrong and not the data, so `skipDamaged` is not enough. */
function maySkip(
  { code }: ContentError,
  { tree }: OwnerState,
  options: ResolveOptions,
): boolean {
  const isDamage =
    code === 'DAMAGED_VALUE' || tree.registry.keys.currentId !== undefined;
  return Boolean(options.skipUnreadable || (options.skipDamaged && isDamage));
}

/** Gives the canonical text of a controlling field's effective value. An unset, secret or damaged value counts as null. */
function getControllingText(
  field: FieldNode,
  state: OwnerState,
): string | null {
  if (
    inheritsSecret(field, state) ||
    !applies(field, state) ||
    isUnderNull(field, state)
  )
    return null;
  let text: StoredValue | undefined;
  try {
    text = getEffectiveValue(field, state);
  } catch (error) {
    if (!isUnreadable(error)) throw error;
  }
  if (typeof text !== 'string') return null;
  // A string is canonical as it is, and a long one must not be scanned again for each field that depends on it.
  return field.codec.name === 'string'
    ? text
    : (toCanonicalText(field.codec, text) ?? null);
}

/** Whether the owner meets one clause of a field's `when`. */
function meetsClause(
  { name, field, accepted }: WhenClause,
  node: FieldNode,
  state: OwnerState,
): boolean {
  if (field) return accepted.has(getControllingText(field, state));
  const value = getColumnValue(state, name);
  if (value !== undefined)
    return accepted.has(value === null ? null : String(value));
  throw new ContentError(
    'NOT_LOADED',
    `depends on the owner's "${name}", which isn't loaded: attach the model and load that attribute, or for a plain object pass all the types to toNested`,
    node,
  );
}

const meetsOwnWhen = (node: FieldNode, state: OwnerState): boolean =>
  node.clauses.length === 0 ||
  state.ignoresWhen === true ||
  node.clauses.every((clause) => meetsClause(clause, node, state));

/** Whether a field applies: the owner meets its `when`, and those of the objects above it. */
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

function resolveObject(
  node: FieldNode,
  state: OwnerState,
  options: ResolveOptions,
): unknown {
  if (isNull(node, state, options)) return null;
  const children =
    resolveNodes(node.children, state, options) ??
    (getEffectiveValue(node, state, options) === undefined ? undefined : {});
  const cast =
    children && (options.as ?? 'value') === 'value'
      ? getObjectCast(state.tree, node)
      : undefined;
  try {
    return cast ? cast.decode(children) : children;
  } catch (cause) {
    const { model, path } = node;
    throw createError(
      'DAMAGED_VALUE',
      {
        reason: 'unreadable',
        description: `the value of owner ${JSON.stringify(state.id)} was refused by the cast "${getCallName(node.options.cast)}": write the value again`,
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

function resolveNode(
  node: FieldNode,
  state: OwnerState,
  options: ResolveOptions,
): unknown {
  try {
    if (node.format === 'object') return resolveObject(node, state, options);
    const storedValue = getEffectiveValue(node, state, options);
    return storedValue === undefined
      ? undefined
      : decodeValue(
          node,
          storedValue,
          state,
          options.as ?? 'value',
          options.defaults,
        );
  } catch (error) {
    if (!isUnreadable(error) || !maySkip(error, state, options)) throw error;
    const { code, message } = error;
    options.damaged?.push({ path: node.path, code, message } as DamagedValue);
    return undefined;
  }
}

function resolveNodes(
  nodes: readonly FieldNode[],
  state: OwnerState,
  options: ResolveOptions,
): Content | undefined {
  let content: Content | undefined;
  for (const node of nodes) {
    if ((node.hidden && !options.reveal) || !meetsOwnWhen(node, state))
      continue;
    const isWithheld = !options.reveal && inheritsSecret(node, state);
    const value = resolveNode(
      node,
      isWithheld ? omitParent(state) : state,
      isWithheld && !state.stored.has(node.id)
        ? { ...options, defaults: false }
        : options,
    );
    if (value !== undefined) (content ??= {})[node.name] = value;
  }
  return content;
}

/** Gives an owner's nested content. */
export function resolveContent(
  state: OwnerState,
  options: ResolveOptions = {},
): Content {
  // Writes resolve the content with these options, and need no field that they don't write.
  if (options.defaults !== false && !options.skipUnreadable)
    state.tree.checkSaved('values');
  return resolveNodes(state.tree.roots, state, options) ?? {};
}

/** An owner's content, and the damaged values that were left out of it, if there are any. */
export interface ResolvedOwner {
  content: Content;
  damagedContent?: DamagedValue[];
}

export function resolveOwner(
  state: OwnerState,
  options: ResolveOptions,
): ResolvedOwner {
  const damaged: DamagedValue[] = [];
  const content = resolveContent(
    state,
    options.skipDamaged ? { ...options, damaged } : options,
  );
  return damaged.length > 0
    ? { content, damagedContent: damaged }
    : { content };
}

/** Has a list skip damaged values unless it is told not to, so that one owner can't make it fail. */
export const withListDefaults = <Options extends { skipDamaged?: boolean }>(
  options: Options,
): Options => ({
  ...options,
  skipDamaged: options.skipDamaged ?? true,
});

/** Gives the effective value of one field, even if it is a secret. */
export function resolveField(
  node: FieldNode,
  state: OwnerState,
  options: ResolveOptions = {},
): unknown {
  return !applies(node, state) || isUnderNull(node, state, options)
    ? undefined
    : resolveNode(node, state, options);
}

/** Like `resolveField`, for a place that may be inside a list or a map. */
export function resolvePlace(
  { node, steps, field }: Place,
  state: OwnerState,
  options: ResolveOptions = {},
): unknown {
  if (steps.length === 0) return resolveField(node, state, options);
  const json = getJsonAt(
    resolveField(node, state, { ...options, as: 'json' }),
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
    ...options,
    as: options.as ?? 'value',
  });
}
