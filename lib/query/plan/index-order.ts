// Reads the owners that come first in a sort by a field, from the search indexes. An inherited field has entries in each
// ancestor store too, and an ancestor's entry stands for its descendants.
import type { FieldNode } from '../../fields/tree';
import { and, join, raw, secret, sql, type Sql } from '../../sql/fragment';
import { getFieldOrdering, type FieldKey } from '../filter/compile-sort';
import {
  getConjuncts,
  isHasRow,
  type AncestorStore,
} from '../filter/conditions';
import { getFallbacks } from '../filter/effective-values';
import type { Fallback } from '../filter/inheritance';
import type { OwnerQuery } from '../sql/finder';
import {
  buildHasValueSql,
  buildIndexExpression,
  buildIndexScan,
  getSearchIndexes,
  type SearchIndex,
} from '../sql/index-scans';
import { toTexts } from '../sql/joined-texts';

/** The first of the values that an owner can have without an entry: the default, and what all owners inherit. */
function getFirstKnownValue(
  { store }: OwnerQuery,
  { node, fallbacks, direction }: FieldKey,
): string | undefined {
  const { compare } = getFieldOrdering(store.engine.db.dialect, node);
  const texts = getFallbacks(node, fallbacks).flatMap((source) =>
    !source.ancestor && typeof source.value === 'string' ? source.value : [],
  );
  return texts.sort(compare).at(direction === 'ASC' ? 0 : -1);
}

const getAncestorFallbacks = ({
  node,
  fallbacks,
}: FieldKey): Extract<Fallback, { field: unknown }>[] =>
  getFallbacks(node, fallbacks).filter(
    (source) => source.ancestor !== undefined,
  );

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

/** The first entries of a field that come before `getFirstKnownValue`. Each has its `place`, and then the `columns`. */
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

/** The descendants of the ancestors in some entries, each at its ancestor's place. */
function buildDescendantsSql(
  ancestor: AncestorStore,
  entries: Sql,
  source: number,
): Sql {
  const { tables, where, reached, ownerId } = ancestor.joinFromAll();
  return sql`SELECT _c.place, ${ownerId} AS model_id, ${source} AS source FROM (${entries}) _c, ${join(tables)} WHERE ${where} AND ${reached.key} = ${reached.rowKey}`;
}

/** A row's `source` is the position of the fallback that it inherits from, or one of these for the entry of an owner or an ancestor. */
const [OWN, ANCESTOR] = [-1, -2];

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
  // The ancestors' own entries are there to show how far their descendants are known.
  const selects = sources.flatMap(({ ancestor, field }, source) => [
    entries(field, ANCESTOR),
    // With a limit of its own, the database can stop at the first few ancestors.
    sql`${buildDescendantsSql(ancestor, entries(field, ANCESTOR), source)} ORDER BY _c.place ${raw(key.direction)} LIMIT ${size + 1}`,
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
  const getIdsFrom = (source: number): string[] =>
    whole
      .filter((row) => Number(row.source) === source)
      .map(({ model_id }) => model_id);
  const found = getIdsFrom(OWN);
  for (const [source, { isUsed: condition }] of sources.entries()) {
    // A descendant may have a value of its own, or one from a nearer ancestor.
    const ids = getIdsFrom(source);
    if (ids.length === 0) continue;
    const [inheriting] = await finder.readIds({ ...query, ids, condition });
    found.push(...toTexts(inheriting));
  }
  return found;
}

/** The text of the first effective value that an owner may have, in a key's order. */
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
        sql`${buildIndexExpression(db, index, ({ value }) => value)} AS text`,
    ),
  );
  const [row] = await query.executor.select<{ text: string }>(
    mergeInOrder(selects, key, 1),
  );
  return row ? row.text : getFirstKnownValue(query, key);
}
