// Puts matching owners in order in memory, as far as a page needs. They start as one run of ties. Each sort key splits
// the runs by that key, and the runs that lie outside the page are dropped, until few enough owners are left for the
// database to finish.
import { compareCodePoints } from '../filter/comparisons';
import { foldCase } from '../filter/case-folding';
import { joinIds } from '../sql/joined-texts';
import type { Matches } from './matches';
import { numbersIn, sizeOf, type Mask } from './owner-set';
import { cutBySample } from './sample';
import {
  groupInOrder,
  getRanking,
  loadEffectiveValues,
  type Ranking,
  type ShownValue,
} from './value-loader';
import {
  isBeyondSql,
  isFieldKey,
  getFieldOrdering,
  type AttributeKey,
  type FieldKey,
  type SortKey,
} from '../filter/compile-sort';

/** Each owner's place by one key, by its number. Owners that tie have the same. */
type Ranks = Float64Array;

/** The rank of owners with no value, in both directions. */
const LAST = Infinity;

const IGNORING_CASE: Ranking = { rough: () => 0, compare: compareCodePoints };

/** Leaves out most of the values that come after the first `end` owners. Every so many of them give a bound. */
function earliest(
  values: ShownValue[],
  { rough, compare }: Required<Ranking>,
  sign: number,
  end: number,
): ShownValue[] {
  const valid = values.filter(({ text }) => rough(text) !== undefined);
  const order = (a: ShownValue, b: ShownValue): number =>
    sign * (rough(a.text)! - rough(b.text)! || compare(a.text, b.text));
  const gap = Math.ceil(Math.sqrt(valid.length / end));
  // The sample alone has `end` owners up to the bound.
  const bound = valid.filter((_, index) => index % gap === 0).sort(order)[end];
  return bound ? valid.filter((value) => order(value, bound) <= 0) : valid;
}

/** The owners after the first `end` may be ranked `LAST`. */
function ranksOf(
  { numbers }: Matches,
  values: ShownValue[],
  ranking: Ranking,
  { direction, ignoreCase }: SortKey,
  end: number,
): Ranks {
  const ranks = new Float64Array(numbers.all.length).fill(LAST);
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
  const folded = ignoreCase
    ? values.map(({ text, owners }) => ({ text: foldCase(text), owners }))
    : values;
  const wanted =
    end * 4 < folded.length
      ? earliest(folded, { rough, compare }, sign, end)
      : folded;
  groupInOrder(wanted, ranking).forEach((group, rank) => {
    for (const { owners } of group)
      for (const number of owners) ranks[number] = sign * (rank + 1);
  });
  return ranks;
}

/** A value that is none of the choices comes after them. */
function byChoice(
  { node: { codec, options } }: FieldKey,
  natural: Ranking,
): Ranking {
  const choices = (options.rules!.enum as unknown[]).flatMap(
    (choice) => codec.print(choice) ?? [],
  );
  const places = new Map(choices.map((text, place) => [text, place]));
  const placeOf = (text: string): number =>
    places.get(codec.print(codec.parse(text))!) ?? choices.length;
  return {
    rough: (text) =>
      natural.rough(text) === undefined ? undefined : placeOf(text),
    compare: (a, b) =>
      natural.rough(a)! - natural.rough(b)! || (natural.compare?.(a, b) ?? 0),
  };
}

async function fieldRanks(
  matches: Matches,
  key: FieldKey,
  among: Mask,
  end: number,
): Promise<Ranks> {
  const { node, fallbacks: showing } = key;
  const natural = getRanking(
    node,
    getFieldOrdering(matches.query.store.engine.db.dialect, node).compare,
  );
  const [values] = await loadEffectiveValues(
    matches,
    [
      {
        node,
        among,
        hasFewValues: key.byChoice || node.codec.kind === 'boolean',
      },
    ],
    showing.defaults,
  );
  return ranksOf(
    matches,
    values,
    key.byChoice ? byChoice(key, natural) : natural,
    key,
    end,
  );
}

/** The ranks by one of the owner's columns, or with no `key` by all that follows the sort's keys: the `order`, then the id. */
async function ownerRanks(
  matches: Matches,
  key: AttributeKey | undefined,
  among: Mask,
  end: number,
): Promise<Ranks> {
  const { numbers, query: search } = matches;
  const { finder, options } = search;
  const ranks = new Float64Array(among.length).fill(LAST);

  const rows = await finder.firstIds(
    {
      ...search,
      condition: true,
      ids: matches.areFew(among) ? numbers.idsOf(among) : search.ids,
      keys: key && !key.ignoreCase ? [key] : [],
      breaksTies: !key && search.keys.length > 0,
      options: key ? { ...options, order: undefined } : options,
    },
    undefined,
    key?.attribute,
  );
  const ids = joinIds(rows.map(({ id }) => id));
  if (key?.ignoreCase) {
    const values: ShownValue[] = [];
    const seen = numbers.maskOf();
    rows.forEach(({ text }, index) => {
      const number = numbers.numberAt(ids, index);
      if (typeof text !== 'string' || !among[number] || seen[number]) return;
      seen[number] = 1;
      values.push({ text, owners: [number] });
    });
    return ranksOf(matches, values, IGNORING_CASE, key, end);
  }
  let rank = 0;
  rows.forEach(({ text }, index) => {
    if (!key || text !== rows[index - 1]?.text) rank++;
    const number = numbers.numberAt(ids, index);
    if (ranks[number] === LAST) ranks[number] = rank;
  });
  return ranks;
}

/** Splits a run by rank, and keeps the parts that overlap the places from `start` up to `end`. */
function split(
  run: number[],
  ranks: Ranks,
  start: number,
  end: number,
): { runs: number[][]; before: number } {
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

/**
 * The ids of some matches that include those at the places from `start` up to `end`, and how many matches come before
 * them. If a key is beyond SQL, they are exactly those and in order.
 */
export async function narrowToPage(
  matches: Matches,
  start: number,
  end: number,
): Promise<{ ids: string[]; before: number }> {
  const { numbers, query: search } = matches;
  const mustFinish = search.keys.some(isBeyondSql);
  if (sizeOf(matches.mask) <= start || end <= start)
    return { ids: [], before: start };
  let runs = [numbersIn(await cutBySample(matches, end))];
  let before = 0;
  const joined = (some: number[][]): number[] =>
    some.length === 1 ? some[0] : some.flat();
  const idsOf = (some: number[]): string[] =>
    some.map((number) => numbers.idOf(number));

  for (const key of [...search.keys, undefined]) {
    // Each run is in the order of its numbers.
    if (!key && !search.options.order && matches.areInKeyOrder) {
      const ids = idsOf(joined(runs).slice(start - before, end - before));
      return { ids, before: start };
    }
    const among = numbers.maskAt(
      joined(runs.filter((run) => !mustFinish || run.length > 1)),
    );
    if (mustFinish ? !among.includes(1) : matches.areFew(among)) break;
    // In a later run, the page may need an owner whatever its rank.
    const wanted = runs.length === 1 ? end - before : Infinity;
    const ranks =
      key && isFieldKey(key)
        ? await fieldRanks(matches, key, among, wanted)
        : await ownerRanks(matches, key, among, wanted);
    let place = before;
    runs = runs.flatMap((run, index) => {
      const parts =
        run.length === 1
          ? { runs: [run], before: 0 }
          : split(run, ranks, start - place, end - place);
      if (index === 0) before += parts.before;
      place += run.length;
      return parts.runs;
    });
  }
  return { ids: idsOf(joined(runs)), before };
}
