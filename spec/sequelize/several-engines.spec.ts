import { join, sep } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect } from 'chai';
import Keyv from 'keyv';
import { range } from 'lodash';
import { DataTypes, Op } from 'sequelize';
import * as library from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';

const { createContents, includeContents, toNested } = library;
const BRAND = { format: 'number', references: 'Brand' };

/** Evaluates the package's modules once more, as a bundler's second chunk does. */
function loadSecondCopy() {
  const folders = ['lib', 'models'].map(
    (name) => join(__dirname, '../..', name) + sep,
  );
  const listLoaded = () =>
    Object.keys(require.cache).filter((file) =>
      folders.some((folder) => file.startsWith(folder)),
    );
  const first = listLoaded().map((file) => [file, require.cache[file]]);
  for (const [file] of first) delete require.cache[file];
  try {
    return require('../../lib');
  } finally {
    for (const file of listLoaded()) delete require.cache[file];
    Object.assign(require.cache, Object.fromEntries(first));
  }
}

/** Counts what an engine leaves on a Sequelize instance. */
const countRemains = (sequelize) => ({
  models: sequelize.modelManager.all.length,
  hooks: [sequelize, ...sequelize.modelManager.all].flatMap(({ options }) =>
    Object.values(options.hooks).flat(),
  ).length,
  wrappers: [
    sequelize.query,
    sequelize.truncate,
    sequelize.getQueryInterface().delete,
  ],
});

eachDatabase('a reloaded module', (database) => {
  for (const keepsModel of [false, true]) {
    it(`replaces its older engine when it ${keepsModel ? 'keeps' : 'defines anew'} its model`, async () => {
      const sequelize = await database.open();
      const Brand = sequelize.define('Brand', {});
      const [cache, heard] = [new Keyv(), []];
      let loads = 0;
      async function load(fields, history = false) {
        const Product =
          (keepsModel && sequelize.models.Product) ||
          sequelize.define('Product', {});
        const contents = createContents(sequelize, { cache });
        const number = ++loads;
        contents.on('afterWrite', () => heard.push(number));
        const mail = contents.settings('mail', { fields });
        const store = contents.attach(Product, {
          fields: { ...fields, brand: BRAND },
          history,
        });
        await sequelize.sync();
        return { Product, contents, store, mail };
      }
      await load({ price: 'string', old: 'string' });
      const second = await load({ price: 'number' }, true);
      const remains = countRemains(sequelize);
      await second.store.drop('old');
      await second.mail.set('price', 7);
      const brand = await Brand.create();
      await second.store.create({ content: { price: 8, brand: brand.id } });

      const { Product, contents, store, mail } = await load(
        { price: 'number' },
        true,
      );
      second.contents.attach(second.Product);
      expect(countRemains(sequelize)).to.eql(remains);
      expect(sequelize.models.Content).to.equal(contents.Content);
      expect(await store.fields()).to.have.keys('price', 'brand');
      expect(await store.keepsHistory()).to.equal(true);
      heard.length = 0;
      await brand.destroy();
      expect(heard).to.eql([3]);
      const record = await Product.findOne({ include: includeContents() });
      expect([
        toNested(record).content,
        await second.store.of(1).all(),
        await mail.get('price'),
        (await record.getContents()).length,
      ]).to.eql([{ price: 8 }, { price: 8 }, 7, 1]);
      await record.destroy();
      expect(await contents.Content.count()).to.equal(1);
    });
  }

  it('replaces its store when it keeps the engine and defines its model anew', async () => {
    const sequelize = await database.open();
    const contents = createContents(sequelize);
    const Team = sequelize.define('Team', {});
    const teams = contents.attach(Team, { fields: { price: 'number' } });
    async function load(fields, history) {
      const Product = sequelize.define('Product', { team: DataTypes.INTEGER });
      const parent = { store: teams, key: 'team' };
      const store = contents.attach(Product, { fields, history, parent });
      await sequelize.sync();
      return { Product, store };
    }
    const first = await load({ price: 'number', old: 'string' }, false);
    const remains = countRemains(sequelize);
    await first.store.drop('old');
    const { Product, store } = await load({ price: 'number' }, true);
    expect(countRemains(sequelize)).to.eql(remains);
    expect(await store.fields()).to.have.keys('price');
    expect(await store.keepsHistory()).to.equal(true);
    await teams.create({ content: { price: 3 } });
    const record = await store.create({ team: 1 });
    await record.reload({ include: includeContents() });
    expect(toNested(record).content).to.eql({ price: 3 });
    await first.store.of(1).set('price', 4);
    await record.destroy();
    expect(await contents.Content.count()).to.equal(1);
    await failure(
      () => contents.attach(Product.unscoped()),
      /attached already/,
    );
  });

  it('lets go of the engines in between while the first is still held', async () => {
    const sequelize = await database.open();
    const cache = new Keyv();
    function load() {
      const Product = sequelize.define('Product', {});
      const contents = createContents(sequelize, { cache });
      contents.attach(Product, { fields: { price: 'number' } });
      return { contents, model: new WeakRef(Product) };
    }
    const first = load();
    const { model } = load();
    load();
    // A WeakRef holds its target until the current task ends.
    await new Promise(setImmediate);
    setFlagsFromString('--expose-gc');
    runInNewContext('gc')();
    expect(model.deref() === undefined).to.equal(true);
    expect(first.contents.sequelize).to.equal(sequelize);
  });

  it('adds no listener to a cache that is kept', async () => {
    const sequelize = await database.open();
    const [cache, errors] = [new Keyv(), []];
    const before = cache.listeners('error').length;
    for (const number of range(3))
      createContents(sequelize, { cache }).on('error', () =>
        errors.push(number),
      );
    expect(cache.listeners('error')).to.have.length(before + 1);
    cache.emit('error', new Error('down'));
    await new Promise(setImmediate);
    expect(errors).to.eql([0, 1, 2]);
  });

  it('overrides only the fields that it declares again in a store with no model', async () => {
    const sequelize = await database.open();
    const box = (children) => ({ format: 'object', children });
    const declare = (fields) =>
      createContents(sequelize).settings('mail', { fields });
    declare({ host: 'string', box: box({ port: 'string', name: 'string' }) });
    await sequelize.sync();
    const mail = declare({ box: box({ port: 'number' }) });
    await sequelize.sync();
    await mail.set('box.port', 25);
    await sequelize.sync();
    expect(await mail.get('box.port')).to.equal(25);
    await sequelize.truncate();
    const content = { host: 'a', box: { port: 1, name: 'b' } };
    await mail.update(content);
    expect(await mail.all()).to.eql(content);
  });

  it(`is not what a migration's engine is taken for`, async () => {
    const sequelize = await database.open();
    const Brand = sequelize.define('Brand', {});
    const contents = createContents(sequelize, { cache: new Keyv() });
    const mail = contents.settings('mail', { fields: { brand: BRAND } });
    const Product = sequelize.define('Product', {});
    const products = contents.attach(Product, { fields: { size: 'number' } });
    await sequelize.sync();
    createContents(sequelize).attach('mail');
    createContents(sequelize).attach(Product);
    await sequelize.truncate();
    expect(await products.fields()).to.have.keys('size');
    const brand = await Brand.create();
    await mail.set('brand', brand.id);
    await mail.all();
    await brand.destroy();
    expect(await mail.all()).to.eql({});
  });
});

