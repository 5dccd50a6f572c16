// Reads what some owners show in one field, for a facet, a sum or an order.
import type { FieldNode } from '../fields/tree';
import { list, NOTHING, sql } from '../sql/fragment';
import {
  entriesSql,
  hasValueSql,
  indexesOf,
  onEntry,
  type SearchIndex,
} from './condition-sql';
import { appliesTo } from './applies';
import { fitsIndex } from './comparisons';
import {
  textAt,
  fromJoinedRow,
  inPairs,
  joinedColumns,
  type JoinedRow,
  type Read,
  readJoined,
  toTexts,
  type Joined,
  type JoinedIds,
} from './joined-texts';
import { inheritance } from './inherited';
import { mergedMaps, valuesFrom, type ShownValue } from './fallback-values';
import type { Matches } from './matches';
import { union, type Mask, type OwnerNumbers } from './owner-numbers';
import { EMPTY_LIST, fallbacksOf, storesEmptyList } from './shown';

export type { ShownValue };

/** A field, and the owners whose values in it are wanted. */
export interface Wanted {
  node: FieldNode;
  among: Mask;
  /** Whether the field is likely to have far fewer different values than owners. */
  hasFewValues?: boolean;
}

const ID = sql`_c.model_id`;

/** Adds the texts that belong to the owners. */
function collect(
  values: ShownValue[],
  [ids, texts]: Joined,
  numbers: OwnerNumbers,
  among: Mask,
): void {
  // An array that grew by `push` would take several times the memory of this one's slices.
  const run: number[] = [];
  let length = 0;
  let text = '';
  for (let index = 0; index < ids.ends.length; index++) {
    const number = numbers.numberAt(ids, index);
    if (number < 0 || !among[number]) continue;
    const next = textAt(texts, index);
    // An index gives equal texts together.
    if (length > 0 && next !== text) {
      values.push({ text, owners: run.slice(0, length) });
      length = 0;
    }
    text = next;
    run[length++] = number;
  }
  if (length > 0) values.push({ text, owners: run.slice(0, length) });
}

function ownersAmong(
  ids: JoinedIds,
  numbers: OwnerNumbers,
  among: Mask,
): number[] {
  const owners: number[] = [];
  for (let index = 0; index < ids.ends.length; index++) {
    const number = numbers.numberAt(ids, index);
    if (number >= 0 && among[number]) owners.push(number);
  }
  return owners;
}

/** Reads an index as one row for each text. `undefined` if a text is longer than its key, or a list came back cut. */
async function readGrouped(
  { numbers, search }: Matches,
  { node, among }: Wanted,
  index: SearchIndex,
): Promise<ShownValue[] | undefined> {
  const { db } = search.store.engine;
  const rows = await search.executor.search<JoinedRow & { text: string }>(
    sql`SELECT ${index.key} AS text, ${joinedColumns(db, [ID])} ${entriesSql(db, index, [node.id], hasValueSql(index))} GROUP BY ${index.key}`,
  );
  const values: ShownValue[] = [];
  for (const row of rows) {
    const ids = fromJoinedRow(db, row)?.[0];
    if (!ids || (index.isWhole !== true && !fitsIndex(row.text)))
      return undefined;
    values.push({ text: row.text, owners: ownersAmong(ids, numbers, among) });
  }
  return values;
}

async function scanValues(
  matches: Matches,
  wanted: Wanted,
): Promise<ShownValue[]> {
  const { store, executor } = matches.search;
  const { db } = store.engine;
  let values: ShownValue[] = [];
  const reads: Read[] = [];
  for (const index of indexesOf(db)) {
    const grouped =
      wanted.hasFewValues && index.isWhole
        ? await readGrouped(matches, wanted, index)
        : undefined;
    if (grouped) values = grouped;
    else
      reads.push({
        columns: [ID, onEntry(db, index, ({ value }) => value)],
        from: entriesSql(db, index, [wanted.node.id], hasValueSql(index)),
      });
  }
  for (const pairs of await readJoined(executor, reads))
    collect(values, pairs, matches.numbers, wanted.among);
  return values;
}

