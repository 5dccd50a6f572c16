import { expect } from 'chai';
import { DataTypes, Op } from 'sequelize';
import { createContents } from '../../../lib';
import { eachDatabase } from '../../support/databases';
import { expectProblem, serve } from '../support';

eachDatabase('the records that a reference may point to', (database) => {
  let products, brands, Maker;
  const labels = ({ body, text }) =>
    body.items?.map(({ label }) => label).join() ?? text;
  const byName = { nameAttribute: 'name' };

  beforeEach(async () => {
    const sequelize = await database.open();
    const columns = { name: DataTypes.STRING, shop: DataTypes.STRING };
    const Product = sequelize.define('Product', { ...columns });
    const Brand = sequelize.define('Brand', { ...columns }, { paranoid: true });
    Maker = sequelize.define(
      'Maker',
      { ...columns, password: DataTypes.STRING },
      { defaultScope: { where: { [Op.and]: [{ shop: 'open' }] } } },
    );
    const contents = createContents(sequelize);
    brands = contents.attach(Brand, {
      tenantKey: 'shop',
      fields: { motto: 'string', margin: 'number' },
    });
    products = contents.attach(Product, {
      tenantKey: 'shop',
      fields: {
        note: 'string',
        brand: { format: 'number', references: 'Brand' },
        makers: { format: 'array', items: 'number', references: 'Maker' },
      },
    });
    for (const model of [Product, Brand, Maker]) await model.sync();
    await contents.migrate();
    await Product.bulkCreate([{ shop: 'north' }, { shop: 'south' }, {}]);
    await Brand.bulkCreate([
      { name: 'Zenith', shop: 'north' },
      { name: 'Acme Tools', shop: 'north' },
      { name: 'Acme South', shop: 'south' },
      { name: 'Gone', shop: 'north', deletedAt: new Date() },
      { name: 'Nobody', shop: null },
      { name: 'Capital', shop: 'NORTH' },
    ]);
    await Maker.bulkCreate([
      { name: '100% Ann', shop: 'open', password: 'hash' },
      { name: 'Bob', shop: 'open' },
      { name: 'Closed', shop: 'closed' },
    ]);
    await brands.of(1).update({ motto: 'Up', margin: 9 });
    await products.of(1).update({ brand: 1, makers: [1, 2] });
    await products.of(2).update({ brand: 3 });
  });

  it('shows none until the application allows some', async () => {
    const guard = (_req, _res, next) => next();
    for (const api of [
      await serve({ products }),
      await serve({ products, brands }, { middleware: { brands: guard } }),
      await serve(
        { products },
        { references: { Brand: { ...byName, where: () => undefined } } },
      ),
    ]) {
      expectProblem(await api.get('/_references/products/brand?owner=1'), 403);
      expectProblem(await api.get('/products/1?expand=brand'), 403);
    }
  });

  it(`searches names, within the owner's tenant`, async () => {
    const api = await serve(
      { products, north: products.tenant('north') },
      { references: { Brand: byName } },
    );
    for (const [address, found] of Object.entries({
      'products/brand?owner=1': 'Acme Tools,Zenith',
      'products/brand?owner=1&search=TOOL+acme': 'Acme Tools',
      'products/brand?owner=2&search=acme': 'Acme South',
      'products/brand?owner=3': 'Nobody',
      'products/brand': 'Nobody',
      'north/brand': 'Acme Tools,Zenith',
    }))
      expect(labels(await api.get(`/_references/${address}`))).to.equal(found);
    expect((await api.get('/_ui/_references/north/brand?limit=1')).body).to.eql(
      { items: [{ id: '2', label: 'Acme Tools' }], more: true },
    );
    expectProblem(await api.get('/_references/north/brand?owner=2'), 404);
    expectProblem(await api.get('/_references/north/note'), 400);
    expectProblem(await api.get('/_references/north/nope'), 404);
  });

  it(`keeps to the default scope and to the application's where`, async () => {
    const where = (req) => ({
      [Op.and]: [{ name: { [Op.ne]: req.get('not') ?? '' } }],
    });
    const api = await serve(
      { products },
      { references: { Maker: { ...byName, where } } },
    );
    const url = '/_references/products/makers?owner=1';
    expect(labels(await api.get(url))).to.equal('100% Ann,Bob');
    expect(labels(await api.get(url, { not: 'Bob' }))).to.equal('100% Ann');
    expect(labels(await api.get(`${url}&search=%25`))).to.equal('100% Ann');
  });

  it('expands keys to what the caller may see of their records', async () => {
    const api = await serve(
      { products, brands },
      {
        authorize: ({ store, id, path }) =>
          store !== 'brands' || (id !== '3' && path !== 'margin'),
        lists: { brands: byName },
        references: {
          Maker: { ...byName, where: () => ({ id: 1 }), attributes: ['shop'] },
        },
      },
    );
    const brand = { id: '1', label: 'Zenith', content: { motto: 'Up' } };
    const maker = { id: '1', label: '100% Ann', attributes: { shop: 'open' } };
    const { body } = await api.get('/products?expand=brand&expand=makers');
    expect(body.items.map(({ content }) => content)).to.eql([
      { brand, makers: [maker, null] },
      { brand: null },
      {},
    ]);
    expect((await api.get('/products/1/brand?expand=brand')).body).to.eql({
      value: brand,
    });
  });

  it('follows the rules of a store that serves the model, and those of the field', async () => {
    const api = await serve(
      { products, brands },
      {
        authorize: ({ req, action, store, id, path }) =>
          ![`${action} ${store} ${id}`, path ?? ''].includes(req.get('deny')),
        pages: { ownerLabel: ({ id }) => `Brand no. ${id}` },
      },
    );
    const url = '/_references/products/brand?owner=1';
    expect(labels(await api.get(`${url}&search=NO.+2`))).to.equal(
      'Brand no. 2',
    );
    expect(labels(await api.get(url, { deny: 'read brands 1' }))).to.equal(
      'Brand no. 2',
    );
    expect(
      labels(await api.get(url, { deny: 'list brands undefined' })),
    ).to.equal('');
    expectProblem(await api.get(url, { deny: 'brand' }), 403);
  });
});
