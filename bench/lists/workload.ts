import type { Fields, FindNestedOptions } from '../../lib';

/** Which owners a query is about. `where` is on the owner's own column, `shelf`. */
export type Selection = Pick<FindNestedOptions, 'filter' | 'search'> & {
  where?: { shelf: number };
  searchIn?: string[];
};

/** One call, which the benchmark makes on a store and on a JSON column. */
export type Query = Selection &
  (
    | { call: 'page'; sort?: [string, 'ASC' | 'DESC'][]; offset?: number }
    | { call: 'count' }
    | { call: 'facets'; paths: string[] }
    | { call: 'stats'; path: string }
  );

/** A data set, and the queries to time on it, each under its title. */
export interface Workload {
  /** The name of the model, and of the table. */
  name: string;
  fields: Fields;
  /** The fields that some owners have no value in. */
  sparse?: string[];
  /** What owner `id` of `owners` stores. A field that is left out shows its default. */
  buildContent(id: number, owners: number): Record<string, unknown>;
  lists(owners: number): Record<string, Query>;
  summaries: Record<string, Query>;
  /** The calls that together make one page of an application. */
  screens: Record<string, Query[]>;
}

export const PAGE_SIZE = 24;
export const SHELVES = 20;

/** Repeatable numbers from 0 up to 1. */
export function createRandom(seed: number): () => number {
  let state = seed;
  const mix = (value: number): number =>
    Math.imul(value ^ (value >>> 16), 0x45d9f3b);
  return () => {
    state = mix(mix(state + 0x9e3779b9));
    return ((state ^ (state >>> 16)) >>> 0) / 2 ** 32;
  };
}

/** A whole number below `count`. The chance of each is about inverse to its rank, so 0 is commonest. */
export const skewed = (random: () => number, count: number): number =>
  Math.floor((count + 1) ** random()) - 1;

export const pick = <T>(random: () => number, choices: readonly T[]): T =>
  choices[Math.floor(random() * choices.length)];

/** The records, the total, some facets and the range of one field. */
export const buildScreen = (
  selection: Selection,
  paths: string[],
  sorted: string,
): Query[] => [
  { ...selection, call: 'page', sort: [[sorted, 'ASC']] },
  { ...selection, call: 'count' },
  { ...selection, call: 'facets', paths },
  { ...selection, call: 'stats', path: sorted },
];
