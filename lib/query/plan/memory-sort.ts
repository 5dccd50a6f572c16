// Sorts matches in memory, as far as a page needs. They start as one run of ties. Each sort key splits the runs, and
// the runs that lie outside the page are dropped.
import type { FieldNode } from '../../fields/tree';
import { join, sql } from '../../sql/fragment';
import { foldCase } from '../filter/case-folding';
import { compareCodePoints } from '../filter/comparisons';
import {
  isFieldKey,
  type AttributeKey,
  type FieldKey,
  type SortKey,
} from '../filter/compile-sort';
import type { BuildColumn, OwnerQuery } from '../sql/finder';
import { joinIds } from '../sql/joined-texts';
import { buildOrderSql, buildSortValue } from '../sql/value-sql';
import type { Matches } from './matches';
import type { OwnerSet } from './owner-set';
import {
  getRanking,
  groupInOrder,
  type OwnedValue,
  type Ranking,
} from './ranking';
import { cutBySample } from './sample';
import { loadEffectiveValues } from './value-loader';

/** Each owner's place by one key, at the owner's number. Owners that tie have the same rank. */
type Ranks = Float64Array;

/** The rank of owners with no value, in both directions. */
const LAST = Infinity;

const BY_CODE_POINT: Ranking = { rough: () => 0, compare: compareCodePoints };

const createRanks = ({ numbers }: Matches): Ranks =>
  new Float64Array(numbers.capacity).fill(LAST);

/** Drops most of the values that come after the first `end` owners, so that fewer need sorting. */
function keepEarliest(
  values: OwnedValue[],
  { rough, compare }: Required<Ranking>,
  sign: number,
  end: number,
): OwnedValue[] {
  const valid = values.filter(({ text }) => rough(text) !== undefined);
  const order = (a: OwnedValue, b: OwnedValue): number =>
    sign * (rough(a.text)! - rough(b.text)! || compare(a.text, b.text));
  const gap = Math.ceil(Math.sqrt(valid.length / end));
  // This sample alone has `end` owners up to the bound, so no later value can be needed.
  const bound = valid.filter((_, index) => index % gap === 0).sort(order)[end];
  return bound ? valid.filter((value) => order(value, bound) <= 0) : valid;
}

/** Ranks owners by their values. Those after the first `end` may get `LAST`. */
function rankValues(
  matches: Matches,
  values: OwnedValue[],
  ranking: Ranking,
  { direction, ignoreCase }: SortKey,
  end: number,
): Ranks {
  const ranks = createRanks(matches);
  const sign = direction === 'ASC' ? 1 : -1;
  const { rough, compare } = ranking;
  if (!compare) {
    for (const { text, owners } of values) {
      const rank = rough(text);
      // Adding 0 turns -0 into 0, which a typed array would sort after it.
      if (rank !== undefined)
        for (const number of owners) ranks[number] = sign * rank + 0;
    }
    return ranks;
  }
  const compared = ignoreCase
    ? values.map(({ text, owners }) => ({ text: foldCase(text), owners }))
    : values;
  const wanted =
    end * 4 < compared.length
      ? keepEarliest(compared, { rough, compare }, sign, end)
      : compared;
  groupInOrder(wanted, ranking).forEach((group, rank) => {
    for (const { owners } of group)
      for (const number of owners) ranks[number] = sign * (rank + 1);
  });
  return ranks;
}

/** The order of a field's choices. A value that is none of them comes after them. */
function getChoiceRanking(
  { codec, options }: FieldNode,
  natural: Ranking,
): Ranking {
  const choices = (options.rules!.enum as unknown[]).flatMap(
    (choice) => codec.print(choice) ?? [],
  );
  const places = new Map(choices.map((text, place) => [text, place]));
  const getPlace = (text: string): number =>
    places.get(codec.print(codec.parse(text))!) ?? choices.length;
  return {
    rough: (text) =>
      natural.rough(text) === undefined ? undefined : getPlace(text),
    compare: (a, b) =>
      natural.rough(a)! - natural.rough(b)! || (natural.compare?.(a, b) ?? 0),
  };
}

async function rankByField(
  matches: Matches,
  key: FieldKey,
  among: OwnerSet,
  end: number,
): Promise<Ranks> {
  const { node, fallbacks, byChoice } = key;
  const natural = getRanking(matches.query.dialect, node);
  const hasFewValues = byChoice || node.codec.kind === 'boolean';
  const [values] = await loadEffectiveValues(
    matches,
    [{ node, among, hasFewValues }],
    fallbacks.defaults,
  );
  const ranking = byChoice ? getChoiceRanking(node, natural) : natural;
  return rankValues(matches, values, ranking, key, end);
}

