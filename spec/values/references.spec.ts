import { expect } from 'chai';
import range from 'lodash/range';
import { DataTypes } from 'sequelize';
import { refusals } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop } from '../support/shop';

const FIELDS = {
  brand: { format: 'number', references: 'Brand' },
  partners: { format: 'array', items: 'number', references: 'Brand' },
  maker: { format: 'string', references: 'Brand', required: true },
};

function defineBrands(sequelize, fields = FIELDS) {
  const Group = sequelize.define('Group', {}, { timestamps: false });
  const Brand = sequelize.define(
    'Brand',
    { name: DataTypes.STRING, org: DataTypes.STRING },
    { paranoid: true },
  );
  Brand.belongsTo(Group, { onDelete: 'CASCADE' });
  const shop = defineShop(sequelize, fields, {
    attributes: { org: DataTypes.STRING },
    attach: { tenantKey: 'org' },
  });
  return { ...shop, Group, Brand };
}

eachDatabase('references', (database) => {
  let shop, store, bag, Brand, sequelize;
  const destroy = (id, options = {}) =>
    Brand.destroy({ where: { id }, force: true, ...options });
  beforeEach(async () => {
    ({ store, bag, Brand, sequelize } = shop = defineBrands(
      await database.open(),
    ));
    await sequelize.sync();
    await shop.Group.create();
    await Brand.bulkCreate(
      range(1, 9).map((id) => ({
        name: `b${id}`,
        GroupId: id === 1 ? 1 : null,
      })),
    );
    await shop.Product.bulkCreate(range(40).map(() => ({})));
  });

  it('must name a record, and are checked in one statement for all owners', async () => {
    expect(
      await refusals(
        bag.update({ brand: 99, partners: [1, 1.5], maker: '01' }),
      ),
    ).to.eql(
      ['brand', 'partners.1', 'maker'].map(
        (path) => `${path} must be the key of an existing Brand`,
      ),
    );
    await failure(
      shop.Content.create({
        model_id: 1,
        content_type_id: await shop.typeId('brand'),
        value: 99,
      }),
      /existing Brand/,
    );
    const log = await statements(sequelize, () =>
      store.setMany(
        range(1, 41).map((id) => [
          id,
          { brand: (id % 8) + 1, partners: [1, 2] },
        ]),
      ),
    );
    expect(log.filter((sql) => sql.includes('Brands'))).to.have.length(1);
  });

  it("must name a record of the owner's tenant", async () => {
    shop.contents.attach(Brand, { tenantKey: 'org' });
    const { id } = await Brand.create({ org: 'a' });
    const content = { maker: String(id) };
    const product = await store.tenant('a').create({ content });
    await failure(
      product.update({ org: 'b' }),
      /existing Brand in the new tenant/,
    );
    await failure(store.tenant('b').create({ content }), /existing Brand/);
    await Brand.update({ org: 'b' }, { where: { id } });
    expect(
      (await store.tenant('a').findNested({ expand: ['maker'] }))[0].content,
    ).to.eql({ maker: null });
  });

  it('take UUIDs, on a pool of one connection', async () => {
    const single = database.connect({ pool: { max: 1 } });
    const Tag = single.define('Tag', {
      id: {
        type: DataTypes.UUID,
        primaryKey: true,
        defaultValue: DataTypes.UUIDV4,
      },
    });
    await Tag.sync();
    const { bag, store } = defineBrands(single);
    await store.define({ tag: { format: 'string', references: 'Tag' } });
    const tag = await Tag.create();
    await failure(bag.set('tag', 'no UUID'), /existing Tag/);
    await bag.set('tag', tag.id);
    expect(
      (await store.findNested({ expand: ['tag'], limit: 1 }))[0].content.tag.id,
    ).to.equal(tag.id);
    await tag.destroy();
    expect(await bag.all()).to.eql({});
  });

  it('are unset by every kind of destroy but a soft one', async () => {
    await bag.update({ brand: 2, partners: [1, 2, 3, 2, 4, 5] });
    await store.lock('brand');
    const events = [];
    shop.contents.on('afterWrite', ({ changes }) =>
      events.push(changes.map(({ path }) => path).join()),
    );
    await destroy(5, { force: false });
    await (await Brand.findByPk(2)).destroy({ force: true });
    await destroy(3, { hooks: false });
    await sequelize.transaction((transaction) =>
      destroy(4, { transaction, individualHooks: true }),
    );
    await shop.Group.destroy({ where: { id: 1 } });
    expect(await bag.snapshot()).to.deep.include({
      content: { partners: [5] },
      revision: 5,
    });
    expect(events).to.eql([
      'brand,partners',
      'partners',
      'partners',
      'partners',
    ]);
    await Brand.truncate({ force: true });
    expect(await bag.all()).to.eql({ partners: [] });
  });

  it('restrict when they are required, and then nothing is destroyed', async () => {
    await bag.update({ maker: '1', brand: 2 });
    await failure(destroy([1, 2]), 'IN_USE');
    await failure(Brand.truncate({ force: true }), 'IN_USE');
    await failure(shop.Group.destroy({ where: { id: 1 } }), 'IN_USE');
    await sequelize.transaction((transaction) =>
      failure(shop.Group.destroy({ where: { id: 1 }, transaction }), 'IN_USE'),
    );
    expect([await Brand.count(), await bag.get('brand')]).to.eql([8, 2]);
    await shop.Product.destroy({ where: { id: 1 } });
    expect(await destroy([1, 2])).to.equal(2);
  });

  it('do not restrict when their owner goes in the same destroy', async () => {
    await store.define({
      base: { format: 'number', references: 'Product', onDelete: 'restrict' },
    });
    await bag.set('base', 2);
    await failure(shop.Product.destroy({ where: { id: 2 } }), 'IN_USE');
    expect(await shop.Product.destroy({ where: { id: [1, 2] } })).to.equal(2);
  });

  it('hold for a field that another process has just defined', async () => {
    await destroy(8);
    const other = defineBrands(database.connect()).store;
    await other.define({ late: { format: 'number', references: 'Brand' } });
    await other.of(1).set('late', 7);
    await destroy(7);
    expect(await bag.all()).to.eql({});
  });

  it('cost a destroy no statement while no field has them', async () => {
    await store.drop('brand');
    await store.drop('partners');
    await store.drop('maker');
    const other = defineBrands(database.connect(), {});
    const record = await other.Brand.findByPk(2);
    await other.contents.migrate();
    const Plain = database.connect().define('Brand', {});
    const expected = await (await Plain.findByPk(3)).destroy();
    const log = await statements(other.sequelize, async () => {
      const result = await record.destroy({ force: true });
      expect(result).to.eql(expected instanceof Plain ? record : expected);
      expect(
        await other.Brand.destroy({ where: { id: [4, 5] }, force: true }),
      ).to.equal(2);
    });
    expect(log).to.have.length(2);

    await store.define({ maker: FIELDS.maker });
    await bag.set('maker', '6');
    await failure(
      other.Brand.destroy({ where: { id: 6 }, force: true }),
      'IN_USE',
    );
    expect(await Brand.count()).to.equal(4);
  });

  it('never dangle when a write races the destroy', async () => {
    for (const id of range(1, 9)) {
      const patch = id % 2 ? { brand: id } : { maker: String(id) };
      const [written, destroyed] = await Promise.allSettled([
        store.of(id).update(patch),
        destroy(id),
      ]);
      expect([written.reason?.code, destroyed.reason?.code]).to.be.deep.oneOf([
        ['INVALID_VALUE', undefined],
        [undefined, id % 2 ? undefined : 'IN_USE'],
      ]);
    }
    expect(
      (await shop.contents.check()).findings.filter(
        ({ kind }) => kind !== 'required',
      ),
    ).to.eql([]);
  });

  if (database.server !== 'sqlite') {
    it('make a destroy wait for a write that is under way', async () => {
      let destroying;
      await sequelize.transaction(async (transaction) => {
        await bag.set('maker', '3', { transaction });
        await new Promise((resolve) => {
          destroying = failure(
            destroy(3, {
              logging: (sql) => sql.includes('DELETE') && resolve(),
            }),
            'IN_USE',
          );
        });
      });
      await destroying;
    });

    if (database.server === 'postgres')
      it("restrict also when they are newer than the destroying transaction's snapshot", async () => {
        await store.of(2).set('maker', '4');
        const single = defineBrands(database.connect({ pool: { max: 1 } }));
        await single.sequelize.transaction(
          { isolationLevel: 'REPEATABLE READ' },
          async (transaction) => {
            const destroyHere = (id) =>
              single.Brand.destroy({ where: { id }, force: true, transaction });
            await single.store.of(2).set('maker', '5', { transaction });
            await bag.set('maker', '3');
            await failure(destroyHere(3), 'IN_USE');
            await destroyHere(4);
          },
        );
        expect([
          await bag.get('maker'),
          await Brand.count(),
          await store.of(2).revision(),
        ]).to.eql(['3', 7, 2]);
      });

    it('restrict a truncate that their write races', async () => {
      let truncating;
      await sequelize.transaction(async (transaction) => {
        await bag.set('maker', '3', { transaction });
        await new Promise((resolve) => {
          const logging = (sql) => /TRUNCATE|COMMIT/.test(sql) && resolve();
          truncating = failure(
            Brand.truncate({ force: true, logging }),
            'IN_USE',
          );
          truncating.finally(resolve);
        });
      });
      await truncating;
      expect([await Brand.count(), await bag.get('maker')]).to.eql([8, '3']);
    });

    it("are unset also when they are newer than the destroying transaction's snapshot", async () => {
      await sequelize.transaction(
        { isolationLevel: 'REPEATABLE READ' },
        async (transaction) => {
          await Brand.count({ transaction });
          await bag.set('brand', 3);
          await destroy(3, { transaction });
        },
      );
      expect(await bag.all()).to.eql({});
    });
  }

  it('are expanded in one more statement, as the model shows its records', async () => {
    Brand.addScope(
      'defaultScope',
      { attributes: ['name'] },
      { override: true },
    );
    await store.setMany([
      [1, { brand: 1, partners: [2, 3] }],
      [2, { maker: '4' }],
    ]);
    await sequelize.getQueryInterface().bulkDelete('Brands', { id: 3 });
    const expand = ['brand', 'partners', 'maker'];
    let found;
    const log = await statements(
      sequelize,
      async () => (found = await store.findNested({ expand, limit: 3 })),
    );
    expect(found.map(({ content }) => content)).to.eql([
      { brand: { name: 'b1' }, partners: [{ name: 'b2' }, null] },
      { maker: { name: 'b4' } },
      {},
    ]);
    expect(log).to.have.length(2);
    await store.define({ plain: 'number' });
    await failure(store.findNested({ expand: ['plain'] }), 'INVALID_OPTION');
    await failure(store.facets(['brand'], { expand }), /takes no expand/);
  });

  it('are not turned on over dangling keys, and check() finds those that plain SQL made', async () => {
    await store.define({ loose: 'number' });
    await bag.update({ loose: 99, partners: [1, 2] });
    await failure(store.define({ loose: FIELDS.brand }), 'FIELD_CONFLICT');
    await sequelize.getQueryInterface().bulkDelete('Brands', { id: 2 });
    const { findings } = await shop.contents.check();
    expect(
      findings
        .filter(({ kind }) => kind === 'reference')
        .map(({ path }) => path),
    ).to.eql(['partners.1']);
  });

  it('are refused where they could not hold', async () => {
    sequelize.define('Code', {
      id: { type: DataTypes.STRING, primaryKey: true },
    });
    for (const [field, message] of [
      [{ references: 'None' }, /doesn't have/],
      [{ references: shop.Content.name }, /a model of the application/],
      [{ references: 'Code' }, /must be a string/],
      [{ format: 'boolean' }, /hold a record.s key/],
      [{ default: 1 }, /or a default/],
      [{ onDelete: 'cascade' }, /'unset' or 'restrict'/],
    ])
      await failure(
        store.define({ bad: { ...FIELDS.brand, ...field } }),
        message,
      );
  });
});
