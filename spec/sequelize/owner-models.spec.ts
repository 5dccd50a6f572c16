import { expect } from 'chai';
import { DataTypes, literal } from 'sequelize';
import { includeContents, toNested } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select, statementsWithValues } from '../support/helpers';
import { openShop } from '../support/shop';

const FIELDS = { a: 'string', note: { format: 'string', hidden: true } };

eachDatabase(`the application's own model`, (database) => {
  it(`can't get past a tenant or a filter with an OR in its where`, async () => {
    const { store } = await openShop(database, FIELDS, {
      owners: 0,
      attributes: { org: DataTypes.INTEGER },
      attach: { tenantKey: 'org' },
    });
    for (const org of [1, 2])
      await store
        .tenant(org)
        .create({ org: undefined, content: { a: `of ${org}` } });
    const where = literal('id = 1 OR id = 2');
    expect(
      (await store.tenant(2).findNested({ where })).map(({ org }) => org),
    ).to.deep.equal([2]);
    expect(await store.count({ where, filter: { a: 'of 2' } })).to.equal(1);
  });

  if (database.name === 'postgres')
    it(`leaves the planner its estimate of a tenant's size`, async () => {
      const { store, sequelize, Product } = await openShop(database, FIELDS, {
        owners: 0,
        attributes: { org: DataTypes.INTEGER },
        attach: { tenantKey: 'org' },
      });
      await Product.bulkCreate(
        Array.from({ length: 400 }, (_, n) => ({ org: n % 2 })),
      );
      await sequelize.query('ANALYZE');
      const seen = await statementsWithValues(sequelize, () =>
        store.tenant(1).count(),
      );
      const sql = seen.find((each) => each.includes('count(*)'));
      const [, scan] = await select(sequelize, `EXPLAIN ${sql}`);
      expect(scan['QUERY PLAN']).to.match(/rows=(199|200) /);
    });

  it('is not the same model in another schema', async () => {
    const { Product, store } = await openShop(database, FIELDS);
    await failure(
      () =>
        store.of(
          Product.schema('other').build({ id: 1 }, { isNewRecord: false }),
        ),
      'INVALID_OWNER',
    );
    expect(
      await store.of(await Product.unscoped().findOne()).all(),
    ).to.deep.equal({});
  });

  it('never loses a "content" of its own', async () => {
    const { Product, store, bag, nested } = await openShop(database, FIELDS, {
      attributes: { content: DataTypes.TEXT },
    });
    await Product.update({ content: 'body' }, { where: {} });
    await bag.set('a', 'x');
    for (const call of [
      nested,
      () => store.findNested(),
      () => store.create({ content: {} }),
    ])
      await failure(call, 'INVALID_OPTION');
    expect(await store.findNested({ attributes: ['id'] })).to.deep.equal([
      { id: 1, content: { a: 'x' } },
    ]);
  });

  it('shows its hooks nothing of ours, and may call toNested in its toJSON', async () => {
    const { Product, store, bag } = await openShop(database, FIELDS);
    await bag.update({ a: 'x', note: 'private' });
    const seen = [];
    Product.addHook(
      'afterFind',
      (found) => void seen.push(JSON.stringify(found)),
    );
    await store.findNested();
    expect(seen).to.deep.equal(['[{"id":1,"name":"p1"}]']);

    Product.prototype.toJSON = function () {
      return toNested(this);
    };
    expect(
      (await Product.findOne({ include: includeContents() })).toJSON(),
    ).to.deep.equal({ id: 1, name: 'p1', content: { a: 'x' } });
  });

  it('keeps content with a CHAR key, which may then not change', async () => {
    const attributes = { id: { type: DataTypes.CHAR(3), primaryKey: true } };
    const { Product, store, nested, rows } = await openShop(database, FIELDS, {
      owners: 0,
      attributes,
    });
    await store.create({ id: 'US', content: { a: 'x' } });
    await Product.create({ id: 'FR' });
    expect((await nested()).map(({ content }) => content)).to.deep.equal([
      {},
      { a: 'x' },
    ]);

    await failure(
      Product.update({ id: 'USA' }, { where: { id: 'US' } }),
      'INVALID_OWNER',
    );
    await Product.update(
      { id: 'US', name: 'same key' },
      { where: { id: 'US' } },
    );
    await Product.update({ id: 'FRA' }, { where: { id: 'FR' } });
    await (await Product.findByPk('US')).destroy();
    expect(await rows()).to.deep.equal([]);
  });

  it('can still be destroyed by a where that names its table, or has placeholders', async () => {
    const { Product, store, rows } = await openShop(database, FIELDS, {
      owners: 4,
      model: { tableName: 'products' },
    });
    await store.setMany([1, 2, 3, 4].map((id) => [id, { a: 'x' }]));
    await Product.destroy({ where: literal('products.id = 1') });
    await Product.destroy({
      where: literal('id = :id'),
      replacements: { id: 2 },
    });
    await Product.destroy({ where: literal('id = $1'), bind: [3] });
    expect((await rows()).map(({ model_id }) => model_id)).to.deep.equal(['4']);
  });

  it('may set values in its create hooks', async () => {
    const { Product, store } = await openShop(database, FIELDS, { owners: 0 });
    const seed = (record, { transaction }) =>
      store.of(record).set('a', 'seeded', { transaction });
    Product.addHook('beforeCreate', seed);
    Product.addHook('beforeBulkCreate', ([record], options) =>
      seed(record, options),
    );
    await Product.create();
    await Product.bulkCreate([{}]);
    await store.create({ content: { note: 'x' } });
    expect(await store.count({ filter: { a: 'seeded' } })).to.equal(3);
  });

  it('is listed with a key that can hold no content', async () => {
    const attributes = { id: { type: DataTypes.STRING, primaryKey: true } };
    const { Product, store, nested } = await openShop(database, FIELDS, {
      owners: 0,
      attributes,
    });
    await Product.create({ id: 'x'.repeat(200) });
    for (const found of [await nested(), await store.findNested()])
      expect(found[0].content).to.deep.equal({});
  });

  it('sorts by an ENUM as text, and not by a VIRTUAL', async () => {
    const attributes = {
      role: DataTypes.ENUM('z', 'a'),
      made: DataTypes.VIRTUAL,
    };
    const { Product, store } = await openShop(database, FIELDS, {
      owners: 0,
      attributes,
    });
    await Product.bulkCreate([{ role: 'z' }, { role: 'a' }]);
    expect(
      (await store.findNested({ sort: [['role', 'ASC']] })).map(
        ({ role }) => role,
      ),
    ).to.deep.equal(['a', 'z']);
    await failure(
      store.findNested({ sort: [['made', 'ASC']] }),
      'INVALID_FILTER',
    );
  });
});
