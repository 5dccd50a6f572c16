import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes } from 'sequelize';
import { includeContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = { note: 'string' };
const SKU = { sku: { type: DataTypes.STRING, unique: true } };

eachDatabase('content and its record', (database) => {
  for (const hook of ['beforeBulkCreate', 'beforeCreate']) {
    it(`stay together when ${hook} sets it in a bulkCreate`, async () => {
      const { Product, store } = await openShop(database, FIELDS, {
        owners: 0,
        attributes: SKU,
      });
      Product.addHook(hook, async (given) => {
        for (const record of [given].flat())
          await store.of(record).set('note', record.sku);
      });
      const create = (rows, options = {}) =>
        Product.bulkCreate(rows, {
          individualHooks: hook === 'beforeCreate',
          ...options,
        });
      // With individualHooks the records are inserted at once, so either may get the first key.
      const [, { id }] = await create([{ sku: 'a' }, { sku: 'b' }]);
      await create([{ id, sku: 'b', name: 'B' }], {
        updateOnDuplicate: ['name'],
        individualHooks: false,
      });
      for (const [rows, options] of [
        [[{ sku: 'a' }, { sku: 'd' }], { ignoreDuplicates: true }],
        [[{ sku: 'a' }, { sku: 'd' }], { updateOnDuplicate: ['name'] }],
        [[{ sku: 'd' }, { id: 50, sku: 'e' }, { sku: 'f' }]],
      ])
        await failure(create(rows, options), 'INVALID_OWNER');
      expect(
        (await store.findNested()).map(
          ({ sku, content }) => sku + content.note,
        ),
      ).to.have.members(['aa', 'bb']);
    });
  }

  it('are created with the options of Model.create', async () => {
    const { sequelize, Product, store } = defineShop(
      await database.open(),
      FIELDS,
      { attributes: SKU },
    );
    const Part = sequelize.define('Part', { name: DataTypes.STRING });
    Product.hasMany(Part, { as: 'parts' });
    await sequelize.sync();
    const seen = [];
    Product.beforeCreate((_record, { origin }) => void seen.push(origin));
    const values = {
      name: 'Pot',
      sku: 'p',
      parts: [{ name: 'Lid' }],
      content: { note: 'x' },
    };
    await store.create(values, {
      include: ['parts'],
      fields: ['name'],
      origin: 'import',
    });
    const [found] = await store.findNested({ include: 'parts' });
    expect([
      found.name,
      found.sku,
      found.parts.length,
      found.content,
      seen,
    ]).to.deep.equal(['Pot', null, 1, { note: 'x' }, ['import']]);
  });

  it(`leave an association's count working when a default scope includes the content`, async () => {
    const { sequelize, Product, store } = defineShop(
      await database.open(),
      FIELDS,
    );
    const Box = sequelize.define('Box', {});
    Box.hasMany(Product);
    Product.addScope(
      'defaultScope',
      { include: [includeContents()] },
      { override: true },
    );
    await sequelize.sync();
    const box = await Box.create();
    await store.create({ BoxId: box.id, content: { note: 'x' } });
    expect(await box.countProducts()).to.equal(1);
    expect(await store.facets(['note'])).to.deep.equal({
      note: [{ value: 'x', count: 1 }],
    });
  });

  it('are checked on a move to another tenant or key, whichever call makes it', async () => {
    const fields = { code: { format: 'string', unique: true } };
    const { Product, store } = await openShop(database, fields, {
      owners: 0,
      attributes: { orgId: { type: DataTypes.INTEGER, field: 'org_id' } },
      attach: { tenantKey: 'orgId' },
    });
    const content = { code: 'a' };
    const record = await store.tenant(1).create({ id: 1, content });
    await store.tenant(2).create({ id: 2, content });
    const upsertAll = (orgId) =>
      Product.bulkCreate(
        [
          { id: 1, orgId },
          { id: 3, orgId },
        ],
        { updateOnDuplicate: ['orgId'] },
      );
    await failure(record.increment('orgId'), 'NOT_UNIQUE');
    await failure(
      Product.decrement('orgId', { where: { id: 2 } }),
      'NOT_UNIQUE',
    );
    await failure(upsertAll(2), 'NOT_UNIQUE');
    await failure(
      Product.update({ id: 9 }, { where: { id: 1 }, hooks: false }),
      'INVALID_OWNER',
    );
    await failure(Product.increment({ id: 5 }, { where: {} }), 'INVALID_OWNER');
    await upsertAll(3);
    expect(
      (await Product.findAll({ order: ['id'] })).map(({ orgId }) => orgId),
    ).to.deep.equal([3, 2, 3]);
  });

  it('leave the cache of the old tenant, however the record moves', async () => {
    const { sequelize, Product, store } = defineShop(
      await database.open(),
      FIELDS,
      {
        attributes: { orgId: { type: DataTypes.INTEGER, field: 'org_id' } },
        attach: { tenantKey: 'orgId' },
        engine: { cache: new Keyv() },
      },
    );
    const Org = sequelize.define('Org', {});
    Org.hasMany(Product, { foreignKey: 'orgId' });
    await sequelize.sync();
    const [, south] = await Org.bulkCreate([{ id: 1 }, { id: 2 }]);
    const record = await store
      .tenant(1)
      .create({ id: 1, content: { note: 'x' } });
    const bag = store.tenant(1).of(1);
    const table = sequelize.getQueryInterface().quoteIdentifier('Products');

    await bag.all();
    await Product.update({ name: 'unmoved' }, { where: { orgId: 1 } });
    expect(await statements(sequelize, () => bag.all())).to.deep.equal([]);
    for (const move of [
      () => record.update({ orgId: 2 }, { hooks: false }),
      () => record.increment('orgId'),
      () => Product.upsert({ id: 1, orgId: 2 }),
      () =>
        Product.bulkCreate([{ id: 1, orgId: 2 }], {
          updateOnDuplicate: ['orgId'],
        }),
      () => south.addProduct(1),
      () =>
        sequelize.transaction((transaction) =>
          sequelize.query(`UPDATE ${table} SET name = 'x', org_id = 2`, {
            transaction,
          }),
        ),
      () => Org.destroy({ where: { id: 1 } }),
    ]) {
      await Product.update({ orgId: 1 }, { where: {} });
      await record.reload();
      await bag.all();
      await move();
      await failure(bag.all(), 'OWNER_NOT_FOUND');
    }
  });
});

eachDatabase('a secret', (database) => {
  it('is never in the cache, and leaves it when its field becomes one', async () => {
    const entries = new Map();
    const fields = {
      note: 'string',
      token: 'string',
      pin: { format: 'string', hidden: true },
    };
    const { sequelize, store, bag } = await openShop(database, fields, {
      engine: { cache: new Keyv(entries) },
    });
    const cached = () => [...entries.values()].join();
    await bag.update({ note: 'open', token: 'later-secret', pin: 'swordfish' });
    await bag.all();
    expect(
      await statements(sequelize, async () =>
        expect([
          await bag.get('note'),
          (await bag.snapshot()).stored.includes('pin'),
        ]).to.deep.equal(['open', true]),
      ),
    ).to.deep.equal([]);
    expect([
      await bag.get('pin'),
      (await bag.all({ reveal: true })).pin,
    ]).to.deep.equal(['swordfish', 'swordfish']);
    expect(cached()).to.include('later-secret').and.not.include('swordfish');
    await store.change('token', { format: 'string', encrypted: true });
    expect(cached()).to.not.include('later-secret');
  });

  it('stays one when the ContentType model moves its field out of a hidden object', async () => {
    const { bag, ContentType } = await openShop(database, {
      vault: { format: 'object', hidden: true, children: { pin: 'string' } },
    });
    await bag.set('vault.pin', '1234');
    await ContentType.update({ related_to: null }, { where: { name: 'pin' } });
    expect([await bag.all(), await bag.get('pin')]).to.deep.equal([{}, '1234']);
  });
});
