// Filters inside a list of objects or a map. No index knows what is in there, so they test the JSON of each of the
// holder's rows. The holder's default has no row, and gets the same test on its text.
import { resolveSubfield, jsonToStored } from '../content/json/subfields';
import type { StoredValue } from '../content/stored-values';
import { printJson } from '../fields/json';
import { isItem, type FieldNode } from '../fields/tree';
import type { Dialect } from '../sql/dialects/dialect';
import { FALSE, join, raw, secret, sql, TRUE, type Sql } from '../sql/fragment';
import type { Test } from './comparisons';
import {
  all,
  any,
  hasRow,
  not,
  type Condition,
  type HasRow,
  type OnOwner,
  type RowColumns,
} from './conditions';
import { inheritance, someSourcePasses, storesNull } from './inherited';
import {
  EMPTY_LIST,
  fallbacksOf,
  invalidFilter,
  knownDefault,
  noOwnNullAbove,
  showsDefault,
} from './shown';
import type { Ask, FilterContext, Subject } from './subjects';

/** A default inside an object doubles the SQL of the way there. */
const MAX_DEPTH = 8;

/** The JSON of one of the holder's rows, or of its default. */
interface Source {
  json: Sql;
  isStored: boolean;
  /** The row's text, before it is known to be JSON. */
  text?: Sql;
}

/** A test of one source. NULL counts as false. */
type OnSource = (source: Source) => Sql;

/** Gives a field's JSON in a source, with or without its default; NULL where it has none. */
type Locate = (source: Source, defaults: boolean) => Sql;

function toSql(condition: Condition<OnSource>, source: Source): Sql {
  const each = (part: Condition<OnSource>): Sql => toSql(part, source);
  if (typeof condition === 'boolean') return condition ? TRUE : FALSE;
  if (typeof condition === 'function')
    return sql`CASE WHEN ${condition(source)} THEN 1 ELSE 0 END = 1`;
  if ('not' in condition) return sql`NOT (${each(condition.not)})`;
  return 'all' in condition
    ? sql`(${join(condition.all.map(each), ' AND ')})`
    : sql`(${join(condition.any.map(each), ' OR ')})`;
}

