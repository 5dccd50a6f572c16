// Defines, writes and reads generated fields, and prints what happened. It runs in a process with a small heap.
import { range, times } from 'lodash';
import { fakeBag } from '../../../lib/testing';
import { seeded } from '../../races/support/random';

const { below, pick } = seeded(Number(process.argv[2]));

/** Lists and maps inside one another, each with a default of `width` empty objects. */
function nestDefaults(depth, width) {
  if (depth === 0) return { format: 'number', default: 1 };
  const object = {
    format: 'object',
    children: { inner: nestDefaults(depth - 1, width) },
  };
  return below(2)
    ? { format: 'array', items: object, default: times(width, () => ({})) }
    : {
        format: 'object',
        values: object,
        default: Object.fromEntries(times(width, (index) => [`k${index}`, {}])),
      };
}

/** A chain of conditions that starts at a long text, with many fields that depend on its end. */
const chainConditions = (length) =>
  Object.fromEntries(
    range(300).map((index) => [
      `q${index}`,
      {
        format: 'string',
        default: 'a',
        ...(index > 0 && {
          when: { [`q${Math.min(index - 1, length - 1)}`]: ['a', null] },
        }),
      },
    ]),
  );

async function main() {
  const report = { read: 0, refused: 0 };
  const jobs = [
    ...range(1, 11).map((depth) => [
      { list: nestDefaults(depth, depth % 3 ? pick([2, 200]) : 200) },
      {},
    ]),
    [chainConditions(50), { q0: 'x'.repeat(1_000_000) }],
  ];
  for (const [fields, patch] of jobs) {
    try {
      const bag = fakeBag({ fields });
      await bag.update(patch);
      await bag.all();
      report.read++;
    } catch (error) {
      if (error.code !== 'LIMIT_EXCEEDED') throw error;
      report.refused++;
    }
  }
  console.log(JSON.stringify(report));
}

main();
