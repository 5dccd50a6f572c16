// What the history costs a write: two stores with the same fields and values, of which one records.
import range from 'lodash/range';
import type { Sequelize } from 'sequelize';
import { createContents, type ContentBag, type Fields } from '../lib';
import { interleave } from './measure';
import type { Report } from './report';

const OWNERS = 2000;
const BATCH = 200;
const NAMES = range(20).map((index) => `field_${index}`);
const FIELDS: Fields = {
  ...Object.fromEntries(NAMES.map((name) => [name, 'number'])),
  tags: 'array',
};
const TARGET = { atMost: 1.4 };

const buildValues = (round: number, count = NAMES.length): object =>
  Object.fromEntries(NAMES.slice(0, count).map((name) => [name, round]));

export async function measureHistory(
  sequelize: Sequelize,
  report: Report,
): Promise<void> {
  const contents = createContents(sequelize);
  const stores = [true, false].map((history) =>
    contents.attach(history ? 'Recorded' : 'Plain', {
      fields: FIELDS,
      history,
    }),
  );
  await contents.migrate();
  // The stores' owners have different ids, so that neither reads past the other's rows.
  const pickId = (side: number, index: number): string =>
    `${side}-${index % OWNERS}`;
  for (const [side, store] of stores.entries()) {
    await store.setMany(
      range(OWNERS).map((id) => [pickId(side, id), buildValues(-1)]),
    );
    await store.of(`${side}-long`).set(
      'tags',
      range(1000).map((index) => `tag ${index}`),
    );
  }

  async function compare(
    title: string,
    rounds: number,
    write: (side: number, round: number) => Promise<unknown>,
  ): Promise<void> {
    const [on, off] = await interleave(
      rounds,
      [0, 1].map((side) => (round) => write(side, round)),
    );
    report.compare(`History on, against off: ${title}`, on, off, TARGET);
  }
  const getBag = (side: number, round: number): ContentBag =>
    stores[side].of(pickId(side, round * 7));
  const options = { actor: { id: 7, name: 'ann' } };

  await compare('one value', 301, (side, round) =>
    getBag(side, round).set(NAMES[0], round, options),
  );
  await compare('20 values', 101, (side, round) =>
    getBag(side, round).update(buildValues(round + 0.5), options),
  );
  await compare('a `push` on 1,000 items', 51, (side, round) =>
    stores[side].of(`${side}-long`).push('tags', `new ${round}`, options),
  );
  await compare(
    `\`setMany()\` of 5 values for ${BATCH} owners`,
    51,
    (side, round) =>
      stores[side].setMany(
        range(BATCH).map((index) => [
          pickId(side, round * BATCH + index),
          buildValues(round + 0.25, 5),
        ]),
        options,
      ),
  );
}
