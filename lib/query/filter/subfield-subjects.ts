// The subjects of a filter inside a JSON field, which is a list of objects or a map. No index knows what is in there, so
// they test the JSON of each of the field's rows. Its default has no row, and gets the same test on its text.
import { jsonToStored, resolveSubfield } from '../../content/json/subfields';
import type { StoredValue } from '../../content/stored-values';
import { printJson } from '../../fields/json';
import { isItem, type FieldNode } from '../../fields/tree';
import type { Dialect } from '../../sql/dialects/dialect';
import {
  FALSE,
  join,
  raw,
  secret,
  sql,
  TRUE,
  type Sql,
} from '../../sql/fragment';
import type { ValueTest } from './comparisons';
import {
  all,
  any,
  buildBooleanSql,
  hasRow,
  not,
  type Condition,
  type HasRow,
  type OnOwner,
  type RowColumns,
} from './conditions';
import {
  createFilterError,
  type BuildCondition,
  type FilterContext,
  type Subject,
} from './context';
import {
  EMPTY_LIST,
  getFallbacks,
  getKnownDefault,
  noOwnNullAbove,
  usesDefault,
} from './effective-values';
import { getInheritance, someFallbackPasses, storesNull } from './inheritance';

/** Each default inside an object doubles the SQL that leads to a subfield, so the depth is limited. */
const MAX_DEPTH = 8;

/** The JSON of one of a JSON field's rows, or of a value that stands in for them. */
interface JsonDocument {
  json: Sql;
  isStored: boolean;
  /** The row's text, before it is known to be JSON. */
  text?: Sql;
}

/** A test of one document. NULL counts as false. */
type JsonTest = (document: JsonDocument) => Sql;

/** Gives a subfield's JSON in a document, with or without its default, and NULL where it has none. */
type Locate = (document: JsonDocument, defaults: boolean) => Sql;

const toSql = (condition: Condition<JsonTest>, document: JsonDocument): Sql =>
  buildBooleanSql<JsonTest>(
    condition,
    (test) => sql`CASE WHEN ${test(document)} THEN 1 ELSE 0 END = 1`,
  );

/** The SQL for a test of a JSON value. `quick` is the same value as a number, or NULL where the JSON must be parsed for that. */
function buildJsonTest(
  dialect: Dialect,
  { codec: { kind } }: FieldNode,
  test: ValueTest,
  json: Sql,
  quick?: Sql,
): Sql {
  const value =
    kind === 'number' || kind === 'boolean'
      ? sql`NULLIF(${json}, 'null')`
      : dialect.jsonText(json);
  const parsed = dialect.asNumber(value);
  const number = quick ? sql`COALESCE(${quick}, ${parsed})` : parsed;
  const exact = test.exact({ value, number } as RowColumns);
  if (kind !== 'decimal' || !test.range) return exact;
  // The exact order of decimals is costly, and their nearest numbers decide most cases.
  const [isNear, isSure] = [test.range, test.sure].map((rough) =>
    typeof rough === 'function' ? rough(number) : FALSE,
  );
  return sql`(${isNear}) AND (${isSure} OR ${exact})`;
}

const MAX_SOUGHT = 5;

/** Whether a field's key can occur only once in the text of an item: not deeper, nor as the end of a name that has a quote. */
const isInFlatItem = ({ parent }: FieldNode): boolean =>
  parent!.children.every(
    ({ codec, name }) => codec.kind !== 'json' && !name.includes('"'),
  );

/**
 * Like `buildJsonTest`, for a single value of an item. Parsing JSON costs ten times as much as looking for a text in it, so
 * it is the last resort. An item that has the key and the value as we write them passes, and one that has neither the
 * value nor an escape can't.
 */
