// Facets and stats. Both find the matching owners, load their effective values in a field, and add those up in memory,
// where defaults are known and decimals are exact.
import { groupBy } from 'lodash';
import { ContentError } from '../../models/errors';
import { getCast } from '../content/owner-state';
import { decode } from '../fields/codecs';
import { sumDecimals } from '../fields/codecs/decimal';
import {
  listSubtree,
  type FieldNode,
  type Place,
  type Tree,
} from '../fields/tree';
import type { Executor } from '../sql/executor';
import { loadVisibility } from '../sql/tables/row-security';
import { countRows } from '../sql/tables/scan-values';
import type { Facet, FindNestedOptions, Stats } from '../types/store';
import type { StoreContext } from '../values/context/store-context';
import { compileFilter, splitByPath } from './filter/compile-filter';
import type { Condition } from './filter/conditions';
import { Matches } from './plan/matches';
import type { OwnerSet } from './plan/owner-set';
import {
  getRanking,
  groupInOrder,
  type OwnedValue,
  type Ranking,
} from './plan/ranking';
import { loadEffectiveValues } from './plan/value-loader';
import { compileCondition, runQuery, toFilterContext } from './run-query';
import { extractSubfieldValues } from './subfield-values';
import { pickResolveOptions } from '../content/read/resolve';
import { checkReadable, createFilterError } from './filter/context';

const MAX_FACETS = 50;

function decodeText(
  tree: Tree,
  node: FieldNode,
  text: string,
  options: FindNestedOptions,
): unknown {
  const { as = 'value' } = pickResolveOptions(options);
  return decode(
    node.codec,
    as === 'value' ? getCast(tree, node) : undefined,
    text,
    as,
  );
}

function getSummaryRanking({ query }: Matches, node: FieldNode): Ranking {
  const ranking = getRanking(query.dialect, node);
  if (node.codec.kind !== 'string') return ranking;
  // A date or a time is a text that can be damaged.
  return {
    ...ranking,
    rough: (text) =>
      node.codec.parse(text) === undefined ? undefined : ranking.rough(text),
  };
}

function countOwners(
  group: OwnedValue[],
  { format, jsonField }: FieldNode,
): number {
  // A list may hold one value twice.
  if (format === 'array' || jsonField)
    return new Set(group.flatMap(({ owners }) => owners)).size;
  return group.reduce((sum, { owners }) => sum + owners.length, 0);
}

function locateFacet(tree: Tree, path: string): Place {
  const place = tree.getFilterPlace(path);
  const { node, field } = place;
  checkReadable(node);
  if (field.format === 'object' || field.codec.kind === 'json')
    throw createFilterError(
      field,
      "holds objects or JSON, which a facet can't count: name a field with single values",
    );
  return place;
}

function buildFacet(
  matches: Matches,
  node: FieldNode,
  values: OwnedValue[],
  options: FindNestedOptions,
): Facet[] {
  return groupInOrder(values, getSummaryRanking(matches, node))
    .map((group) => ({ text: group[0].text, count: countOwners(group, node) }))
    .sort((a, b) => b.count - a.count)
    .slice(0, options.limit ?? undefined)
    .map(({ text, count }) => ({
      value: decodeText(matches.query.tree, node, text, options),
      count,
    }));
}

export async function facets(
  store: StoreContext,
  paths: readonly string[],
  options: FindNestedOptions = {},
): Promise<Record<string, Facet[]>> {
  if (!Array.isArray(paths) || paths.length > MAX_FACETS)
    throw new ContentError(
      'INVALID_OPTION',
      `facets takes an array of at most ${MAX_FACETS} paths`,
      { model: store.name },
    );
  if (Reflect.get(options, 'expand') !== undefined)
    throw new ContentError(
      'INVALID_OPTION',
      'facets gives the keys of references, and takes no expand: look the records up by those keys',
      { model: store.name },
    );
  const { found } = await runQuery(
    store,
    options,
    'beforeFind',
    async (query) => {
      const { tree } = query;
      const places = [...new Set(paths)].map((path) => locateFacet(tree, path));
      const { filter = {}, as, filterAs = as, defaults } = options;
      // The owners that meet the shared conditions are found once. Each facet then adds the conditions on the other facets' paths.
      const shared = places.reduce(
        (rest: unknown, { path }) => splitByPath(rest, path).others,
        filter,
      );
      const compileOwnCondition = (place: Place): Condition =>
        compileFilter(
          toFilterContext(query, options),
          splitByPath(filter, place.path).own,
          pickResolveOptions({ as: filterAs }).as,
        );
      const condition = compileCondition(query, {
        ...options,
        filter: shared as never,
      });
      const matches = await Matches.find({ ...query, condition });

      const meeting = new Map<Place, OwnerSet>();
      for (const place of places) {
        const own = compileOwnCondition(place);
        if (own !== true) meeting.set(place, await matches.select(own));
      }
      // The places in one list that count the same owners share one reading of it.
      const groups = Object.values(
        groupBy(places, (place) =>
          meeting.has(place) ? `path ${place.path}` : `field ${place.node.id}`,
        ),
      );
      const requests = groups.map(([place]) => ({
        node: place.node,
        hasFewValues: place.node === place.field,
        among: [...meeting].reduce(
          (among, [other, owners]) =>
            other === place ? among : among.intersection(owners),
          matches.owners,
        ),
      }));
      const stored = await loadEffectiveValues(
        matches,
        requests,
        defaults !== false,
      );
      const values = new Map<Place, OwnedValue[]>();
      groups.forEach((group, index) =>
        extractSubfieldValues(
          tree,
          group,
          stored[index],
          defaults !== false,
        ).forEach((each, at) => values.set(group[at], each)),
      );
      const entries = places.map((place) => [
        place.path,
        buildFacet(matches, place.field, values.get(place)!, options),
      ]);
      return { versions: undefined, found: Object.fromEntries(entries) };
    },
    true,
  );
  return found;
}

