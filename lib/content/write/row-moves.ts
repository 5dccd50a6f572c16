// The `Content` model writes single rows, where a bag writes whole values. This module applies such rows to a
// draft, so that they meet the same checks. Only what concerns rows and their positions is checked here.
import { printNumber } from '../../../models/formats';
import { MARKER, type TypeRow, type ValueRow } from '../../../models/rows';
import { emptyMark, findRowsProblem } from '../../../models/value-rules';
import { describeWrongType, isCheckboxText } from '../../fields/codecs';
import type { FieldNode } from '../../fields/tree';
import type { Values } from '../../types/model-writes';
import type { Draft } from './draft';
import {
  hasStoredChildren,
  toStoredValues,
  type StoredRow,
} from '../stored-values';

/** A row that leaves an owner, or comes to one. An update is both. */
export interface RowMove {
  type: TypeRow;
  ownerId: string;
  leaves?: ValueRow;
  /**
   * `row` has all of the row's values, and `written` those that the model will save. `isSealed` means that the
   * value is a ciphertext that stays as it is.
   */
  comes?: { row: Values; written: Values; isSealed: boolean };
}

/** The `Content` model stores text, but also takes a number, date, boolean or bigint, which this turns into text. */
function toText(value: unknown): unknown {
  if (typeof value === 'number')
    return Number.isFinite(value) ? printNumber(value) : value;
  if (value instanceof Date && !Number.isNaN(value.getTime()))
    return value.toISOString();
  return typeof value === 'boolean' || typeof value === 'bigint'
    ? String(value)
    : value;
}

/** Gives the text that an arriving row will store. A value that doesn't fit is a problem of the draft. */
function toStoredText(
  draft: Draft,
  node: FieldNode,
  given: unknown,
  position: number,
): string | null {
  const isMarker = position === MARKER;
  // `findRowsProblem` checks an object's other rows.
  if (isMarker ? given === emptyMark(node.format) : node.format === 'object')
    return given as string | null;
  // A row holds the texts of its format alone.
  if (isCheckboxText(node.codec, given)) {
    draft.fail(node.path, describeWrongType(node.codec));
    return null;
  }
  const isItem = node.format === 'array' && !(isMarker && given === null);
  const text = isItem
    ? draft.encodeItem(
        node,
        toText(given),
        'text',
        node.item && `${node.path}.${position}`,
      )
    : draft.encode(node, toText(given), 'text');
  return text === undefined ? null : (draft.seal(node, text) as string | null);
}

/** Gives an arriving row as it will be stored. An array's item with no position gets `next`. */
function toStoredRow(
  draft: Draft,
  node: FieldNode,
  { row, isSealed }: NonNullable<RowMove['comes']>,
  next: number,
): StoredRow {
  const given = row.value ?? null;
  const position = Number(row.position ?? (node.format === 'array' ? next : 0));
  return {
    content_type_id: node.id,
    position,
    value: isSealed
      ? (given as string | null)
      : toStoredText(draft, node, given, position),
  };
}

/** Applies one owner's moves of one type to its draft. */
export function applyMoves(draft: Draft, moves: RowMove[]): void {
  const { tree, rows } = draft.before;
  const { type } = moves[0];
  const node = tree.byId.get(type.id);
  if (!node)
    return moves.some(({ comes }) => comes)
      ? draft.fail('content_type_id', { reason: 'notFieldOfOwner' })
      : undefined;

  const leaving = new Set(moves.map(({ leaves }) => leaves?.position));
  const kept = rows.filter(
    (row) => row.content_type_id === node.id && !leaving.has(row.position),
  );
  let last = kept.reduce(
    (largest, { position }) => Math.max(largest, position),
    MARKER,
  );
  const known = draft.problems.length;
  for (const { comes, ownerId } of moves) {
    if (!comes) continue;
    const row = toStoredRow(draft, node, comes, last + 1);
    last = Math.max(last, row.position);
    Object.assign(comes.written, row, { model_id: ownerId });
    kept.push(row);
  }
  const problem = moves.some(({ comes }) => comes)
    ? findRowsProblem(node.format, kept)
    : undefined;
  const addsMarker = moves.some(
    ({ comes }) => comes?.written.position === MARKER,
  );
  if (problem) draft.fail(node.path, problem);
  else if (
    addsMarker &&
    (kept.length > 1 || hasStoredChildren(node, draft.after.stored))
  )
    draft.fail(node.path, { reason: 'markerBesideValues' });
  draft.allowsLength(
    node.path,
    kept.filter(({ position }) => position !== MARKER).length,
  );
  if (draft.problems.length > known) return;

  const storedValue = toStoredValues(tree, kept).get(node.id);
  if (storedValue === undefined) draft.setStoredValue(node, undefined);
  else draft.putSealed(node, storedValue);
}
