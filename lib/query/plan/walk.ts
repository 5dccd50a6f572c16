// The walk takes the owners that come first in the sort's order, and tests the condition on them alone. If they fill
// the page, no later owner could be on it. It takes a few steps at most, within the budget, and otherwise gives up.
import { listClauses } from '../../fields/tree/when';
import { buildEqualityTest, fitsIndex } from '../filter/comparisons';
import { isFieldKey, type FieldKey } from '../filter/compile-sort';
import { all, isHasRow, type Condition } from '../filter/conditions';
import { valuePasses } from '../filter/effective-values';
import { isNarrowed, type Hit, type OwnerQuery } from '../sql/finder';
import { getBoundingLeaves, KEYS_PER_LOOKUP, MAX_LISTED } from './cost-model';
import { loadFirstOwners, loadFirstText } from './index-order';
import { LeafReader } from './leaf-reader';
import { loadIds, loadPage } from './page-loader';

const MAX_STEPS = 3;

/** The owners that come before all others. */
interface Start {
  ids: string[];
  /** Whether no other owner can match. */
  isAll: boolean;
}

async function loadStartByField(
  query: OwnerQuery,
  key: FieldKey,
  size: number,
): Promise<Start> {
  const ids = await loadFirstOwners(query, key, size);
  const given = query.ids && new Set(query.ids);
  return { ids: ids.filter((id) => given?.has(id) ?? true), isAll: false };
}

async function loadStartByColumns(
  query: OwnerQuery,
  size: number,
): Promise<Start> {
  const ids = await loadIds({ ...query, condition: true }, { limit: size });
  // An include may repeat an owner, so that a short list doesn't show that there are no more.
  return { ids, isAll: ids.length < size && !query.options.include };
}

/** How many owners the next step should take in, or 0 to give up. The last one asked for `size`, got `taken` and matched `found`. */
function getNextSize(
  pageEnd: number,
  budget: number,
  { size, taken, found }: Record<'size' | 'taken' | 'found', number>,
): number {
  const expected = (taken * pageEnd) / (found || 0.5);
  if (expected > budget || size >= budget) return 0;
  return Math.ceil(Math.min(Math.max(expected, size * 2), budget) * 1.5);
}

const isInKeyOrder = ({ keys, options, store }: OwnerQuery): boolean =>
  keys.length === 0 && !options.order && store.owners?.kind === 'integer';

/**
 * The lengths of the two steps of a walk in the order of the owners' keys. There the database stops by itself once the
 * page is full, so a step that is too long costs nothing. The second is taken only if the first finds an owner.
 */
const getKeySteps = (budget: number): number[] => [
  Math.ceil(budget / 4),
  budget * 2,
];

/** The key that has so many owners before it. */
async function loadKeyAt(
  query: OwnerQuery,
  offset: number,
): Promise<string | undefined> {
  const unfiltered = { ...query, condition: true };
  return (await loadIds(unfiltered, { offset, limit: 1 }))[0];
}

async function walkKeys(
  query: OwnerQuery,
  pageEnd: number,
  steps: number[],
): Promise<string[] | undefined> {
  for (const step of steps) {
    const upTo = await loadKeyAt(query, step);
    const found = await loadIds({ ...query, upTo }, { limit: pageEnd });
    if (found.length >= pageEnd || (!upTo && !query.options.include))
      return found;
    if (found.length === 0) break;
  }
  return undefined;
}

/** The text of the first value in a key's order, or `undefined` if the index can't tell for sure. */
async function loadFirstValue(
  query: OwnerQuery,
  key: FieldKey,
): Promise<string | undefined> {
  const { codec } = key.node;
  if (codec.kind === 'boolean') return String(key.direction === 'DESC');
  if (codec.kind === 'decimal') return undefined;
  const text = await loadFirstText(query, key);
  return text !== undefined &&
    fitsIndex(text) &&
    codec.print(codec.parse(text)) === text
    ? text
    : undefined;
}

/** Ids that include all who meet a condition, if the indexes give few enough to be listed. */
async function loadFewOwners(
  query: OwnerQuery,
  condition: Condition,
  budget: number,
): Promise<string[] | undefined> {
  if (query.ids) return undefined;
  const needsLookups =
    !isHasRow(condition) || query.condition !== true || query.keys.length > 0;
  const cap = Math.min(
    needsLookups ? budget : budget * KEYS_PER_LOOKUP,
    MAX_LISTED,
  );
  const leaves = new LeafReader(query.executor);
  await leaves.readRare(getBoundingLeaves(condition), cap);
  return leaves.listBound(condition, cap);
}

