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
});
