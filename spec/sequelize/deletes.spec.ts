import { expect } from 'chai';
import { DataTypes, Model } from 'sequelize';
import { createContents, migration } from '../../lib';
import { eachDatabase } from '../support/databases';
import { statements } from '../support/helpers';
import { defineShop } from '../support/shop';

const FIELDS = { note: 'string' };
const content = { note: 'x' };

eachDatabase('a delete that cascades', (database) => {
  let shop, sequelize, Product, store;
  const define = (name, attributes = {}, options = {}) =>
    sequelize.define(name, attributes, { timestamps: false, ...options });
  const ownersWithRows = async () =>
    (await shop.rows()).map(({ model_id }) => Number(model_id));
  beforeEach(
    async () =>
      ({ sequelize, Product, store } = shop =
        defineShop(await database.open(), FIELDS)),
  );

  it('removes the content at any depth, and no other', async () => {
    const [Shop, Shelf, Brand] = [
      define('Shop'),
      define('Shelf'),
      define('Brand'),
    ];
    Shop.hasMany(Shelf, { onDelete: 'CASCADE' });
    Shelf.hasMany(Product, { onDelete: 'CASCADE', hooks: true });
    Brand.hasMany(Product);
    Product.hasMany(Product, {
      as: 'parts',
      foreignKey: 'whole',
      onDelete: 'CASCADE',
    });
    await sequelize.sync();
    const brand = await Brand.create();
    for (const id of [1, 2, 3, 4]) {
      await Shop.create({ id });
      await Shelf.create({ id, ShopId: id });
      await store.create({ id, ShelfId: id, BrandId: brand.id, content });
    }
    await store.create({ id: 5, whole: 1, content });
    await store.create({ id: 6, whole: 5, content });

    await brand.destroy();
    expect(await ownersWithRows()).to.deep.equal([1, 2, 3, 4, 5, 6]);
    await (await Shop.findByPk(1)).destroy();
    await Shelf.destroy({ where: { id: 2 }, individualHooks: true });
    await sequelize.transaction((transaction) =>
      Shop.destroy({ where: { id: 3 }, transaction }),
    );
    expect(await ownersWithRows()).to.deep.equal([4]);
    expect((await store.of(4).snapshot()).revision).to.equal(1);

    await (database.server === 'postgres' || database.server === 'sqlite'
      ? Shop.truncate({ cascade: true })
      : Shop.destroy({ where: {} }));
    expect(await ownersWithRows()).to.deep.equal([]);
  });

  it('removes the content of a join table, from either side', async () => {
    const Line = define('Line', {
      id: { type: DataTypes.INTEGER, primaryKey: true, autoIncrement: true },
    });
    const Order = define('Order');
    Order.belongsToMany(Product, { through: Line });
    const lines = shop.contents.attach(Line, { fields: FIELDS });
    await sequelize.sync();
    const order = await Order.create();
    const products = await Product.bulkCreate([{}, {}, {}]);
    for (const { id } of products)
      await lines.create({ OrderId: order.id, ProductId: id, content });
    await order.removeProduct(products[0]);
    await products[1].destroy();
    expect(await ownersWithRows()).to.deep.equal([3]);
    await order.destroy();
    expect(await ownersWithRows()).to.deep.equal([]);
  });

  it('reads no records of an unrelated model, and breaks no call before our tables exist', async () => {
    const Other = define('Other');
    await Other.sync();
    await Product.sync();
    await (await Product.create()).destroy();
    await Product.update({ id: 7 }, { where: { id: 8 } });
    await sequelize.sync();
    const seen = await statements(sequelize, () =>
      Other.destroy({ where: {} }),
    );
    // One statement asks whether a field refers to the model.
    expect(seen.map((sql) => sql.split(' ')[0])).to.eql(['SELECT', 'DELETE']);
    expect(seen[0]).to.include('content_types').and.not.include('Others');
  });

  it('breaks no call after a migration has dropped our tables', async () => {
    const Other = define('Other');
    await sequelize.sync();
    await store.create({ content });
    await Other.create();
    await migration().down(sequelize.getQueryInterface());
    expect(await Other.destroy({ where: {} })).to.equal(1);
  });

  it('takes the same few statements however many owners it sets a column of to null', async () => {
    const User = define('User');
    User.hasMany(Product, { onDelete: 'SET NULL' });
    await sequelize.sync();
    const [few, many] = await User.bulkCreate([{ id: 1 }, { id: 2 }]);
    await store.create({ UserId: 1, content });
    await Product.bulkCreate(
      Array.from({ length: 2100 }, () => ({ UserId: 2 })),
    );
    for (const user of [few, many])
      expect(await statements(sequelize, () => user.destroy())).to.have.length(
        2,
      );
    expect(await ownersWithRows()).to.deep.equal([1]);
  });

  it('follows a foreign key whose onDelete stands in the migration alone', async () => {
    const User = define('User');
    User.hasMany(Product, { onDelete: 'CASCADE' });
    await sequelize.sync();
    await User.create();
    await store.create({ UserId: 1, content });
    const other = defineShop(database.connect(), FIELDS);
    const Unaware = other.sequelize.define('User', {}, { timestamps: false });
    Unaware.hasMany(other.Product);
    await Unaware.destroy({ where: { id: 1 } });
    expect(await ownersWithRows()).to.deep.equal([]);
  });

  it(`removes the content with hooks: false too, and otherwise after the model's own hooks`, async () => {
    await sequelize.sync();
    const records = [];
    for (const id of [1, 2, 3, 4, 5])
      records.push(await store.create({ id, content }));
    await records[0].destroy({ hooks: false });
    await Product.destroy({ where: { id: 2 }, hooks: false });
    expect(await ownersWithRows()).to.deep.equal([3, 4, 5]);
    const archived = [];
    Product.afterDestroy(
      async (record) => void archived.push(await store.of(record).all()),
    );
    await records[2].destroy();
    await Product.destroy({ where: { id: 4 }, individualHooks: true });
    expect(archived).to.deep.equal([content, content]);
    await Product.truncate({ hooks: false });
    expect(await ownersWithRows()).to.deep.equal([]);
  });

  it('sees a subclass on the same table', async () => {
    class Person extends Model {}
    class Editor extends Person {}
    for (const each of [Person, Editor])
      each.init({}, { sequelize, tableName: 'people' });
    const people = shop.contents.attach(Person, { fields: FIELDS });
    await sequelize.sync();
    await people.create({ content });
    const editor = await Editor.findByPk(1);
    expect(await people.of(editor).all()).to.deep.equal(content);
    await editor.destroy();
    expect(await ownersWithRows()).to.deep.equal([]);
  });

  for (const options of [{}, { cascade: true, restartIdentity: true }]) {
    it(`of everything, by sequelize.truncate(${JSON.stringify(options)}), leaves the declared fields working`, async () => {
      const mail = createContents(sequelize).settings('mail', {
        fields: { box: { format: 'object', children: { port: 'number' } } },
      });
      await sequelize.sync();
      await store.define({ extra: 'string' });
      await store.create({ content });
      await mail.set('box.port', 1);
      await sequelize.truncate(options);
      expect(await mail.snapshot()).to.deep.include({
        content: {},
        revision: 0,
      });
      expect(await store.fields()).to.have.keys('note');
      expect(await store.of(await Product.create()).all()).to.deep.equal({});
      await store.create({ content });
    });
  }
});
