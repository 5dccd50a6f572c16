// A field's `when` as a condition. It must agree with `applies` in content/read/resolve.ts.
import type { FieldNode } from '../../fields/tree';
import type { WhenClause } from '../../fields/tree/node';
import { listClauses } from '../../fields/tree/when';
import type { Dialect } from '../../sql/dialects/dialect';
import { list, sql } from '../../sql/fragment';
import { buildEqualityTest } from './comparisons';
import { all, any, not, type Condition } from './conditions';
import { hasNonObjectValue, valuePasses } from './effective-values';
import { shareCondition, type Ancestry } from './inheritance';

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
  const options = { defaults: true, ancestry };
  const applies = fieldApplies(field, dialect, ancestry);
  const isListed =
    values.length > 0 &&
    valuePasses(
      field,
      buildEqualityTest(field.codec.kind as 'string', dialect, values),
      options,
    );
  // A controlling field that doesn't apply counts as null. Naming `applies` twice would double the SQL at each link of a chain.
  return takesNull
    ? any([not(applies), isListed, not(hasNonObjectValue(field, options))])
    : all([applies, isListed]);
}

/** The condition that a field applies to the owner. */
export const fieldApplies = (
  node: FieldNode,
  dialect: Dialect,
  ancestry: Ancestry | undefined,
): Condition =>
  shareCondition(node, 'applies', ancestry, () =>
    all(
      listClauses(node).map((clause) => clauseHolds(clause, dialect, ancestry)),
    ),
  );