let copy;

eachDatabase('two copies of the package on one instance', (database) => {
  it('each read, write and follow deletes for their own stores', async () => {
    copy ??= loadSecondCopy();
    expect(copy.createContents).to.not.equal(createContents);
    const sequelize = await database.open();
    const Brand = sequelize.define('Brand', {});
    const [Product, Offer] = ['Product', 'Offer'].map((name) =>
      sequelize.define(name, { org: DataTypes.STRING }),
    );
    Brand.hasMany(Offer, { onDelete: 'CASCADE' });
    const Session = sequelize.define('Session', {});
    const products = createContents(sequelize).attach(Product, {
      fields: { size: 'number', brand: BRAND },
    });
    const contents = copy.createContents(sequelize);
    const offers = contents.attach(Offer, {
      fields: { size: 'number', brand: { ...BRAND, onDelete: 'restrict' } },
    });
    await sequelize.sync();
    const [brand, kept] = await Brand.bulkCreate([{}, {}]);
    await Promise.all(
      range(1, 5).flatMap((id) => [
        products.create({ id, content: { size: id, brand: 1 } }),
        offers.create({ id, BrandId: 1, content: { size: id } }),
      ]),
    );
    for (const store of [products, offers])
      expect(await store.count({ filter: { size: { [Op.ne]: 2 } } })).to.equal(
        3,
      );
    await sequelize.transaction(async (transaction) => {
      await products.of(1).increment('size', 1, { transaction });
      await offers.of(1).increment('size', 1, { transaction });
    });
    const record = await Offer.findByPk(1, { include: includeContents() });
    expect(toNested(record).content).to.eql({ size: 2 });

    await offers.create({ id: 9, BrandId: kept.id, content: { brand: 1 } });
    await failure(brand.destroy(), 'IN_USE');
    expect(await products.of(1).get('brand')).to.equal(1);
    await offers.of(9).reset('brand');
    await brand.destroy();
    expect(await products.of(1).all()).to.eql({ size: 2 });
    expect(await contents.Content.count()).to.equal(4);
    expect(
      await statements(sequelize, () => Session.destroy({ where: {} })),
    ).to.have.length(2);
  });

  it('both save their fields at sync() if one is of an earlier release', async () => {
    for (const isOlderFirst of [true, false]) {
      const sequelize = await database.open();
      let olderSyncs = 0;
      // An earlier release shows itself only by its model, whose `sync` saves its fields.
      const addOlder = () =>
        Object.assign(
          sequelize.define('OlderType', {}, { tableName: 'content_types' }),
          { guard: {}, sync: async () => olderSyncs++ },
        );
      if (isOlderFirst) addOlder();
      const mail = createContents(sequelize).settings('mail', {
        fields: { port: 'number' },
      });
      if (!isOlderFirst) {
        addOlder();
        sequelize.define('OlderContent', {}, { tableName: 'contents' }).sync =
          async () => {};
      }
      await sequelize.sync();
      expect(await mail.set('port', 25)).to.equal(1);
      expect(olderSyncs).to.be.above(0);
    }
  });

  it('may both declare fields of one model', async () => {
    copy ??= loadSecondCopy();
    const sequelize = await database.open();
    const Product = sequelize.define('Product', {});
    const store = createContents(sequelize).attach(Product, {
      fields: { a: 'number' },
    });
    copy.createContents(sequelize).attach(Product, { fields: { b: 'number' } });
    await sequelize.sync();
    await sequelize.truncate();
    const record = await store.create({ content: { a: 1, b: 2 } });
    await record.reload({ include: includeContents() });
    expect(copy.toNested(record).content).to.eql({ a: 1, b: 2 });
  });
});
