import { printNumber } from '../../models/formats';
import type { Values } from '../sequelize/write-guard';
import { MARKER, type TypeRow, type ValueRow } from '../../models/rows';
import { emptyMark, rowsProblem } from '../../models/value-rules';
import type { FieldNode } from '../fields/tree';
import type { Draft } from './draft';
import { encodeText, itemLimitProblem, NOT_NULLABLE } from './encode';
import { holdsChildren, toSlots, type StoredRow } from './slots';
import { bindingOf } from './state';

/** A row that leaves an owner, or comes to one. An update is both. */
export interface Move {
  type: TypeRow;
  ownerId: string;
  leaves?: ValueRow;
  /** The row's columns, and the ones that the model will write. */
  comes?: { row: Values; written: Values; isSealed: boolean };
}

/** The model deals in text, and also takes the value that a text would spell. */
function textOf(value: unknown): unknown {
  if (typeof value === 'number')
    return Number.isFinite(value) ? printNumber(value) : value;
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return value.toISOString();
  return typeof value === 'boolean' || typeof value === 'bigint'
    ? String(value)
    : value;
}

/** Checks a coming row's value, and gives an array's item the next position. */
function cellOf(
  draft: Draft,
  node: FieldNode,
  { row, isSealed }: NonNullable<Move['comes']>,
  next: number,
): StoredRow {
  const { tree } = draft.after;
  const given = row.value ?? null;
  const position = Number(row.position ?? (node.format === 'array' ? next : 0));
  const cell = {
    content_type_id: node.id,
    position,
    value: given as string | null,
  };
  if (isSealed || (node.format === 'object' && position !== MARKER))
    return cell;
  if (position === MARKER && given === emptyMark(node.format)) return cell;

  const isJsonNull =
    node.codec.kind === 'json' &&
    node.format !== 'array' &&
    String(given).trim() === 'null';
  if (
    (given === null || isJsonNull) &&
    (node.format !== 'array' || position === MARKER)
  ) {
    if (!node.options.nullable) draft.fail(node.path, NOT_NULLABLE);
    return { ...cell, value: null };
  }
  const text =
    encodeText(tree, node, textOf(given), 'text', draft.problems) ?? '';
  return {
    ...cell,
    value: node.options.encrypted
      ? tree.registry.keys.seal(text, bindingOf(draft.after, node))
      : text,
  };
}

/** Applies one owner's moves of one type to its draft. */
export function applyMoves(draft: Draft, moves: Move[]): void {
  const { tree, rows } = draft.before;
  const { type } = moves[0];
  const node = tree.byId.get(type.id);
  if (!node)
    return moves.some(({ comes }) => comes)
      ? draft.fail('content_type_id', 'is not a field of this owner')
      : undefined;

  const leaving = new Set(moves.map(({ leaves }) => leaves?.position));
  const kept = rows.filter(
    (cell) => cell.content_type_id === node.id && !leaving.has(cell.position),
  );
  let last = kept.reduce(
    (largest, { position }) => Math.max(largest, position),
    MARKER,
  );
  const known = draft.problems.length;
  for (const { comes, ownerId } of moves) {
    if (!comes) continue;
    const cell = cellOf(draft, node, comes, last + 1);
    last = Math.max(last, cell.position);
    Object.assign(comes.written, cell, { model_id: ownerId });
    kept.push(cell);
  }
  const problem = moves.some(({ comes }) => comes)
    ? rowsProblem(node.format, kept)
    : undefined;
  const addsMarker = moves.some(
    ({ comes }) => comes?.written.position === MARKER,
  );
  if (problem) draft.fail(node.path, problem);
  else if (
    addsMarker &&
    (kept.length > 1 || holdsChildren(node, draft.after.slots))
  )
    draft.fail(
      node.path,
      'holds values, so it is neither empty nor null: use set()',
    );
  const tooLong = itemLimitProblem(
    tree,
    node,
    kept.filter(({ position }) => position !== MARKER).length,
  );
  if (tooLong) draft.problems.push(tooLong);
  if (draft.problems.length > known) return;

  const slot = toSlots(tree, kept).get(node.id);
  draft.store(node, slot);
  if (slot !== undefined)
    for (const ancestor of node.ancestors) draft.store(ancestor, undefined);
}
