// This folder turns rows into nested content and back, and does no I/O. An owner's rows become an `OwnerState`, which
// read/ resolves to content. A write applies edits to a `Draft` of that state, which write/ then validates.
import type { Model, Transaction } from 'sequelize';
import { getCallArgs, getCallName } from '../fields/calls';
import type { Cast, OwnerContext } from '../fields/definition';
import { own } from '../fields/json';
import type { Binding } from '../fields/codecs/key-ring';
import type { FieldNode, Tree } from '../fields/tree';
import {
  toStoredValues,
  type StoredRow,
  type StoredValueMap,
} from './stored-values';

/** One owner's stored content at one moment, with all that is needed to read it. */
export interface OwnerState {
  tree: Tree;
  stored: StoredValueMap;
  /** The rows that the stored values came from. */
  rows: readonly StoredRow[];
  id: string | undefined;
  tenant: string;
  /** The owner's record, if the caller passed it or the application's code will look at it. */
  owner?: Model;
  transaction?: Transaction;
  /** The owner's values of `tree.ownerColumns`, by attribute. What they lack is read from `owner`. */
  columns?: Readonly<Record<string, unknown>>;
  /** Whether every field counts as applying, whatever its `when`. */
  ignoresWhen?: boolean;
  /** The nearest owner that this one inherits from, with only the values that apply to that owner. */
  parent?: OwnerState;
}

/** An owner's state with its revision. */
export type VersionedState = OwnerState & { revision: number };

/**
 * Gives the same state with every `when` taken to hold, so that it includes the values of fields which don't
 * apply.
 */
export const ignoreWhen = (state: OwnerState): OwnerState => ({
  ...state,
  ignoresWhen: true,
});

/** Gives the same state with nothing inherited. */
export const omitParent = (state: OwnerState): OwnerState => ({
  ...state,
  parent: undefined,
});

/** Gives the value of one of the owner's columns, or `undefined` if it wasn't loaded. */
export function getColumnValue(
  { columns, owner }: Pick<OwnerState, 'columns' | 'owner'>,
  attribute: string,
): unknown {
  const known = own(columns, attribute);
  return known === undefined ? own(owner?.dataValues, attribute) : known;
}

export function createState(
  tree: Tree,
  rows: readonly StoredRow[],
  id: string | undefined,
  tenant: string,
  owner?: Model,
): OwnerState {
  return { tree, stored: toStoredValues(tree, rows), rows, id, tenant, owner };
}

/** Creates what the application's validators and computed functions are told. */
export function createOwnerContext(
  { id, tenant, owner, transaction }: OwnerState,
  { model, path }: FieldNode,
): OwnerContext {
  return { model, id, owner, tenant, path, transaction };
}

/** Gives the place that a ciphertext of this owner and field is bound to. */
export function getBinding(
  state: OwnerState,
  { model, id, path }: FieldNode,
): Binding {
  return { model, ownerId: state.id ?? '', typeId: id, path };
}

function bindCast({ registry }: Tree, node: FieldNode): Cast {
  const call = node.options.cast!;
  const cast = registry.find('casts', getCallName(call), node);
  if (typeof call === 'string') return cast;
  return {
    encode: (value) => cast.encode(value, ...getCallArgs(call)),
    decode: (stored) => cast.decode(stored, ...getCallArgs(call)),
  };
}

/** Gives the registered cast of a single value, or of each item. */
export const getCast = (tree: Tree, node: FieldNode): Cast | undefined =>
  node.registeredCast === undefined ? undefined : bindCast(tree, node);

export const hasObjectCast = ({ format, options }: FieldNode): boolean =>
  format === 'object' && Boolean(options.cast);

/**
 * Gives the cast of an object with children. They are stored as they would be without it, so only the `value`
 * spelling uses it.
 */
export const getObjectCast = (tree: Tree, node: FieldNode): Cast | undefined =>
  hasObjectCast(node) ? bindCast(tree, node) : undefined;
