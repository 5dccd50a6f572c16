// Compiles the options `search` and `searchIn` to a condition.
import { groupBy, partition } from 'lodash';
import { isStorable } from '../../../models/formats';
import { isList, type StoredValue } from '../../content/stored-values';
import { listSubtree, type FieldNode, type Tree } from '../../fields/tree';
import { listClauses } from '../../fields/tree/when';
import type { Dialect } from '../../sql/dialects/dialect';
import { sql } from '../../sql/fragment';
import { getTypeName } from '../../sql/tables/owner-table';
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
  createFilterError,
  findAttribute,
  type FilterContext,
} from './context';
import { EMPTY_LIST, fallbackPasses, itemPasses } from './effective-values';
import { compileAtPath } from './field-subjects';
import { containsIgnoringCase, LIKE_LIMITS } from './text-tests';
import { fieldApplies } from './when';

const MAX_WORDS = 10;

/** One field that a search looks in. */
interface SearchedField {
  path: string;
  field: FieldNode;
  /** Whether its default and its inherited values are searched too. */
  defaults: boolean;
}

/** Where a search looks: in fields, and in the owner's own columns. */
interface SearchScope {
  fields: SearchedField[];
  attributes: string[];
}

const isText = (node: FieldNode): boolean =>
  node.format !== 'object' && node.codec.kind === 'string';

/** Every text that is no secret. SQL doesn't know a computed default, so such a field is searched by what it stores. */
const listTextFields = ({ tree, defaults }: FilterContext): SearchedField[] =>
  tree.all.flatMap((node) =>
    (node.format === 'array' && node.item ? listSubtree(node.item) : [node])
      .filter((field) => isText(field) && !field.secret)
      .map((field) => ({
        path: field.path,
        field,
        defaults: defaults && node.options.defaultFrom === undefined,
      })),
  );

function parseSearchIn(context: FilterContext, searchIn: unknown): SearchScope {
  const { tree, owners, defaults } = context;
  if (searchIn === undefined)
    return { fields: listTextFields(context), attributes: [] };
  if (!Array.isArray(searchIn) || searchIn.length === 0)
    throw createFilterError(
      tree,
      'searchIn must be an array of paths, with at least one',
    );
  const scope: SearchScope = { fields: [], attributes: [] };
  for (const path of new Set(searchIn)) {
    const attribute = owners && findAttribute(context, path);
    if (attribute !== undefined) {
      if (getTypeName(owners!.model, attribute) === 'VIRTUAL')
        throw createFilterError(
          { model: tree.model, path: attribute },
          `is VIRTUAL, so the database can't search it`,
        );
      scope.attributes.push(attribute);
      continue;
    }
    const { node, field } = tree.getFilterPlace(path);
    checkReadable(node);
    if (!isText(field))
      throw createFilterError(field, 'holds no text to search');
    scope.fields.push({ path, field, defaults });
  }
  return scope;
}

/** The different words of a search. The longest comes first, because it is likely to be the rarest. */
function parseWords(tree: Tree, search: unknown): string[] {
  const words = new Set<string>();
  if (typeof search === 'string')
    for (const [word] of search.matchAll(/\S+/g))
      if (words.add(word).size > MAX_WORDS)
        throw createFilterError(
          tree,
          `search takes at most ${MAX_WORDS} words`,
        );
  if (typeof search !== 'string' || !isStorable(search))
    throw createFilterError(tree, 'search must be a string');
  return [...words].sort((a, b) => b.length - a.length);
}

/** The condition that a text in one of some fields passes. The fields must have the same `when`. */
function someFieldPasses(
  { dialect, ancestry }: FilterContext,
  fields: SearchedField[],
  test: ValueTest,
): Condition {
  // The row that marks an empty list must not pass for an item, so such a list may need a test of its own.
  const [lists, others] = partition(
    fields,
    ({ field }) => field.format === 'array' && test.passes(EMPTY_LIST),
  );
  const passes = (value: StoredValue): boolean =>
    (isList(value) ? value : [value]).some((text) =>
      test.passes(text as string),
    );
  const occurs = any([
    // One scan of the index serves all the fields.
    hasRow(
      others.map(({ field }) => field),
      test,
    ),
    ...others.map(({ field, defaults }) =>
      fallbackPasses(field, (source) => hasRow([source], test), passes, {
        defaults,
        ancestry,
      }),
    ),
    ...lists.map(({ field, defaults }) =>
      itemPasses(field, test, { defaults, ancestry }),
    ),
  ]);
  return all([occurs, fieldApplies(fields[0].field, dialect, ancestry)]);
}

const subfieldPasses = (
  context: FilterContext,
  { path, defaults }: SearchedField,
  test: ValueTest,
): Condition =>
  compileAtPath({ ...context, defaults }, path, (subject) =>
    subject.node.format === 'array' ? subject.item(test) : subject.value(test),
  );

const attributePasses = (
  dialect: Dialect,
  attribute: string,
  test: ValueTest,
): Condition => ({
  onOwner: (column) =>
    test.exact({
      value: sql`COALESCE(${dialect.asText(column(attribute))}, '')`,
    } as RowColumns),
});

/** A text that is the same for fields with the same `when`. */
const printWhen = ({ field }: SearchedField): string =>
  JSON.stringify(
    listClauses(field).map((clause) => [
      clause.field?.id ?? clause.name,
      clause.texts,
    ]),
  );

/** The condition that each word of `search` occurs, ignoring case, in one of the searched fields or columns. */
export function compileSearch(
  context: FilterContext,
  { search, searchIn }: { search?: unknown; searchIn?: unknown },
): Condition {
  if (search === undefined && searchIn === undefined) return true;
  const { tree, dialect } = context;
  if (searchIn === undefined) tree.checkSaved('values');
  const { fields, attributes } = parseSearchIn(context, searchIn);
  if (search === undefined) return true;
  const [subfields, ordinary] = partition(
    fields,
    ({ field }) => field.jsonField,
  );
  const groups = Object.values(groupBy(ordinary, printWhen));
  return all(
    parseWords(tree, search).map((word) => {
      const test = containsIgnoringCase(dialect, word);
      if (!test)
        throw createFilterError(
          tree,
          `a word of a search takes ${LIKE_LIMITS}`,
        );
      return any([
        ...groups.map((group) => someFieldPasses(context, group, test)),
        ...attributes.map((name) => attributePasses(dialect, name, test)),
        ...subfields.map((field) => subfieldPasses(context, field, test)),
      ]);
    }),
  );
}
