// The entries that come first in a sort by a field, from the search indexes. An inherited field has entries on each
// level, and an entry of a parent stands for its heirs.
import { and, join, raw, secret, sql, type Sql } from '../sql/fragment';
import {
  entriesSql,
  hasValueSql,
  indexesOf,
  onEntry,
  type SearchIndex,
} from './condition-sql';
import type { FieldNode } from '../fields/tree';
import { conjunctsOf, isHasRow, type Level } from './conditions';
import type { Search } from './finder';
import type { Source } from './inherited';
import { toTexts } from './joined-texts';
import { fallbacksOf } from './shown';
import { orderingFor, type FieldKey } from './sort';

/** The first of the values that an owner can show with no entry: the default, and what all owners inherit. */
function firstKnown(
  { store }: Search,
  { node, showing, direction }: FieldKey,
): string | undefined {
  const { compare } = orderingFor(store.engine.db.dialect, node);
  const texts = fallbacksOf(node, showing).flatMap((source) =>
    !source.level && typeof source.slot === 'string' ? source.slot : [],
  );
  return texts.sort(compare).at(direction === 'ASC' ? 0 : -1);
}

const levelSources = ({
  node,
  showing,
}: FieldKey): Extract<Source, { field: unknown }>[] =>
  fallbacksOf(node, showing).filter((source) => source.level !== undefined);

/** The first rows of some selects together. Each has a column `place`. */
function merged(selects: Sql[], { direction }: FieldKey, limit: number): Sql {
  if (selects.length === 1) return selects[0];
  const parts = selects.map((select) => sql`SELECT * FROM (${select}) _m`);
  return sql`${join(parts, ' UNION ALL ')} ORDER BY place ${raw(direction)} LIMIT ${limit}`;
}

/** The first entries of a field, in the key's direction and short of `firstKnown`. `columns` follow an entry's `place`. */
function entriesOf(
  search: Search,
  key: FieldKey,
  field: FieldNode,
  limit: number,
  columns: (index: SearchIndex) => Sql,
): Sql {
  const { db } = search.store.engine;
  const { index: name, bounds, literal } = orderingFor(db.dialect, field);
  const isAscending = key.direction === 'ASC';
  const known = firstKnown(search, key);
  const bound =
    known === undefined
      ? undefined
      : (bounds?.(known)[isAscending ? 0 : 1] ?? literal(known));
  // A condition on the sorted field says where in the index to begin.
  const tests = conjunctsOf(search.condition)
    .filter(isHasRow)
    .filter(
      ({ typeIds, test }) =>
        typeIds.join() === String(key.node.id) &&
        (test?.index ?? 'text') === name,
    );
  const selects = indexesOf(db, name).map((index) => {
    const isWanted = and([
      hasValueSql(index),
      bound !== undefined &&
        sql`${index.key} ${raw(isAscending ? '<' : '>')} ${secret(bound)}`,
      ...tests.map(({ test }) => test?.range?.(index.key)),
    ]);
    return sql`SELECT ${index.key} AS place, ${columns(index)} ${entriesSql(db, index, [field.id], isWanted)} ORDER BY ${index.key} ${raw(key.direction)} LIMIT ${limit}`;
  });
  return merged(selects, key, limit);
}

/** The heirs of the parents in some entries, each at its parent's place. */
function heirsOf(level: Level, entries: Sql, source: number): Sql {
  const { tables, where, reached, ownerId } = level.fromAll();
  return sql`SELECT _c.place, ${ownerId} AS model_id, ${source} AS source FROM (${entries}) _c, ${join(tables)} WHERE ${where} AND ${reached.key} = ${reached.rowKey}`;
}

/** What a row's `source` is, where it is not the index of a level. */
const [OWN, PARENT] = [-1, -2];

/** Up to `size` owners, such that every other owner comes after all of them. */
export async function ownersFirstBy(
  search: Search,
  key: FieldKey,
  size: number,
): Promise<string[]> {
  const { store, finder, executor } = search;
  const { db } = store.engine;
  const { index } = orderingFor(db.dialect, key.node);
  if (!index) return [];
  const entries = (field: FieldNode, source: number): Sql =>
    entriesOf(
      search,
      key,
      field,
      size + 1,
      () => sql`_c.model_id, ${source} AS source`,
    );
  const sources = levelSources(key);
  // The parents' own entries are there to show how far their heirs are known.
  const selects = sources.flatMap(({ level, field }, source) => [
    entries(field, PARENT),
    // With its own limit, the database can stop at the first few parents.
    sql`${heirsOf(level, entries(field, PARENT), source)} ORDER BY _c.place ${raw(key.direction)} LIMIT ${size + 1}`,
  ]);
  const rows = await executor.select<{
    place: unknown;
    model_id: string;
    source: number;
  }>(merged([entries(key.node, OWN), ...selects], key, size + 1));
  const placeOf = index === 'number' ? Number : String;
  // Those that tie with the first entry left out may belong after it.
  const whole =
    rows.length > size
      ? rows.filter(({ place }) => placeOf(place) !== placeOf(rows[size].place))
      : rows;
  const idsFrom = (source: number): string[] =>
    whole
      .filter((row) => Number(row.source) === source)
      .map(({ model_id }) => model_id);
  const found = idsFrom(OWN);
  for (const [source, { shows: condition }] of sources.entries()) {
    // An heir may have a value of its own, or a nearer one.
    const ids = idsFrom(source);
    if (ids.length > 0)
      found.push(
        ...toTexts(await finder.allIds({ ...search, ids, condition })),
      );
  }
  return found;
}

/** The text of the first value that an owner may show, in a key's order. */
export async function firstText(
  search: Search,
  key: FieldKey,
): Promise<string | undefined> {
  const { db } = search.store.engine;
  const selects = [
    key.node,
    ...levelSources(key).map(({ field }) => field),
  ].map((field) =>
    entriesOf(
      search,
      key,
      field,
      1,
      (index) => sql`${onEntry(db, index, ({ value }) => value)} AS shown`,
    ),
  );
  const [row] = await search.executor.select<{ shown: string }>(
    merged(selects, key, 1),
  );
  return row ? row.shown : firstKnown(search, key);
}
