// Reads what some owners show in one field, for a facet, a sum or an order.
import type { FieldNode } from '../../fields/tree';
import { list, NOTHING, sql } from '../../sql/fragment';
import {
  buildIndexScan,
  buildHasValueSql,
  getSearchIndexes,
  buildIndexExpression,
  type SearchIndex,
} from '../sql/condition-sql';
import { fieldApplies } from '../filter/when';
import { fitsIndex } from '../filter/comparisons';
import {
  getText,
  parseJoinedRow,
  runInPairs,
  buildJoinedColumns,
  type JoinedRow,
  type ColumnRead,
  readJoined,
  toTexts,
  type Joined,
  type JoinedIds,
} from '../sql/joined-texts';
import { getInheritance } from '../filter/inheritance';
import {
  loadMergedMaps,
  loadFallbackValues,
  type OwnedValue,
} from './fallback-loader';
import type { Matches } from './matches';
import { union, type Mask, type OwnerNumbers } from './owner-set';
import {
  EMPTY_LIST,
  getFallbacks,
  storesEmptyList,
} from '../filter/effective-values';

export type { OwnedValue as ShownValue };

/** A field, and the owners whose values in it are wanted. */
export interface ValueRequest {
  node: FieldNode;
  among: Mask;
  /** Whether the field is likely to have far fewer different values than owners. */
  hasFewValues?: boolean;
}

const ID = sql`_c.model_id`;

/** Adds the texts that belong to the owners. */
function collect(
  values: OwnedValue[],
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
    const next = getText(texts, index);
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
  { numbers, query: search }: Matches,
  { node, among }: ValueRequest,
  index: SearchIndex,
): Promise<OwnedValue[] | undefined> {
  const { db } = search.store.engine;
  const rows = await search.executor.search<JoinedRow & { text: string }>(
    sql`SELECT ${index.key} AS text, ${buildJoinedColumns(db, [ID])} ${buildIndexScan(db, index, [node.id], buildHasValueSql(index))} GROUP BY ${index.key}`,
  );
  const values: OwnedValue[] = [];
  for (const row of rows) {
    const ids = parseJoinedRow(db, row)?.[0];
    if (!ids || (index.isWhole !== true && !fitsIndex(row.text)))
      return undefined;
    values.push({ text: row.text, owners: ownersAmong(ids, numbers, among) });
  }
  return values;
}

async function scanValues(
  matches: Matches,
  wanted: ValueRequest,
): Promise<OwnedValue[]> {
  const { store, executor } = matches.query;
  const { db } = store.engine;
  let values: OwnedValue[] = [];
  const reads: ColumnRead[] = [];
  for (const index of getSearchIndexes(db)) {
    const grouped =
      wanted.hasFewValues && index.isWhole
        ? await readGrouped(matches, wanted, index)
        : undefined;
    if (grouped) values = grouped;
    else
      reads.push({
        columns: [ID, buildIndexExpression(db, index, ({ value }) => value)],
        from: buildIndexScan(
          db,
          index,
          [wanted.node.id],
          buildHasValueSql(index),
        ),
      });
  }
  for (const pairs of await readJoined(executor, reads))
    collect(values, pairs, matches.numbers, wanted.among);
  return values;
}

/** One visit to each owner serves all the fields. */
async function lookUpValues(
  { numbers, query: search }: Matches,
  wanted: ValueRequest[],
  owners: Mask,
): Promise<OwnedValue[][]> {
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
async function loadStoredValues(
  matches: Matches,
  wanted: ValueRequest[],
): Promise<Map<ValueRequest, OwnedValue[]>> {
  const { store, executor } = matches.query;
  const few = wanted.filter(({ among }) => matches.areFew(among));
  const owners = few.reduce(
    (mask, { among }) => union(mask, among),
    matches.numbers.maskOf(),
  );
  const lookedUp = matches.areFew(owners, few.length) ? few : [];
  const found = new Map<ValueRequest, OwnedValue[]>();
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
  await runInPairs(store.engine.db, executor, tasks);
  return found;
}

/** For each field, what its owners show: the stored values, the inherited ones, and the default. Owners that show null or nothing are left out. */
export async function loadEffectiveValues(
  matches: Matches,
  asked: ValueRequest[],
  defaults: boolean,
): Promise<OwnedValue[][]> {
  const { dialect } = matches.query.store.engine.db;
  const wanted: ValueRequest[] = [];
  for (const each of asked)
    wanted.push({
      ...each,
      among: await matches.thatMeet(
        fieldApplies(each.node, dialect, matches.query.ancestry),
        each.among,
      ),
    });
  const stored = await loadStoredValues(matches, wanted);
  const shown: OwnedValue[][] = [];
  for (const each of wanted)
    shown.push(await withFallbacks(matches, each, stored.get(each)!, defaults));
  return shown;
}

async function withFallbacks(
  matches: Matches,
  { node, among }: ValueRequest,
  values: OwnedValue[],
  defaults: boolean,
): Promise<OwnedValue[]> {
  const markers =
    node.format === 'array'
      ? values.filter(({ text }) => text === EMPTY_LIST)
      : [];
  if (markers.length > 0) {
    const areEmpty = await matches.thatMeet(storesEmptyList(node), among);
    for (const marker of markers)
      marker.owners = marker.owners.filter((number) => !areEmpty[number]);
  }
  const showing = { defaults, ancestry: matches.query.ancestry };
  if (node.format === 'map' && getInheritance(node, showing).sources.length > 0)
    return loadMergedMaps(matches, { node, among }, values, showing);
  for (const source of getFallbacks(node, showing))
    for (const value of await loadFallbackValues(matches, source, among))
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
export function groupInOrder(
  values: OwnedValue[],
  { rough, compare }: Ranking,
): OwnedValue[][] {
  const ranked: { value: OwnedValue; number: number }[] = [];
  for (const value of values) {
    const number = rough(value.text);
    if (number !== undefined) ranked.push({ value, number });
  }
  const order = (a: (typeof ranked)[0], b: (typeof ranked)[0]): number =>
    a.number - b.number || (compare?.(a.value.text, b.value.text) ?? 0);
  ranked.sort(order);
  const groups: OwnedValue[][] = [];
  ranked.forEach((each, index) => {
    if (index > 0 && order(ranked[index - 1], each) === 0)
      groups[groups.length - 1].push(each.value);
    else groups.push([each.value]);
  });
  return groups;
}

const IS_NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d{1,3})?$/i;

/** The order of a field's values that filters and sorts have in SQL. */
export function getRanking(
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