/** One visit to each owner serves all the fields. */
async function lookUpValues(
  { numbers, search }: Matches,
  wanted: Wanted[],
  owners: Mask,
): Promise<ShownValue[][]> {
  const { db } = search.store.engine;
  const typeIds = wanted.map(({ node }) => node.id);
  const from = sql`FROM ${db.tables.contents} _c ${db.dialect.byOwner?.(db) ?? NOTHING}
    WHERE ${ID} IN ${list(numbers.idsOf(owners))} AND _c.content_type_id${db.dialect.byOwner ? NOTHING : sql` + 0`} IN ${list(typeIds)} AND _c.value IS NOT NULL`;
  const [[ids, types, values]] = await readJoined(search.executor, [
    {
      columns: [ID, db.dialect.asText(sql`_c.content_type_id`), sql`_c.value`],
      from,
    },
  ]);
  const [typeTexts, texts] = [types, values].map(toTexts);
  return wanted.map(({ node, among }) => {
    const byText = new Map<string, number[]>();
    texts.forEach((text, index) => {
      if (Number(typeTexts[index]) !== node.id) return;
      const number = numbers.numberAt(ids, index);
      if (number >= 0 && among[number] && !byText.get(text)?.push(number))
        byText.set(text, [number]);
    });
    return [...byText].map(([text, owners]) => ({ text, owners }));
  });
}

/** For each field, the values and items that its owners store, in no order. One text may come more than once. */
async function storedValues(
  matches: Matches,
  wanted: Wanted[],
): Promise<Map<Wanted, ShownValue[]>> {
  const { store, executor } = matches.search;
  const few = wanted.filter(({ among }) => matches.areFew(among));
  const owners = few.reduce(
    (mask, { among }) => union(mask, among),
    matches.numbers.maskOf(),
  );
  const lookedUp = matches.areFew(owners, few.length) ? few : [];
  const found = new Map<Wanted, ShownValue[]>();
  const tasks = wanted
    .filter((each) => !lookedUp.includes(each))
    .map(
      (each) => async () =>
        void found.set(each, await scanValues(matches, each)),
    );
  if (lookedUp.length > 0)
    tasks.push(
      async () =>
        void (await lookUpValues(matches, lookedUp, owners)).forEach(
          (values, index) => found.set(lookedUp[index], values),
        ),
    );
  await inPairs(store.engine.db, executor, tasks);
  return found;
}

/** For each field, what its owners show: the stored values, the inherited ones, and the default. Owners that show null or nothing are left out. */
export async function shownValues(
  matches: Matches,
  asked: Wanted[],
  defaults: boolean,
): Promise<ShownValue[][]> {
  const { dialect } = matches.search.store.engine.db;
  const wanted: Wanted[] = [];
  for (const each of asked)
    wanted.push({
      ...each,
      among: await matches.thatMeet(
        appliesTo(each.node, dialect, matches.search.above),
        each.among,
      ),
    });
  const stored = await storedValues(matches, wanted);
  const shown: ShownValue[][] = [];
  for (const each of wanted)
    shown.push(await withFallbacks(matches, each, stored.get(each)!, defaults));
  return shown;
}

async function withFallbacks(
  matches: Matches,
  { node, among }: Wanted,
  values: ShownValue[],
  defaults: boolean,
): Promise<ShownValue[]> {
  const markers =
    node.format === 'array'
      ? values.filter(({ text }) => text === EMPTY_LIST)
      : [];
  if (markers.length > 0) {
    const areEmpty = await matches.thatMeet(storesEmptyList(node), among);
    for (const marker of markers)
      marker.owners = marker.owners.filter((number) => !areEmpty[number]);
  }
  const showing = { defaults, above: matches.search.above };
  if (node.format === 'map' && inheritance(node, showing).sources.length > 0)
    return mergedMaps(matches, { node, among }, values, showing);
  for (const source of fallbacksOf(node, showing))
    for (const value of await valuesFrom(matches, source, among))
      values.push(value);
  return values.filter(({ owners }) => owners.length > 0);
}

/** How texts are put in order here. `undefined` leaves a text out, as SQL does one that is damaged. */
export interface Ranking {
  /** A number that never decreases along the order. */
  rough(text: string): number | undefined;
  /** Decides between texts with the same number. Without it, they are equal. */
  compare?(a: string, b: string): number;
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
    a.number - b.number || (compare?.(a.value.text, b.value.text) ?? 0);
  ranked.sort(order);
  const groups: ShownValue[][] = [];
  ranked.forEach((each, index) => {
    if (index > 0 && order(ranked[index - 1], each) === 0)
      groups[groups.length - 1].push(each.value);
    else groups.push([each.value]);
  });
  return groups;
}

const IS_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i;

/** The order of a field's values that filters and sorts have in SQL. */
export function rankingOf(
  { codec }: FieldNode,
  compare: Ranking['compare'],
): Ranking {
  if (codec.kind === 'string') return { rough: () => 0, compare };
  // Parsing a number strictly takes several times as long, and differs only for one that is damaged.
  if (codec.kind === 'number')
    return {
      rough: (text) => (IS_NUMBER.test(text) ? Number(text) : undefined),
    };
  return {
    rough(text) {
      const value = codec.parse(text);
      return value === undefined ? undefined : Number(value);
    },
    compare: codec.kind === 'decimal' ? compare : undefined,
  };
}
