import { Op } from 'sequelize';
import type { Tree } from '../fields/tree';
import { ContentOp } from '../index';
import type { Filter, Sort } from '../index';
import { HttpError } from './problems';

/** A list's query string. Operands are still text: the store reads them. */
export interface ListQuery {
  filter: Filter | undefined;
  sort: Sort;
  /** Every path that the filter or the sort names. */
  paths: string[];
  /** The path and the operator of each filter. */
  terms: { path: string; operator: string }[];
  limit: number;
  offset: number;
}

const DEFAULT_PAGE_SIZE = 25;
const MAX_TERMS = 20;
// The offset of a search is limited, because a search is read from its start to count only what the caller may see.
const MAX_SEARCH_OFFSET = 10_000;

const ONE_OPERAND = [
  'eq',
  'ne',
  'gt',
  'gte',
  'lt',
  'lte',
  'like',
  'notLike',
  'iLike',
  'notILike',
  'startsWith',
  'endsWith',
  'substring',
] as const;
const MANY_OPERANDS = [
  'in',
  'notIn',
  'between',
  'notBetween',
  'contains',
  'overlap',
] as const;
const NEGATED = new Map([
  ['notContains', Op.contains],
  ['notOverlap', Op.overlap],
]);
const FOR_ARRAYS = ['contains', 'overlap', ...NEGATED.keys(), 'empty'];
const FOR_ANY_FIELD = ['null', 'stored'];
export const OPERATORS = [
  ...new Set([
    ...ONE_OPERAND,
    ...MANY_OPERANDS,
    ...FOR_ARRAYS,
    ...FOR_ANY_FIELD,
  ]),
];

const invalid = (message: string): HttpError =>
  new HttpError(400, message, 'INVALID_FILTER');

function single(key: string, values: string[]): string {
  if (values.length > 1) throw invalid(`${key} can be given only once.`);
  return values[0];
}

function oneOf(key: string, values: string[], ...allowed: string[]): string {
  const value = single(key, values).toLowerCase();
  if (allowed.includes(value)) return value;
  throw invalid(`${key} must be ${allowed.join(' or ')}.`);
}

function condition(key: string, operator: string, values: string[]): Filter {
  const one = ONE_OPERAND.find((name) => name === operator);
  if (one) return { [Op[one]]: single(key, values) };
  const many = MANY_OPERANDS.find((name) => name === operator);
  if (many) return { [Op[many]]: values };
  const negated = NEGATED.get(operator);
  if (negated) return { [Op.not]: { [negated]: values } };
  if (!OPERATORS.includes(operator))
    throw invalid(`${key} has no known operator: use ${OPERATORS.join(', ')}.`);
  const yes = oneOf(key, values, 'true', 'false') === 'true';
  if (operator === 'stored' || operator === 'empty')
    return { [ContentOp[operator]]: yes };
  return { [yes ? Op.is : Op.ne]: null };
}

/** A parameter that may be given once. */
export const singleIn = (
  query: URLSearchParams,
  key: string,
): string | undefined =>
  query.has(key) ? single(key, query.getAll(key)) : undefined;

export function countIn(
  query: URLSearchParams,
  key: string,
  least: number,
): number | undefined {
  const text = singleIn(query, key);
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw invalid(`${key} must be a whole number, ${least} or more.`);
}

/** Parses a list's query string. Parameters that don't look like a filter or a sort are left to the application. */
export function parseListQuery(
  query: URLSearchParams,
  maxPageSize: number,
): ListQuery {
  const keys = [...new Set(query.keys())].filter((key) =>
    /^(filter|sort)|\[/i.test(key),
  );
  if (keys.length > MAX_TERMS)
    throw invalid(`A list takes at most ${MAX_TERMS} filters and sorts.`);
  const conditions: Filter[] = [];
  const sort: [string, 'ASC' | 'DESC'][] = [];
  const paths: string[] = [];
  const terms: ListQuery['terms'] = [];
  for (const key of keys) {
    const values = query.getAll(key);
    const [, kind, path, operator = 'eq'] =
      /^(filter)\[(.+)\]\[(\w*)\]$/s.exec(key) ??
      /^(filter|sort)\[(.+)\]$/s.exec(key) ??
      [];
    if (kind === 'filter') {
      terms.push({ path, operator });
      conditions.push({ [path]: condition(key, operator, values) });
    } else if (kind === 'sort') {
      const ascending = oneOf(key, values, 'asc', 'desc') === 'asc';
      sort.push([path, ascending ? 'ASC' : 'DESC']);
    } else {
      throw invalid(
        `"${key}" is not understood: use filter[path], filter[path][operator] or sort[path].`,
      );
    }
    paths.push(path);
  }
  const offset = countIn(query, 'offset', 0) ?? 0;
  if (paths.length > 0 && offset > MAX_SEARCH_OFFSET) {
    throw invalid(
      `With a filter or a sort, offset is at most ${MAX_SEARCH_OFFSET}. Narrow the filter.`,
    );
  }
  return {
    filter: conditions.length > 0 ? { [Op.and]: conditions } : undefined,
    sort,
    paths,
    terms,
    limit: Math.min(
      countIn(query, 'limit', 1) ?? DEFAULT_PAGE_SIZE,
      maxPageSize,
    ),
    offset,
  };
}

/** Refuses an operator that doesn't suit its field. The store would too, but in the terms of its own filters. */
export function checkTerms(terms: ListQuery['terms'], fields: Tree): void {
  for (const { path, operator } of terms) {
    const isArray = fields.searchedAt(path).field.format === 'array';
    if (
      FOR_ANY_FIELD.includes(operator) ||
      isArray === FOR_ARRAYS.includes(operator)
    )
      continue;
    throw invalid(
      isArray
        ? `"${path}" is an array: use ${FOR_ARRAYS.map((name) => `filter[${path}][${name}]`).join(', ')}.`
        : `filter[${path}][${operator}] needs an array field. For a part of a text, use filter[${path}][substring].`,
    );
  }
}

/** The same query string at another offset. */
export function atOffset(query: URLSearchParams, offset: number): string {
  const moved = new URLSearchParams(query);
  moved.set('offset', String(offset));
  return `?${moved}`;
}
