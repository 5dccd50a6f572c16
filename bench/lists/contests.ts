import { interleave, type Work } from '../measure';
import type { Report, Target } from '../report';
import { onJsonColumn } from './json-column';
import type { Tables } from './tables';
import { PAGE_SIZE, type Query } from './workload';

export const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);
/** A few rounds of a query that takes milliseconds would measure mostly noise. */
export const MIN_MS = 1000;

/** No query should take longer than twice the baseline's time, or its time and 25 ms. */
export const EACH: Target = { atMost: 2, orMore: 25 };
export const HALF: Target = { atMost: 0.5 };

export function onStore(
  { store }: Pick<Tables, 'store'>,
  { call, ...options }: Query,
): Promise<unknown> {
  const { paths, path, ...rest } = options as typeof options & {
    paths: string[];
    path: string;
  };
  if (call === 'facets') return store.facets(paths, rest);
  if (call === 'stats') return store.stats(path, rest);
  return call === 'count'
    ? store.count(rest)
    : store.findNested({ ...rest, limit: PAGE_SIZE });
}

/** Sums of floating-point numbers depend on their order, so they are compared to the cent. */
const rounded = (result: unknown): unknown =>
  result instanceof Object && 'sum' in result
    ? { ...result, sum: Number(result.sum).toFixed(2) }
    : result;

function inTurn(
  queries: Query[],
  run: (query: Query) => Promise<unknown>,
): Work {
  return async () => {
    const results = [];
    for (const query of queries) results.push(rounded(await run(query)));
    return results;
  };
}

/** Times each query, or each series of queries, on the store and on the JSON column. Resolves to the ratios. */
export async function compareQueries(
  tables: Tables,
  queries: Record<string, Query | Query[]>,
  report: Report,
  { target, byContainment }: { target?: Target; byContainment?: boolean } = {},
): Promise<number[]> {
  const onJson = onJsonColumn(tables, byContainment);
  const ratios: number[] = [];
  for (const [title, calls] of Object.entries(queries)) {
    const [ours, baseline] = await interleave(
      ROUNDS,
      [
        inTurn([calls].flat(), (query) => onStore(tables, query)),
        inTurn([calls].flat(), onJson),
      ],
      MIN_MS,
    );
    report.compare(title, ours, baseline, target);
    ratios.push(ours / baseline);
  }
  return ratios;
}