function buildItemTest(
  dialect: Dialect,
  node: FieldNode,
  test: ValueTest,
  json: Sql,
  text: Sql | undefined,
): Sql {
  const { jsonField, parent, codec, name } = node;
  const exact = buildJsonTest(dialect, node, test, json);
  if (!text || jsonField!.format !== 'array' || parent !== jsonField!.item)
    return exact;
  const key = `${JSON.stringify(name)}:`;
  if (['number', 'decimal'].includes(codec.kind) && isInFlatItem(node)) {
    const start = codec.kind === 'decimal' ? `${key}"` : key;
    return buildJsonTest(
      dialect,
      node,
      test,
      json,
      dialect.numberAfter(text, start),
    );
  }

  const fallback = jsonToStored(node, node.options.default);
  if (typeof fallback === 'string' && test.passes(fallback)) return exact;
  const hasAny = (parts: string[]): Sql =>
    join(
      parts.map((part) => dialect.contains(text, part)),
      ' OR ',
    );
  if (test.seeksPart)
    return sql`(${test.exact({ value: text } as RowColumns)} OR ${hasAny(['\\'])}) AND ${exact}`;
  if (!test.texts || test.texts.length > MAX_SOUGHT) return exact;
  const values = test.texts.map((each) => JSON.stringify(each));
  const written = isInFlatItem(node)
    ? hasAny(values.map((value) => key + value))
    : FALSE;
  return sql`(${hasAny([...values, '\\'])}) AND (${written} OR ${exact})`;
}

/** The subject for a subfield. `closeAt` turns a test of one document into the caller's kind of condition. `locators` lead to the subfield, and end with it. */
function createSubfieldSubject<Leaf>(
  context: FilterContext,
  node: FieldNode,
  locators: Locate[],
  closeAt: (test: JsonTest, locators: Locate[]) => Condition<Leaf>,
): Subject<Leaf> {
  const locate = locators.at(-1)!;
  const close = (test: JsonTest): Condition<Leaf> => closeAt(test, locators);
  const { tree, dialect, defaults } = context;
  const depth = node.ancestors.length - node.jsonField!.ancestors.length;
  if (depth > MAX_DEPTH)
    throw createFilterError(
      node,
      `is more than ${MAX_DEPTH} levels inside a list or a map`,
    );
  const someItem = (test: (item: JsonDocument) => Sql): Condition<Leaf> =>
    close((document) =>
      dialect.someItem(locate(document, defaults), raw(`_j${depth}`), (json) =>
        test({ ...document, json }),
      ),
    );

  function locateChild(step: string, child: FieldNode): Locate {
    const fallback = isItem(child)
      ? undefined
      : printJson(resolveSubfield(tree, child, undefined, { as: 'json' }));
    return (document, withDefault) => {
      const parent = locate(document, withDefault);
      const json = dialect.jsonAt(parent, step);
      if (!withDefault || fallback === undefined) return json;
      const isAlwaysThere = isItem(node) && node.parent!.format === 'array';
      return sql`COALESCE(${json}, ${isAlwaysThere ? fallback : sql`CASE WHEN ${parent} <> 'null' THEN ${fallback} END`})`;
    };
  }
  return {
    node,
    value: (test) =>
      close((document) =>
        buildItemTest(
          dialect,
          node,
          test,
          locate(document, defaults),
          document.text,
        ),
      ),
    item: (test) =>
      someItem(({ json }) => buildJsonTest(dialect, node, test, json)),
    hasItems: () => someItem(() => TRUE),
    hasValue: () =>
      close((document) => sql`${locate(document, defaults)} <> 'null'`),
    isStored: () =>
      close((document) =>
        document.isStored ? sql`${locate(document, false)} IS NOT NULL` : FALSE,
      ),
    child: (step, child) =>
      createSubfieldSubject(
        context,
        child,
        [...locators, locateChild(step, child)],
        closeAt,
      ),
    some(build) {
      const condition = build(createItemSubject(context, node));
      return someItem((item) => toSql(condition, item));
    },
  };
}

const createItemSubject = (
  context: FilterContext,
  list: FieldNode,
): Subject<JsonTest> =>
  createSubfieldSubject<JsonTest>(
    context,
    list.item!,
    [({ json }) => json],
    (test) => test,
  );