/** `quick` is the same value as a number, or NULL where the JSON must be parsed for that. */
function passes(
  dialect: Dialect,
  { codec: { kind } }: FieldNode,
  test: Test,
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
  // The exact order of decimals is dear, and their nearest numbers decide most cases.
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
 * `passes`, for a single value of an item. Parsing JSON costs ten times as much as looking for a text in it, so it is
 * the last resort. An item that has the key and the value as we write them passes, and one with neither the value nor
 * an escape can't.
 */
function valuePasses(
  dialect: Dialect,
  node: FieldNode,
  test: Test,
  json: Sql,
  text: Sql | undefined,
): Sql {
  const { jsonField: holder, parent, codec, name } = node;
  const exact = passes(dialect, node, test, json);
  if (!text || holder!.format !== 'array' || parent !== holder!.item)
    return exact;
  const key = `${JSON.stringify(name)}:`;
  if (['number', 'decimal'].includes(codec.kind) && isInFlatItem(node)) {
    const start = codec.kind === 'decimal' ? `${key}"` : key;
    return passes(
      dialect,
      node,
      test,
      json,
      dialect.numberAfter?.(text, start),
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

/** `close` turns a test of one source into the kind of condition that the caller builds. `way` leads to the field, and ends with it. */
function innerSubject<Leaf>(
  context: FilterContext,
  node: FieldNode,
  way: Locate[],
  closeAt: (test: OnSource, way: Locate[]) => Condition<Leaf>,
): Subject<Leaf> {
  const locate = way.at(-1)!;
  const close = (test: OnSource): Condition<Leaf> => closeAt(test, way);
  const { tree, dialect, defaults } = context;
  const depth = node.ancestors.length - node.jsonField!.ancestors.length;
  if (depth > MAX_DEPTH)
    throw invalidFilter(
      node,
      `is more than ${MAX_DEPTH} levels inside a list or a map`,
    );
  const someItem = (test: (item: Source) => Sql): Condition<Leaf> =>
    close((source) =>
      dialect.someItem(locate(source, defaults), raw(`_j${depth}`), (json) =>
        test({ ...source, json }),
      ),
    );

  function locateChild(step: string, child: FieldNode): Locate {
    const fallback = isItem(child)
      ? undefined
      : printJson(resolveSubfield(tree, child, undefined, { as: 'json' }));
    return (source, withDefault) => {
      const parent = locate(source, withDefault);
      const json = dialect.jsonAt(parent, step);
      if (!withDefault || fallback === undefined) return json;
      const isAlwaysThere = isItem(node) && node.parent!.format === 'array';
      return sql`COALESCE(${json}, ${isAlwaysThere ? fallback : sql`CASE WHEN ${parent} <> 'null' THEN ${fallback} END`})`;
    };
  }
  return {
    node,
    value: (test) =>
      close((source) =>
        valuePasses(dialect, node, test, locate(source, defaults), source.text),
      ),
    item: (test) => someItem(({ json }) => passes(dialect, node, test, json)),
    hasItems: () => someItem(() => TRUE),
    hasValue: () =>
      close((source) => sql`${locate(source, defaults)} <> 'null'`),
    isStored: () =>
      close((source) =>
        source.isStored ? sql`${locate(source, false)} IS NOT NULL` : FALSE,
      ),
    child: (step, child) =>
      innerSubject(context, child, [...way, locateChild(step, child)], closeAt),
    some(ask) {
      const condition = ask(itemSubject(context, node));
      return someItem((item) => toSql(condition, item));
    },
  };
}

const itemSubject = (
  context: FilterContext,
  list: FieldNode,
): Subject<OnSource> =>
  innerSubject<OnSource>(
    context,
    list.item!,
    [({ json }) => json],
    (test) => test,
  );

/** The two forms of a test of the holder's JSON: on the rows of a field, and on a value that is known. */
function testsOf(
  { dialect }: FilterContext,
  holder: FieldNode,
  condition: Condition<OnSource>,
): [(field: FieldNode) => Condition, (slot: StoredValue) => Condition] {
  const stored = (field: FieldNode): Condition =>
    hasRow([field], {
      exact: ({ value }) =>
        sql`${toSql(condition, { json: dialect.asJson(value), text: value, isStored: field === holder })} AND ${value} <> ${EMPTY_LIST}`,
    });
  function known(slot: StoredValue): Condition {
    const tests = [slot].flat().flatMap((text) =>
      typeof text === 'string'
        ? toSql(condition, {
            json: dialect.asText(sql`${text}`),
            isStored: false,
          })
        : [],
    );
    const onSlot = join(tests, ' OR ');
    return (
      tests.length > 0 && {
        onOwner: () => (holder.secret ? secret(onSlot) : onSlot),
      }
    );
  }
  return [stored, known];
}

/** One of the texts that the holder shows meets the condition. */
function someSource(
  context: FilterContext,
  holder: FieldNode,
  condition: Condition<OnSource>,
): Condition {
  const [stored, known] = testsOf(context, holder, condition);
  return any([
    stored(holder),
    someSourcePasses(fallbacksOf(holder, context), stored, known),
  ]);
}

/**
 * A test of one place in a map whose keys come from several levels. The nearest level that has the place decides. If
 * none has, the test can still pass on a default inside an object that some level has.
 */
function inMergedMap(
  context: FilterContext,
  map: FieldNode,
  test: OnSource,
  way: Locate[],
): Condition {
  const isThere: OnSource = (source) =>
    sql`${way.at(-1)!(source, false)} IS NOT NULL`;
  const isCutOff = any<OnSource>(
    way
      .slice(0, -1)
      .map((locate) => (source) => sql`${locate(source, false)} = 'null'`),
  );
  function onSomeLevel(
    condition: Condition<OnSource>,
    hiding: Condition<OnSource>,
  ): Condition {
    const [stored, known] = testsOf(context, map, condition);
    const hides = (field: FieldNode): Condition =>
      any([
        storesNull(field),
        hiding !== false && testsOf(context, map, hiding)[0](field),
      ]);
    return any([
      stored(map),
      all([
        someSourcePasses(
          inheritance(map, context, hides).sources,
          stored,
          known,
        ),
        not(hides(map)),
        noOwnNullAbove(map),
      ]),
    ]);
  }
  const decides = any<OnSource>([isThere, isCutOff]);
  const slot = knownDefault(map);
  return any([
    onSomeLevel(all<OnSource>([isThere, test]), decides),
    all([onSomeLevel(test, isCutOff), not(onSomeLevel(isThere, isCutOff))]),
    slot !== undefined &&
      all([testsOf(context, map, test)[1](slot), showsDefault(map, context)]),
  ]);
}

export const someItemOf = (
  context: FilterContext,
  list: FieldNode,
  ask: Ask,
): Condition => someSource(context, list, ask(itemSubject(context, list)));

/** A map is one row, so each test is a condition on the owner, and its opposite holds for an owner with no map. */
export const keyOfMap = (
  context: FilterContext,
  map: FieldNode,
  key: string,
  finish: (condition: Condition) => Condition,
): Subject<HasRow | OnOwner> =>
  innerSubject<HasRow | OnOwner>(
    context,
    map.item!,
    [({ json }) => context.dialect.jsonAt(json, key)],
    (test, way) =>
      finish(
        inheritance(map, context).sources.length > 0
          ? inMergedMap(context, map, test, way)
          : someSource(context, map, test),
      ),
  );