/** If many owners share the first value, the page may lie among them, in the order of the remaining keys. */
async function walkFirstValue(
  query: OwnerQuery,
  pageEnd: number,
  budget: number,
): Promise<string[] | undefined> {
  const [key, ...keys] = query.keys as [FieldKey];
  const text = await loadFirstValue(query, key);
  if (text === undefined) return undefined;
  const { node, fallbacks } = key;
  const test = buildEqualityTest(node.codec.kind as 'string', query.dialect, [
    text,
  ]);
  const hasFirstValue = valuePasses(node, test, fallbacks);
  const rest = { ...query, keys, breaksTies: true };
  const tied = await loadFewOwners(rest, hasFirstValue, budget);
  const withValue = {
    ...rest,
    condition: all([hasFirstValue, query.condition]),
  };
  const ids = tied
    ? await loadIds(
        { ...(isHasRow(hasFirstValue) ? rest : withValue), ids: tied },
        { limit: pageEnd },
      )
    : await walkInOrder(withValue, pageEnd, budget);
  return ids && ids.length >= pageEnd ? ids : undefined;
}

/** The ids of the owners up to the end of the page, or `undefined` if the walk gave up. */
async function walkInOrder(
  query: OwnerQuery,
  pageEnd: number,
  budget: number,
): Promise<string[] | undefined> {
  const { keys, condition, options, store } = query;
  const [key] = keys;
  const byField = key !== undefined && isFieldKey(key);
  // Only a lookup for each owner could break the ties of one of its columns by a field.
  if (!byField && keys.some(isFieldKey)) return undefined;
  // The index also holds the values that are kept while their field doesn't apply.
  if (byField && listClauses(key.node).length > 0) return undefined;
  if (isInKeyOrder(query)) return walkKeys(query, pageEnd, getKeySteps(budget));
  const takesAll =
    condition === true && !options.where && store.tenant === undefined;
  let size = takesAll ? pageEnd * 2 : Math.min(pageEnd * 10, budget);

  for (let step = 1; step <= MAX_STEPS && size > 0; step++) {
    const { ids, isAll } = byField
      ? await loadStartByField(query, key, size)
      : await loadStartByColumns(query, size);
    if (byField && ids.length === 0)
      return walkFirstValue(query, pageEnd, budget);
    const found = await loadIds({ ...query, ids }, { limit: pageEnd });
    if (found.length >= pageEnd || isAll) return found;
    if (!byField && step > 1) break;
    // In the order of the owners' columns, a long second step also finds out whether there are only a few owners.
    size = byField
      ? getNextSize(pageEnd, budget, {
          size,
          taken: Math.max(ids.length, size / 2),
          found: found.length,
        })
      : budget * 2;
  }
  return undefined;
}

/** The key at which a store's first step ends. It is kept as long as the count of the owners is, and any key would give the same answer. */
const firstStepEnds = new WeakMap<object, string | undefined>();

/** The page, or `undefined` if the walk gave up. If the page has no sort, the first step tries to load it at once. */
export async function findByWalk(
  query: OwnerQuery,
  pageEnd: number,
  budget: number,
): Promise<Hit[] | undefined> {
  const { finder, options, ofStore } = query;
  const { ownerCount } = ofStore;
  let ids: string[] | undefined;
  if (
    ownerCount &&
    isInKeyOrder(query) &&
    !isNarrowed(query) &&
    finder.canDiscard(query)
  ) {
    const [first, second] = getKeySteps(budget);
    const upTo =
      firstStepEnds.get(ownerCount) ?? (await loadKeyAt(query, first));
    firstStepEnds.set(ownerCount, upTo);
    const hits = await loadPage({ ...query, upTo });
    if (hits.length === options.limit || !upTo) return hits;
    if (hits.length > 0 || options.offset)
      ids = await walkKeys(query, pageEnd, [second]);
  } else ids = await walkInOrder(query, pageEnd, budget);
  return ids && loadPage({ ...query, ids });
}
