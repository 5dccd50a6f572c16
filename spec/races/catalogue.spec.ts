import { inspect } from 'node:util';
import { expect } from 'chai';
import Keyv from 'keyv';
import range from 'lodash/range';
import { DataTypes, Op } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { defineShop, openShop } from '../support/shop';
import { FIELDS, PlainCatalogue } from './support/plain-catalogue';
import { Refusal } from './support/plain-model';
import { seeded } from './support/random';
import { workersFor } from './support/workers';

const IDS = [1, 2, 3];
const BRANDS = [1, 2, 3, 4];
const SEEDS = process.env.TEST_SEED
  ? [Number(process.env.TEST_SEED)]
  : range(2 * Number(process.env.TEST_SCALE ?? 1));

/** A step is its name, its arguments, the call on a shop, and the same on the plain model. */
function randomStep({ pick, below }, model) {
  const [id, other] = [pick(IDS), pick(IDS)];
  const item = () =>
    pick([
      { size: 'S' },
      { size: 'M', stock: 1 },
      { size: 'M' },
      { size: 'L', stock: 2 },
      { stock: 1 },
    ]);
  const values = {
    kind: () => pick(['a', 'b', 'b']),
    sku: () => pick(['x', 'y', 'z']),
    maker: () => pick(BRANDS),
    partners: () => range(below(3)).map(() => pick(BRANDS)),
    variants: () => range(below(3)).map(item),
    names: () => ({ [pick(['en', 'de'])]: pick(['p', 'q']) }),
  };
  const names = Object.keys(values);
  const patch = () =>
    Object.fromEntries(
      [pick(names), ...pick([[], [pick(names)], ['kind', 'sku']])].map(
        (name) => [name, values[name]()],
      ),
    );
  const [given, name, added, number, brand] = [
    patch(),
    pick(names),
    item(),
    below(3),
    pick(BRANDS),
  ];
  const entries =
    id === other
      ? [[id, given]]
      : [
          [id, given],
          [other, patch()],
        ];
  const update = [
    'setMany',
    entries,
    ({ store }, options) => store.setMany(entries, options),
    () => model.update(entries),
  ];
  return pick([
    update,
    update,
    update,
    [
      'replace',
      [id, given],
      ({ store }, options) => store.of(id).replace(given, options),
      () => model.write([[id, given]], { replaces: true }),
    ],
    [
      'reset',
      [id, name],
      ({ store }, options) => store.of(id).reset(name, options),
      () => model.write([[id, { [name]: undefined }]]),
    ],
    [
      'push',
      [id, added],
      ({ store }, options) => store.of(id).push('variants', added, options),
      () =>
        model.write([
          [
            id,
            { variants: [...(model.owners[id].values.variants ?? []), added] },
          ],
        ]),
    ],
    [
      'increment',
      [id, number],
      ({ store }, options) =>
        store.of(id).increment(`variants.${number}.stock`, -1, options),
      () => model.incrementStock(id, number, -1),
    ],
    [
      'move',
      [id, number],
      ({ Product }, options) =>
        Product.update({ shelf: number }, { where: { id }, ...options }),
      () => (model.owners[id].shelf = number),
    ],
    model.brands.includes(brand)
      ? [
          'destroy',
          [brand],
          ({ Brand }, options) =>
            Brand.destroy({ where: { id: brand }, ...options }),
          () => model.destroyBrand(brand),
        ]
      : [
          'create',
          [brand],
          ({ Brand }, options) => Brand.create({ id: brand }, options),
          () => model.brands.push(brand),
        ],
  ]);
}

const FILTERS = [
  [
    { 'variants.stock': 0 },
    ({ variants }) => variants?.some(({ stock }) => stock === 0),
  ],
  [{ sku: null }, ({ sku }) => sku === undefined],
  [
    { partners: { [Op.overlap]: [1, 2] } },
    ({ partners }) => partners?.some((key) => key <= 2),
  ],
  [
    { 'names.de': { [Op.ne]: 'p' }, maker: null },
    ({ names, maker }) => names?.de !== 'p' && !maker,
  ],
];

async function expectSameContent(model, { store }, { pick }) {
  const expected = IDS.map((id) => model.content(id));
  expect(await Promise.all(IDS.map((id) => store.of(id).all()))).to.eql(
    expected,
  );
  const [filter, test] = pick(FILTERS);
  expect(
    (await store.findNested({ filter })).map(({ content }) => content),
  ).to.eql(expected.filter(test));
}

eachDatabase('random writes to a catalogue', (database) => {
  for (const seed of SEEDS) {
    it(`do what a plain model does (TEST_SEED=${seed})`, async () => {
      const engine = { cache: { store: new Keyv(), timeout: 60_000 } };
      const shops = [await database.open(), database.connect()].map(
        (sequelize) => ({
          Brand: sequelize.define('Brand', {}),
          ...defineShop(sequelize, FIELDS, {
            engine,
            attributes: { shelf: DataTypes.INTEGER },
          }),
        }),
      );
      await shops[0].sequelize.sync();
      await shops[0].Brand.bulkCreate(BRANDS.map((id) => ({ id })));
      await shops[0].Product.bulkCreate(IDS.map((id) => ({ id, shelf: 0 })));
      const [model, random] = [
        new PlainCatalogue(IDS, [...BRANDS]),
        seeded(seed),
      ];

      for (const index of range(120)) {
        const [name, args, onShop, onModel] = randomStep(random, model);
        const shop = random.pick(shops);
        // A caller's transaction is committed even after a refusal, which must have left nothing in it.
        const ending = random.pick([
          undefined,
          undefined,
          undefined,
          'commit',
          'commit',
          'rollback',
        ]);
        const transaction = ending && (await shop.sequelize.transaction());
        const [{ reason }] = await Promise.allSettled([
          onShop(shop, { transaction }),
        ]);
        await transaction?.[ending]();
        try {
          let codes = [undefined];
          try {
            model.atomically(onModel, { isKept: ending !== 'rollback' });
          } catch (refusal) {
            if (!(refusal instanceof Refusal)) throw refusal;
            ({ codes } = refusal);
          }
          expect(reason && (reason.code ?? reason), reason?.stack).to.be.oneOf(
            codes,
          );
          await expectSameContent(model, random.pick(shops), random);
        } catch (error) {
          error.message += `\nat step ${index}: ${name} ${inspect([args, ending, { ...model }], { depth: null })}`;
          throw error;
        }
      }
      const { findings } = await shops[0].contents.check();
      expect(findings.filter(({ kind }) => kind !== 'required')).to.eql([]);
    });
  }
});

eachDatabase('four processes', (database) => {
  it('have exactly one winner for each unique value', async () => {
    const fields = { sku: { format: 'string', unique: true } };
    const { contents } = await openShop(database, fields, { owners: 4 });
    const workers = await workersFor(database, 4, fields);
    for (const round of range(12)) {
      const sku = `s${round}`;
      const outcomes = await Promise.all(
        workers.map((worker, index) =>
          index % 2
            ? worker.run('callBag', index + 1, 'set', 'sku', sku)
            : worker.run('callStore', 'setMany', [[index + 1, { sku }]]),
        ),
      );
      expect(outcomes.map(({ code }) => code).sort()).to.eql([
        ...Array(3).fill('NOT_UNIQUE'),
        undefined,
      ]);
    }
    expect((await contents.check()).findings).to.eql([]);
  });
});
