// Cuts many matches down to those near the start of a sort, without reading the value of each. A sample of them gives
// a value that is likely just past the page's end, and the sort's index gives the ids that come no later.
import { buildComparison } from '../filter/comparisons';
import type { Matches } from './matches';
import { intersection, numbersIn, sizeOf, type Mask } from './owner-set';
import { planner, type Sample } from './cost-model';
import { groupInOrder, getRanking, loadEffectiveValues } from './value-loader';
import {
  isBeyondSql,
  isFieldKey,
  getFieldOrdering,
  type FieldKey,
} from '../filter/compile-sort';
import { createFieldSubject } from '../filter/field-subjects';

/** The text at the sample's place. `undefined` if it has too few values, or if too many matches seem to tie there. */
async function sampledText(
  matches: Matches,
  { node, fallbacks: showing, direction }: FieldKey,
  { size, place }: Sample,
): Promise<string | undefined> {
  const { query: search, numbers, findings } = matches;
  const all = numbersIn(matches.mask);
  const gap = all.length / size;
  const among = numbers.maskAt(
    Array.from({ length: size }, (_, index) => all[Math.floor(index * gap)]),
  );
  const [values] = await loadEffectiveValues(
    matches,
    [{ node, among }],
    showing.defaults,
  );
  const { compare } = getFieldOrdering(search.store.engine.db.dialect, node);
  const groups = groupInOrder(values, getRanking(node, compare));
  let passed = 0;
  for (const group of direction === 'ASC' ? groups : groups.toReversed()) {
    for (const { owners } of group) passed += owners.length;
    if (passed >= place)
      return passed * gap <= findings.budget ? group[0].text : undefined;
  }
  return undefined;
}

/** The matches that come first in the sort's order: at least `end` of them, and perhaps all. */
export async function cutBySample(
  matches: Matches,
  end: number,
): Promise<Mask> {
  const { query: search, mask, findings } = matches;
  const { dialect } = search.store.engine.db;
  const [key] = search.keys;
  if (!key || !isFieldKey(key) || isBeyondSql(key)) return mask;
  const { node, fallbacks: showing, direction } = key;
  const sample =
    getFieldOrdering(dialect, node).index &&
    planner.sampleFor(sizeOf(mask), end, findings.budget);
  const text = sample && (await sampledText(matches, key, sample));
  if (text === undefined || node.codec.print(node.codec.parse(text)) !== text)
    return mask;

  const test = buildComparison(
    node.codec.kind as 'string',
    dialect,
    direction === 'ASC' ? '<=' : '>=',
    text,
  );
  const context = {
    tree: search.tree,
    dialect,
    ...showing,
  };
  const first = intersection(
    mask,
    await matches.byIndexes(createFieldSubject(context, node).value(test)),
  );
  return sizeOf(first) >= end ? first : mask;
}
