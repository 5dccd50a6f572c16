// Groups an owner's rows into one stored value for each field, and works out the rows that a changed value needs.
import { MARKER, type ValueRow } from '../../models/rows';
import { emptyMark } from '../../models/value-rules';
import type { FieldNode, Tree } from '../fields/tree';

/**
 * What one owner stores for one field: a text, null, or an array's texts. An empty array or object is `[]`, and an
 * unset field has no stored value.
 */
export type StoredValue = string | null | readonly (string | null)[];

/** One owner's stored values, by type id. */
export type StoredValueMap = Map<number, StoredValue>;

/** One of an owner's rows. */
export type StoredRow = Omit<ValueRow, 'model_id'> & { id?: number | string };

export const isList = (
  storedValue: StoredValue | undefined,
): storedValue is readonly (string | null)[] => Array.isArray(storedValue);

export function isSameStoredValue(
  a: StoredValue | undefined,
  b: StoredValue | undefined,
): boolean {
  if (!isList(a) || !isList(b)) return a === b;
  return a.length === b.length && a.every((text, index) => text === b[index]);
}

export function mapTexts(
  storedValue: StoredValue,
  convert: (text: string) => string,
): StoredValue {
  const each = (text: string | null): string | null =>
    text === null ? null : convert(text);
  return isList(storedValue) ? storedValue.map(each) : each(storedValue);
}

/** Whether anything is stored under a node. */
export const hasStoredChildren = (
  node: FieldNode,
  stored: StoredValueMap,
): boolean => node.children.some((child) => isStored(child, stored));

export const isStored = (node: FieldNode, stored: StoredValueMap): boolean =>
  stored.has(node.id) || hasStoredChildren(node, stored);

function toStoredList(rows: StoredRow[]): StoredValue {
  const items = rows.filter(({ position }) => position !== MARKER);
  if (items.length === 0) return rows[0].value === null ? null : [];
  return items
    .sort((a, b) => a.position - b.position)
    .map(({ value }) => value);
}

/**
 * Groups an owner's rows into stored values. Rows whose type isn't in the tree belong to other models or tenants,
 * and are passed over.
 */
export function toStoredValues(
  tree: Tree,
  rows: readonly StoredRow[],
): StoredValueMap {
  const stored: StoredValueMap = new Map();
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
      stored.set(id, row.value === null ? null : []);
    } else if (format) {
      // A second row makes a list, which a read then reports as damage.
      const { size } = stored;
      if (stored.set(id, row.value).size === size) stored.set(id, [row.value]);
    }
  }
  for (const [id, list] of lists ?? []) stored.set(id, toStoredList(list));
  return stored;
}

/** Gives the rows that hold a stored value. */
function toRows(
  { id, format }: FieldNode,
  storedValue: StoredValue | undefined,
): StoredRow[] {
  if (storedValue === undefined) return [];
  if (isList(storedValue) && storedValue.length > 0)
    return storedValue.map((value, position) => ({
      content_type_id: id,
      position,
      value,
    }));
  if (format !== 'array' && format !== 'object')
    return [
      { content_type_id: id, position: 0, value: storedValue as string | null },
    ];
  return [
    {
      content_type_id: id,
      position: MARKER,
      value: storedValue === null ? null : emptyMark(format),
    },
  ];
}

/** A row to write. No log or error may show the value of a secret one. */
export type ChangedRow = ValueRow & { isSecret?: boolean };

/** The inserts, updates and deletes that write only what differs. */
export class RowChanges {
  readonly inserts: ChangedRow[] = [];
  readonly updates: ChangedRow[] = [];
  readonly deletes: ValueRow[] = [];

  get size(): number {
    return this.inserts.length + this.updates.length + this.deletes.length;
  }

  /** Gives the changes to some of the owners. */
  forOwners(ownerIds: ReadonlySet<string>): RowChanges {
    const kept = new RowChanges();
    for (const kind of ['inserts', 'updates', 'deletes'] as const)
      for (const row of this[kind])
        if (ownerIds.has(row.model_id)) kept[kind].push(row);
    return kept;
  }

  /** Adds the changes that make an owner's `current` rows hold `stored`, for the given fields. */
  add(
    ownerId: string,
    current: readonly StoredRow[],
    nodes: readonly FieldNode[],
    stored: StoredValueMap,
  ): void {
    const ids = new Set(nodes.map(({ id }) => id));
    const toKey = (row: StoredRow): string =>
      `${row.content_type_id}:${row.position}`;
    const left = new Map(
      current
        .filter((row) => ids.has(row.content_type_id))
        .map((row) => [toKey(row), row]),
    );
    const toChangedRow = (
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
      for (const row of toRows(node, stored.get(node.id))) {
        const old = left.size > 0 ? left.get(toKey(row)) : undefined;
        if (!old) this.inserts.push(toChangedRow(row, node.secret));
        else if (left.delete(toKey(row)) && old.value !== row.value)
          this.updates.push(toChangedRow(row, node.secret));
      }
    }
    for (const row of left.values()) this.deletes.push(toChangedRow(row));
  }
}
