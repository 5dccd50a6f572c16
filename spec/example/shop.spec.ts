import { expect } from 'chai';
import * as tables from '../../example/shop/migrations/001-create-shop';
import * as seeder from '../../example/shop/seeders/001-products';
import { defineShop } from '../../example/shop/shop';
import { eachDatabase } from '../support/databases';

eachDatabase('the example shop', (database) => {
  it('is seeded with sound products', async () => {
    const queryInterface = (await database.open()).getQueryInterface();
    await tables.up(queryInterface);
    await seeder.up(queryInterface);
    const { contents, products } = defineShop(database.connect());
    expect(await products.facets(['power'])).to.eql({
      power: [
        { value: 'mains', count: 750 },
        { value: 'battery', count: 250 },
      ],
    });
    const content = { sku: 'NEW', price: '1', brand: 1 };
    await products.create({ name: 'New', content });
    expect((await contents.check()).findings).to.eql([]);
  });
});
