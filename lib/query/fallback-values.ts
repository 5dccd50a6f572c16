// Reads what stands in for an unset field, for a facet, a sum or an order: the inherited values, and the default.
import { layOver } from '../content/read/inheritance';
import { parseJson, printJson } from '../fields/json';
import type { FieldNode } from '../fields/tree';
import { join, sql, type Sql } from '../sql/fragment';
import { ownRows } from '../sql/tables/read-values';
import { columnsOf, entriesSql, indexesOf, ROW } from './condition-sql';
import { all, not, type Level, type RowColumns } from './conditions';
import {
  inheritance,
  storesNull,
  type Showing,
  type Source,
} from './inherited';
import { readJoined, textAt, type Joined } from './joined-texts';
import type { Matches } from './matches';
import { numbersIn, type Mask } from './owner-numbers';
import { knownDefault, noOwnNullAbove, showsDefault } from './shown';

/** One text, and the numbers of the owners that show it. */
export interface ShownValue {
  text: string;
  owners: number[];
}

/**
 * For each of a level's rows in a field, its heirs: those with the `ids`, or else all. The text beside each is the
 * row's value after one character, or empty if the row holds no value.
 */
async function readHeirs(
  { search: { store, executor }, findings }: Matches,
  { level, field }: { level: Level; field: FieldNode },
  ids: string[] | undefined,
): Promise<Joined[]> {
  const { db } = store.engine;
  const { tables, where, reached, ownerId } = level.fromAll(ids);
  const textOf = ({ position, value }: RowColumns): Sql =>
    sql`CASE WHEN ${position} >= 0 AND ${value} IS NOT NULL THEN ${db.dialect.concat(sql`'='`, value)} ELSE '' END`;
  if (ids) {
    const from = sql`FROM ${join(tables)}, ${ownRows(db, reached.id, [field.id])} AND ${where}`;
    return readJoined(executor, [
      { columns: [ownerId, textOf(columnsOf(db, ROW))], from },
    ]);
  }
  // The LIMIT keeps the database from working out a parent's text again for each of its heirs.
  const reads = indexesOf(db).map((index) => ({
    columns: [ownerId, sql`_c.text`],
    from: sql`FROM (SELECT _c.model_id, ${db.dialect.fromRow(db, (row) => textOf(columnsOf(db, row)))} AS text
      ${entriesSql(db, index, [field.id])} LIMIT ${Number.MAX_SAFE_INTEGER}) _c, ${join(tables)}
      WHERE ${where} AND ${reached.key} = ${reached.rowKey}`,
  }));
  const found = await readJoined(executor, reads);
  findings.leaves.remember(
    { typeIds: [field.id], level },
    found.map(([heirs]) => heirs),
  );
  return found;
}

/** The values and items that some owners take from one source. */
export async function valuesFrom(
  matches: Matches,
  source: Source,
  among: Mask,
): Promise<ShownValue[]> {
  const { numbers } = matches;
  if (!source.level) {
    const texts = [source.slot].flat().filter((text) => text !== null);
    if (texts.length === 0) return [];
    const owners = numbersIn(await matches.thatMeet(source.shows, among));
    return texts.map((text) => ({ text, owners }));
  }
  const taking = await matches.thatMeet(source.shows, among);
  if (!taking.includes(1)) return [];
  const few = matches.areFew(taking) ? numbers.idsOf(taking) : undefined;
  const byText = new Map<string, number[]>();
  for (const [ids, texts] of await readHeirs(matches, source, few))
    for (let at = 0; at < ids.ends.length; at++) {
      const number = numbers.numberAt(ids, at);
      if (number < 0 || !taking[number]) continue;
      const text = textAt(texts, at);
      if (!byText.get(text)?.push(number)) byText.set(text, [number]);
    }
  byText.delete('');
  return [...byText].map(([text, owners]) => ({ text: text.slice(1), owners }));
}

/** The maps that owners show, each merged from its own (`stored`) and those of the higher levels. */
export async function mergedMaps(
  matches: Matches,
  { node, among }: { node: FieldNode; among: Mask },
  stored: ShownValue[],
  showing: Showing,
): Promise<ShownValue[]> {
  const merging = await matches.thatMeet(
    all([not(storesNull(node)), noOwnNullAbove(node)]),
    among,
  );
  const layers = [stored];
  for (const source of inheritance(node, showing, storesNull).sources)
    layers.push(await valuesFrom(matches, source, merging));
  const byOwner = new Map<number, unknown>();
  for (const { text, owners } of layers.reverse().flat()) {
    const json = parseJson(text);
    for (const number of owners)
      byOwner.set(number, layOver(node, json, byOwner.get(number)));
  }
  const slot = knownDefault(node) ?? null;
  return [
    ...[...byOwner].map(([number, json]) => ({
      text: printJson(json) ?? '',
      owners: [number],
    })),
    ...(await valuesFrom(
      matches,
      { shows: showsDefault(node, showing), slot },
      among,
    )),
  ];
}
