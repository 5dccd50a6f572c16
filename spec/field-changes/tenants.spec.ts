import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

const box = (rules) => ({
  box: { format: 'object', rules, children: { width: 'number' } },
});
const inBox = (children) => ({ box: { format: 'object', children } });
const DEPTH = inBox({ depth: { format: 'number', default: 1 } });

eachDatabase(`a tenant's edit`, (database) => {
  async function open(fields = {}, type = DataTypes.INTEGER) {
    const shop = await openShop(database, fields, {
      owners: 0,
      attributes: { org: type },
      attach: { tenantKey: 'org' },
    });
    return {
      ...shop,
      north: shop.store.tenant(1),
      south: shop.store.tenant(2),
    };
  }

  it(`judges all of its own owners, and no other's`, async () => {
    const { north, south } = await open(box({ maxProperties: 1 }));
    const { id } = await south.create({ content: { box: { width: 1 } } });
    const error = await failure(south.define(DEPTH), 'FIELD_CONFLICT');
    expect(error.errors.map((problem) => problem.id)).to.deep.equal([
      String(id),
    ]);
    await north.define(DEPTH);
  });

  it('in a store with no model judges the owners that have a value in its fields', async () => {
    const { contents } = await open();
    const devices = contents.attach('Device', {
      fields: box({ maxProperties: 1 }),
    });
    await contents.migrate();
    await devices.tenant('b').define({ own: 'string' });
    await devices
      .tenant('b')
      .of(1)
      .update({ own: 'x', box: { width: 1 } });
    await devices.tenant('a').define(DEPTH);
    await failure(devices.tenant('b').define(DEPTH), 'FIELD_CONFLICT');
  });

  it('is not blocked by an owner that has left, and leaves nothing that it could not read if it came back', async () => {
    const { north, south, contents, Product } = await open();
    await north.define({ room: 'string', floor: 'string', wing: 'string' });
    const [first, second] = [
      { room: 'Blue', floor: '3', wing: 'x' },
      { room: '7' },
    ];
    const mover = await north.create({ content: first });
    await north.create({ content: second });
    await mover.update({ org: 2 });
    const revision = await south.of(mover).revision();

    const seen = new Set();
    const convert = (text, { id }) => (seen.add(id), Number(text));
    expect(await north.change('room', 'number', { convert })).to.include({
      values: 1,
      changed: 1,
    });
    await north.define({ floor: 'number' });
    expect(await north.drop('wing')).to.deep.equal({ fields: 1, values: 0 });
    expect([[...seen], await south.of(mover).revision()]).to.deep.equal([
      ['2'],
      revision,
    ]);

    await Product.update({ org: 1 }, { where: {} });
    expect(await north.of(mover.id).all()).to.deep.equal({ floor: 3 });
    expect((await contents.check()).findings).to.deep.equal([]);
  });

  it('has what an owner left behind removed by check(), when asked to', async () => {
    const { north, south, contents, rows } = await open({ nick: 'string' });
    for (const store of [north, south]) await store.define({ room: 'string' });
    const mover = await north.create({ content: { nick: 'a', room: 'old' } });
    await south.of(await mover.update({ org: 2 })).set('room', 'new');
    expect(await contents.check({ fix: true })).to.include({
      ok: false,
      found: 1,
    });
    expect(
      await contents.check({ fix: true, removeLeftBehind: true }),
    ).to.include({ ok: true, fixed: 1 });
    expect((await rows()).map(({ value }) => value)).to.deep.equal([
      'a',
      'new',
    ]);
  });

  it('is also what the ContentType model makes of its rows', async () => {
    const { south, ContentType } = await open(box({ maxProperties: 1 }));
    await south.create({ content: { box: { width: 1 } } });
    const { id: related_to } = await ContentType.findOne({
      where: { name: 'box' },
    });
    const depth = {
      model: 'Product',
      name: 'depth',
      format: 'number',
      related_to,
      options: '{"default":1}',
    };
    await ContentType.create({ ...depth, tenant: '1' });
    await failure(
      ContentType.create({ ...depth, tenant: '2' }),
      'FIELD_CONFLICT',
    );
  });

  it('reaches its owners when the tenant is a UUID in capitals', async () => {
    const { store } = await open({}, DataTypes.UUID);
    const tenant = store.tenant('AAAAAAAA-AAAA-4AAA-8AAA-AAAAAAAAAAAA');
    await tenant.define({ room: 'string' });
    const { id } = await tenant.create({ content: { room: 'x' } });
    expect([
      await tenant.count({ filter: { room: 'x' } }),
      await store.of(id).all(),
    ]).to.deep.equal([1, { room: 'x' }]);
  });
});
