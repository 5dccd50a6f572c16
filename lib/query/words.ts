import type { FieldNode, Tree } from '../fields/tree';
import type { Dialect } from '../sql/dialects/dialect';
import { sql } from '../sql/fragment';
import { typeNameOf, type OwnerTable } from '../sql/owner-table';
import { isStorable } from '../../models/formats';
import { isList, type Slot } from '../content/slots';
import type { Test } from './comparisons';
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
  showsItem,
  storedOrDefault,
} from './shown';
import { LIKE_LIMITS, looseSubstring } from './text-tests';

const MAX_WORDS = 10;

/** Where to look: in fields, and in the owner's own columns. */
interface Places {
  nodes: FieldNode[];
  attributes: string[];
}

const isText = (node: FieldNode): boolean =>
  node.format !== 'object' && node.codec.kind === 'string';

function placesOf(
  tree: Tree,
  owners: OwnerTable | undefined,
  searchIn: unknown,
): Places {
  if (searchIn === undefined)
    return {
      nodes: [...tree.byId.values()].filter(
        (node) => isText(node) && !node.secret,
      ),
      attributes: [],
    };
  if (!Array.isArray(searchIn) || searchIn.length === 0)
    throw invalidFilter(
      tree,
      'searchIn must be an array of paths, with at least one',
    );
  const places: Places = { nodes: [], attributes: [] };
  for (const path of new Set(searchIn)) {
    if (
      owners &&
      Object.hasOwn(owners.model.getAttributes(), path) &&
      !tree.byPath.has(path)
    ) {
      if (typeNameOf(owners.model, path) === 'VIRTUAL')
        throw invalidFilter(
          { model: tree.model, path },
          `is VIRTUAL, so the database can't search it`,
        );
      places.attributes.push(path);
      continue;
    }
    const node = tree.at(path);
    checkReadable(node);
    if (!isText(node)) throw invalidFilter(node, 'holds no text to search');
    places.nodes.push(node);
  }
  return places;
}

function occursIn(
  { nodes, attributes }: Places,
  test: Test,
  dialect: Dialect,
  defaults: boolean,
): Condition {
  const needOwnTest = test.passes(EMPTY_LIST)
    ? nodes.filter(({ format }) => format === 'array')
    : [];
  const others = nodes.filter((node) => !needOwnTest.includes(node));
  const passes = (slot: Slot): boolean =>
    (isList(slot) ? slot : [slot]).some((text) => test.passes(text as string));
  return any([
    // One scan of the index serves all the fields.
    hasRow(others, test),
    ...others.map((node) => storedOrDefault(node, false, passes, defaults)),
    ...needOwnTest.map((node) => showsItem(node, test, defaults)),
    ...attributes.map((attribute): Condition => ({
      onOwner: (column) =>
        test.exact({
          value: sql`COALESCE(${dialect.asText(column(attribute))}, '')`,
        } as RowColumns),
    })),
  ]);
}

/** Each word of `search` occurs, ignoring case, in one of the places. */
export function compileWords(
  tree: Tree,
  owners: OwnerTable | undefined,
  dialect: Dialect,
  {
    search,
    searchIn,
    defaults = true,
  }: { search?: unknown; searchIn?: unknown; defaults?: boolean },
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
        occursIn(fixed, test, dialect, defaults),
        occursIn({ nodes: computed, attributes: [] }, test, dialect, false),
      ]);
    }),
  );
}
