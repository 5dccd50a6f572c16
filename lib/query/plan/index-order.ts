// The entries that come first in a sort by a field, from the search indexes. An inherited field has entries on each
// level, and an entry of a parent stands for its heirs.
import { and, join, raw, secret, sql, type Sql } from '../../sql/fragment';
import {
  buildIndexScan,
  buildHasValueSql,
  getSearchIndexes,
  buildIndexExpression,
  type SearchIndex,
} from '../sql/condition-sql';
import type { FieldNode } from '../../fields/tree';
import {
  getConjuncts,
  isHasRow,
  type AncestorStore,
} from '../filter/conditions';
import type { OwnerQuery } from '../sql/finder';
import type { Fallback } from '../filter/inheritance';
import { toTexts } from '../sql/joined-texts';
import { getFallbacks } from '../filter/effective-values';
import { getFieldOrdering, type FieldKey } from '../filter/compile-sort';

/** The first of the values that an owner can show with no entry: the default, and what all owners inherit. */
function getFirstKnownValue(
  { store }: OwnerQuery,
  { node, fallbacks: showing, direction }: FieldKey,
): string | undefined {
  const { compare } = getFieldOrdering(store.engine.db.dialect, node);
  const texts = getFallbacks(node, showing).flatMap((source) =>
    !source.ancestor && typeof source.value === 'string' ? source.value : [],
  );
  return texts.sort(compare).at(direction === 'ASC' ? 0 : -1);
}

const getAncestorFallbacks = ({
  node,
  fallbacks: showing,
}: FieldKey): Extract<Fallback, { field: unknown }>[] =>
  getFallbacks(node, showing).filter((source) => source.ancestor !== undefined);

/** The first rows of some selects together. Each has a column `place`. */
function mergeInOrder(
  selects: Sql[],
  { direction }: FieldKey,
  limit: number,
): Sql {
  if (selects.length === 1) return selects[0];
  const parts = selects.map((select) => sql`SELECT * FROM (${select}) _m`);
  return sql`${join(parts, ' UNION ALL ')} ORDER BY place ${raw(direction)} LIMIT ${limit}`;
}

/** The first entries of a field, in the key's direction and short of `getFirstKnownValue`. `columns` follow an entry's `place`. */
function buildFirstEntriesSql(
  query: OwnerQuery,
  key: FieldKey,
  field: FieldNode,
  limit: number,
  columns: (index: SearchIndex) => Sql,
): Sql {
  const { db } = query.store.engine;
  const { index: name, bounds, literal } = getFieldOrdering(db.dialect, field);
  const isAscending = key.direction === 'ASC';
  const known = getFirstKnownValue(query, key);
  const bound =
    known === undefined
      ? undefined
      : (bounds?.(known)[isAscending ? 0 : 1] ?? literal(known));
  // A condition on the sorted field says where in the index to begin.
  const tests = getConjuncts(query.condition)
    .filter(isHasRow)
    .filter(
      ({ typeIds, test }) =>
        typeIds.join() === String(key.node.id) &&
        (test?.index ?? 'text') === name,
    );
  const selects = getSearchIndexes(db, name).map((index) => {
    const isWanted = and([
      buildHasValueSql(index),
      bound !== undefined &&
        sql`${index.key} ${raw(isAscending ? '<' : '>')} ${secret(bound)}`,
      ...tests.map(({ test }) => test?.range?.(index.key)),
    ]);
    return sql`SELECT ${index.key} AS place, ${columns(index)} ${buildIndexScan(db, index, [field.id], isWanted)} ORDER BY ${index.key} ${raw(key.direction)} LIMIT ${limit}`;
  });
  return mergeInOrder(selects, key, limit);
}

/** The heirs of the parents in some entries, each at its parent's place. */
function buildChildrenSql(
  ancestor: AncestorStore,
  entries: Sql,
  source: number,
): Sql {
  const { tables, where, reached, ownerId } = ancestor.joinFromAll();
  return sql`SELECT _c.place, ${ownerId} AS model_id, ${source} AS source FROM (${entries}) _c, ${join(tables)} WHERE ${where} AND ${reached.key} = ${reached.rowKey}`;
}

/** What a row's `source` is, where it is not the index of a level. */
const [OWN, PARENT] = [-1, -2];

/** Up to `size` owners, such that every other owner comes after all of them. */
export async function loadFirstOwners(
  query: OwnerQuery,
  key: FieldKey,
  size: number,
): Promise<string[]> {
  const { store, finder, executor } = query;
  const { db } = store.engine;
  const { index } = getFieldOrdering(db.dialect, key.node);
  if (!index) return [];
  const entries = (field: FieldNode, source: number): Sql =>
    buildFirstEntriesSql(
      query,
      key,
      field,
      size + 1,
      () => sql`_c.model_id, ${source} AS source`,
    );
  const sources = getAncestorFallbacks(key);
  // The parents' own entries are there to show how far their heirs are known.
  const selects = sources.flatMap(({ ancestor, field }, source) => [
    entries(field, PARENT),
    // With its own limit, the database can stop at the first few parents.
    sql`${buildChildrenSql(ancestor, entries(field, PARENT), source)} ORDER BY _c.place ${raw(key.direction)} LIMIT ${size + 1}`,
  ]);
  const rows = await executor.select<{
    place: unknown;
    model_id: string;
    source: number;
  }>(mergeInOrder([entries(key.node, OWN), ...selects], key, size + 1));
  const parsePlace = index === 'number' ? Number : String;
  // Those that tie with the first entry left out may belong after it.
  const whole =
    rows.length > size
      ? rows.filter(
          ({ place }) => parsePlace(place) !== parsePlace(rows[size].place),
        )
      : rows;
  const idsFrom = (source: number): string[] =>
    whole
      .filter((row) => Number(row.source) === source)
      .map(({ model_id }) => model_id);
  const found = idsFrom(OWN);
  for (const [source, { isUsed: condition }] of sources.entries()) {
    // An heir may have a value of its own, or a nearer one.
    const ids = idsFrom(source);
    if (ids.length > 0)
      found.push(...toTexts(await finder.allIds({ ...query, ids, condition })));
  }
  return found;
}

/** The text of the first value that an owner may show, in a key's order. */
export async function loadFirstText(
  query: OwnerQuery,
  key: FieldKey,
): Promise<string | undefined> {
  const { db } = query.store.engine;
  const selects = [
    key.node,
    ...getAncestorFallbacks(key).map(({ field }) => field),
  ].map((field) =>
    buildFirstEntriesSql(
      query,
      key,
      field,
      1,
      (index) =>
        sql`${buildIndexExpression(db, index, ({ value }) => value)} AS shown`,
    ),
  );
  const [row] = await query.executor.select<{ shown: string }>(
    mergeInOrder(selects, key, 1),
  );
  return row ? row.shown : getFirstKnownValue(query, key);
}
