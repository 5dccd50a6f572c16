// Puts matching owners in order in memory, as far as a page needs. They start as one run of ties. Each sort key splits
// the runs by that key, and the runs that lie outside the page are dropped, until few enough owners are left for the
// database to finish.
import { compareCodePoints } from './comparisons';
import { foldCase } from './case-folding';
import type { Matches } from './matches';
import { numbersIn, type Mask } from './owner-numbers';
import {
  inOrder,
  rankingOf,
  shownValues,
  type Ranking,
  type ShownValue,
} from './shown-values';
import {
  isBeyondSql,
  isFieldKey,
  orderingFor,
  type AttributeKey,
  type FieldKey,
  type SortKey,
} from './sort';

/** Each owner's place by one key, by its number. Owners that tie have the same. */
type Ranks = Int32Array;

/** The rank of owners with no value, in both directions. */
const LAST = 2 ** 31 - 1;

const IGNORING_CASE: Ranking = { rough: () => 0, compare: compareCodePoints };

function ranksOf(
  { numbers }: Matches,
  values: ShownValue[],
  ranking: Ranking,
  { direction, ignoreCase }: SortKey,
): Ranks {
  const folded = ignoreCase
    ? values.map(({ text, owners }) => ({ text: foldCase(text), owners }))
    : values;
  const groups = inOrder(folded, ranking);
  if (direction === 'DESC') groups.reverse();
  const ranks = new Int32Array(numbers.all.length).fill(LAST);
  groups.forEach((group, rank) => {
    for (const { owners } of group)
      for (const number of owners) ranks[number] = rank;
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
      natural.rough(a)! - natural.rough(b)! || natural.compare(a, b),
  };
}

async function fieldRanks(
  matches: Matches,
  key: FieldKey,
  among: Mask,
): Promise<Ranks> {
  const { node, fallback } = key;
  const natural = rankingOf(
    node,
    orderingFor(matches.search.store.engine.db.dialect, node).compare,
  );
  const values = await shownValues(
    matches,
    node,
    among,
    fallback !== undefined,
  );
  return ranksOf(
    matches,
    values,
    key.byChoice ? byChoice(key, natural) : natural,
    key,
  );
}

/** The ranks by one of the owner's columns, or with no `key` by all that follows the sort's keys: the `order`, then the id. */
async function ownerRanks(
  matches: Matches,
  key: AttributeKey | undefined,
  among: Mask,
): Promise<Ranks> {
  const { numbers, search } = matches;
  const { store, finder, options } = search;
  const ranks = new Int32Array(among.length).fill(LAST);
  if (
    !key &&
    !options.order &&
    numbers.areInOrder &&
    store.owners?.kind === 'integer'
  )
    return ranks.map((_, number) => number);

  const rows = await finder.firstIds(
    {
      ...search,
      condition: true,
      ids: matches.areFew(among) ? numbers.idsOf(among) : search.ids,
      keys: key ? [key] : [],
      breaksTies: search.keys.length > 0,
      options: key ? { ...options, order: undefined } : options,
    },
    undefined,
    key?.attribute,
  );
  if (key?.ignoreCase) {
    const values = rows.flatMap(({ id, text }) =>
      typeof text === 'string' ? { text, owners: [numbers.numberAt(id)] } : [],
    );
    return ranksOf(matches, values, IGNORING_CASE, key);
  }
  let rank = 0;
  rows.forEach(({ id, text }, index) => {
    if (!key || text !== rows[index - 1]?.text) rank++;
    const number = numbers.numberAt(id);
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
  const sorted = Int32Array.from(run, (number) => ranks[number]).sort();
  const [low, high] = [
    sorted[Math.max(start, 0)],
    sorted[Math.min(end, run.length) - 1],
  ];
  const byRank = new Map<number, number[]>();
  for (const number of run) {
    const rank = ranks[number];
    if (rank < low || rank > high) continue;
    if (!byRank.get(rank)?.push(number)) byRank.set(rank, [number]);
  }
  return {
    runs: [...byRank].sort(([a], [b]) => a - b).map(([, each]) => each),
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
  const { numbers, search } = matches;
  const mustFinish = search.keys.some(isBeyondSql);
  let runs = [numbersIn(matches.mask)];
  let before = 0;
  if (runs[0].length <= start || end <= start)
    return { ids: [], before: start };

  for (const key of [...search.keys, undefined]) {
    const among = numbers.maskOf();
    for (const run of runs)
      if (!mustFinish || run.length > 1)
        for (const number of run) among[number] = 1;
    if (mustFinish ? !among.includes(1) : matches.areFew(among)) break;
    const ranks =
      key && isFieldKey(key)
        ? await fieldRanks(matches, key, among)
        : await ownerRanks(matches, key, among);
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
  return { ids: runs.flat().map((number) => numbers.idOf(number)), before };
}
