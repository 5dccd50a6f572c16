import { expect } from 'chai';
import { DataTypes, Op } from 'sequelize';
import { ContentOp, includeContents, toNested } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select, statementsWithValues } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  on: { format: 'boolean', default: true },
  text: 'string',
  made: 'datetime',
  size: { format: 'object', children: { width: 'number' } },
  tags: 'array',
  blob: { format: 'string', cast: 'json' },
  token: { format: 'string', encrypted: true },
  mine: { format: 'string', defaultFrom: 'none' },
};
const engine = { computed: { none: () => undefined } };
const idsOf = (found) => found.map(({ id }) => id);

eachDatabase('queries', (database) => {
  it('count defaults, take nested paths, and give each match once', async () => {
    const { store } = await openShop(database, FIELDS, { owners: 3, engine });
    await store.setMany([
      [2, { on: false }],
      [3, { on: true, size: { width: 2 }, tags: ['a', 'a', 'b'] }],
    ]);
    expect(
      idsOf(await store.findNested({ filter: { on: true } })),
    ).to.deep.equal([1, 3]);
    const filter = {
      on: [true],
      size: { width: { [Op.gt]: 1, [Op.lt]: 3, [Op.not]: null } },
      tags: { [Op.overlap]: ['a', 'b'] },
    };
    expect(idsOf(await store.findNested({ filter }))).to.deep.equal([3]);
    expect(
      await store.count({
        filter: { on: { [ContentOp.stored]: false } },
        limit: 0,
      }),
    ).to.equal(1);
    expect(
      await store.count({
        filter: { 'size.width': { [Op.or]: [null, '2'] } },
        as: 'text',
      }),
    ).to.equal(3);
  });

  it('treat a value as text, also in update and destroy', async () => {
    const texts = [
      `'; --`,
      'costs $5',
      '$$',
      '$1',
      '50%',
      'a_b',
      '\\',
      ':name ?',
    ];
    const { store, Product } = await openShop(database, FIELDS, {
      owners: texts.length,
      engine,
    });
    await store.setMany(texts.map((text, index) => [index + 1, { text }]));
    for (const text of texts) {
      expect(
        await Product.update(
          { name: text },
          { where: await store.where({ text: { [Op.substring]: text } }) },
        ),
      ).to.deep.equal([1]);
      expect(
        await store.count({
          filter: { text },
          where: { name: text },
          replacements: { name: 1 },
        }),
      ).to.equal(1);
    }
    expect(
      await Product.destroy({
        where: await store.where({ text: { [Op.ne]: '$$' } }),
      }),
    ).to.equal(texts.length - 1);
    expect((await store.counts()).get('text')).to.equal(1);
  });

  it('refuse what they cannot answer, and never match everything instead', async () => {
    const { store } = await openShop(database, FIELDS, { engine });
    for (const filter of [
      { nope: 1 },
      { size: { nope: 1 } },
      { 'tags.0': 'a' },
    ])
      await failure(store.where(filter), 'UNKNOWN_PATH');
    const loop = {};
    loop[Op.not] = loop;
    for (const filter of [
      undefined,
      null,
      [],
      loop,
      { text: undefined },
      { text: {} },
      { text: 1 },
      { text: { gt: 'a' } },
      { text: { [Op.regexp]: 'a' } },
      { text: { [Op.in]: 'a' } },
      { text: '\0' },
      { text: { [Op.like]: '%'.repeat(1001) } },
      { text: Array(10_001).fill('a') },
      { 'size.width': '1' },
      { 'size.width': { [Op.gt]: null } },
      { 'size.width': { [Op.like]: '1' } },
      { 'size.width': { [Op.between]: [1] } },
      { made: '2018-02-30' },
      { size: 1 },
      { tags: 'a' },
      { blob: 1 },
      { token: 'a' },
      { token: null },
      { mine: 'a' },
      { [Op.gt]: 1 },
    ]) {
      await failure(store.where(filter), 'INVALID_FILTER');
    }
    for (const sort of [
      [['token', 'ASC']],
      [['tags', 'ASC']],
      [['mine', 'ASC']],
      [['text', 'UP']],
      ['text'],
      'text',
    ])
      await failure(store.findNested({ sort }), 'INVALID_FILTER');
    await failure(store.findNested({ limit: '1; --' }), 'INVALID_OPTION');
  });

  it(`give what toNested gives, with the model's scope, toJSON and includes`, async () => {
    const attributes = {
      code: {
        type: DataTypes.INTEGER,
        primaryKey: true,
        autoIncrement: true,
        field: 'the_code',
      },
      password: DataTypes.STRING,
    };
    const model = {
      defaultScope: {
        attributes: { exclude: ['password'] },
        where: { name: { [Op.ne]: 'p3' } },
      },
    };
    const { store, Product, sequelize } = await openShop(database, FIELDS, {
      owners: 3,
      engine,
      attributes,
      model,
    });
    const Part = sequelize.define('Part', {}, { timestamps: false });
    Product.hasMany(Part, { foreignKey: 'owner' });
    await Part.sync();
    await Part.bulkCreate([{ owner: 2 }, { owner: 2 }, { owner: 1 }]);
    await store.setMany([
      [1, { text: 'b', made: new Date(0) }],
      [2, { text: 'a' }],
      [3, { text: '' }],
    ]);

    const expected = toNested(
      await Product.findAll({
        include: [Part, includeContents()],
        order: [
          ['code', 'DESC'],
          [Part, 'id', 'ASC'],
        ],
      }),
    );
    expect(
      await store.findNested({
        include: Part,
        sort: [
          ['text', 'ASC'],
          ['name', 'ASC'],
        ],
        order: [[Part, 'id', 'ASC']],
        limit: 2,
      }),
    ).to.deep.equal(expected);
    expect(await store.count({ include: Part })).to.equal(2);
    Product.prototype.toJSON = function () {
      return { label: this.name };
    };
    expect((await store.findNested({ limit: 1 }))[0]).to.deep.equal({
      label: 'p1',
      content: expected[1].content,
    });
  });

  it('follow a change of fields by another process, even when the old ones match nothing', async () => {
    const { store } = await openShop(database, FIELDS, { engine });
    expect(await store.findNested({ filter: { on: false } })).to.deep.equal([]);
    await defineShop(database.connect(), {}).store.define({
      on: { format: 'boolean', default: false },
    });
    expect(await store.findNested({ filter: { on: false } })).to.have.length(1);
  });

  describe('on many owners', () => {
    const OWNERS = 3000;
    let shop;
    beforeEach(async () => {
      shop = await openShop(database, FIELDS, { owners: OWNERS, engine });
      const contentOf = (n) => ({
        text: `it's ${n}`,
        made: new Date(n * 1000),
        size: { width: n },
      });
      await shop.store.setMany(
        Array.from({ length: OWNERS }, (_, n) => [n + 1, contentOf(n)]),
      );
      if (database.name !== 'sqlite')
        await select(
          shop.sequelize,
          database.name === 'postgres'
            ? 'ANALYZE'
            : 'ANALYZE TABLE contents, Products',
        );
    });
    const planOf = async (sql) => {
      const explain =
        { sqlite: 'EXPLAIN QUERY PLAN', mysql: 'EXPLAIN FORMAT=TRADITIONAL' }[
          database.server
        ] ?? 'EXPLAIN';
      const steps = await select(
        shop.sequelize,
        sql.replace(/\(?SELECT|DELETE/, `${explain} $&`),
      );
      return JSON.stringify(
        steps.map(({ possible_keys, ...step }) =>
          Object.values(step).join(' '),
        ),
      ).replaceAll('\\"', '');
    };
    /** The index is used for its value too, not just for the type. */
    const usesIndex = (name) =>
      new RegExp(
        {
          sqlite: `${name} \\(content_type_id=\\? AND <expr>`,
          postgres: `${name}.*?Index Cond[^"]*(CASE|value)`,
        }[database.name] ?? `${name} (13|407) `,
      );
    /** The statements of a call, but for the one that counts the store's owners now and then. */
    const statementsOf = async (work) =>
      (await statementsWithValues(shop.sequelize, work)).filter(
        (sql) => !/^SELECT COUNT\(\*\) AS total FROM .Products.$/.test(sql),
      );

    it('start from a rare condition, by index', async () => {
      for (const [filter, index, count] of [
        [{ 'size.width': { [Op.between]: [10, 12] } }, 'contents_number', 3],
        [{ made: { [Op.lt]: new Date(2000) } }, 'contents_number', 2],
        [{ text: `it's 7` }, 'contents_text', 1],
        [{ text: { [Op.startsWith]: `it's 299` } }, 'contents_text', 11],
      ]) {
        const seen = await statementsOf(async () =>
          expect(await shop.store.findNested({ filter })).to.have.length(count),
        );
        expect(seen).to.have.length(3);
        expect(await planOf(seen[1])).to.match(usesIndex(index));
      }
    });

    const BROAD = {
      'size.width': { [Op.gt]: 9 },
      made: { [Op.lt]: new Date(2e6) },
      text: { [Op.endsWith]: '0' },
    };

    it('look up no owner to count broad conditions', async () => {
      const seen = await statementsOf(async () =>
        expect(await shop.store.count({ filter: BROAD })).to.equal(199),
      );
      expect(seen).to.have.length(6);
      expect(seen.join()).to.not.include('EXISTS');
    });

    it('never compare two sets of matches row by row', async function () {
      // MySQL has INTERSECT from 8.0.31. Before that, one set leads and the owners in it are looked up.
      if (/^8\.0\.(2\d|30)$/.test(await shop.sequelize.databaseVersion()))
        this.skip();
      const where = await shop.store.where(BROAD);
      const [sql] = await statementsOf(async () =>
        expect(await shop.Product.findAll({ where })).to.have.length(199),
      );
      expect(sql.match(/EXISTS/g)).to.have.length(1);
      const plan = await planOf(sql);
      expect(plan).to.match(/intersect/i);
      expect(plan).to.not.include('BNL join');
    });

    it('read the matches once for a DELETE, not once for each owner', async () => {
      const where = await shop.store.where({ 'size.width': { [Op.lt]: -1 } });
      const seen = await statementsOf(() =>
        shop.Product.destroy({ where, hooks: false }),
      );
      const plan = await planOf(seen.find((sql) => sql.startsWith('DELETE')));
      expect(plan).to.match(usesIndex('contents_number'));
      expect(plan).to.not.match(/DEPENDENT SUBQUERY _c range/);
    });

    it('sort a page by walking the index', async () => {
      for (const [path, index] of [
        ['size.width', 'contents_number'],
        ['text', 'contents_text'],
      ]) {
        const seen = await statementsOf(async () => {
          const found = await shop.store.findNested({
            sort: [[path, 'DESC']],
            limit: 2,
            offset: 1,
          });
          expect(idsOf(found)).to.deep.equal(
            path === 'text' ? [999, 998] : [2999, 2998],
          );
        });
        expect(seen).to.have.length(3);
        const plan = await planOf(seen[0]);
        expect(plan).to.include(index);
        expect(plan).to.not.match(/TEMP B-TREE|filesort/);
      }
    });

    it('fill a page when the first matches are owners that are gone', async () => {
      // A delete that names no model leaves the content behind.
      await shop.sequelize
        .getQueryInterface()
        .bulkDelete('Products', { id: { [Op.between]: [1002, 1500] } });
      const filter = { 'size.width': { [Op.gte]: 1000 } };
      for (const sort of [[], [['made', 'ASC']]])
        expect(
          idsOf(await shop.store.findNested({ filter, sort, limit: 3 })),
        ).to.deep.equal([1001, 1501, 1502]);
    });

    it('find a common page with no sort in one statement, and a far one by its ids', async () => {
      const page = async (options) =>
        idsOf(await shop.store.findNested({ limit: 2, ...options }));
      const filter = { text: { [Op.endsWith]: '0' } };
      await page({ filter });
      const seen = await statementsOf(async () =>
        expect(await page({ filter })).to.deep.equal([1, 11]),
      );
      expect(seen).to.have.length(1);
      expect(await page({ filter, offset: 7 })).to.deep.equal([71, 81]);
      expect(await page({ offset: 2500 })).to.deep.equal([2501, 2502]);
      expect(await page({ offset: 2500, sort: [['id', 'DESC']] })).to.eql([
        500, 499,
      ]);
      expect(await page({ offset: OWNERS })).to.deep.equal([]);

      const sizes = [];
      shop.Product.afterFind((records) => void sizes.push(records.length));
      expect(await page({ filter, limit: 20 })).to.have.length(20);
      expect(sizes).to.deep.equal([20]);
    });

    it('go through every owner in batches', async () => {
      for (const store of [
        shop.store,
        defineShop(
          database.connect(),
          {},
          { engine, attach: { name: 'Other' } },
        ).contents.attach('Product'),
      ]) {
        const widths = new Set();
        for await (const { id, content } of store.entries())
          widths.add(`${Number(id) - content.size.width} ${id}`);
        expect(
          [...widths].filter((each) => each.startsWith('1 ')),
        ).to.have.length(OWNERS);
      }
    });
  });
});

eachDatabase('a mistaken filter', (database) => {
  it('is told what to do instead', async () => {
    const { store } = await openShop(database, { text: 'string' });
    await failure(store.count({ filter: { name: 'a' } }), /put it in where/);
    await failure(store.count({ filter: { text: undefined } }), /is undefined/);
  });
});

eachDatabase('a filter inside a list', (database) => {
  it('compares the numbers of flat items exactly, and their defaults', async () => {
    const children = {
      note: 'string',
      n: { format: 'number', nullable: true, default: 3 },
      d: { format: 'string', cast: 'decimal' },
    };
    const items = [
      { n: 0, d: '007' },
      { n: -1, d: '-1.5' },
      { d: '1.50', n: 0.30000000000000004 },
      { n: 1e21, d: '9007199254740993' },
      { n: 5e-324, d: '9007199254740992' },
      { n: null, note: '"n":1,"d":"1.5"' },
      { note: '1', d: '0' },
      { n: 10, note: 'a,b}' },
    ];
    const { store } = await openShop(
      database,
      { list: { format: 'array', items: { format: 'object', children } } },
      { owners: items.length },
    );
    await store.setMany(items.map((item, at) => [at + 1, { list: [item] }]));
    for (const [filter, ids] of [
      [{ 'list.n': { [Op.lte]: 0.3 } }, [1, 2, 5]],
      [{ 'list.n': { [Op.gt]: 0 } }, [3, 4, 5, 7, 8]],
      [{ 'list.n': [1, 3, 1e21] }, [4, 7]],
      [{ 'list.d': '1.5' }, [3]],
      [{ 'list.d': { [Op.between]: ['-2', '7'] } }, [1, 2, 3, 7]],
      [{ 'list.d': { [Op.gt]: '9007199254740992' } }, [4]],
      [{ 'list.note': { [Op.substring]: '"d"' } }, [6]],
      [{ 'list.note': { [Op.substring]: 'n' } }, [6]],
    ])
      expect(
        (await store.findNested({ filter })).map(({ id }) => id),
      ).to.deep.equal(ids);
  });

  it('passes over items that plain SQL has left malformed', async () => {
    const children = {
      size: 'string',
      stock: 'number',
      more: { format: 'string', cast: 'json' },
    };
    const shop = await openShop(
      database,
      { variants: { format: 'array', items: { format: 'object', children } } },
      { owners: 3 },
    );
    const more = [[[{ 'a"': [null, true, -1.5e-7, '{[\n😀\\', {}, []] }]]];
    await shop.store.of(1).set('variants', [{ size: 'S', stock: 1, more }]);
    const content_type_id = await shop.typeId('variants');
    const malformed = [
      '{size: "S", "stock": 1}',
      '{"size":"T","stock":1,}',
      '{"size":"T" "stock":1}',
      '{"size":"T","stock":1 1}',
      '{"size":"T","stock":1,"more":[{]}}',
      // MariaDB takes this one for JSON.
      '{"size":"T","stock":5,"more":"\\x"}',
      '{"size":"T","stock":1,"more":"}',
      '{"size":"T","stock":1}{}',
    ];
    await shop.insert(
      ...malformed.map((value, position) => ({
        model_id: '2',
        content_type_id,
        position,
        value,
      })),
      {
        model_id: '3',
        content_type_id,
        value: ' { "size" : "\\u0053\\ud83d\\ude00" ,\n"stock": 1e0 } ',
      },
    );

    const filter = { 'variants.stock': { [Op.lt]: 2 } };
    expect(await shop.store.count({ filter })).to.equal(2);
    const found = await shop.store.findNested({ filter, limit: 5 });
    expect(found.map(({ id }) => id)).to.deep.equal([1, 3]);
    expect(
      await shop.store.facets(['variants.size', 'variants.stock'], { filter }),
    ).to.deep.include({ 'variants.stock': [{ value: 1, count: 2 }] });
  });

  for (const stock of ['7x', '1e999']) {
    it(`passes over an item whose number is ${stock}`, async () => {
      const items = { format: 'object', children: { stock: 'number' } };
      const shop = await openShop(
        database,
        { variants: { format: 'array', items } },
        { owners: 2 },
      );
      await shop.store.of(1).set('variants', [{ stock: 1 }]);
      await shop.insert({
        model_id: '2',
        content_type_id: await shop.typeId('variants'),
        value: `{"stock":${stock}}`,
      });
      const filter = { 'variants.stock': { [Op.lt]: 2 } };
      expect(await shop.store.count({ filter })).to.equal(1);
    });
  }
});
