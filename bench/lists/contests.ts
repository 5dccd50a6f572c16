import type { DatabaseName } from '../databases';
import { interleave, type Work } from '../measure';
import { report, reportMean } from '../report';
import { onJsonColumn } from './json-column';
import type { Tables } from './tables';
import { PAGE_SIZE, type Query } from './workload';

const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 5);

/** No query should take longer than twice the baseline's time, or its time and 25 ms. */
const EACH = { atMost: 2, orMore: 25 };

function onStore(
  { store }: Tables,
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

/** Times a workload's queries on the store and on the JSON column. With `onlyLists`, it leaves out the facets and sums, and judges nothing. */
export async function compareLists(
  tables: Tables,
  name: DatabaseName,
  owners: number,
  { onlyLists = false, byContainment = false, only = /./ } = {},
): Promise<void> {
  const { workload } = tables;
  const hasTargets = !onlyLists;
  const onJson = onJsonColumn(tables, name, byContainment);
  async function contest(
    title: string,
    queries: Query[],
    target: { atMost: number },
  ): Promise<number[]> {
    if (!only.test(title)) return [];
    const [ours, baseline] = await interleave(ROUNDS, [
      inTurn(queries, (query) => onStore(tables, query)),
      inTurn(queries, onJson),
    ]);
    report(title, ours, baseline, hasTargets ? target : undefined);
    return [ours / baseline];
  }

  const ratios: number[] = [];
  for (const [title, query] of Object.entries(workload.lists(owners)))
    ratios.push(...(await contest(title, [query], EACH)));
  reportMean(
    `The geometric mean of these ${ratios.length}`,
    ratios,
    hasTargets ? 0.5 : undefined,
  );
  if (onlyLists) return;
  for (const [title, query] of Object.entries(workload.summaries))
    await contest(title, [query], EACH);
  for (const [title, queries] of Object.entries(workload.screens))
    await contest(`A whole page: ${title}`, queries, { atMost: 0.5 });
}
