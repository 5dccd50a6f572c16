import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents, includeContents, toNested } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { openShop } from '../support/shop';

const FIELDS = {
  colour: 'string',
  size: {
    format: 'object',
    children: { width: { format: 'number', default: 1 } },
  },
};
const RED = { colour: 'red', size: { width: 2 } };
const UNSET = { size: { width: 1 } };

eachDatabase('includeContents and toNested', (database) => {
  it('are right with limit, findOne, findAndCountAll, scopes, reload and owners with no content', async () => {
    const { Product, store, nested } = await openShop(database, FIELDS, {
      owners: 3,
    });
    await store.of(2).update(RED);
    const include = includeContents();
    expect(await nested({ limit: 2 })).to.deep.equal([
      { id: 1, name: 'p1', content: UNSET },
      { id: 2, name: 'p2', content: RED },
    ]);
    expect(
      (await Product.findAndCountAll({ include, limit: 1 })).count,
    ).to.equal(3);
    expect(
      toNested(await Product.findOne({ where: { id: 9 }, include })),
    ).to.equal(null);
    expect(toNested(await Product.findByPk(2))).to.deep.equal({
      id: 2,
      name: 'p2',
    });
    expect(
      toNested(await Product.findByPk(2, { include, attributes: ['name'] }))
        .content,
    ).to.deep.equal(RED);
    for (const other of ['contents', { all: true }])
      expect(
        toNested(await Product.findByPk(2, { include: other })).content,
      ).to.deep.equal(RED);

    Product.addScope('defaultScope', { include }, { override: true });
    const product = await Product.findByPk(2);
    expect(
      product.contents.map(({ type, value }) => [type.name, value]),
    ).to.deep.equal([
      ['colour', 'red'],
      ['width', '2'],
    ]);
    expect(product.toJSON().contents[0].type).to.include({
      name: 'colour',
      format: 'string',
    });
    expect(product.contents[0].created_at.getTime()).to.be.closeTo(
      Date.now(),
      600_000,
    );
    await store.of(2).reset();
    expect(toNested(await product.reload()).content).to.deep.equal(UNSET);
    await store.of(2).update(RED);
    expect(toNested(await product.reload()).content).to.deep.equal(RED);
    await failure(Product.findAll({ raw: true }), 'NOT_LOADED');
  });

  it(`work inside other includes, and respect each model's toJSON`, async () => {
    const { sequelize, Product, store, contents } = await openShop(
      database,
      FIELDS,
      {
        attributes: { password: DataTypes.STRING, MakerId: DataTypes.INTEGER },
      },
    );
    const Maker = sequelize.define('Maker', {}, { timestamps: false });
    Maker.hasMany(Product, { constraints: false });
    Product.belongsTo(Maker, { constraints: false });
    const makers = contents.attach(Maker, { fields: { colour: 'number' } });
    await sequelize.sync();
    await makers.create({ content: { colour: 5 } });
    await Product.update({ MakerId: 1, password: 'hunter2' }, { where: {} });
    await store.of(1).update(RED);
    Product.prototype.toJSON = function () {
      const { password, MakerId, ...rest } = this.get();
      return rest;
    };

    const product = { id: 1, name: 'p1', content: RED };
    for (const separate of [false, true]) {
      const maker = await Maker.findOne({
        include: [
          includeContents(),
          { model: Product, separate, include: [includeContents()] },
        ],
      });
      expect(toNested(maker)).to.deep.equal({
        id: 1,
        Products: [product],
        content: { colour: 5 },
      });
      expect(toNested(await maker.reload()).Products).to.deep.equal([product]);
      expect(maker.toJSON().contents).to.have.length(1);
    }
    const found = await Product.findOne({
      include: { model: Maker, include: [includeContents()] },
    });
    expect(toNested(found)).to.deep.equal({
      id: 1,
      name: 'p1',
      Maker: { id: 1, content: { colour: 5 } },
    });
    const keyless = await Maker.findOne({
      include: {
        model: Product,
        attributes: ['name'],
        include: [includeContents()],
      },
    });
    expect(toNested(keyless).Products[0].content).to.deep.equal(RED);
  });

  it('keep apart two models that share an id', async () => {
    const { sequelize, contents, store, Product, Content, typeId } =
      await openShop(database, { a: 'number' });
    const Member = sequelize.define('Member', {});
    const members = contents.attach(Member, { fields: { points: 'number' } });
    await sequelize.sync();
    // The other model's type now lies between two of this one's.
    await store.define({ points: 'number' });
    const member = await members.create({ content: { points: 9 } });
    await store.of(1).set('points', 5);

    const product = await Product.findByPk(1, { include: includeContents() });
    expect(product.contents.map(({ value }) => value)).to.deep.equal(['5']);
    expect(
      (await member.getContents()).map(({ value }) => value),
    ).to.deep.equal(['9']);
    expect(await member.countContents()).to.equal(1);
    expect(await store.findNested({ filter: { points: 9 } })).to.deep.equal([]);
    await failure(
      member.createContent({ content_type_id: await typeId('a'), value: '1' }),
      'INVALID_VALUE',
    );
    await failure(member.addContent(product.contents[0]), 'INVALID_VALUE');
    await failure(() => store.of(member), 'INVALID_OWNER');
    await product.destroy();
    expect((await Content.findAll()).map(({ value }) => value)).to.deep.equal([
      '9',
    ]);
  });

  it('round-trip every kind of key, under any column name', async () => {
    const sequelize = await database.open();
    const contents = createContents(sequelize);
    const kinds = [
      [
        DataTypes.UUID,
        [
          '0b5e9f0e-1111-4222-8333-444455556666',
          'ffffffff-1111-4222-8333-444455556666',
        ],
      ],
      [DataTypes.STRING, ['007', '7', `it's $1 \\ 😀`]],
      [
        DataTypes.BIGINT,
        ['4000000000', '9007199254740992', '9007199254740993'],
      ],
      [DataTypes.INTEGER, [-1, 7]],
    ];
    const stores = kinds.map(([type], index) =>
      contents.attach(
        sequelize.define('CDEF'[index], {
          code: { type, primaryKey: true, field: 'the_code' },
        }),
        { fields: { n: 'number' } },
      ),
    );
    await sequelize.sync();
    for (const [index, store] of stores.entries()) {
      for (const [n, code] of kinds[index][1].entries())
        await store.create({ code, content: { n } });
    }
    for (const [index, store] of stores.entries()) {
      const expected = kinds[index][1].map((code, n) => `${code} ${n}`);
      const shown = (found) =>
        found.map(({ code, content }) => `${code} ${content.n}`);
      expect(
        shown(
          toNested(await store.model.findAll({ include: includeContents() })),
        ),
      ).to.have.members(expected);
      expect(
        shown(await store.findNested({ sort: [['n', 'ASC']], limit: 9 })),
      ).to.deep.equal(expected);
      expect(shown(await store.findNested({ filter: { n: 1 } }))).to.deep.equal(
        [expected[1]],
      );
      await store.model.destroy({ where: await store.where({ n: 0 }) });
      expect((await store.counts()).get('n')).to.equal(expected.length - 1);
      expect(
        await store.count({
          ids: [
            'nobody',
            '9'.repeat(20),
            `${kinds[index][1][1]} `,
            kinds[index][1][1],
          ],
        }),
      ).to.equal(1);
      await failure(store.of('nobody').set('n', 1), 'OWNER_NOT_FOUND');
    }
  });

  it('take as many statements for 100 owners as for 3', async () => {
    const { sequelize, store, nested } = await openShop(database, FIELDS, {
      owners: 100,
    });
    await store.setMany(
      Array.from({ length: 100 }, (_, index) => [index + 1, RED]),
    );
    for (const limit of [3, 100])
      expect(
        await statements(sequelize, () => nested({ limit })),
      ).to.have.length(2);
  });

  it(`fold the owner's own JSON, given the parent types`, async () => {
    const { Product, ContentType, bag } = await openShop(database, FIELDS);
    await bag.update(RED);
    const json = JSON.parse(
      JSON.stringify(await Product.findOne({ include: includeContents() })),
    );
    await failure(() => toNested(json), 'NOT_LOADED');
    expect(
      toNested(json, { types: await ContentType.findAll() }),
    ).to.deep.equal({ id: 1, name: 'p1', content: RED });
  });
});