/** The two forms of a test of a JSON field: on the rows of a field, and on a value that is known. */
function buildJsonTests(
  { dialect }: FilterContext,
  jsonField: FieldNode,
  condition: Condition<JsonTest>,
): [(field: FieldNode) => Condition, (value: StoredValue) => Condition] {
  const stored = (field: FieldNode): Condition =>
    hasRow([field], {
      exact: ({ value }) =>
        sql`${toSql(condition, { json: dialect.asJson(value), text: value, isStored: field === jsonField })} AND ${value} <> ${EMPTY_LIST}`,
    });
  function known(value: StoredValue): Condition {
    const documents = [value]
      .flat()
      .flatMap((text) =>
        typeof text === 'string'
          ? { json: dialect.asText(sql`${text}`), isStored: false }
          : [],
      );
    if (documents.length === 0) return false;
    const test = buildBooleanSql<JsonDocument>(
      any<JsonDocument>(documents),
      (document) => toSql(condition, document),
    );
    return { onOwner: () => (jsonField.secret ? secret(test) : test) };
  }
  return [stored, known];
}

/** One of the documents in the JSON field's effective value meets the condition. */
function someDocumentPasses(
  context: FilterContext,
  jsonField: FieldNode,
  condition: Condition<JsonTest>,
): Condition {
  const [stored, known] = buildJsonTests(context, jsonField, condition);
  return any([
    stored(jsonField),
    someFallbackPasses(getFallbacks(jsonField, context), stored, known),
  ]);
}

/**
 * A test of one place in a map whose keys come from several stores. The nearest store that has the place decides. If
 * none has it, the test can still pass on a default inside an object that one of them has.
 */
function inMergedMap(
  context: FilterContext,
  map: FieldNode,
  test: JsonTest,
  locators: Locate[],
): Condition {
  const isThere: JsonTest = (document) =>
    sql`${locators.at(-1)!(document, false)} IS NOT NULL`;
  const isCutOff = any<JsonTest>(
    locators
      .slice(0, -1)
      .map((locate) => (document) => sql`${locate(document, false)} = 'null'`),
  );
  function inSomeStore(
    condition: Condition<JsonTest>,
    hiding: Condition<JsonTest>,
  ): Condition {
    const [stored, known] = buildJsonTests(context, map, condition);
    const hides = (field: FieldNode): Condition =>
      any([
        storesNull(field),
        hiding !== false && buildJsonTests(context, map, hiding)[0](field),
      ]);
    return any([
      stored(map),
      all([
        someFallbackPasses(
          getInheritance(map, context, hides).sources,
          stored,
          known,
        ),
        not(hides(map)),
        noOwnNullAbove(map),
      ]),
    ]);
  }
  const decides = any<JsonTest>([isThere, isCutOff]);
  const value = getKnownDefault(map);
  return any([
    inSomeStore(all<JsonTest>([isThere, test]), decides),
    all([inSomeStore(test, isCutOff), not(inSomeStore(isThere, isCutOff))]),
    value !== undefined &&
      all([
        buildJsonTests(context, map, test)[1](value),
        usesDefault(map, context),
      ]),
  ]);
}

export const someItemPasses = (
  context: FilterContext,
  list: FieldNode,
  build: BuildCondition,
): Condition =>
  someDocumentPasses(context, list, build(createItemSubject(context, list)));

/** A map is one row, so each test is a condition on the owner, and its opposite holds for an owner with no map. */
export const createMapKeySubject = (
  context: FilterContext,
  map: FieldNode,
  key: string,
  finish: (condition: Condition) => Condition,
): Subject<HasRow | OnOwner> =>
  createSubfieldSubject<HasRow | OnOwner>(
    context,
    map.item!,
    [({ json }) => context.dialect.jsonAt(json, key)],
    (test, locators) =>
      finish(
        getInheritance(map, context).sources.length > 0
          ? inMergedMap(context, map, test, locators)
          : someDocumentPasses(context, map, test),
      ),
  );
