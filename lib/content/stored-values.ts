import { MARKER, type ValueRow } from '../../models/rows';
import { emptyMark } from '../../models/value-rules';
import type { FieldNode, Tree } from '../fields/tree';

/**
 * What one owner stores for one type: a text, null, or an array's texts.
 * An empty array or object is `[]`, and an unset field has no slot.
 */
export type StoredValue = string | null | readonly (string | null)[];

/** One owner's slots, by type id. */
export type StoredValueMap = Map<number, StoredValue>;

/** One of an owner's rows. */
export type StoredRow = Omit<ValueRow, 'model_id'> & { id?: number | string };

export const isList = (
  slot: StoredValue | undefined,
): slot is readonly (string | null)[] => Array.isArray(slot);

export function isSameStoredValue(
  a: StoredValue | undefined,
  b: StoredValue | undefined,
): boolean {
  if (!isList(a) || !isList(b)) return a === b;
  return a.length === b.length && a.every((text, index) => text === b[index]);
}

export function mapTexts(
  slot: StoredValue,
  convert: (text: string) => string,
): StoredValue {
  const each = (text: string | null): string | null =>
    text === null ? null : convert(text);
  return isList(slot) ? slot.map(each) : each(slot);
}

/** Whether anything is stored under a node. */
export const hasStoredChildren = (
  node: FieldNode,
  slots: StoredValueMap,
): boolean => node.children.some((child) => isStored(child, slots));

export const isStored = (node: FieldNode, slots: StoredValueMap): boolean =>
  slots.has(node.id) || hasStoredChildren(node, slots);

function slotOfList(rows: StoredRow[]): StoredValue {
  const items = rows.filter(({ position }) => position !== MARKER);
  if (items.length === 0) return rows[0].value === null ? null : [];
  return items
    .sort((a, b) => a.position - b.position)
    .map(({ value }) => value);
}

/**
 * Groups an owner's rows into slots. Rows whose type isn't in the tree belong to other models or tenants, and are
 * passed over.
 */
export function toStoredValues(
  tree: Tree,
  rows: readonly StoredRow[],
): StoredValueMap {
  const slots: StoredValueMap = new Map();
  let lists: Map<number, StoredRow[]> | undefined;
  for (const row of rows) {
    const id = row.content_type_id;
    const format = tree.byId.get(id)?.format;
    if (format === 'array') {
      lists ??= new Map();
      const list = lists.get(id);
      if (list) list.push(row);
      else lists.set(id, [row]);
    } else if (format === 'object') {
      slots.set(id, row.value === null ? null : []);
    } else if (format) {
      // A second row makes a list, which the fold then reports as damage.
      const { size } = slots;
      if (slots.set(id, row.value).size === size) slots.set(id, [row.value]);
    }
  }
  for (const [id, list] of lists ?? []) slots.set(id, slotOfList(list));
  return slots;
}

/** The rows that hold a slot. */
function toRows(
  { id, format }: FieldNode,
  slot: StoredValue | undefined,
): StoredRow[] {
  if (slot === undefined) return [];
  if (isList(slot) && slot.length > 0)
    return slot.map((value, position) => ({
      content_type_id: id,
      position,
      value,
    }));
  if (format !== 'array' && format !== 'object')
    return [{ content_type_id: id, position: 0, value: slot as string | null }];
  return [
    {
      content_type_id: id,
      position: MARKER,
      value: slot === null ? null : emptyMark(format),
    },
  ];
}

/** A row to write. No log or error may show the value of a secret one. */
export type ChangedRow = ValueRow & { isSecret?: boolean };

/** The rows to write so that only what differs is written. */
export class RowChanges {
  readonly inserts: ChangedRow[] = [];
  readonly updates: ChangedRow[] = [];
  readonly deletes: ValueRow[] = [];

  get size(): number {
    return this.inserts.length + this.updates.length + this.deletes.length;
  }

  /** The changes to some of the owners. */
  forOwners(ownerIds: ReadonlySet<string>): RowChanges {
    const kept = new RowChanges();
    for (const kind of ['inserts', 'updates', 'deletes'] as const)
      for (const row of this[kind])
        if (ownerIds.has(row.model_id)) kept[kind].push(row);
    return kept;
  }

  /** Adds what turns an owner's `current` rows into `slots`, for the given nodes. */
  add(
    ownerId: string,
    current: readonly StoredRow[],
    nodes: readonly FieldNode[],
    slots: StoredValueMap,
  ): void {
    const ids = new Set(nodes.map(({ id }) => id));
    const keyOf = (row: StoredRow): string =>
      `${row.content_type_id}:${row.position}`;
    const left = new Map(
      current
        .filter((row) => ids.has(row.content_type_id))
        .map((row) => [keyOf(row), row]),
    );
    const rowOf = (
      { content_type_id, position, value }: StoredRow,
      isSecret = false,
    ): ChangedRow => ({
      isSecret,
      model_id: ownerId,
      content_type_id,
      position,
      value,
    });
    for (const node of nodes) {
      for (const row of toRows(node, slots.get(node.id))) {
        const old = left.size > 0 ? left.get(keyOf(row)) : undefined;
        if (!old) this.inserts.push(rowOf(row, node.secret));
        else if (left.delete(keyOf(row)) && old.value !== row.value)
          this.updates.push(rowOf(row, node.secret));
      }
    }
    for (const row of left.values()) this.deletes.push(rowOf(row));
  }
}