describe('toNested on plain JSON', () => {
  const type = (id, name, format, related_to = null) => ({
    id,
    type: 'App\\Models\\Department',
    name,
    format,
    related_to,
  });
  const row = (id, kind, value) => ({
    id,
    owner_id: 1,
    content_type_id: kind.id,
    value,
    type: kind,
  });

  it(`folds what Laravel gives for with('contents.type')`, () => {
    const [office, room, tags, open, since] = [
      type(1, 'office', 'object'),
      type(2, 'room', 'number', 1),
      type(3, 'tags', 'array'),
      type(4, 'open', 'boolean'),
      type(5, 'since', 'datetime'),
    ];
    const contents = [
      row(1, tags, 'b'),
      row(2, room, '123'),
      row(3, tags, 'a'),
      row(4, open, '0'),
      row(5, since, '2018-08-01 08:23:36'),
    ];
    const content = {
      office: { room: 123 },
      tags: ['b', 'a'],
      open: false,
      since: new Date('2018-08-01T08:23:36Z'),
    };
    const nested = toNested(
      {
        data: [
          { id: 1, contents },
          { id: 2, contents: [] },
        ],
      },
      { types: [office] },
    );
    expect(nested).to.deep.equal({
      data: [
        { id: 1, content },
        { id: 2, content: {} },
      ],
    });
    expect(Object.keys(nested.data[0].content)).to.deep.equal([
      'office',
      'tags',
      'open',
      'since',
    ]);
  });

  it(`leaves alone a "contents" that is the application's own`, () => {
    expect(toNested({ contents: ['Chapter 1'] })).to.deep.equal({
      contents: ['Chapter 1'],
    });
  });
});
