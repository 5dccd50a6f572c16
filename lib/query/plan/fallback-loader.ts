// Reads what stands in for an unset field, for a facet, a sum or an order: the inherited values, and the default.
import { mergeInherited } from '../../content/read/inheritance';
import { parseJson, printJson } from '../../fields/json';
import type { FieldNode } from '../../fields/tree';
import { join, sql, type Sql } from '../../sql/fragment';
import { ownRows } from '../../sql/tables/read-values';
import {
  getRowColumns,
  buildIndexScan,
  getSearchIndexes,
  ROW,
} from '../sql/condition-sql';
import {
  all,
  not,
  type AncestorStore,
  type RowColumns,
} from '../filter/conditions';
import {
  getInheritance,
  storesNull,
  type FallbackOptions,
  type Fallback,
} from '../filter/inheritance';
import { readJoined, getText, type Joined } from '../sql/joined-texts';
import type { Matches } from './matches';
import { numbersIn, type Mask } from './owner-set';
import {
  getKnownDefault,
  noOwnNullAbove,
  usesDefault,
} from '../filter/effective-values';

/** One text, and the numbers of the owners that show it. */
export interface OwnedValue {
  text: string;
  owners: number[];
}

/**
 * For each of a level's rows in a field, its heirs: those with the `ids`, or else all. The text beside each is the
 * row's value after one character, or empty if the row holds no value.
 */
async function readInheritedRows(
  { query: { store, executor }, findings }: Matches,
  { ancestor, field }: { ancestor: AncestorStore; field: FieldNode },
  ids: string[] | undefined,
): Promise<Joined[]> {
  const { db } = store.engine;
  const { tables, where, reached, ownerId } = ancestor.joinFromAll(ids);
  const buildText = ({ position, value }: RowColumns): Sql =>
    sql`CASE WHEN ${position} >= 0 AND ${value} IS NOT NULL THEN ${db.dialect.concat(sql`'='`, value)} ELSE '' END`;
  if (ids) {
    const from = sql`FROM ${join(tables)}, ${ownRows(db, reached.id, [field.id])} AND ${where}`;
    return readJoined(executor, [
      { columns: [ownerId, buildText(getRowColumns(db, ROW))], from },
    ]);
  }
  // The LIMIT keeps the database from working out a parent's text again for each of its heirs.
  const reads = getSearchIndexes(db).map((index) => ({
    columns: [ownerId, sql`_c.text`],
    from: sql`FROM (SELECT _c.model_id, ${db.dialect.fromRow(db, (row) => buildText(getRowColumns(db, row)))} AS text
      ${buildIndexScan(db, index, [field.id])} LIMIT ${Number.MAX_SAFE_INTEGER}) _c, ${join(tables)}
      WHERE ${where} AND ${reached.key} = ${reached.rowKey}`,
  }));
  const found = await readJoined(executor, reads);
  findings.leaves.remember(
    { typeIds: [field.id], ancestor },
    found.map(([heirs]) => heirs),
  );
  return found;
}

/** The values and items that some owners take from one source. */
export async function loadFallbackValues(
  matches: Matches,
  fallback: Fallback,
  among: Mask,
): Promise<OwnedValue[]> {
  const { numbers } = matches;
  if (!fallback.ancestor) {
    const texts = [fallback.value].flat().filter((text) => text !== null);
    if (texts.length === 0) return [];
    const owners = numbersIn(await matches.thatMeet(fallback.isUsed, among));
    return texts.map((text) => ({ text, owners }));
  }
  const taking = await matches.thatMeet(fallback.isUsed, among);
  if (!taking.includes(1)) return [];
  const few = matches.areFew(taking) ? numbers.idsOf(taking) : undefined;
  const byText = new Map<string, number[]>();
  for (const [ids, texts] of await readInheritedRows(matches, fallback, few))
    for (let at = 0; at < ids.ends.length; at++) {
      const number = numbers.numberAt(ids, at);
      if (number < 0 || !taking[number]) continue;
      const text = getText(texts, at);
      if (!byText.get(text)?.push(number)) byText.set(text, [number]);
    }
  byText.delete('');
  return [...byText].map(([text, owners]) => ({ text: text.slice(1), owners }));
}

/** The maps that owners show, each merged from its own (`stored`) and those of the higher levels. */
export async function loadMergedMaps(
  matches: Matches,
  { node, among }: { node: FieldNode; among: Mask },
  stored: OwnedValue[],
  options: FallbackOptions,
): Promise<OwnedValue[]> {
  const merging = await matches.thatMeet(
    all([not(storesNull(node)), noOwnNullAbove(node)]),
    among,
  );
  const layers = [stored];
  for (const fallback of getInheritance(node, options, storesNull).sources)
    layers.push(await loadFallbackValues(matches, fallback, merging));
  const byOwner = new Map<number, unknown>();
  for (const { text, owners } of layers.reverse().flat()) {
    const json = parseJson(text);
    for (const number of owners)
      byOwner.set(number, mergeInherited(node, json, byOwner.get(number)));
  }
  const value = getKnownDefault(node) ?? null;
  return [
    ...[...byOwner].map(([number, json]) => ({
      text: printJson(json) ?? '',
      owners: [number],
    })),
    ...(await loadFallbackValues(
      matches,
      { isUsed: usesDefault(node, options), value },
      among,
    )),
  ];
}
