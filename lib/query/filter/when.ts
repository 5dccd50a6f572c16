// `when` as a condition. It is the twin of `applies` in content/read/resolve.ts.
import type { FieldNode } from '../../fields/tree';
import { listClauses, type WhenClause } from '../../fields/tree/when';
import type { Dialect } from '../../sql/dialects/dialect';
import { list, sql } from '../../sql/fragment';
import { buildEqualityTest } from './comparisons';
import { all, any, not, type Condition } from './conditions';
import type { Ancestry } from './inheritance';
import { hasOwnValue, valuePasses } from './effective-values';

function clauseHolds(
  { name, field, texts }: WhenClause,
  dialect: Dialect,
  ancestry: Ancestry | undefined,
): Condition {
  const values = texts.filter((text) => text !== null);
  const takesNull = texts.includes(null);
  if (!field)
    return {
      onOwner: (column) =>
        sql`CASE WHEN ${column(name)} IS NULL THEN ${Number(takesNull)} WHEN ${dialect.asText(column(name))} IN ${list(values)} THEN 1 ELSE 0 END = 1`,
    };
  const applies = fieldApplies(field, dialect, ancestry);
  const showing = { defaults: true, ancestry };
  return any([
    values.length > 0 &&
      all([
        applies,
        valuePasses(
          field,
          buildEqualityTest(field.codec.kind as 'string', dialect, values),
          showing,
        ),
      ]),
    takesNull && not(all([applies, hasOwnValue(field, showing)])),
  ]);
}

/** The field applies to the owner. */
export const fieldApplies = (
  node: FieldNode,
  dialect: Dialect,
  ancestry: Ancestry | undefined,
): Condition =>
  all(
    listClauses(node).map((clause) => clauseHolds(clause, dialect, ancestry)),
  );
