import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../../lib';
import { eachDatabase } from '../../support/databases';
import { expectProblem, serve } from '../support';

eachDatabase(`a tenant's fields behind the router`, (database) => {
  let deals;
  beforeEach(async () => {
    const sequelize = await database.open();
    const define = (model, attributes = {}) =>
      sequelize.define(
        model,
        { name: DataTypes.STRING, ...attributes },
        { timestamps: false },
      );
    const Org = define('Org');
    const toOrg = () => ({
      type: DataTypes.INTEGER,
      references: { model: Org },
    });
    const Deal = define('Deal', { orgId: toOrg() });
    define('Country');
    define('Invoice', { org_id: DataTypes.INTEGER });
    define('Ticket', { customer: toOrg() });
    const Contact = define('Contact', { orgId: DataTypes.INTEGER });
    const contents = createContents(sequelize);
    deals = contents.attach(Deal, { tenantKey: 'orgId' });
    contents.attach(Contact, { tenantKey: 'orgId' });
    await sequelize.sync();
    await Org.create({ id: 1 });
    await Deal.bulkCreate(
      ['Pear', 'Apple', 'Quince'].map((name) => ({ name, orgId: 1 })),
    );
  });

  it(`refer to no model that mixes tenants, unless the application picks its records`, async () => {
    const references = {
      Invoice: { nameAttribute: 'name' },
      Ticket: { nameAttribute: 'name', where: () => ({ customer: 1 }) },
    };
    const stores = { deals: deals.tenant(1), all: deals };
    const [api, bare] = [
      await serve(stores, { references }),
      await serve(stores),
    ];
    const link = (model) => ({ format: 'number', references: model });
    const put = (client, path, field) =>
      client.send('PUT', `/_fields/${path}`, { field });

    await deals.tenant(1).define({ plain: 'number', old: link('Invoice') });
    const before = await deals.tenant(1).fields();
    for (const [client, path, field] of [
      [api, 'a', link('Invoice')],
      [api, 'a', link('Org')],
      [bare, 'a', link('Ticket')],
      [api, 'a', { ...link('Invoice'), format: 'array', items: 'number' }],
      [api, 'a', { format: 'object', children: { b: link('Invoice') } }],
      [api, 'plain', link('Invoice')],
    ]) {
      const response = await put(client, `deals/${path}`, field);
      expectProblem(response, 422, 'INVALID_FIELD');
      expect(response.body.errors[0].message).to.include('tenantKey');
    }
    const items = { format: 'object', children: { b: link('Invoice') } };
    expectProblem(await put(api, 'deals/a', { format: 'array', items }), 422);
    expect(await deals.tenant(1).fields()).to.eql(before);

    for (const model of ['Country', 'Contact', 'Ticket'])
      expect(
        (await put(api, `deals/${model.toLowerCase()}`, link(model))).status,
      ).to.equal(201);
    expect((await put(api, 'all/invoice', link('Invoice'))).status).to.equal(
      201,
    );
    const relabelled = { ...link('Invoice'), displayName: 'Old' };
    expect((await put(api, 'deals/old', relabelled)).status).to.equal(200);
  });

  it(`don't take the place of the name or the id in a search or a sort`, async () => {
    const tenant = deals.tenant(1);
    await tenant.define({ name: 'string', id: 'number' });
    await tenant.setMany([
      [1, { name: 'a', id: 9 }],
      [2, { name: 'zebra', id: 8 }],
    ]);
    const lists = { deals: { nameAttribute: 'name' } };
    const api = await serve({ deals: tenant }, { lists });
    const list = async (query) =>
      (await api.get(`/deals?${query}`)).body.items.map(({ id }) => id).join();
    for (const [query, ids] of [
      ['search=pear', '1'],
      ['search=zebra', '2'],
      ['filter[name]=zebra', '2'],
      ['sort[name]=asc', '2,1,3'],
      ['sort[name][ignoreCase]=desc', '3,1,2'],
      ['sort[id]=desc', '3,2,1'],
    ])
      expect(await list(query), query).to.equal(ids);
    const { text } = await api.page('/deals?search=quince');
    expect(text).to.include('Quince').and.not.include('Pear');

    await tenant.change('name', { format: 'string', hidden: true });
    expect([await list('search=pear'), await list('search=zebra')]).to.eql([
      '1',
      '',
    ]);
  });

  it(`differ from a shared field, which a sort means, although the name is still searched`, async () => {
    await deals.define({ name: 'string' });
    await deals.of(3).set('name', 'a');
    const api = await serve(
      { deals },
      { lists: { deals: { nameAttribute: 'name' } } },
    );
    for (const [query, id] of [
      ['sort[name]=asc', '3'],
      ['search=apple', '2'],
    ])
      expect((await api.get(`/deals?${query}`)).body.items[0].id).to.equal(id);
  });
});
