import { expect } from 'chai';
import { orderBy, range } from 'lodash';
import { DataTypes, Op } from 'sequelize';
import { createContents, type Nested } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { openShop } from '../support/shop';
import { forceStrategy, restorePlanner } from './agreement/strategies';

const IDS = range(1, 13);
const toIds = (found) => found.map((each) => Number(each.id ?? each));

/** Checks one page from the middle, under each way of finding it. */
async function expectPage(store, query, ids, label) {
  const page = { ...query, offset: 2, limit: 3 };
  for (const [strategy, budget] of [
    ['direct', 300],
    ['walk', 8],
    ['sets', 1],
  ]) {
    forceStrategy(strategy, budget);
    expect(toIds(await store.findNested(page)), `${label}, ${strategy}`).to.eql(
      ids.slice(2, 5),
    );
  }
  expect(toIds(await store.findIds(page)), `${label}, ids`).to.eql(
    ids.slice(2, 5),
  );
}

eachDatabase('a page', (database) => {
  afterEach(restorePlanner);

  for (const minifyAliases of database.server === 'postgres'
    ? [false, true]
    : [false])
    it(`counts owners with any include${minifyAliases ? ', and short aliases' : ''}`, async () => {
      const sequelize = await database.open({
        minifyAliases,
        define: { underscored: true, timestamps: false },
      });
      const [Shop, Photo, Tag, Note] = ['Shop', 'Photo', 'Tag', 'Note'].map(
        (name) => sequelize.define(name, { rank: DataTypes.INTEGER }),
      );
      const Product = sequelize.define('Product', {
        kindId: DataTypes.INTEGER,
        name: DataTypes.STRING,
      });
      Product.belongsTo(Shop);
      Shop.hasMany(Note);
      Photo.belongsTo(Tag);
      const photos = Product.hasMany(Photo, { as: 'photos' });
      Product.belongsToMany(Tag, { through: 'Tagging' });
      const contents = createContents(sequelize);
      const shops = contents.attach(Shop, { fields: { fee: 'number' } });
      const store = contents.attach(Product, {
        parent: { store: shops, key: 'ShopId' },
        fields: {
          fee: 'number',
          size: { format: 'number', when: { kindId: 1 } },
          on: 'boolean',
        },
      });
      await sequelize.sync();
      await shops.create({ rank: 1, content: { fee: 100 } });
      await Note.bulkCreate([{ ShopId: 1 }, { ShopId: 1 }]);
      await Tag.bulkCreate([{ rank: 1 }, { rank: 2 }]);
      await Product.bulkCreate(
        IDS.map((id) => ({ kindId: 1, ShopId: id === 10 ? null : 1 })),
      );
      await Photo.bulkCreate(
        IDS.flatMap((id) =>
          range(id % 4).map((rank) => ({
            ProductId: id,
            rank,
            TagId: rank || null,
          })),
        ),
      );
      await sequelize.models.Tagging.bulkCreate(
        IDS.flatMap((id) =>
          range(id % 3).map((at) => ({ ProductId: id, TagId: at + 1 })),
        ),
      );
      await store.setMany(
        IDS.map((id) => [
          id,
          { size: id, on: id !== 9, ...(id < 12 && { fee: id }) },
        ]),
      );

      const withPhotos = (id) => id % 4 > 0;
      const cases: [object, ((id: number) => boolean)?][] = [
        [{ include: 'photos' }],
        [{ include: { all: true }, attributes: ['name'] }],
        [
          {
            include: [
              { association: photos, where: { rank: { [Op.gte]: 0 } } },
              Shop,
            ],
          },
          withPhotos,
        ],
        [{ include: { model: Tag, required: true } }, (id) => id % 3 > 0],
        [
          { include: { model: Shop, required: true, include: Note } },
          (id) => id !== 10,
        ],
        [{ include: [{ association: photos, separate: true }, Tag] }],
        [
          {
            include: 'photos',
            subQuery: false,
            where: { '$photos.rank$': { [Op.gte]: 0 } },
          },
          withPhotos,
        ],
        [{ include: { model: Photo, as: 'photos', duplicating: false } }],
        [
          { include: 'photos', where: { [Op.or]: [{ '$photos.rank$': 0 }] } },
          withPhotos,
        ],
        [
          { include: ['photos', Shop], where: { '$Shop.rank$': 1 } },
          (id) => id !== 10,
        ],
        [
          {
            include: {
              association: photos,
              required: true,
              include: { model: Tag, where: { rank: 1 } },
            },
          },
          (id) => id % 4 > 1,
        ],
      ];
      for (const [at, [options, isIncluded = () => true]] of cases.entries()) {
        const ids = IDS.filter((id) => id !== 9 && isIncluded(id));
        const query = { ...options, filter: { on: true } };
        await expectPage(store, query, ids, `include ${at}`);
        for (const path of ['fee', 'size'])
          await expectPage(
            store,
            { ...query, sort: [[path, 'DESC']] },
            ids.toReversed(),
            `include ${at} by ${path}`,
          );
        expect(await store.count(query), `include ${at}`).to.equal(ids.length);
      }
      const rest = await store.findNested({ include: 'photos', offset: 10 });
      expect(rest.map((each: Nested) => [each.id, each.photos.length])).to.eql([
        [11, 3],
        [12, 0],
      ]);
      const [first] = await store.findNested({
        include: Tag,
        attributes: ['id'],
        sort: [['size', 'ASC']],
        limit: 1,
      });
      expect(first).to.have.all.keys('id', 'Tags', 'content');
    });

  it('is sorted by a column of any type, with its ties broken by the next key', async () => {
    const long = 'x'.repeat(1100);
    // Each type has its values in order. Those in one inner list are equal.
    const COLUMNS = {
      decimal: [
        database.server === 'postgres'
          ? DataTypes.DECIMAL
          : DataTypes.DECIMAL(9, 2),
        [['9'], ['10', '10.00']],
      ],
      float: [DataTypes.FLOAT, [[1.0000001], [1.0000002]]],
      double: [DataTypes.DOUBLE, [[0, '-0.0'], [1e-9]]],
      moment: [DataTypes.DATE(3), [[new Date(1)], [new Date(2)]]],
      flag: [DataTypes.BOOLEAN, [[false], [true]]],
      choice: [DataTypes.ENUM('b', 'a'), [['a'], ['b']]],
      word: [DataTypes.STRING, [['A'], ['a']]],
      prose: [DataTypes.TEXT, [[`${long}a`], [`${long}b`]]],
      bytes: [DataTypes.BLOB, [[Buffer.from([0xfe])], [Buffer.from([0xff])]]],
    } as const;
    const entries = Object.entries(COLUMNS);
    const { store, Product } = await openShop(
      database,
      { rank: 'number' },
      {
        owners: 0,
        attributes: Object.fromEntries(
          entries.map(([name, [type]]) => [name, type]),
        ),
      },
    );
    await Product.bulkCreate(
      IDS.map((id) =>
        Object.fromEntries(
          entries.map(([name, [, values]]) => {
            const equal: readonly unknown[] = values[id % 3] ?? [null];
            return [name, equal[id % equal.length]];
          }),
        ),
      ),
    );
    await store.setMany(IDS.map((id) => [id, { rank: id }]));
    for (const [name] of entries) {
      const sort = [
        [name, 'DESC'],
        ['rank', 'DESC'],
      ];
      await expectPage(store, { sort }, [10, 7, 4, 1, 12], name);
    }
    await expectPage(
      store,
      { sort: [['prose', 'DESC']] },
      [1, 4, 7, 10, 3],
      'prose alone',
    );
  });

  it('is sorted by the whole of a long text, and shown to a hook only once', async () => {
    const getText = (id) =>
      'x'.repeat(248 + (id % 4)) + 'ba'[id % 2].repeat(id % 3);
    const { store, Product } = await openShop(
      database,
      { text: 'string' },
      { owners: IDS.length },
    );
    await store.setMany(IDS.map((id) => [id, { text: getText(id) }]));
    const query = { sort: [['text', 'DESC']] as const };
    const ids = orderBy(IDS, getText, 'desc');
    await expectPage(store, query, ids, 'texts');
    const seen: number[] = [];
    Product.afterFind((records) => void seen.push(records.length));
    expect(toIds(await store.findNested({ ...query, limit: 4 }))).to.eql(
      ids.slice(0, 4),
    );
    expect(seen).to.eql([4]);
  });
});