/** Reads the wanted owners from the model's table in the order of `changes`, each once and with its number. */
async function readOwners(
  matches: Matches,
  among: OwnerSet,
  changes: Partial<OwnerQuery>,
  buildColumn?: BuildColumn,
): Promise<{ number: number; value: unknown }[]> {
  const { numbers, query } = matches;
  const rows = await query.finder.readSorted(
    {
      ...query,
      condition: true,
      ids: matches.areFew(among) ? numbers.toIds(among) : query.ids,
      keys: [],
      ...changes,
    },
    { buildColumn },
  );
  const ids = joinIds(rows.map(({ id }) => id));
  const seen = numbers.fromIds([]);
  return rows.flatMap(({ value }, index) => {
    const number = numbers.getNumber(ids, index);
    if (!among.has(number) || seen.has(number)) return [];
    seen.add(number);
    return { number, value };
  });
}

/** Ranks owners by one of their columns. Texts are compared here. For any other type, only the database knows which values are equal. */
async function rankByAttribute(
  matches: Matches,
  key: AttributeKey,
  among: OwnerSet,
  end: number,
): Promise<Ranks> {
  const { store, executor, options } = matches.query;
  const owners = await readOwners(
    matches,
    among,
    { options: { ...options, order: undefined } },
    (owner) =>
      key.isText
        ? buildSortValue(executor.db, owner, key)
        : sql`DENSE_RANK() OVER (ORDER BY ${join(buildOrderSql(store, owner, [key]))})`,
  );
  if (key.isText) {
    const values = owners.flatMap(({ number, value }) =>
      typeof value === 'string' ? { text: value, owners: [number] } : [],
    );
    return rankValues(matches, values, BY_CODE_POINT, key, end);
  }
  const ranks = createRanks(matches);
  for (const { number, value } of owners) ranks[number] = Number(value);
  return ranks;
}

/** Ranks owners by what breaks the ties of the sort's keys: the call's `order`, and then the id. */
async function rankTies(matches: Matches, among: OwnerSet): Promise<Ranks> {
  const breaksTies = matches.query.keys.length > 0 || matches.query.breaksTies;
  const ranks = createRanks(matches);
  const owners = await readOwners(matches, among, { breaksTies });
  owners.forEach(({ number }, rank) => (ranks[number] = rank));
  return ranks;
}

/** Splits a run by rank, and keeps the parts that overlap the places from `start` up to `end`. */
function splitRun(
  run: number[],
  ranks: Ranks,
  start: number,
  end: number,
): { runs: number[][]; before: number } {
  if (run.length === 1) return { runs: [run], before: 0 };
  const sorted = new Float64Array(run.length);
  let ranked = 0;
  for (let at = 0; at < run.length; at++)
    if (ranks[run[at]] !== LAST) sorted[ranked++] = ranks[run[at]];
  sorted.fill(LAST, ranked).subarray(0, ranked).sort();
  const [low, high] = [
    sorted[Math.max(start, 0)],
    sorted[Math.min(end, run.length) - 1],
  ];
  const byRank = new Map<number, number[]>();
  const unranked: number[] = [];
  for (let at = 0; at < run.length; at++) {
    const number = run[at];
    const rank = ranks[number];
    if (rank < low || rank > high) continue;
    if (rank === LAST) unranked.push(number);
    else if (!byRank.get(rank)?.push(number)) byRank.set(rank, [number]);
  }
  if (unranked.length > 0) byRank.set(LAST, unranked);
  return {
    runs: [...byRank]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([, each]) => each),
    before: sorted.indexOf(low),
  };
}

const joinRuns = (runs: number[][]): number[] =>
  runs.length === 1 ? runs[0] : runs.flat();

/**
 * The ids of some matches that include those at the places from `start` up to `end`, and how many matches come before
 * them. It stops as soon as they are few enough for the database to sort. With `isExact`, it goes on until they are
 * exactly those, in order.
 */
export async function narrowToPage(
  matches: Matches,
  start: number,
  end: number,
  isExact = false,
): Promise<{ ids: string[]; before: number }> {
  const { numbers, query } = matches;
  if (matches.owners.size <= start || end <= start)
    return { ids: [], before: start };
  let runs = [(await cutBySample(matches, end)).toArray()];
  let before = 0;
  const toIds = (some: number[]): string[] =>
    some.map((number) => numbers.getId(number));

  for (const key of [...query.keys, undefined]) {
    // Each run is in the order of its numbers, which may be all that is left to sort by.
    if (!key && !query.options.order && matches.areInKeyOrder) {
      const ids = toIds(joinRuns(runs).slice(start - before, end - before));
      return { ids, before: start };
    }
    const among = numbers.fromNumbers(
      joinRuns(runs.filter((run) => !isExact || run.length > 1)),
    );
    if (isExact ? among.isEmpty : matches.areFew(among)) break;
    // In a later run, the page may need an owner whatever its rank.
    const wanted = runs.length === 1 ? end - before : Infinity;
    let ranks: Ranks;
    if (!key) ranks = await rankTies(matches, among);
    else if (isFieldKey(key))
      ranks = await rankByField(matches, key, among, wanted);
    else ranks = await rankByAttribute(matches, key, among, wanted);
    let place = before;
    runs = runs.flatMap((run, index) => {
      const parts = splitRun(run, ranks, start - place, end - place);
      if (index === 0) before += parts.before;
      place += run.length;
      return parts.runs;
    });
  }
  return { ids: toIds(joinRuns(runs)), before };
}
