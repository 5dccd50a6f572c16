import type { Model, Transaction } from 'sequelize';
import type { Cast, OwnerContext } from '../fields/definition';
import type { Binding } from '../fields/key-ring';
import type { FieldNode, Tree } from '../fields/tree';
import { toSlots, type StoredRow, type Slots } from './slots';

/** One owner's stored content at one moment, with all that is needed to read it. */
export interface State {
  tree: Tree;
  slots: Slots;
  /** The rows that the slots came from. */
  rows: readonly StoredRow[];
  id: string | undefined;
  tenant: string;
  owner?: Model;
  transaction?: Transaction;
}

export function stateOf(
  tree: Tree,
  rows: readonly StoredRow[],
  id: string | undefined,
  tenant: string,
  owner?: Model,
): State {
  return { tree, slots: toSlots(tree, rows), rows, id, tenant, owner };
}

export function contextOf(
  { id, tenant, owner, transaction }: State,
  { model, path }: FieldNode,
): OwnerContext {
  return { model, id, owner, tenant, path, transaction };
}

export function bindingOf(
  state: State,
  { model, id, path }: FieldNode,
): Binding {
  return { model, ownerId: state.id ?? '', typeId: id, path };
}

export function castOf(tree: Tree, node: FieldNode): Cast | undefined {
  return node.registeredCast === undefined
    ? undefined
    : tree.registry.find('casts', node.registeredCast, node);
}