eachDatabase("a query's options", (database) => {
  it('are honoured or refused', async () => {
    const { store, contents, sequelize } = await openShop(database, {
      size: 'number',
    });
    const grouped = { group: ['name'] } as object;
    for (const call of [
      () => store.findNested(grouped),
      () => store.findIds(grouped),
      () => store.count(grouped),
      () => store.facets(['size'], grouped),
      () => store.stats('size', grouped),
      () => contents.attach('Other').findNested({ lock: true }),
    ])
      await failure(call, 'INVALID_OPTION');
    const seen = await statements(sequelize, () =>
      sequelize.transaction(async (transaction) =>
        expect(await store.findIds({ transaction, lock: true })).to.eql(['1']),
      ),
    );
    expect(seen.join().includes('FOR UPDATE')).to.equal(
      database.server !== 'sqlite',
    );
  });

  it('expand a soft-deleted record to null', async () => {
    const sequelize = await database.open();
    const Brand = sequelize.define('Brand', {}, { paranoid: true });
    const store = createContents(sequelize).attach('Item', {
      fields: { brand: { format: 'number', references: 'Brand' } },
    });
    await sequelize.sync();
    const brand = await Brand.create();
    await store.of(1).set('brand', 1);
    await brand.destroy();
    expect(await store.findNested({ expand: ['brand'] })).to.eql([
      { id: '1', content: { brand: null } },
    ]);
  });

  it('name the operator or the option that a mistaken key was meant to be', async () => {
    const { store } = await openShop(database, {
      size: 'number',
      box: { format: 'object', children: { width: 'number' } },
    });
    for (const [filter, message] of [
      [{ $or: [{ size: 1 }] }, /write \[Op\.or\]/],
      [{ box: { $not: { width: 1 } } }, /write \[Op\.not\]/],
      [{ size: { $gte: 1 } }, /write \[Op\.gte\]/],
      [{ size: { $stored: true } }, /write \[ContentOp\.stored\]/],
      [{ [Op.or]: [{ size: 1 }, { name: 'a' }] }, /put it in where/],
    ] as const)
      await failure(store.count({ filter: filter as never }), message);
  });
});
