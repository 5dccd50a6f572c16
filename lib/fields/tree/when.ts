// Links each field's `when` to its controlling fields. lib/content evaluates it for reads, and lib/query in SQL.
import { toCanonicalText } from '../codecs';
import { isPlainObject } from '../json';
import type { FieldNode, WhenClause } from './node';

export type { WhenClause };

/** How many clauses may decide whether one field applies, with those of the fields that it depends on. */
export const MAX_CLAUSES = 50;

/** Lists the clauses of a field and of the objects above it. */
export const listClauses = (node: FieldNode): WhenClause[] =>
  [node, ...node.ancestors].flatMap(({ clauses }) => clauses);

/** Lists the fields whose values decide, directly or not, whether a field applies. */
export const listControllingFields = (node: FieldNode): FieldNode[] =>
  listClauses(node).flatMap(({ field }) =>
    field ? [field, ...listControllingFields(field)] : [],
  );

/** Gives the canonical text of a value in a `when`, or `undefined` if the field can't hold it. */
export function toWhenText(
  { codec }: FieldNode,
  value: unknown,
): string | null | undefined {
  if (value === null) return null;
  const text = codec.print(codec.kind === 'decimal' ? String(value) : value);
  return text === undefined ? undefined : toCanonicalText(codec, text);
}

/** The databases spell a boolean column in two ways. */
const toColumnTexts = (value: unknown): (string | null)[] =>
  typeof value === 'boolean'
    ? [String(value), String(Number(value))]
    : [value === null ? null : String(value)];

/** Counts no further than one past the limit, and so ends in a cycle too. */
function isTooDeep(node: FieldNode): boolean {
  const waiting = [node];
  let count = 0;
  for (const each of waiting) {
    for (const { field } of listClauses(each)) {
      if (++count > MAX_CLAUSES) return true;
      if (field) waiting.push(field);
    }
  }
  return false;
}

/**
 * Fills in the `clauses` of a tree's nodes, and gives those whose `when` is circular or too deep. They get no clauses,
 * so that a cycle which plain SQL has made stops no read.
 */
export function linkClauses(
  byPath: ReadonlyMap<string, FieldNode>,
): Set<FieldNode> {
  const nodes = [...byPath.values()].filter(({ options }) =>
    isPlainObject(options.when),
  );
  for (const { clauses, options, row } of nodes) {
    for (const [name, given] of Object.entries(options.when!)) {
      const found = byPath.get(name);
      // A tenant's own field must not take the place of a column for a shared one.
      const field =
        found && ['', row.tenant].includes(found.row.tenant)
          ? found
          : undefined;
      const texts = [given]
        .flat()
        .flatMap((value) =>
          field ? [toWhenText(field, value)] : toColumnTexts(value),
        )
        .filter((text) => text !== undefined);
      clauses.push({ name, field, texts, accepted: new Set(texts) });
    }
  }
  const circular = new Set(nodes.filter(isTooDeep));
  for (const { clauses } of circular) clauses.length = 0;
  return circular;
}
