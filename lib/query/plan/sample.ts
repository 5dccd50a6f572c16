// Cuts many matches down to those near the start of a sort, without reading the value of each. A sample of them gives
// a value that is likely to be just past the page's end, and the sort's index gives the owners that come no later.
import { buildComparison } from '../filter/comparisons';
import {
  getFieldOrdering,
  hasCustomOrder,
  isFieldKey,
  type FieldKey,
} from '../filter/compile-sort';
import { createFieldSubject } from '../filter/field-subjects';
import { costModel, type Sample } from './cost-model';
import type { Matches } from './matches';
import type { OwnerSet } from './owner-set';
import { getRanking, groupInOrder } from './ranking';
import { loadEffectiveValues } from './value-loader';

/** The text at the sample's place. It is `undefined` if the sample has too few values, or if too many matches seem to tie there. */
async function loadSampledText(
  matches: Matches,
  { node, fallbacks, direction }: FieldKey,
  { size, place }: Sample,
): Promise<string | undefined> {
  const { query, numbers, estimates } = matches;
  const population = matches.owners.toArray();
  const gap = population.length / size;
  const among = numbers.fromNumbers(
    Array.from({ length: size }, (_, at) => population[Math.floor(at * gap)]),
  );
  const [values] = await loadEffectiveValues(
    matches,
    [{ node, among }],
    fallbacks.defaults,
  );
  const groups = groupInOrder(values, getRanking(query.dialect, node));
  let passed = 0;
  for (const group of direction === 'ASC' ? groups : groups.toReversed()) {
    for (const { owners } of group) passed += owners.length;
    if (passed >= place)
      return passed * gap <= estimates.budget ? group[0].text : undefined;
  }
  return undefined;
}

/** The matches that come first in the sort's order: at least `end` of them, and perhaps all. */
export async function cutBySample(
  matches: Matches,
  end: number,
): Promise<OwnerSet> {
  const { query, owners, estimates, evaluator } = matches;
  const { tree, dialect, keys } = query;
  const [key] = keys;
  if (!key || !isFieldKey(key) || hasCustomOrder(key)) return owners;
  const { node, fallbacks, direction } = key;
  const sample =
    getFieldOrdering(dialect, node).index &&
    costModel.getSample(owners.size, end, estimates.budget);
  const text = sample && (await loadSampledText(matches, key, sample));
  if (text === undefined || node.codec.print(node.codec.parse(text)) !== text)
    return owners;

  const isNoLater = createFieldSubject(
    { tree, dialect, ...fallbacks },
    node,
  ).value(
    buildComparison(
      node.codec.kind as 'string',
      dialect,
      direction === 'ASC' ? '<=' : '>=',
      text,
    ),
  );
  const first = owners.intersection(await evaluator.evaluate(isNoLater));
  return first.size >= end ? first : owners;
}
