import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { eachDatabase } from '../../support/databases';
import { openShops, serve } from '../support';

eachDatabase(`a tenant's pages`, (database) => {
  it(`offer no link to a model with other tenants' records, unless the application narrows them`, async () => {
    const { sequelize, shops } = await openShops(database, {});
    await sequelize.define('Brand', {}).sync();
    await sequelize.define('Supplier', { chain: DataTypes.STRING }).sync();
    async function listOffered(where) {
      const api = await serve(
        { shops: shops.tenant('north') },
        {
          references: {
            Brand: { nameAttribute: 'id' },
            Supplier: { nameAttribute: 'id', where },
          },
        },
      );
      const { $ } = await api.page('/_fields/shops?add=&kind=reference');
      return $('[name=references] option')
        .toArray()
        .map(({ attribs }) => attribs.value);
    }
    expect(await listOffered(undefined))
      .to.include('Brand')
      .and.not.include('Supplier');
    expect(await listOffered(() => ({ chain: 'north' }))).to.include(
      'Supplier',
    );
  });

  it('sort by the name column alone when a field has its name', async () => {
    const { shops } = await openShops(database, {});
    const north = shops.tenant('north');
    await north.define({ name: { format: 'string', displayName: 'Nickname' } });
    const api = await serve(
      { shops: north },
      { lists: { shops: { nameAttribute: 'name' } } },
    );
    const { $ } = await api.page('/shops?sort[name]=asc');
    const getTexts = (selector) =>
      $(selector)
        .toArray()
        .map((each) => $(each).text().trim());
    expect(getTexts('thead th')).to.eql(['Name', 'Nickname']);
    expect(getTexts('thead a')).to.eql(['Name']);
    expect(getTexts('thead [aria-sort]')).to.eql(['Name']);
  });
});
