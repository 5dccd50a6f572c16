// Reads what stands in for an unset field, for a facet, a sum or an order: the inherited values, and the default.
import { layOver } from '../content/inherited';
import { parseJson, printJson } from '../fields/json';
import type { FieldNode } from '../fields/tree';
import { join, sql } from '../sql/fragment';
import { ownRows } from '../sql/read-rows';
import { all, not } from './conditions';
import {
  inheritance,
  storesNull,
  type Showing,
  type Source,
} from './inherited';
import { readJoined, textAt } from './joined-texts';
import type { Matches } from './matches';
import { numbersIn, type Mask } from './owner-numbers';
import { knownDefault, noOwnNullAbove, showsDefault } from './shown';

/** One text, and the numbers of the owners that show it. */
export interface ShownValue {
  text: string;
  owners: number[];
}

/** The values and items that some owners take from one source. */
export async function valuesFrom(
  matches: Matches,
  source: Source,
  among: Mask,
): Promise<ShownValue[]> {
  const { numbers, search } = matches;
  if (!source.level) {
    const texts = [source.slot].flat().filter((text) => text !== null);
    if (texts.length === 0) return [];
    const owners = numbersIn(await matches.thatMeet(source.shows, among));
    return texts.map((text) => ({ text, owners }));
  }
  const { db } = search.store.engine;
  const taking = await matches.thatMeet(source.shows, among);
  if (!taking.includes(1)) return [];
  const { tables, where, reached, ownerId } = source.level.fromAll(
    matches.areFew(taking) ? numbers.idsOf(taking) : undefined,
  );
  const from = sql`FROM ${join(tables)}, ${ownRows(db, reached.id, [source.field.id])} AND ${where} AND _c.position >= 0 AND _c.value IS NOT NULL`;
  const [[ids, texts]] = await readJoined(
    db,
    [{ columns: [ownerId, sql`_c.value`], from }],
    search.access,
  );
  const byText = new Map<string, number[]>();
  for (let at = 0; at < ids.ends.length; at++) {
    const number = numbers.numberAt(ids, at);
    if (number < 0 || !taking[number]) continue;
    const text = textAt(texts, at);
    if (!byText.get(text)?.push(number)) byText.set(text, [number]);
  }
  return [...byText].map(([text, owners]) => ({ text, owners }));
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
