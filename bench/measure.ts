import { deepStrictEqual } from 'node:assert';

export type Work = (round: number) => Promise<unknown>;

export const median = (times: number[]): number =>
  times.toSorted((a, b) => a - b)[Math.floor(times.length / 2)];

export async function timed(
  work: () => Promise<unknown>,
): Promise<{ ms: number; result: unknown }> {
  const start = performance.now();
  const result = await work();
  return { ms: performance.now() - start, result };
}

/**
 * Runs the works in turn, each round starting with another, and checks that they give the same JSON. Resolves to their
 * median times. It takes further rounds until `minMs` have passed.
 */
export async function interleave(
  rounds: number,
  works: Work[],
  minMs = 0,
): Promise<number[]> {
  const times = works.map((): number[] => []);
  const warmUp = Math.ceil(rounds / 5);
  const until = performance.now() + minMs;
  for (
    let round = 0;
    round < warmUp + rounds || performance.now() < until;
    round++
  ) {
    const results: unknown[] = [];
    for (let turn = 0; turn < works.length; turn++) {
      const index = (turn + round) % works.length;
      const { ms, result } = await timed(() => works[index](round));
      if (round >= warmUp) times[index].push(ms);
      results.push(JSON.parse(JSON.stringify(result ?? null)));
    }
    for (const result of results.slice(1)) deepStrictEqual(result, results[0]);
  }
  return times.map(median);
}

export const figure = (value: number): string =>
  value >= 100 ? value.toFixed(0) : value.toPrecision(value >= 1 ? 3 : 2);
