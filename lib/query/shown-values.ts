// Reads what some owners show in one field, for a facet, a sum or an order.
import { jsonAt, Misfit, recordOf, showRecord } from '../content/inner';
import { isList } from '../content/slots';
import { parseJson } from '../fields/json';
import { stepInto, type FieldNode, type Place } from '../fields/tree';
import { list, sql } from '../sql/fragment';
import { appliesTo } from './applies';
import { entriesSql, hasValueSql, indexesOf, onEntry } from './condition-sql';
import { readJoined, type Read } from './joined-texts';
import type { Matches } from './matches';
import { numbersIn, type Mask } from './owner-numbers';
import {
  EMPTY_LIST,
  knownDefault,
  showsDefault,
  storesEmptyList,
} from './shown';

/** One text, and the numbers of the owners that show it. */
export interface ShownValue {
  text: string;
  owners: number[];
}

function readsOf(matches: Matches, node: FieldNode, among: Mask): Read[] {
  const { db } = matches.search.store.engine;
  const id = sql`_c.model_id`;
  if (matches.areFew(among)) {
    const owners = list(matches.numbers.idsOf(among));
    const from = sql`FROM ${db.tables.contents} _c ${db.dialect.byOwner?.(db) ?? sql``}
      WHERE ${id} IN ${owners} AND _c.content_type_id${db.dialect.byOwner ? sql`` : sql` + 0`} = ${node.id} AND _c.value IS NOT NULL`;
    return [{ columns: [id, sql`_c.value`], from }];
  }
  return indexesOf(db).map((index) => ({
    columns: [id, onEntry(db, index, ({ value }) => value)],
    from: entriesSql(db, index, [node.id], hasValueSql(index)),
  }));
}

/** The values and items that these owners store, in no order. One text may come more than once. */
async function storedValues(
  matches: Matches,
  node: FieldNode,
  among: Mask,
): Promise<ShownValue[]> {
  const { numbers, search } = matches;
  const values: ShownValue[] = [];
  for (const { text, separator } of await readJoined(
    search.store.engine.db,
    readsOf(matches, node, among),
    search.access,
  )) {
    let last: ShownValue | undefined;
    for (let at = 0, end; at < text.length; at = end + 1) {
      const start = text.indexOf(separator, at) + 1;
      end = text.indexOf(separator, start);
      const number = numbers.numberAt(text, at, start - 1);
      if (number < 0 || !among[number]) continue;
      // An index gives equal texts together, so most need no string of their own.
      if (
        last &&
        last.text.length === end - start &&
        text.startsWith(last.text, start)
      )
        last.owners.push(number);
      else
        values.push(
          (last = { text: text.slice(start, end), owners: [number] }),
        );
    }
  }
  return values;
}

/** The same with the default, for the owners that show it. Owners that show null or nothing are left out. */
export async function shownValues(
  matches: Matches,
  node: FieldNode,
  considered: Mask,
  defaults: boolean,
): Promise<ShownValue[]> {
  const among = await matches.thatMeet(
    appliesTo(node, matches.search.store.engine.db.dialect),
    considered,
  );
  const fallback = defaults ? knownDefault(node) : undefined;
  const values = await storedValues(matches, node, among);
  const markers =
    node.format === 'array'
      ? values.filter(({ text }) => text === EMPTY_LIST)
      : [];
  if (markers.length > 0) {
    const areEmpty = await matches.thatMeet(storesEmptyList(node), among);
    for (const marker of markers)
      marker.owners = marker.owners.filter((number) => !areEmpty[number]);
  }
  const texts = (isList(fallback) ? fallback : [fallback]).filter(
    (text) => typeof text === 'string',
  );
  if (texts.length > 0) {
    const owners = numbersIn(await matches.thatMeet(showsDefault(node), among));
    for (const text of texts) values.push({ text, owners });
  }
  return values.filter(({ owners }) => owners.length > 0);
}

/** The JSON that some steps lead to. A step into a list takes every item, and so does an array at the end. */
function jsonUnder(
  node: FieldNode,
  json: unknown,
  steps: readonly string[],
): unknown[] {
  if (json === undefined || json === null) return [];
  if (steps.length === 0) return [json].flat();
  const inner =
    node.format === 'array' ? (json as unknown[]) : [jsonAt(json, [steps[0]])];
  return inner.flatMap((each) =>
    jsonUnder(stepInto(node, steps[0])!, each, steps.slice(1)),
  );
}

/** The same for a place that may be inside a list or a map. Damaged items are left out. */
export async function valuesAt(
  matches: Matches,
  { node, steps, field }: Place,
  among: Mask,
  defaults: boolean,
): Promise<ShownValue[]> {
  const values = await shownValues(matches, node, among, defaults);
  if (field === node) return values;
  const record = recordOf(node)!;
  const byText = new Map<string, number[]>();
  for (const { text, owners } of values) {
    let json: unknown;
    try {
      json = showRecord(matches.search.tree, record, parseJson(text), {
        as: 'json',
        defaults,
      });
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
    }
    for (const each of jsonUnder(
      record,
      json,
      record === node ? steps : steps.slice(1),
    )) {
      const inner = field.codec.print(each)!;
      const holders = byText.get(inner) ?? byText.set(inner, []).get(inner)!;
      for (const number of owners) holders.push(number);
    }
  }
  return [...byText].map(([text, owners]) => ({ text, owners }));
}

/** How texts are put in order here. `undefined` leaves a text out, as SQL does one that is damaged. */
export interface Ranking {
  /** A number that never decreases along the order. */
  rough(text: string): number | undefined;
  /** Decides between texts with the same number. */
  compare(a: string, b: string): number;
}

/** Puts values in order, and gathers those that rank as equal. */
export function inOrder(
  values: ShownValue[],
  { rough, compare }: Ranking,
): ShownValue[][] {
  const ranked: { value: ShownValue; number: number }[] = [];
  for (const value of values) {
    const number = rough(value.text);
    if (number !== undefined) ranked.push({ value, number });
  }
  const order = (a: (typeof ranked)[0], b: (typeof ranked)[0]): number =>
    a.number - b.number || compare(a.value.text, b.value.text);
  ranked.sort(order);
  const groups: ShownValue[][] = [];
  ranked.forEach((each, index) => {
    if (index > 0 && order(ranked[index - 1], each) === 0)
      groups[groups.length - 1].push(each.value);
    else groups.push([each.value]);
  });
  return groups;
}

/** The order of a field's values that filters and sorts have in SQL. */
export function rankingOf(
  { codec }: FieldNode,
  compare: Ranking['compare'],
): Ranking {
  if (codec.kind === 'string') return { rough: () => 0, compare };
  return {
    rough(text) {
      const value = codec.parse(text);
      return value === undefined ? undefined : Number(value);
    },
    compare: codec.kind === 'decimal' ? compare : () => 0,
  };
}
