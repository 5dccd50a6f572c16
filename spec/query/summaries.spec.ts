import { expect } from 'chai';
import { DataTypes, Op } from 'sequelize';
import { includeContents, toNested } from '../../lib';
import { forceStrategy, restorePlanner } from './agreement/strategies';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  title: 'string',
  colour: { format: 'string', default: 'white' },
  box: { format: 'object', children: { size: 'number' } },
  price: { format: 'string', cast: 'decimal' },
  views: { format: 'number', cast: 'bigint' },
  made: 'datetime',
  pin: { format: 'string', hidden: true },
  token: { format: 'string', encrypted: true },
};
const idsOf = (found) => found.map(({ id }) => id);

eachDatabase('facets, stats and search', (database) => {
  afterEach(restorePlanner);
  const PLANS = ['direct', 'candidates', 'walk', 'sets'];
  const force = (plan) => forceStrategy(plan, plan === 'sets' ? 0 : 2);

  it('count only the owners that the tenant, the scope and the options allow', async () => {
    const { store, Product, sequelize } = await openShop(database, FIELDS, {
      owners: 0,
      attributes: { org: DataTypes.INTEGER },
      attach: { tenantKey: 'org' },
      model: {
        timestamps: true,
        paranoid: true,
        defaultScope: { where: { name: { [Op.ne]: 'draft' } } },
      },
    });
    for (const [id, name, org, size] of [
      [1, 'a', 1, 1],
      [2, 'b', 1, 2],
      [3, 'c', 1, 2],
      [4, 'draft', 1, 1],
      [5, 'soft', 1, 1],
      [6, 'gone', 1, 1],
      [7, 'd', 2, 1],
    ])
      await store.create({
        id,
        name,
        org,
        content: { box: { size }, ...(id === 2 && { colour: 'red' }) },
      });
    await Product.destroy({ where: { id: 5 } });
    await sequelize.getQueryInterface().bulkDelete('Products', { id: 6 });

    for (const plan of PLANS) {
      force(plan);
      const filter = { box: { size: 2 }, colour: 'white' };
      expect(
        await store.tenant(1).facets(['colour', 'box.size'], { filter }),
      ).to.deep.equal({
        colour: [
          { value: 'red', count: 1 },
          { value: 'white', count: 1 },
        ],
        'box.size': [
          { value: 1, count: 1 },
          { value: 2, count: 1 },
        ],
      });
      expect(
        await store.facets(['colour'], { limit: 1, paranoid: false }),
      ).to.deep.equal({ colour: [{ value: 'white', count: 4 }] });
      expect(await store.facets(['colour'], { defaults: false })).to.deep.equal(
        { colour: [{ value: 'red', count: 1 }] },
      );
      expect(
        await store.stats('box.size', { where: { org: 1 } }),
      ).to.deep.equal({ count: 3, min: 1, max: 2, sum: 5 });
      expect(await store.count({ filter: { 'box.size': 1 } })).to.equal(2);
    }
  });

  it('give exact sums, and values in the spelling that is asked for', async () => {
    const { store } = await openShop(database, FIELDS, { owners: 3 });
    await store.setMany([
      [1, { price: '0.10', views: 2n ** 70n, made: new Date(5) }],
      [2, { price: '9007199254740993.2', views: 1n, made: new Date(0) }],
    ]);
    expect(await store.stats('price')).to.deep.equal({
      count: 2,
      min: '0.10',
      max: '9007199254740993.2',
      sum: '9007199254740993.30',
    });
    expect(await store.stats('views')).to.deep.equal({
      count: 2,
      min: 1n,
      max: 2n ** 70n,
      sum: 2n ** 70n + 1n,
    });
    expect(await store.stats('views', { as: 'json' })).to.include({
      min: '1',
      sum: String(2n ** 70n + 1n),
    });
    expect(await store.stats('made')).to.deep.equal({
      count: 2,
      min: new Date(0),
      max: new Date(5),
    });
    expect(await store.stats('box.size')).to.deep.equal({
      count: 0,
      min: null,
      max: null,
      sum: 0,
    });
  });

  it('find each form of a letter, and look in no secret unless asked to', async () => {
    const { store } = await openShop(database, FIELDS, { owners: 4 });
    await store.setMany([
      [1, { title: 'οδος' }],
      [2, { title: 'ΟΔΟΣ \x1f İz' }],
      [3, { title: 'iz', pin: 'οδοσ' }],
    ]);
    for (const plan of PLANS) {
      force(plan);
      expect(idsOf(await store.findNested({ search: 'ΟδοΣ' }))).to.deep.equal([
        1, 2,
      ]);
      expect(
        idsOf(
          await store.findNested({ filter: { title: { [Op.iLike]: 'ΟΔΟΣ' } } }),
        ),
      ).to.deep.equal([1]);
      expect(
        idsOf(await store.findNested({ search: 'IZ white' })),
      ).to.deep.equal([3]);
      expect(idsOf(await store.findNested({ search: 'İZ' }))).to.deep.equal([
        2,
      ]);
      expect(
        idsOf(
          await store.findNested({
            search: 'ΟΔΟΣ P3',
            searchIn: ['pin', 'name'],
          }),
        ),
      ).to.deep.equal([3]);
      expect(
        (await store.facets(['title'])).title.map(({ value }) => value),
      ).to.deep.equal(['iz', 'ΟΔΟΣ \x1f İz', 'οδος']);
    }
  });

  it('work under each plan with keys of text, with includes, and with no model', async () => {
    const id = { type: DataTypes.STRING, primaryKey: true, field: 'code' };
    const { sequelize, Product, store, contents } = defineShop(
      await database.open(),
      FIELDS,
      { attributes: { id } },
    );
    const Part = sequelize.define('Part', {}, { timestamps: false });
    Product.hasMany(Part);
    const devices = contents.attach('Device', { fields: FIELDS });
    await sequelize.sync();
    for (const [key, size] of Object.entries({
      b: 1,
      '07': 2,
      a: 2,
      C: 2,
      d: 2,
      e: 3,
    })) {
      await store.create(
        {
          id: key,
          Parts: key === 'a' ? [] : [{}, {}],
          content: { box: { size } },
        },
        { include: [Part] },
      );
      await devices.of(key).set('box.size', size);
    }
    const page = {
      filter: { colour: 'white' },
      sort: [['box.size', 'ASC']],
      offset: 2,
      limit: 2,
    };
    const include = [{ model: Part, required: true }, includeContents()];
    for (const plan of PLANS) {
      force(plan);
      for (const each of [store, devices]) {
        expect(idsOf(await each.findNested(page))).to.deep.equal(['C', 'a']);
        expect(
          idsOf(
            await each.findNested({
              ...page,
              sort: [['id', 'ASC', { ignoreCase: true }]],
            }),
          ),
        ).to.deep.equal(['b', 'C']);
        expect(
          await each.stats('box.size', { ids: ['a', 'e', 'x'] }),
        ).to.include({ sum: 5 });
      }
      const found = await store.findNested({ ...page, include });
      expect(found.map(({ id, Parts }) => [id, Parts.length])).to.deep.equal([
        ['C', 2],
        ['d', 2],
      ]);
      expect(
        await store.count({ filter: { 'box.size': 2 }, include }),
      ).to.equal(3);
      expect(
        (await store.facets(['box.size'], { include }))['box.size'][0],
      ).to.deep.equal({ value: 2, count: 3 });
    }
  });

  it('give the same JSON with and without building records', async () => {
    const attributes = {
      isOn: DataTypes.BOOLEAN,
      day: DataTypes.DATEONLY,
      extra: DataTypes.JSON,
      cost: { type: DataTypes.DECIMAL(6, 2), field: 'the_cost' },
    };
    const { store, Product } = await openShop(database, FIELDS, {
      attributes,
      model: { timestamps: true },
    });
    await store.create({
      isOn: true,
      day: '2020-02-29',
      extra: { a: [1] },
      cost: 1.5,
      content: { title: 'x' },
    });
    const expected = toNested(
      await Product.findAll({ include: includeContents(), order: ['id'] }),
    );
    expect(await store.findNested()).to.deep.equal(expected);
    Product.afterFind(() => {});
    expect(await store.findNested()).to.deep.equal(expected);
  });

  it('refuse what they cannot answer', async () => {
    const { store } = await openShop(database, FIELDS);
    for (const call of [
      () => store.facets(['token']),
      () => store.facets(['box']),
      () => store.facets(['colour'], { filter: [] }),
      () => store.stats('token'),
      () => store.stats('title'),
      () => store.count({ search: 'a', searchIn: ['token'] }),
      () => store.count({ search: 'a', searchIn: ['made'] }),
      () => store.count({ search: 'a', searchIn: [] }),
      () => store.count({ search: 1 }),
      () => store.count({ search: 'a b c d e f g h i j k' }),
      () => store.findNested({ sort: [['made', 'ASC', { ignoreCase: true }]] }),
      () => store.findNested({ sort: [['title', 'ASC', { byChoice: true }]] }),
      () =>
        store.findNested({ sort: [['title', 'ASC', { ignorecase: true }]] }),
    ])
      await failure(call, 'INVALID_FILTER');
    await failure(store.facets('colour'), 'INVALID_OPTION');
    await failure(store.facets(['nothing']), 'UNKNOWN_PATH');
  });
});
