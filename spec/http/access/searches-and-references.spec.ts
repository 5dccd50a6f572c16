// Corners of the access rules on searches and references.
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../../lib';
import { expectProblem, serve } from '../support';
import { eachDatabase } from '../../support/databases';

eachDatabase('the access rules', (database) => {
  let products, brands;
  const references = { Brand: { nameAttribute: 'name' } };
  const idsOf = ({ body }) => body.items.map(({ id }) => id);

  beforeEach(async () => {
    const sequelize = await database.open();
    const Brand = sequelize.define('Brand', {
      name: DataTypes.STRING,
      shop: DataTypes.STRING,
    });
    const contents = createContents(sequelize);
    const brand = { format: 'number', references: 'Brand' };
    brands = contents.attach(Brand, { tenantKey: 'shop' });
    products = contents.attach(sequelize.define('Product', {}), {
      fields: { note: 'string', brand, supplier: { ...brand, hidden: true } },
    });
    await sequelize.sync();
    await Brand.bulkCreate([
      { name: 'Acme', shop: 'north' },
      { name: 'Zenith', shop: 'south' },
    ]);
    for (const id of [1, 2, 3])
      await products.create({ id, content: { note: 'red', brand: 1 } });
  });

  it('leave no trace of a refused owner in a search, and offer no picker for it', async () => {
    const api = await serve(
      { products },
      {
        references,
        lists: { products: {} },
        authorize: ({ id, path }) => id !== '1' || Boolean(path),
      },
    );
    expect(idsOf(await api.get('/products?search=red&offset=1'))).to.eql(['3']);
    expectProblem(await api.get('/_references/products/brand?owner=1'), 403);
  });

  it(`offer only the records of the tenant's store that is served`, async () => {
    const api = await serve({ products, brands: brands.tenant('north') });
    expect(idsOf(await api.get('/_references/products/brand?owner=1'))).to.eql([
      '1',
    ]);
  });

  it('expand neither a refused field nor a secret', async () => {
    const api = await serve(
      { products },
      {
        references,
        lists: { products: {} },
        authorize: ({ path }) => path !== 'brand',
      },
    );
    for (const path of ['brand', 'supplier'])
      for (const address of ['/products', '/products/1'])
        expectProblem(await api.get(`${address}?expand=${path}`), 403);
  });
});
