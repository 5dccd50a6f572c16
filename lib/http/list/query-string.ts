// The syntax of a list's query string, and the readers of single parameters. filter.ts gives the terms their meaning.
import type { SortOptions } from '../../types/store';
import { HttpError } from '../request/http-errors';

/** One `filter[…]` parameter. Its operands are still text, which the store parses. */
export interface FilterTerm {
  key: string;
  path: string;
  operator: string;
  values: string[];
  /** For `filter[variants][some][size]`, the list of which one item must meet all such terms. */
  within?: string;
}

/** One `sort[…]` parameter. */
interface SortTerm {
  key: string;
  path: string;
  direction: 'ASC' | 'DESC';
  options: SortOptions;
}

export interface ListQuery {
  terms: FilterTerm[];
  sorts: SortTerm[];
  /** Every path that a filter or a sort names. */
  paths: string[];
  search: string | undefined;
  limit: number;
  offset: number;
}

const DEFAULT_PAGE_SIZE = 25;
const MAX_TERMS = 20;

export const createQueryError = (message: string): HttpError =>
  new HttpError(400, message, 'INVALID_FILTER');

export function requireSingle(key: string, values: string[]): string {
  if (values.length > 1)
    throw createQueryError(`${key} can be given only once.`);
  return values[0];
}

export function parseChoice(
  key: string,
  values: string[],
  ...allowed: string[]
): string {
  const value = requireSingle(key, values).toLowerCase();
  if (allowed.includes(value)) return value;
  throw createQueryError(`${key} must be ${allowed.join(' or ')}.`);
}

/** Reads a parameter that may be given once. */
export const readSingle = (
  query: URLSearchParams,
  key: string,
): string | undefined =>
  query.has(key) ? requireSingle(key, query.getAll(key)) : undefined;

export const readFlag = (query: URLSearchParams, key: string): boolean =>
  query.has(key) &&
  parseChoice(key, query.getAll(key), 'true', 'false') === 'true';

/** Reads a parameter that is repeated for each path. */
export const readPaths = (query: URLSearchParams, key: string): string[] => [
  ...new Set(query.getAll(key)),
];

export function readCount(
  query: URLSearchParams,
  key: string,
  least: number,
): number | undefined {
  const text = readSingle(query, key);
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw createQueryError(`${key} must be a whole number, ${least} or more.`);
}

export const readPageSize = (query: URLSearchParams, most: number): number =>
  Math.min(readCount(query, 'limit', 1) ?? DEFAULT_PAGE_SIZE, most);

function parseFilterTerm(
  key: string,
  values: string[],
): FilterTerm | undefined {
  const [, within, inner] =
    /^filter\[(.+?)\]\[some\]\[(.+\])$/s.exec(key) ?? [];
  const plain = within === undefined ? key : `filter[${within}.${inner}`;
  const [, path, operator = 'eq'] =
    /^filter\[(.+)\]\[(\w*)\]$/s.exec(plain) ??
    /^filter\[(.+)\]$/s.exec(plain) ??
    [];
  return path === undefined
    ? undefined
    : { key, path, operator, values, within };
}

function parseSortTerm(key: string, values: string[]): SortTerm {
  const [, path, option] =
    /^sort\[(.+)\]\[(ignoreCase|byChoice)\]$/s.exec(key) ??
    /^sort\[(.+)\]$/s.exec(key) ??
    [];
  if (path === undefined)
    throw createQueryError(
      `"${key}" is not understood: use filter[path], filter[path][operator] or sort[path].`,
    );
  const direction =
    parseChoice(key, values, 'asc', 'desc') === 'asc' ? 'ASC' : 'DESC';
  return { key, path, direction, options: option ? { [option]: true } : {} };
}

/** Parses a list's query string. Other parameters, unless they look like a filter or a sort, are left to the application. */
export function parseListQuery(
  query: URLSearchParams,
  maxPageSize: number,
): ListQuery {
  const keys = [...new Set(query.keys())].filter((key) =>
    /^(filter|sort)|\[/i.test(key),
  );
  if (keys.length > MAX_TERMS)
    throw createQueryError(
      `A list takes at most ${MAX_TERMS} filters and sorts.`,
    );
  const terms: FilterTerm[] = [];
  const sorts: SortTerm[] = [];
  for (const key of keys) {
    const term = parseFilterTerm(key, query.getAll(key));
    if (term) terms.push(term);
    else sorts.push(parseSortTerm(key, query.getAll(key)));
  }
  return {
    terms,
    sorts,
    paths: [...terms, ...sorts].map(({ path }) => path),
    search: readSingle(query, 'search')?.trim() || undefined,
    limit: readPageSize(query, maxPageSize),
    offset: readCount(query, 'offset', 0) ?? 0,
  };
}

/** The same query string at another offset. */
export function withOffset(query: URLSearchParams, offset: number): string {
  const moved = new URLSearchParams(query);
  moved.set('offset', String(offset));
  return `?${moved}`;
}
