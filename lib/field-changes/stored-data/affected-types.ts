// Works out which stored values an edit must read, convert or check again. Most edits affect none, and then read no
// row.
import { isEqual } from 'lodash';
import type { TypeRow } from '../../../models/rows';
import { listAncestorRows } from '../../../models/type-rules';
import {
  listSubfields,
  parseOptions,
  type FieldNode,
  type StoredOptions,
} from '../../fields/tree';
import { hasRules as nodeHasRules } from '../../content/write/check-values';
import { hasObjectCast } from '../../content/owner-state';
import type { TypeDiff } from '../type-diff';

const getOption = (row: TypeRow, key: keyof StoredOptions): unknown =>
  parseOptions(row)?.[key];

const differs = (
  { before }: TypeDiff,
  row: TypeRow,
  ...keys: (keyof StoredOptions)[]
): boolean =>
  keys.some(
    (key) => !isEqual(getOption(before.get(row.id)!, key), getOption(row, key)),
  );

const listIds = (rows: TypeRow[]): number[] => [
  ...new Set(rows.map(({ id }) => id)),
];

/** Tells whether all that `from` stores means the same to `to`. A list of objects or a map may gain subfields. */
export function keepsShape(
  from: FieldNode,
  to: FieldNode | undefined,
): boolean {
  if (from.format !== to?.format) return false;
  // An object's cast has no bearing on how its children are stored.
  if (from.format !== 'object' && !isEqual(from.options.cast, to.options.cast))
    return false;
  if (from.item) return keepsShape(from.item, to.item);
  if ((from.options.items ?? 'string') !== (to.options.items ?? 'string'))
    return false;
  if (!from.jsonField) return true;
  const children = new Map(to.children.map((child) => [child.name, child]));
  return from.children.every((child) =>
    keepsShape(child, children.get(child.name)),
  );
}

/** Finds the types whose stored rows would mean something else after the edit. */
export const findReshapedTypes = (diff: TypeDiff): TypeRow[] =>
  diff.updated.filter((row) => {
    const [from, to] = [diff.oldNode(row), diff.newNode(row)];
    if (from && to)
      return !keepsShape(from, to) || differs(diff, row, 'encrypted');
    return (
      row.format !== diff.before.get(row.id)!.format ||
      differs(diff, row, 'items', 'values', 'cast', 'encrypted')
    );
  });

/** Lists what a field's subfields require of its stored values. */
const listSubfieldConstraints = (node: FieldNode | undefined): unknown[] =>
  (node ? listSubfields(node) : []).flatMap((subfield) => {
    const { rules, nullable, default: fallback } = subfield.options;
    const cast = hasObjectCast(subfield) && subfield.options.cast;
    return rules || nullable || cast || fallback !== undefined
      ? [[subfield.path, rules, nullable, cast, fallback]]
      : [];
  });

/** These are the ids of the types whose stored values an edit affects. */
export interface AffectedTypes {
  /** Their values are converted. */
  converted: Set<number>;
  /** They have moved into an object, which may have been empty or null. */
  moved: Set<number>;
  /** Their values must pass their rules again. */
  revalidated: Set<number>;
  /** Their values must be unique, or the keys of records. */
  compared: Set<number>;
  /** Their values are read to do all that. This includes new types, which have no rows yet. */
  scanned: number[];
}

/** Finds the types that an edit affects. `subject` is the type that `change` was called for. */
export function findAffectedTypes(
  diff: TypeDiff,
  subject: TypeRow | undefined,
  hasConvert: boolean,
): AffectedTypes {
  const { before, after, added, updated, removed } = diff;
  const hasRules = (row: TypeRow): boolean => {
    const node = diff.newNode(row);
    return node !== undefined && (nodeHasRules(node) || hasObjectCast(node));
  };
  const withDescendants = (roots: TypeRow[]): TypeRow[] =>
    diff.listSubtreeIds(listIds(roots)).map((id) => after.get(id)!);

  const converted = subject && hasConvert ? [subject] : findReshapedTypes(diff);
  const moved = updated.filter(
    (row) => row.related_to !== before.get(row.id)!.related_to,
  );
  const tightened = updated.filter(
    (row) =>
      differs(diff, row, 'nullable') ||
      !isEqual(
        listSubfieldConstraints(diff.oldNode(row)),
        listSubfieldConstraints(diff.newNode(row)),
      ) ||
      (hasRules(row) && differs(diff, row, 'rules', 'cast')),
  );
  const rewritten = withDescendants(converted);
  const compared = [
    ...rewritten,
    ...updated.filter((row) => differs(diff, row, 'unique', 'references')),
  ].filter((row) => getOption(row, 'unique') || getOption(row, 'references'));
  // An object's rules and its cast apply to every effective value inside it.
  const resolvedDifferently = [
    ...rewritten,
    ...moved,
    ...updated.filter(
      (row) =>
        differs(diff, row, 'default', 'rules', 'items', 'values') ||
        row.name !== before.get(row.id)!.name,
    ),
    ...added.filter((row) => getOption(row, 'default') !== undefined),
  ];
  const around = [
    ...resolvedDifferently.flatMap((row) => listAncestorRows(row, after)),
    ...[...moved, ...removed].flatMap(({ id }) =>
      listAncestorRows(before.get(id)!, before),
    ),
  ];
  const revalidated = [
    ...tightened,
    ...[...rewritten, ...around].filter(hasRules),
  ];
  const movedIn = moved.filter((row) => row.related_to !== null);
  const read = [...converted, ...movedIn, ...revalidated, ...compared];
  const scanned = [
    ...withDescendants(read.length > 0 && subject ? [...read, subject] : read),
    ...movedIn.flatMap((row) => listAncestorRows(row, after)),
  ];
  return {
    converted: new Set(listIds(converted)),
    moved: new Set(listIds(movedIn)),
    revalidated: new Set(listIds(revalidated)),
    compared: new Set(listIds(compared)),
    scanned: listIds(scanned),
  };
}
