import { figure } from './measure';

/** We take at most this many times the baseline's time, or `orMore` ms beyond it; or we are this many times faster. */
export type Target = { atMost: number; orMore?: number } | { faster: number };

const TITLE_WIDTH = 66;

function verdictOf(ours: number, baseline: number, target?: Target): string {
  if (!target) return '';
  const isMet =
    'faster' in target
      ? baseline / ours >= target.faster
      : ours <=
        Math.max(
          baseline * target.atMost,
          target.orMore ? baseline + target.orMore : 0,
        );
  return `${isMet ? 'meets' : 'MISSES'} ${'faster' in target ? `>= ${target.faster}` : `<= ${target.atMost}`}`;
}

/** Prints one line: our figure, the baseline's, their ratio, and whether that meets the target. */
export function report(
  title: string,
  ours: number,
  baseline: number,
  target?: Target,
  unit = 'ms',
): void {
  const ratio =
    target && 'faster' in target
      ? `${figure(baseline / ours)}x faster`
      : `${figure(ours / baseline)}x`;
  const sides = [ours, baseline].map((value) =>
    `${figure(value)} ${unit}`.padStart(11),
  );
  console.log(
    `${title.padEnd(TITLE_WIDTH)}${sides.join('')}  ${ratio.padEnd(14)}${verdictOf(ours, baseline, target)}`,
  );
}

export function reportMean(
  title: string,
  ratios: number[],
  atMost?: number,
): void {
  const mean = Math.exp(
    ratios.reduce((sum, ratio) => sum + Math.log(ratio), 0) / ratios.length,
  );
  const verdict = verdictOf(
    mean,
    1,
    atMost === undefined ? undefined : { atMost },
  );
  console.log(
    `${title.padEnd(TITLE_WIDTH + 22)}  ${`${figure(mean)}x`.padEnd(14)}${verdict}`,
  );
}
