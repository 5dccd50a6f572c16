// The `walk` plan. It takes the owners that come first in the sort's order, and asks the condition of them alone. If
// they fill the page, no later owner could be on it. It takes a few steps at most, within the budget.
import { listClauses } from '../../fields/tree/when';
import { fitsIndex, buildEqualityTest } from '../filter/comparisons';
import { all, isHasRow, type Condition } from '../filter/conditions';
import { LeafReader } from './estimates';
import {
  fetchOwners,
  firstOwners,
  isNarrowed,
  type Hit,
  type OwnerQuery,
} from '../sql/finder';
import { loadFirstText, loadFirstOwners } from './index-order';
import { toTexts } from '../sql/joined-texts';
import {
  boundOf,
  KEYS_PER_LOOKUP,
  leavesToEstimate,
  MAX_LISTED,
  nextStep,
  walkBudgetFor,
} from './cost-model';
import { valuePasses } from '../filter/effective-values';
import { isFieldKey, type FieldKey } from '../filter/compile-sort';

const MAX_STEPS = 3;

/** The owners that come first, before all others. `isAll`: no other can match. */
interface Start {
  ids: string[];
  isAll: boolean;
}

async function startByField(
  search: OwnerQuery,
  key: FieldKey,
  size: number,
): Promise<Start> {
  const ids = await loadFirstOwners(search, key, size);
  const given = search.ids && new Set(search.ids);
  return { ids: ids.filter((id) => given?.has(id) ?? true), isAll: false };
}

async function startByOwner(search: OwnerQuery, size: number): Promise<Start> {
  const rows = await search.finder.firstIds(
    { ...search, condition: true },
    size,
  );
  return { ids: rows.map(({ id }) => id), isAll: rows.length < size };
}

const isInKeyOrder = ({ keys, options, store }: OwnerQuery): boolean =>
  keys.length === 0 && !options.order && store.owners?.kind === 'integer';

/**
 * The lengths of the two steps in the order of the owners' keys. There the database stops by itself once the page is
 * full, so a step costs nothing for being too long. The second is taken if the first finds anyone.
 */
const keySteps = (budget: number): number[] => [
  Math.ceil(budget / 4),
  budget * 2,
];

/** The key that has so many owners before it. */
async function keyAfter(
  search: OwnerQuery,
  skipped: number,
): Promise<string | undefined> {
  return (await firstOwners({ ...search, condition: true, skipped }, 1))[0];
}

async function walkKeys(
  search: OwnerQuery,
  pageEnd: number,
  steps: number[],
): Promise<string[] | undefined> {
  for (const step of steps) {
    const upTo = await keyAfter(search, step);
    const found = await firstOwners({ ...search, upTo }, pageEnd);
    if (found.length >= pageEnd || (!upTo && !search.options.include))
      return found;
    if (found.length === 0) break;
  }
  return undefined;
}

/** The text of the first value in a key's order; `undefined` where the index can't tell for sure. */
async function firstValue(
  search: OwnerQuery,
  key: FieldKey,
): Promise<string | undefined> {
  const { codec } = key.node;
  if (codec.kind === 'boolean') return String(key.direction === 'DESC');
  if (codec.kind === 'decimal') return undefined;
  const text = await loadFirstText(search, key);
  return text !== undefined &&
    fitsIndex(text) &&
    codec.print(codec.parse(text)) === text
    ? text
    : undefined;
}

/** Some owners that include all who meet a condition, if the indexes give few enough to be listed. */
async function fewOwnersOf(
  search: OwnerQuery,
  condition: Condition,
  budget: number,
): Promise<string[] | undefined> {
  if (search.ids) return undefined;
  const needsLookups =
    !isHasRow(condition) || search.condition !== true || search.keys.length > 0;
  const cap = Math.min(
    needsLookups ? budget : budget * KEYS_PER_LOOKUP,
    MAX_LISTED,
  );
  const leaves = new LeafReader(search);
  await leaves.readRare(leavesToEstimate(condition), cap);
  const bound = boundOf(condition, (leaf) => leaves.sizeOf(leaf));
  return bound && bound.cost <= cap
    ? bound.leaves.flatMap((leaf) => leaves.ownersOf(leaf)!.flatMap(toTexts))
    : undefined;
}

