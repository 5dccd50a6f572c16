import { partition } from 'lodash';
import { listSubtree, type FieldNode, type Tree } from '../../fields/tree';
import { listClauses } from '../../fields/tree/when';
import type { Dialect } from '../../sql/dialects/dialect';
import { sql } from '../../sql/fragment';
import { getTypeName, type OwnerTable } from '../../sql/tables/owner-table';
import { isStorable } from '../../../models/formats';
import { isList, type StoredValue } from '../../content/stored-values';
import type { ValueTest } from './comparisons';
import {
  all,
  any,
  hasRow,
  type Condition,
  type RowColumns,
} from './conditions';
import {
  checkReadable,
  EMPTY_LIST,
  invalidFilter,
  itemPasses,
  fallbackPasses,
} from './effective-values';
import type { Ancestry, FallbackOptions } from './inheritance';
import { compileAtPath } from './field-subjects';
import { LIKE_LIMITS, looseSubstring } from './text-tests';

const MAX_WORDS = 10;

/** Where to look: in fields, and in the owner's own columns. */
interface Places {
  nodes: FieldNode[];
  /** The paths of fields that have a `when`, or are inside a list or a map. Each needs a test of its own. */
  paths: string[];
  attributes: string[];
}

const isText = (node: FieldNode): boolean =>
  node.format !== 'object' && node.codec.kind === 'string';

const isPlain = (node: FieldNode): boolean =>
  !node.jsonField && listClauses(node).length === 0;

function placesOf(
  tree: Tree,
  owners: OwnerTable | undefined,
  searchIn: unknown,
): Places {
  if (searchIn === undefined) {
    const withItems = (node: FieldNode): FieldNode[] =>
      node.format === 'array' && node.item ? listSubtree(node.item) : [node];
    const [nodes, others] = partition(
      tree.all
        .flatMap(withItems)
        .filter((node) => isText(node) && !node.secret),
      isPlain,
    );
    return { nodes, paths: others.map(({ path }) => path), attributes: [] };
  }
  if (!Array.isArray(searchIn) || searchIn.length === 0)
    throw invalidFilter(
      tree,
      'searchIn must be an array of paths, with at least one',
    );
  const places: Places = { nodes: [], paths: [], attributes: [] };
  for (const path of new Set(searchIn)) {
    if (
      owners &&
      Object.hasOwn(owners.model.getAttributes(), path) &&
      !tree.byPath.has(path)
    ) {
      if (getTypeName(owners.model, path) === 'VIRTUAL')
        throw invalidFilter(
          { model: tree.model, path },
          `is VIRTUAL, so the database can't search it`,
        );
      places.attributes.push(path);
      continue;
    }
    const { node, field } = tree.searchedAt(path);
    checkReadable(node);
    if (!isText(field)) throw invalidFilter(field, 'holds no text to search');
    if (isPlain(field)) places.nodes.push(field);
    else places.paths.push(path);
  }
  return places;
}

function occursIn(
  { nodes, attributes }: Omit<Places, 'paths'>,
  test: ValueTest,
  dialect: Dialect,
  showing: FallbackOptions,
): Condition {
  const needOwnTest = test.passes(EMPTY_LIST)
    ? nodes.filter(({ format }) => format === 'array')
    : [];
  const others = nodes.filter((node) => !needOwnTest.includes(node));
  const passes = (value: StoredValue): boolean =>
    (isList(value) ? value : [value]).some((text) =>
      test.passes(text as string),
    );
  return any([
    // One scan of the index serves all the fields.
    hasRow(others, test),
    ...others.map((node) =>
      fallbackPasses(node, (field) => hasRow([field], test), passes, showing),
    ),
    ...needOwnTest.map((node) => itemPasses(node, test, showing)),
    ...attributes.map((attribute): Condition => ({
      onOwner: (column) =>
        test.exact({
          value: sql`COALESCE(${dialect.asText(column(attribute))}, '')`,
        } as RowColumns),
    })),
  ]);
}

/** Each word of `search` occurs, ignoring case, in one of the places. */
export function compileSearch(
  tree: Tree,
  owners: OwnerTable | undefined,
  dialect: Dialect,
  {
    search,
    searchIn,
    defaults = true,
  }: { search?: unknown; searchIn?: unknown; defaults?: boolean },
  ancestry?: Ancestry,
): Condition {
  if (search === undefined && searchIn === undefined) return true;
  const places = placesOf(tree, owners, searchIn);
  if (search === undefined) return true;
  if (typeof search !== 'string' || !isStorable(search))
    throw invalidFilter(tree, 'search must be a string');
  // The longest word is likely to be the rarest, and the rest are asked only of the owners that have it.
  const words = [...new Set(search.split(/\s+/).filter(Boolean))].sort(
    (a, b) => b.length - a.length,
  );
  if (words.length > MAX_WORDS)
    throw invalidFilter(tree, `search takes at most ${MAX_WORDS} words`);
  // A computed default is unknown to SQL. Such a field is searched by what it stores, unless it was asked for by name.
  const computed =
    searchIn === undefined
      ? places.nodes.filter(({ options }) => options.defaultFrom)
      : [];
  const fixed = {
    ...places,
    nodes: places.nodes.filter((node) => !computed.includes(node)),
  };
  return all(
    words.map((word) => {
      const test = looseSubstring(dialect, word);
      if (!test)
        throw invalidFilter(tree, `a word of a search takes ${LIKE_LIMITS}`);
      return any([
        occursIn(fixed, test, dialect, { defaults, ancestry }),
        occursIn({ nodes: computed, attributes: [] }, test, dialect, {
          defaults: false,
        }),
        ...places.paths.map((path) => {
          const isComputed =
            searchIn === undefined &&
            tree.closest(path)!.options.defaultFrom !== undefined;
          return compileAtPath(
            {
              tree,
              dialect,
              defaults: defaults && !isComputed,
              ancestry,
            },
            path,
            (subject) =>
              subject.node.format === 'array'
                ? subject.item(test)
                : subject.value(test),
          );
        }),
      ]);
    }),
  );
}