/** Neumaier's summation, which loses no small value beside a large one. */
function sumNumbers(values: OwnedValue[]): number {
  let [sum, lost] = [0, 0];
  for (const { text, owners } of values) {
    const term = Number(text) * owners.length;
    const next = sum + term;
    lost +=
      Math.abs(sum) >= Math.abs(term) ? sum - next + term : term - next + sum;
    sum = next;
  }
  return Number.isFinite(sum) ? sum + lost : sum;
}

function sumValues(
  { codec, options }: FieldNode,
  values: OwnedValue[],
  as = 'value',
): Pick<Stats, 'sum'> {
  if (codec.kind === 'number')
    return {
      sum: as === 'text' ? String(sumNumbers(values)) : sumNumbers(values),
    };
  if (codec.kind !== 'decimal') return {};
  const sum = sumDecimals(
    values.map(({ text, owners }) => [text, owners.length]),
  );
  return {
    sum: options.cast === 'bigint' && as === 'value' ? BigInt(sum) : sum,
  };
}

function locateStats(tree: Tree, path: string): Place {
  const place = locateFacet(tree, path);
  const node = place.field;
  const isOrdered =
    ['number', 'decimal', 'datetime'].includes(node.codec.kind) ||
    ['date', 'time'].includes(node.options.cast as string);
  if (isOrdered && node.format !== 'array') return place;
  throw createFilterError(
    node,
    'holds no single number, date or time: use facets() to count its values',
  );
}

export async function stats(
  store: StoreContext,
  path: string,
  options: FindNestedOptions = {},
): Promise<Stats> {
  const { found } = await runQuery(
    store,
    options,
    'beforeFind',
    async (query) => {
      const place = locateStats(query.tree, path);
      const node = place.field;
      const matches = await Matches.find(query);
      const { rough, compare = () => 0 } = getSummaryRanking(matches, node);
      const values: OwnedValue[] = [];
      let [low, high]: ({ text: string; number: number } | undefined)[] = [];
      const [effective] = await loadEffectiveValues(
        matches,
        [{ node: place.node, among: matches.owners }],
        options.defaults !== false,
      );
      const [inner] = extractSubfieldValues(
        query.tree,
        [place],
        effective,
        options.defaults !== false,
      );
      for (const value of inner) {
        const { text } = value;
        const number = rough(text);
        if (number === undefined) continue;
        values.push(value);
        if (!low || (number - low.number || compare(text, low.text)) < 0)
          low = { text, number };
        if (!high || (number - high.number || compare(text, high.text)) > 0)
          high = { text, number };
      }
      const [min, max] = [low, high].map((end) =>
        end ? decodeText(query.tree, node, end.text, options) : null,
      );
      return {
        versions: undefined,
        found: {
          count: countOwners(values, node),
          min,
          max,
          ...sumValues(node, values, options.as),
        },
      };
    },
    true,
  );
  return found;
}

/** Counts the rows at or under each path. A tenant's store counts only its own owners', also in shared fields. */
export async function countValues(
  { owners, tenant }: StoreContext,
  tree: Tree,
  executor: Executor,
): Promise<Map<string, number>> {
  // Without a tenant, the owners' table is needed only to leave out those that row-level security hides.
  const isNarrowed =
    owners &&
    (tenant !== undefined ||
      (await loadVisibility(executor, owners)) !== 'all');
  const condition = isNarrowed ? owners.ownsRow(tenant) : undefined;
  const counts = await countRows(executor, {
    typeIds: [...tree.byId.keys()],
    condition,
  });
  return new Map(
    [...tree.byId.values()].map((node) => [
      node.path,
      listSubtree(node).reduce((sum, { id }) => sum + (counts.get(id) ?? 0), 0),
    ]),
  );
}
