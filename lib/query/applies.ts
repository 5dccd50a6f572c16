// `when` as a condition. It is the twin of `applies` in content/read/resolve.ts.
import type { FieldNode } from '../fields/tree';
import { listClauses, type WhenClause } from '../fields/tree/when';
import type { Dialect } from '../sql/dialects/dialect';
import { list, sql } from '../sql/fragment';
import { oneOf } from './comparisons';
import { all, any, not, type Condition } from './conditions';
import type { Above } from './inherited';
import { hasOwnValue, showsValue } from './shown';

function holds(
  { name, field, texts }: WhenClause,
  dialect: Dialect,
  above: Above | undefined,
): Condition {
  const values = texts.filter((text) => text !== null);
  const takesNull = texts.includes(null);
  if (!field)
    return {
      onOwner: (column) =>
        sql`CASE WHEN ${column(name)} IS NULL THEN ${Number(takesNull)} WHEN ${dialect.asText(column(name))} IN ${list(values)} THEN 1 ELSE 0 END = 1`,
    };
  const applies = appliesTo(field, dialect, above);
  const showing = { defaults: true, above };
  return any([
    values.length > 0 &&
      all([
        applies,
        showsValue(
          field,
          oneOf(field.codec.kind as 'string', dialect, values),
          showing,
        ),
      ]),
    takesNull && not(all([applies, hasOwnValue(field, showing)])),
  ]);
}

/** The field applies to the owner. */
export const appliesTo = (
  node: FieldNode,
  dialect: Dialect,
  above: Above | undefined,
): Condition =>
  all(listClauses(node).map((clause) => holds(clause, dialect, above)));
