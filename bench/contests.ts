import { literal, Op } from 'sequelize';
import { includeContents, toNested } from '../lib';
import type { Catalogue } from './catalogue';
import { SQL, type DatabaseName } from './databases';
import type { Work } from './measure';
import type { Target } from './report';

/** Our way and the baseline's, with the ratio to hold. */
export interface Contest {
  title: string;
  rounds: number;
  ours: Work;
  baseline: Work;
  target?: Target;
}

/** The contests among `owners` products. Each round reads other owners. */
export function contestsOf(
  catalogue: Catalogue,
  name: DatabaseName,
  owners: number,
) {
  const { Product, JsonProduct, store, eager, json, jsonRange } = catalogue;
  const idOf = (round: number, room = 0): number =>
    1 + ((round * 7717) % (owners - room));
  const span = (round: number): [number, number] => [
    idOf(round, 1000),
    idOf(round, 1000) + 999,
  ];
  const page = (round: number) => ({
    where: { id: { [Op.between]: span(round) } },
    order: ['id'],
  });
  // 100 matches, which is 0.1% of 100,000.
  const pricesAt = (place: number): [number, number] => [
    place * 701,
    place * 701 + (100 * 100_000) / owners - 1,
  ];
  // The warm-up reads all three ranges, as it reads the whole JSON table.
  const prices = (round: number): [number, number] => pricesAt(round % 3);
  const sql = SQL[name];
  const range = {
    title: 'range filter, 100 matches / JSON',
    rounds: 7,
    ours: (round) =>
      store.findNested({ filter: { price: { [Op.between]: prices(round) } } }),
    baseline: (round) => jsonRange(sql.price, ...prices(round)),
  } satisfies Contest;

  return {
    include: {
      title: '1,000 owners, includeContents + toNested / eager',
      rounds: 5,
      ours: async (round) =>
        (
          await Product.findAll({ ...page(round), include: includeContents() })
        ).map(toNested),
      baseline: (round) => eager(...span(round)),
      target: { faster: 6 },
    },
    page: {
      title: '1,000 owners, findNested / JSON',
      rounds: 25,
      ours: (round) => store.findNested(page(round)),
      baseline: (round) => json(page(round)),
      target: { atMost: name === 'mariadb' || name === 'mysql' ? 1.3 : 1 },
    },
    one: {
      title: 'one owner, findNested / JSON',
      rounds: 501,
      ours: (round) => store.findNested({ where: { id: idOf(round) } }),
      baseline: (round) => json({ where: { id: idOf(round) } }),
      target: { atMost: 1.3 },
    },
    bag: {
      title: 'one owner, bag.all() / JSON',
      rounds: 501,
      ours: (round) => store.of(idOf(round)).all(),
      baseline: async (round) =>
        (
          (await json({ where: { id: idOf(round) } }))[0] as {
            content: unknown;
          }
        ).content,
      target: { atMost: 1.3 },
    },
    range,
    cold: {
      ...range,
      title: 'the same, a new range each time / JSON',
      ours: (round) =>
        store.findNested({
          filter: { price: { [Op.between]: pricesAt(50 + round) } },
        }),
      baseline: (round) => jsonRange(sql.price, ...pricesAt(50 + round)),
    },
    first: {
      title: 'first 20 by one field / JSON',
      rounds: 7,
      ours: () => store.findNested({ sort: [['price', 'ASC']], limit: 20 }),
      baseline: () => json({ order: [literal(sql.price), 'id'], limit: 20 }),
    },
    write: {
      title: 'write one value / JSON read and update',
      rounds: 301,
      ours: async (round) =>
        void (await store.of(idOf(round)).set('stock', 100 + round)),
      async baseline(round) {
        const product = await JsonProduct.findByPk(idOf(round), {
          rejectOnEmpty: true,
        });
        await product.update({
          content: {
            ...(product.get('content') as object),
            stock: 100 + round,
          },
        });
      },
      target: { atMost: 1.5 },
    },
    indexed: {
      ...range,
      title: 'range filter / JSON with an expression index',
      rounds: 101,
      baseline: (round) =>
        jsonRange(
          'indexedPrice' in sql ? sql.indexedPrice : sql.price,
          ...prices(round),
        ),
    },
  } satisfies Record<string, Contest>;
}
