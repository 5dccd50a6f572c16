import { expect } from 'chai';
import range from 'lodash/range';
import { DataTypes } from 'sequelize';
import { importFile } from '../../lib';
import { serve } from '../http/support';
import { refusals } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure, select, statementsWithValues } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { fileOf } from '../import-export/support';

const FIELDS = {
  sku: { format: 'string', unique: true, nullable: true },
  rank: { format: 'number', unique: true },
  price: { format: 'string', cast: 'decimal', unique: true },
  pin: { format: 'string', unique: true, hidden: true },
  plain: 'string',
};
const OPTIONS = {
  attributes: { org: DataTypes.STRING },
  attach: { tenantKey: 'org' },
  model: { timestamps: true, paranoid: true },
};

eachDatabase('unique fields', (database) => {
  let shop, store, bag;
  beforeEach(
    async () =>
      ({ store, bag } = shop =
        await openShop(database, FIELDS, { ...OPTIONS, owners: 6 })),
  );

  it('are compared exactly at any length, and numbers by value', async () => {
    const long = 'x'.repeat(5000);
    await bag.update({ sku: `${long}a`, rank: 0, price: '10.50' });
    for (const patch of [{ sku: `${long}a` }, { rank: -0 }, { price: '010.5' }])
      await failure(store.of(2).update(patch), 'NOT_UNIQUE');
    await store.setMany([
      [1, { price: '10.5' }],
      [2, { sku: `${long}A`, price: '10.500000000000000000000001' }],
      [3, { sku: `${long}a `, price: '105' }],
    ]);
    for (const sku of ['', null])
      await store.setMany([4, 5, 6].map((id) => [id, { sku }]));
    expect((await shop.contents.check()).findings).to.eql([]);
  });

  it('work for every kind of single value', async () => {
    for (const [name, field, value, same] of [
      ['flag', { format: 'boolean' }, true, true],
      ['at', { format: 'datetime' }, '2020-01-01T01:00:00+01:00', '2020-01-01'],
      [
        'big',
        { format: 'string', cast: 'bigint' },
        2n ** 70n,
        String(2n ** 70n),
      ],
    ]) {
      await store.define({ [name]: { ...field, unique: true } });
      await bag.set(name, value);
      await failure(store.of(2).set(name, same), 'NOT_UNIQUE');
    }
    await store.of(2).set('big', 2n ** 70n + 1n);
  });

  it('hold on every way of writing, also against a row from plain SQL', async () => {
    const content_type_id = await shop.typeId('sku');
    await shop.insert({ content_type_id, value: 'A' });
    await failure(store.create({ content: { sku: 'A' } }), 'NOT_UNIQUE');
    await failure(
      shop.Content.create({ model_id: 2, content_type_id, value: 'A' }),
      'NOT_UNIQUE',
    );
    await failure(
      store.setMany([
        [2, { sku: 'B' }],
        [3, { sku: 'B' }],
      ]),
      /owner 3. must be unique/,
    );
    await failure(
      importFile(shop.contents, {
        file: fileOf('a.csv', 'id,sku\n2,B\n3,B'),
        model: 'Product',
      }),
      /line 3.*must be unique/i,
    );
    const { body } = await (
      await serve({ store })
    ).send('PUT', '/store/2/sku', { value: 'A' });
    expect(body).to.include({ status: 422, code: 'NOT_UNIQUE' });
    expect((await store.of(2).validate({ sku: 'A' }))[0].code).to.equal(
      'NOT_UNIQUE',
    );
    expect([await shop.Product.count(), (await shop.rows()).length]).to.eql([
      6, 1,
    ]);
  });

  it('let two owners swap, and free a value once its owner is gone for good', async () => {
    await store.setMany([
      [1, { sku: 'A' }],
      [2, { sku: 'B' }],
    ]);
    await store.setMany([
      [1, { sku: 'B' }],
      [2, { sku: 'A' }],
    ]);
    await shop.Product.destroy({ where: { id: 2 } });
    await failure(bag.set('sku', 'A'), 'NOT_UNIQUE');
    await shop.Product.destroy({ where: { id: 2 }, force: true });
    await bag.set('sku', 'A');
  });

  it('let exactly one of racing writers win', async () => {
    const other = defineShop(database.connect(), FIELDS, OPTIONS).store;
    for (const sku of ['A', 'B', 'C']) {
      const results = await Promise.allSettled(
        range(1, 7).map((id) =>
          (id % 2 ? store : other).of(id).set('sku', sku),
        ),
      );
      expect(results.map(({ reason }) => reason?.code).sort()).to.eql([
        ...Array(5).fill('NOT_UNIQUE'),
        undefined,
      ]);
    }
  });

  if (database.server !== 'sqlite')
    it('hold in a transaction whose snapshot is older than the other value', async () => {
      const late = shop.sequelize.transaction(
        { isolationLevel: 'REPEATABLE READ' },
        async (transaction) => {
          await bag.all({ transaction });
          await store.of(2).set('sku', 'A');
          await bag.set('sku', 'A', { transaction });
        },
      );
      await failure(late, /must be unique|could not serialize/);
    });

  it('are unique within each tenant', async () => {
    for (const org of ['a', 'b'])
      await store.tenant(org).create({ content: { sku: 'A' } });
    expect(
      await refusals(
        store.tenant('a').create({ content: { sku: 'A' } }),
        'NOT_UNIQUE',
      ),
    ).to.eql(['sku must be unique, and another owner has this value']);
    expect((await shop.contents.check()).ok).to.equal(true);
  });

  it('are checked when an owner moves to another tenant', async () => {
    const { Product, sequelize } = shop;
    const create = (org, sku) => store.tenant(org).create({ content: { sku } });
    await create('a', 'A');
    const [b, c, d] = [
      await create('b', 'A'),
      await create('c', 'C'),
      await create('d', 'C'),
    ];
    const revision = await store.of(b).revision();
    for (const move of [
      () => Product.update({ org: 'a' }, { where: { org: 'b' }, hooks: false }),
      () => Product.update({ org: 'e' }, { where: { id: [c.id, d.id] } }),
      () => Product.upsert({ id: b.id, org: 'a' }),
      () => b.update({ org: 'a' }),
    ])
      await failure(move, 'NOT_UNIQUE');
    await sequelize.transaction((transaction) =>
      failure(
        Product.update({ org: 'a' }, { where: { id: b.id }, transaction }),
        'NOT_UNIQUE',
      ),
    );
    expect([(await b.reload()).org, await store.of(b).revision()]).to.eql([
      'b',
      revision,
    ]);

    await Product.update({ org: 'a' }, { where: { org: ['a', 'c'] } });
    expect(await Product.count({ where: { org: 'a' } })).to.equal(2);
    const raced = await Promise.allSettled([
      d.update({ org: 'b' }),
      store.of(b.id).set('sku', 'C'),
    ]);
    expect(raced.map(({ reason }) => reason?.code).sort()).to.eql([
      'NOT_UNIQUE',
      undefined,
    ]);
  });

  if (database.server !== 'postgres')
    it('leave no row of their locks behind', async () => {
      await bag.set('sku', 'A');
      expect(
        await select(
          shop.sequelize,
          `SELECT 1 FROM content_revisions WHERE model_id LIKE 'claim:%'`,
        ),
      ).to.eql([]);
    });

  it('keep a hidden value out of the log', async () => {
    await bag.set('pin', 'hunter2');
    const log = await statementsWithValues(shop.sequelize, () =>
      failure(store.of(2).set('pin', 'hunter2'), 'NOT_UNIQUE'),
    );
    expect(log.join()).not.to.include('hunter2');
  });

  it('are not turned on, or converted, into duplicates', async () => {
    await store.setMany([
      [1, { plain: 'a', sku: '1' }],
      [2, { plain: 'a', sku: '1.0' }],
    ]);
    await failure(
      store.define({ plain: { format: 'string', unique: true } }),
      /owner 2. must be unique, but owner 1 has "a" too/,
    );
    await failure(
      store.change('sku', { format: 'number', unique: true }),
      'FIELD_CONFLICT',
    );
    await store.change(
      'plain',
      { format: 'string', unique: true },
      { convert: (text, { id }) => text + id },
    );
    await failure(bag.set('plain', 'a2'), 'NOT_UNIQUE');
  });

  it('are checked by check()', async () => {
    const content_type_id = await shop.typeId('rank');
    await shop.insert(
      { content_type_id, value: '1' },
      { model_id: '2', content_type_id, value: '1.0' },
    );
    expect(
      (await shop.contents.check()).findings.map(({ kind, id }) => [kind, id]),
    ).to.eql([['unique', '2']]);
  });

  it('are refused where they could not hold', async () => {
    for (const field of [
      { format: 'array' },
      { format: 'object' },
      { cast: 'json' },
      { encrypted: true },
      { default: 'a' },
    ])
      await failure(
        store.define({ bad: { format: 'string', unique: true, ...field } }),
        /"unique"/,
      );
  });
});
