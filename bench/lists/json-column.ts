// The baseline: each query as one would write it for a JSON column, with one statement for each facet.
import omit from 'lodash/omit';
import { literal, Op, type FindOptions } from 'sequelize';
import type { FieldDefinition } from '../../lib';
import type { DatabaseName } from '../databases';
import type { Tables } from './tables';
import { PAGE_SIZE, type Query, type Selection } from './workload';

/** What is asked of an item: the texts that some keys have, and the numbers that others don't exceed. */
interface Item {
  texts: [string, string][];
  limits: [string, number][];
}

interface JsonSql {
  text(path: string): string;
  number(path: string): string;
  /** What `text` gives for true and false. */
  booleans: [string, string];
  hasItem(path: string, item: string): string;
  /** Whether any item of a list of objects meets these conditions. */
  hasObject(path: string, item: Item): string;
  position(text: string, part: string): string;
}

const quoted = (value: unknown): string =>
  `'${String(value).replaceAll(`'`, `''`)}'`;
const json = (value: unknown): string => quoted(JSON.stringify(value));

function parseItem(asked: Record<string, string | { [Op.lte]: number }>): Item {
  const item: Item = { texts: [], limits: [] };
  for (const [key, value] of Object.entries(asked)) {
    if (typeof value === 'string') item.texts.push([key, value]);
    else item.limits.push([key, value[Op.lte]]);
  }
  return item;
}

const itemSql = (
  { texts, limits }: Item,
  at: (key: string) => string,
): string =>
  [
    ...texts.map(([key, text]) => `${at(key)} = ${quoted(text)}`),
    ...limits.map(([key, limit]) => `${at(key)} <= ${limit}`),
  ].join(' AND ');

const mariadb: JsonSql = {
  text: (path) => `JSON_VALUE(content, '$.${path}')`,
  number: (path) => `CAST(JSON_VALUE(content, '$.${path}') AS DOUBLE)`,
  booleans: [`'1'`, `'0'`],
  hasItem: (path, item) => `JSON_CONTAINS(content, ${json(item)}, '$.${path}')`,
  hasObject(path, item) {
    if (item.limits.length === 0)
      return `JSON_CONTAINS(content, ${json(Object.fromEntries(item.texts))}, '$.${path}')`;
    const columns = [
      ...item.texts.map(([key]) => `${key} VARCHAR(100) PATH '$.${key}'`),
      ...item.limits.map(([key]) => `${key} DOUBLE PATH '$.${key}'`),
    ];
    return `(SELECT COUNT(*) FROM JSON_TABLE(content, '$.${path}[*]' COLUMNS (${columns})) item WHERE ${itemSql(item, String)}) > 0`;
  },
  position: (text, part) => `INSTR(${text}, ${part})`,
};

const JSON_SQL: Record<DatabaseName, JsonSql> = {
  sqlite: {
    text: (path) => `json_extract(content, '$.${path}')`,
    number: (path) => `json_extract(content, '$.${path}')`,
    booleans: ['1', '0'],
    hasItem: (path, item) =>
      `EXISTS (SELECT 1 FROM json_each(content, '$.${path}') WHERE value = ${quoted(item)})`,
    hasObject: (path, item) =>
      `EXISTS (SELECT 1 FROM json_each(content, '$.${path}') WHERE ${itemSql(item, (key) => `json_extract(value, '$.${key}')`)})`,
    position: (text, part) => `instr(${text}, ${part})`,
  },
  postgres: {
    text: (path) => `(content->>'${path}') COLLATE "C"`,
    number: (path) => `(content->'${path}')::numeric`,
    booleans: [`'true'`, `'false'`],
    hasItem: (path, item) => `content->'${path}' @> ${json(item)}`,
    hasObject(path, { texts, limits }) {
      if (limits.length === 0)
        return `content->'${path}' @> ${json([Object.fromEntries(texts)])}`;
      const tests = [
        ...texts.map(([key, text]) => `@.${key} == "${text}"`),
        ...limits.map(([key, limit]) => `@.${key} <= ${limit}`),
      ];
      return `content @? '$.${path}[*] ? (${tests.join(' && ')})'`;
    },
    position: (text, part) => `strpos(${text}, ${part})`,
  },
  mariadb,
  mysql: {
    ...mariadb,
    text: (path) => `content->>'$.${path}'`,
    booleans: [`'true'`, `'false'`],
    number: (path) => `CAST(content->'$.${path}' AS DOUBLE)`,
  },
};

const COMPARATORS = new Map([
  [Op.gte, '>='],
  [Op.lte, '<='],
  [Op.ne, '<>'],
] as [symbol, string][]);

/** With `byContainment`, equality is spelt so that PostgreSQL's GIN index can serve it. */
export function onJsonColumn(
  { Json, workload, name }: Tables,
  byContainment = false,
): (query: Query) => Promise<unknown> {
  const sql = JSON_SQL[name];
  const getFormat = (path: string): string =>
    (workload.fields[path] as FieldDefinition).format ?? workload.fields[path];
  function column(path: string): string {
    if (!(path in workload.fields)) return path;
    return getFormat(path) === 'number' ? sql.number(path) : sql.text(path);
  }
  const operand = (value: unknown): string => {
    if (typeof value === 'boolean') return sql.booleans[value ? 0 : 1];
    return typeof value === 'number'
      ? String(value)
      : quoted(value instanceof Date ? value.toISOString() : value);
  };

  function operatorSql(path: string, operator: symbol, value: never): string {
    const list = [value].flat();
    if (operator === Op.between)
      return `${column(path)} BETWEEN ${list.map(operand).join(' AND ')}`;
    if (operator === Op.notIn)
      return `${column(path)} NOT IN (${list.map(operand)})`;
    if (operator === Op.substring)
      return `${sql.position(column(path), operand(value))} > 0`;
    if (operator === Op.contains)
      return byContainment
        ? `content @> ${json({ [path]: list })}`
        : sql.hasItem(path, list[0]);
    if (operator.description?.endsWith('some'))
      return sql.hasObject(path, parseItem(value));
    return `${column(path)} ${COMPARATORS.get(operator)} ${operand(value)}`;
  }

  function conditions(filter: Record<string | symbol, unknown>): string[] {
    return Reflect.ownKeys(filter).flatMap((path) => {
      const asked = filter[path];
      if (typeof path === 'symbol')
        return `(${(asked as never[]).map((each) => conditions(each).join(' AND ')).join(' OR ')})`;
      if (asked === null) return `${column(path)} IS NULL`;
      const operators = Object.getOwnPropertySymbols(asked);
      if (operators.length > 0)
        return operators.map((each) =>
          operatorSql(path, each, (asked as never)[each]),
        );
      const values = [asked].flat();
      return byContainment
        ? `(${values.map((value) => `content @> ${json({ [path]: value })}`).join(' OR ')})`
        : `${column(path)} IN (${values.map(operand)})`;
    });
  }

  function buildWhere(
    { filter = {}, search, searchIn = [], where = {} as never }: Selection,
    ...more: string[]
  ): FindOptions['where'] {
    const words = (search?.toLowerCase().split(' ') ?? []).map(
      (word) =>
        `(${searchIn.map((path) => `${sql.position(`LOWER(${column(path)})`, quoted(word))} > 0`).join(' OR ')})`,
    );
    return {
      [Op.and]: [
        where,
        ...[...conditions(filter), ...words, ...more].map(literal),
      ],
    };
  }

  const parseValue = (path: string, value: unknown): unknown =>
    ({ number: Number(value), boolean: ['1', 'true'].includes(String(value)) })[
      getFormat(path)
    ] ?? value;

  async function facet(query: Selection, path: string): Promise<object[]> {
    const rows = (await Json.findAll({
      attributes: [
        [literal(column(path)), 'value'],
        [literal('COUNT(*)'), 'total'],
      ],
      where: buildWhere({ ...query, filter: omit(query.filter, path) }),
      group: ['value'],
      order: [literal('total DESC, value')],
      raw: true,
    })) as unknown as { value: unknown; total: string }[];
    return rows
      .filter(({ value }) => value !== null)
      .map(({ value, total }) => ({
        value: parseValue(path, value),
        count: Number(total),
      }));
  }

  async function stats(query: Selection, path: string): Promise<object> {
    const functions = [
      'count',
      'min',
      'max',
      ...(getFormat(path) === 'number' ? ['sum'] : []),
    ];
    const [row] = (await Json.findAll({
      attributes: functions.map((each) => [
        literal(`${each}(${column(path)})`),
        each,
      ]),
      where: buildWhere(query),
      raw: true,
    })) as unknown as Record<string, unknown>[];
    return Object.fromEntries(
      functions.map((each) => [
        each,
        each === 'count' ? Number(row.count) : parseValue(path, row[each]),
      ]),
    );
  }

  return async (query) => {
    if (query.call === 'count') return Json.count({ where: buildWhere(query) });
    if (query.call === 'stats') return stats(query, query.path);
    if (query.call === 'facets') {
      const facets: Record<string, object[]> = {};
      for (const path of query.paths) facets[path] = await facet(query, path);
      return facets;
    }
    // Only a sparse field needs the extra term that puts its missing values last.
    const order = (query.sort ?? []).map(([path, direction]) =>
      literal(
        `${workload.sparse?.includes(path) ? `${column(path)} IS NULL, ` : ''}${column(path)} ${direction}`,
      ),
    );
    const records = await Json.findAll({
      where: buildWhere(query),
      order: [...order, 'id'],
      limit: PAGE_SIZE,
      offset: query.offset,
    });
    return records.map((record) => record.toJSON());
  };
}