/** When many owners share the first value, the page may lie among them, in the order of the remaining keys. */
async function walkFirstValue(
  search: OwnerQuery,
  pageEnd: number,
  budget: number,
): Promise<string[] | undefined> {
  const [key, ...keys] = search.keys as [FieldKey];
  const text = await firstValue(search, key);
  if (text === undefined) return undefined;
  const test = buildEqualityTest(
    key.node.codec.kind as 'string',
    search.store.engine.db.dialect,
    [text],
  );
  const hasValue = valuePasses(key.node, test, key.fallbacks);
  const rest = { ...search, keys, breaksTies: true };
  const tied = await fewOwnersOf(rest, hasValue, budget);
  const withValue = { ...rest, condition: all([hasValue, search.condition]) };
  const ids = tied
    ? await firstOwners(
        { ...(isHasRow(hasValue) ? rest : withValue), ids: tied },
        pageEnd,
      )
    : await walk(withValue, pageEnd, budget);
  return ids && ids.length >= pageEnd ? ids : undefined;
}

/** The ids of the owners up to the end of the page, or `undefined` if the walk gave up. */
async function walk(
  search: OwnerQuery,
  pageEnd: number,
  budget: number,
): Promise<string[] | undefined> {
  const { keys, condition, options, store } = search;
  const [key] = keys;
  const byField = key !== undefined && isFieldKey(key);
  // Only a lookup for each owner could break the ties of one of its columns by a field.
  if (!byField && keys.some(isFieldKey)) return undefined;
  // The index also holds the values that are kept while their field doesn't apply.
  if (byField && listClauses(key.node).length > 0) return undefined;
  if (isInKeyOrder(search)) return walkKeys(search, pageEnd, keySteps(budget));
  const takesAll =
    condition === true && !options.where && store.tenant === undefined;
  let size = takesAll ? pageEnd * 2 : Math.min(pageEnd * 10, budget);

  for (let step = 1; step <= MAX_STEPS && size > 0; step++) {
    const start = byField
      ? await startByField(search, key, size)
      : await startByOwner(search, size);
    if (byField && start.ids.length === 0)
      return walkFirstValue(search, pageEnd, budget);
    const found = await firstOwners({ ...search, ids: start.ids }, pageEnd);
    if (found.length >= pageEnd || start.isAll) return found;
    if (!byField && step > 1) break;
    // In the owners' own order, a longer step also finds out whether there are only a few of them.
    size = byField
      ? nextStep(pageEnd, walkBudgetFor(condition, budget), {
          taken: Math.max(start.ids.length, size / 2),
          size,
          found: found.length,
        })
      : budget * 2;
  }
  return undefined;
}

/** Where the first step in the order of the keys ends, for as long as the count of the owners is kept. Any key would give the same answer. */
const firstStepEnds = new WeakMap<object, string | undefined>();

/** The page, or `undefined` if the walk gave up. One with no sort is first tried as a single statement. */
export async function findByWalk(
  search: OwnerQuery,
  pageEnd: number,
  budget: number,
): Promise<Hit[] | undefined> {
  const {
    finder,
    options,
    ofStore: { ownerCount },
  } = search;
  let ids: string[] | undefined;
  if (
    ownerCount &&
    isInKeyOrder(search) &&
    !isNarrowed(search) &&
    finder.canTry(search)
  ) {
    const [first, second] = keySteps(budget);
    const upTo =
      firstStepEnds.get(ownerCount) ?? (await keyAfter(search, first));
    firstStepEnds.set(ownerCount, upTo);
    const hits = await fetchOwners({ ...search, upTo });
    if (hits.length === options.limit || !upTo) return hits;
    if (hits.length > 0 || options.offset)
      ids = await walkKeys(search, pageEnd, [second]);
  } else ids = await walk(search, pageEnd, budget);
  return ids && fetchOwners({ ...search, ids });
}
