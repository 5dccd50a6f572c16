// Loads the effective values of some matches in some fields, for a facet, a sum or a sort in memory.
import { difference } from 'lodash';
import type { FieldNode } from '../../fields/tree';
import { list, NOTHING, sql } from '../../sql/fragment';
import { fitsIndex } from '../filter/comparisons';
import {
  EMPTY_LIST,
  getFallbacks,
  storesEmptyList,
} from '../filter/effective-values';
import { getInheritance } from '../filter/inheritance';
import { fieldApplies } from '../filter/when';
import {
  buildHasValueSql,
  buildIndexExpression,
  buildIndexScan,
  getSearchIndexes,
  type SearchIndex,
} from '../sql/index-scans';
import {
  buildJoinedColumns,
  getText,
  parseJoinedRow,
  readJoined,
  runInPairs,
  toTexts,
  type ColumnRead,
  type Joined,
  type JoinedRow,
} from '../sql/joined-texts';
import { loadFallbackValues, loadMergedMaps } from './fallback-loader';
import type { Matches } from './matches';
import type { OwnerNumbers, OwnerSet } from './owner-set';
import type { OwnedValue } from './ranking';

/** A field, and the owners whose values in it are wanted. */
export interface ValueRequest {
  node: FieldNode;
  among: OwnerSet;
  /** Whether the field is likely to have far fewer different values than owners. */
  hasFewValues?: boolean;
}

const ID = sql`_c.model_id`;

/** Adds to `values` the texts that belong to the wanted owners. */
function collect(
  values: OwnedValue[],
  [ids, texts]: Joined,
  numbers: OwnerNumbers,
  among: OwnerSet,
): void {
  // An array that grew by `push` would take several times the memory of a slice of this one.
  const run: number[] = [];
  let length = 0;
  let text = '';
  for (let index = 0; index < ids.ends.length; index++) {
    const number = numbers.getNumber(ids, index);
    if (!among.has(number)) continue;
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

/** Reads an index as one row for each text. It gives `undefined` if a text is longer than its key, or a list came back cut. */
async function readGrouped(
  { numbers, query: { executor } }: Matches,
  { node, among }: ValueRequest,
  index: SearchIndex,
): Promise<OwnedValue[] | undefined> {
  const { db } = executor;
  const rows = await executor.selectLarge<JoinedRow & { text: string }>(
    sql`SELECT ${index.key} AS text, ${buildJoinedColumns(db, [ID])} ${buildIndexScan(db, index, [node.id], buildHasValueSql(index))} GROUP BY ${index.key}`,
  );
  const values: OwnedValue[] = [];
  for (const row of rows) {
    const ids = parseJoinedRow(db, row)?.[0];
    if (!ids || (index.isWhole !== true && !fitsIndex(row.text)))
      return undefined;
    const owners: number[] = [];
    for (let at = 0; at < ids.ends.length; at++) {
      const number = numbers.getNumber(ids, at);
      if (among.has(number)) owners.push(number);
    }
    values.push({ text: row.text, owners });
  }
  return values;
}

/** Reads all of a field's values from the indexes, and keeps those of the wanted owners. */
async function scanValues(
  matches: Matches,
  request: ValueRequest,
): Promise<OwnedValue[]> {
  const { executor } = matches.query;
  const { db } = executor;
  const { node, among, hasFewValues } = request;
  let values: OwnedValue[] = [];
  const reads: ColumnRead[] = [];
  for (const index of getSearchIndexes(db)) {
    const grouped =
      hasFewValues && index.isWhole
        ? await readGrouped(matches, request, index)
        : undefined;
    if (grouped) values = grouped;
    else
      reads.push({
        columns: [ID, buildIndexExpression(db, index, ({ value }) => value)],
        from: buildIndexScan(db, index, [node.id], buildHasValueSql(index)),
      });
  }
  for (const pairs of await readJoined(executor, reads))
    collect(values, pairs, matches.numbers, among);
  return values;
}

/** Looks up the values of a few owners. One visit to each owner serves all the fields. */
async function lookUpValues(
  { numbers, query: { executor } }: Matches,
  requests: ValueRequest[],
  owners: OwnerSet,
): Promise<OwnedValue[][]> {
  const { db, dialect } = executor;
  const typeIds = requests.map(({ node }) => node.id);
  const columns = [ID, dialect.asText(sql`_c.content_type_id`), sql`_c.value`];
  // Without a hint, adding 0 keeps the database from starting with the type's index.
  const from = sql`FROM ${db.tables.contents} _c ${dialect.useOwnerIndex(db)}
    WHERE ${ID} IN ${list(numbers.toIds(owners))} AND _c.content_type_id${dialect.hasIndexHints ? NOTHING : sql` + 0`} IN ${list(typeIds)} AND _c.value IS NOT NULL`;
  const [[ids, types, values]] = await readJoined(executor, [
    { columns, from },
  ]);
  const [typeTexts, texts] = [types, values].map(toTexts);
  return requests.map(({ node, among }) => {
    const byText = new Map<string, number[]>();
    texts.forEach((text, index) => {
      if (Number(typeTexts[index]) !== node.id) return;
      const number = numbers.getNumber(ids, index);
      if (among.has(number) && !byText.get(text)?.push(number))
        byText.set(text, [number]);
    });
    return [...byText].map(([text, owners]) => ({ text, owners }));
  });
}

/** For each field, the values and items that its owners store, in no order. One text may come more than once. */
async function loadStoredValues(
  matches: Matches,
  requests: ValueRequest[],
): Promise<Map<ValueRequest, OwnedValue[]>> {
  const few = requests.filter(({ among }) => matches.areFew(among));
  const owners = few.reduce(
    (together, { among }) => together.union(among),
    matches.numbers.fromIds([]),
  );
  const lookedUp = matches.areFew(owners, few.length) ? few : [];
  const found = new Map<ValueRequest, OwnedValue[]>();
  const tasks = difference(requests, lookedUp).map((request) => async () => {
    found.set(request, await scanValues(matches, request));
  });
  if (lookedUp.length > 0)
    tasks.push(async () => {
      const values = await lookUpValues(matches, lookedUp, owners);
      lookedUp.forEach((request, index) => found.set(request, values[index]));
    });
  await runInPairs(matches.query.executor, tasks);
  return found;
}

async function addFallbacks(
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
    const areEmpty = await matches.select(storesEmptyList(node), among);
    for (const marker of markers)
      marker.owners = marker.owners.filter((number) => !areEmpty.has(number));
  }
  const options = { defaults, ancestry: matches.query.ancestry };
  if (node.format === 'map' && getInheritance(node, options).sources.length > 0)
    return loadMergedMaps(matches, { node, among }, values, options);
  for (const fallback of getFallbacks(node, options))
    for (const value of await loadFallbackValues(matches, fallback, among))
      values.push(value);
  return values.filter(({ owners }) => owners.length > 0);
}

/** For each field, its stored values, the inherited ones and the default. Owners with null or no value are left out. */
export async function loadEffectiveValues(
  matches: Matches,
  given: ValueRequest[],
  defaults: boolean,
): Promise<OwnedValue[][]> {
  const { executor, ancestry } = matches.query;
  const requests: ValueRequest[] = [];
  for (const request of given) {
    const applies = fieldApplies(request.node, executor.dialect, ancestry);
    const among = await matches.select(applies, request.among);
    requests.push({ ...request, among });
  }
  const stored = await loadStoredValues(matches, requests);
  const effective: OwnedValue[][] = [];
  for (const request of requests)
    effective.push(
      await addFallbacks(matches, request, stored.get(request)!, defaults),
    );
  return effective;
}
