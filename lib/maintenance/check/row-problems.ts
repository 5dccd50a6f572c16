import { groupBy } from 'lodash';
import { toMessage } from '../../../models/problems';
import { MARKER } from '../../../models/rows';
import { findRowsProblem } from '../../../models/value-rules';
import type { Finding } from '../../types/contents';
import { listSubtree, type FieldNode } from '../../fields/tree';
import { findRuleProblems } from '../../content/write/check-values';
import {
  hasStoredChildren,
  isList,
  mapTexts,
  isSameStoredValue,
  type StoredRow,
  type StoredValue,
} from '../../content/stored-values';
import { ignoreWhen, type OwnerState } from '../../content/owner-state';
import { INDEXED_DATETIME } from '../../sql/dialects/common';
import { findStoredJsonProblems } from '../../field-changes/checks/definition-check';
import {
  decodeValue,
  isUnreadable,
  readStoredValue,
} from '../../content/decode';

/** A problem in an owner's rows, with the stored value that repairs it if only one repair is possible. */
interface RowProblem extends Pick<Finding, 'kind' | 'path' | 'message'> {
  repair?: { node: FieldNode; stored: StoredValue | undefined };
}

/** The spellings of numbers and datetimes that every database's number index holds. */
const INDEXED = new Map([
  ['datetime', new RegExp(`${INDEXED_DATETIME}$`)],
  ['number', /^[+-]?\d{1,100}(\.\d{0,100})?(e[+-]?\d{1,2})?$/i],
]);

function findShapeProblem(
  node: FieldNode,
  rows: StoredRow[],
  state: OwnerState,
): RowProblem | undefined {
  const { path, format } = node;
  if (format !== 'array' && format !== 'object') {
    if (rows.length === 1) return undefined;
    const isCertain = rows.every(({ value }) => value === rows[0].value);
    const message = `has ${rows.length} rows (${rows.map(({ id }) => id).join(', ')}) for a single value`;
    return {
      kind: 'duplicate',
      path,
      message,
      repair: isCertain ? { node, stored: rows[0].value } : undefined,
    };
  }
  const detail = findRowsProblem(format, rows);
  if (detail) return { kind: 'format', path, message: toMessage(detail) };
  if (
    !rows.some(({ position }) => position === MARKER) ||
    (rows.length === 1 && !hasStoredChildren(node, state.stored))
  )
    return undefined;
  // A read ignores such a marker, so removing it changes no effective value.
  const repair = {
    node,
    stored: format === 'array' ? state.stored.get(node.id) : undefined,
  };
  return {
    kind: 'marker',
    path,
    message: 'is marked as empty or null, but holds values',
    repair,
  };
}

function findValueProblem(
  node: FieldNode,
  state: OwnerState,
): RowProblem | undefined {
  const { path, codec, options } = node;
  const stored = readStoredValue(node, state) as StoredValue;
  if (stored === null)
    return options.nullable
      ? undefined
      : { kind: 'format', path, message: 'is null, but not nullable' };
  if (node.format === 'object') return undefined;
  if (isList(stored) && stored.includes(null))
    return { kind: 'format', path, message: 'has an item that is NULL' };
  decodeValue(node, stored, state, 'json');
  const [jsonProblem] = node.item
    ? findStoredJsonProblems(state.tree, node, stored)
    : [];
  if (jsonProblem)
    return {
      kind: 'format',
      path: node.secret ? path : jsonProblem.path,
      message: jsonProblem.message,
    };

  const indexed = INDEXED.get(codec.kind);
  if (!indexed || options.encrypted) return undefined;
  const standard = mapTexts(stored, (text) =>
    indexed.test(text) ? text : codec.print(codec.parse(text))!,
  );
  if (isSameStoredValue(stored, standard)) return undefined;
  return {
    kind: 'spelling',
    path,
    message:
      'can be read, but is not stored in the standard form of its format, so filters would miss it',
    repair: { node, stored: standard },
  };
}

/**
 * Finds what is wrong with one owner's rows. It runs no validators or computed defaults, which are the application's
 * code.
 */
export function findRowProblems(owner: OwnerState): RowProblem[] {
  const state = ignoreWhen(owner);
  const problems: RowProblem[] = [];
  const toValidate = new Set<FieldNode>();
  const unreadable = new Set<FieldNode>();
  for (const rows of Object.values(groupBy(state.rows, 'content_type_id'))) {
    const node = state.tree.byId.get(rows[0].content_type_id);
    if (!node) continue;
    for (const each of [node, ...node.ancestors]) toValidate.add(each);
    try {
      const problem =
        findShapeProblem(node, rows, state) ?? findValueProblem(node, state);
      if (problem) problems.push(problem);
      if (problem?.kind !== 'duplicate') continue;
    } catch (error) {
      if (!isUnreadable(error)) throw error;
      const message = error.message
        .slice(`${node.model}.${node.path}: `.length)
        .replace(', or run check()', '');
      problems.push({
        kind: error.code === 'UNREADABLE_SECRET' ? 'secret' : 'format',
        path: node.path,
        message,
      });
    }
    for (const each of [node, ...node.ancestors]) unreadable.add(each);
  }
  for (const node of toValidate) {
    if (
      unreadable.has(node) ||
      (node.format === 'object' &&
        listSubtree(node).some(({ options }) => options.defaultFrom))
    )
      continue;
    try {
      for (const { path, message } of findRuleProblems(node, state))
        problems.push({ kind: 'rules', path, message });
    } catch (error) {
      // An inherited value that can't be read is reported for the owner that stores it.
      if (!isUnreadable(error)) throw error;
    }
  }
  return problems;
}
