// Plans a query that must be a single statement, as the condition from `where()` is.
import { difference } from 'lodash';
import {
  all,
  getConjuncts,
  getSize,
  isBranch,
  isHasRow,
  type Condition,
  type HasRow,
} from '../filter/conditions';
import type { OwnerQuery } from '../sql/finder';
import { findBound, isRanged } from './cost-model';
import { estimate } from './estimates';
import { Matches } from './matches';

/** Each leading leaf is a part of a UNION for each index, and SQLite takes 500 parts. */
const MAX_LEADING = 200;

/** The leaves of a part of a condition, if meeting any one of them is all that it takes. */
function getAlternatives(part: Condition): HasRow[] {
  const alternatives = isBranch(part) && 'any' in part ? part.any : [part];
  return alternatives.length <= MAX_LEADING && alternatives.every(isHasRow)
    ? alternatives
    : [];
}

/**
 * Chooses the sets of leaves that the statement starts from: the rarest leaves, or else the intersection of those that
 * have a range. The rest of the condition is tested on the owners that it finds.
 */
export async function planSingleStatement(
  query: OwnerQuery,
): Promise<OwnerQuery> {
  const { condition, dialect } = query;
  if (condition === true) return query;
  const { leaves } = await estimate(query);
  const rarest = findBound(condition, (leaf) => leaves.getSize(leaf))?.leaves;
  if (rarest?.length && rarest.length <= MAX_LEADING)
    return { ...query, leading: [rarest] };
  const parts = getConjuncts(condition);
  const possible = parts.filter((part) => getAlternatives(part).length > 0);
  const ranged = possible.filter((part) =>
    getAlternatives(part).every((leaf) => leaf.test && isRanged(leaf)),
  );
  const chosen =
    ranged.length > 0 && !dialect.lacksIntersect
      ? ranged.slice(0, MAX_LEADING)
      : [...ranged, ...possible].slice(0, 1);
  return {
    ...query,
    leading: chosen.map(getAlternatives),
    condition: all(difference(parts, chosen)),
  };
}

/** Plans the condition for `where()`. One that is too large to spell out becomes the ids of the owners that meet it now. */
export async function planWhere(query: OwnerQuery): Promise<OwnerQuery> {
  if (getSize(query.condition) <= query.dialect.maxWhereLeaves)
    return planSingleStatement(query);
  // The application's own statement decides about its scope and its soft-deleted records.
  const options = { ...query.options, paranoid: false, hooks: false };
  const { numbers, owners } = await Matches.find({ ...query, options });
  return { ...query, condition: true, ids: numbers.toIds(owners) };
}
