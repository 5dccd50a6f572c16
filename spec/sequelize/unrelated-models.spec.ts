import { expect } from 'chai';
import { range } from 'lodash';
import { DataTypes, Op, Sequelize } from 'sequelize';
import { createContents, migration } from '../../lib';
import { serve } from '../http/support';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop } from '../support/shop';

const BRAND = { format: 'number', references: 'Brand', onDelete: 'restrict' };
const OTHER_TABLES = { types: 't', contents: 'c', revisions: 'r', meta: 'm' };

const define = (sequelize, name, attributes = {}) =>
  sequelize.define(name, attributes, { timestamps: false });
const defineSession = (sequelize) =>
  define(sequelize, 'Session', { token: DataTypes.STRING });

/** Destroys sessions in every way, outside a transaction and in one. It gives the number of statements of each. */
async function countDestroys(Session) {
  const { sequelize } = Session;
  const counts = { alone: [], inTransaction: [] };
  async function destroyAll(found, transaction = undefined) {
    const options = { transaction };
    const [record] = await Session.bulkCreate(
      range(1, 4).map((id) => ({ id, token: `t${id}` })),
      options,
    );
    const byToken = { token: { [Op.ne]: '' } };
    const results = [];
    for (const destroy of [
      () => record.destroy(options),
      () => Session.destroy({ where: { id: 2 }, ...options }),
      () => Session.destroy({ where: { id: 99 }, ...options }),
      () => Session.destroy({ where: byToken, ...options }),
    ]) {
      const run = async () => results.push(await destroy());
      found.push((await statements(sequelize, run)).length);
    }
    expect(results.slice(1)).to.eql([1, 0, 1]);
  }
  await destroyAll(counts.alone);
  await sequelize.transaction((transaction) =>
    destroyAll(counts.inTransaction, transaction),
  );
  expect(await Session.count()).to.equal(0);
  return counts;
}

async function expectAtMostOneMore(Session) {
  const { alone, inTransaction } = await countDestroys(Session);
  expect(Math.max(...alone, ...inTransaction)).to.equal(2);
}

eachDatabase('a model that is not ours', (database) => {
  const isMysql = ['mariadb', 'mysql'].includes(database.server);
  let sequelize, Session;
  beforeEach(async () => {
    sequelize = await database.open();
    Session = defineSession(sequelize);
    await Session.sync();
  });

  /** Makes an engine that has never been used, as in a process that has just started. */
  function startProcess(connection = database.connect()) {
    defineShop(connection, {});
    return defineSession(connection);
  }

  it('pays at most one statement, however many engines and references there are', async () => {
    define(sequelize, 'Brand');
    defineShop(sequelize, { brand: BRAND });
    createContents(sequelize, { tables: OTHER_TABLES });
    await sequelize.sync();
    for (let count = 0; count < 5; count++)
      createContents(sequelize).attach('Product');
    const expected = {
      alone: [1, 1, 2, 2],
      inTransaction: isMysql ? [2, 2, 2, 2] : [1, 1, 2, 2],
    };
    expect(await countDestroys(Session)).to.eql(expected);
    expect(await countDestroys(startProcess())).to.eql(expected);
    const updates = await statements(sequelize, async () => {
      await Session.update({ token: 'a' }, { where: {} });
      await Session.upsert({ id: 1, token: 'b' });
      await Session.increment('id', { where: {} });
    });
    expect(updates).to.have.length(3);
  });

  it('runs exactly its own statements with the option referable', async () => {
    const log = (Model) =>
      statements(Model.sequelize, async () => {
        await (await Model.create({ id: 1 })).destroy();
        await Model.destroy({ where: { token: 'a' } });
      });
    const expected = await log(Session);
    defineShop(sequelize, {}, { engine: { referable: ['Brand'] } });
    await sequelize.sync();
    await createContents(sequelize).attach('Product').define({ a: 'number' });
    expect(await log(Session)).to.eql(expected);
    const ones = [1, 1, 1, 1];
    expect(await countDestroys(Session)).to.eql({
      alone: ones,
      inTransaction: ones,
    });
  });

  it(`works when our tables are missing, someone else's, dropped or too new`, async () => {
    await expectAtMostOneMore(startProcess());
    for (const table of ['contents', 'content_types'])
      await sequelize.query(`CREATE TABLE ${table} (id INT, options INT)`);
    await expectAtMostOneMore(startProcess());
    for (const table of ['contents', 'content_types'])
      await sequelize.query(`DROP TABLE ${table}`);

    const { contents } = defineShop(sequelize, { note: 'string' });
    await contents.migrate();
    await migration().down(database.connect().getQueryInterface());
    await sequelize.transaction((transaction) =>
      Session.destroy({ where: { id: 1 }, transaction }),
    );
    await expectAtMostOneMore(Session);

    await contents.migrate();
    await sequelize.query('UPDATE content_meta SET format_version = 99');
    await expectAtMostOneMore(startProcess());
  });

  it('pays once for all the children that Sequelize destroys with it', async () => {
    const [Visit, Click] = ['Visit', 'Click'].map((name) =>
      define(sequelize, name),
    );
    Session.hasMany(Visit, { onDelete: 'CASCADE', hooks: true });
    Visit.hasMany(Click, { onDelete: 'CASCADE', hooks: true });
    await sequelize.sync();
    async function count() {
      const session = await Session.create(
        { Visits: [{ Clicks: [{ id: 1 }] }, { Clicks: [{ id: 2 }] }] },
        { include: { model: Visit, include: [Click] } },
      );
      return sequelize.transaction(
        async (transaction) =>
          (await statements(sequelize, () => session.destroy({ transaction })))
            .length,
      );
    }
    const plain = await count();
    const { contents, store } = defineShop(sequelize, {});
    await sequelize.sync();
    expect(await count()).to.equal(plain + 1);

    await contents
      .attach('Product')
      .define({ click: { ...BRAND, references: 'Click' } });
    await store.create({
      content: { click: (await Click.create({ id: 9 })).id },
    });
    const session = await Session.create();
    await (await session.createVisit()).addClick(9);
    await failure(session.destroy(), 'IN_USE');
  });

  it('pays no more for a reference to another model that is spelt with spaces', async () => {
    await defineShop(sequelize, { brand: 'number' }).contents.migrate();
    const options = '{ "references": "Product" }';
    await sequelize
      .getQueryInterface()
      .bulkUpdate('content_types', { options }, {});
    await expectAtMostOneMore(startProcess());
  });

  it(`works when someone else's table seems to refer to it`, async () => {
    await sequelize.query('CREATE TABLE content_types (id INT, options TEXT)');
    await sequelize.query(
      `INSERT INTO content_types VALUES (1, '{"references":"Session"}')`,
    );
    await countDestroys(startProcess());
  });

  it('is still checked against one set of tables when another is missing', async () => {
    const Brand = define(sequelize, 'Brand');
    const { store } = defineShop(sequelize, { brand: BRAND });
    await sequelize.sync();
    await store.create({ content: { brand: (await Brand.create()).id } });
    const other = database.connect();
    createContents(other, { tables: OTHER_TABLES });
    createContents(other);
    await failure(
      define(other, 'Brand').destroy({ where: { id: 1 } }),
      'IN_USE',
    );
  });

  it('is checked against a reference that a seeder has spelt with spaces', async () => {
    const Brand = define(sequelize, 'Brand');
    const { store } = defineShop(sequelize, { brand: 'number' });
    await sequelize.sync();
    await store.create({ content: { brand: (await Brand.create()).id } });
    const options = '{ "references" : "Brand", "onDelete": "restrict" }';
    await sequelize
      .getQueryInterface()
      .bulkUpdate('content_types', { options }, {});
    await failure(Brand.destroy({ where: { id: 1 } }), 'IN_USE');
  });

  // SQLite has no accounts, and that of the tests on MySQL may not create one.
  if (['sqlite', 'mysql'].includes(database.server)) return;

  it('works for an account that may not read our tables', async () => {
    await createContents(sequelize).migrate();
    const name = `contents_guest_${process.pid}`;
    const [account, table] = isMysql
      ? [`${name}@'%', ${name}@localhost`, 'Sessions']
      : [name, '"Sessions"'];
    await sequelize.query(
      `CREATE USER ${account} ${isMysql ? '' : `PASSWORD 'guest'`}`,
    );
    const url = Object.assign(new URL(database.url), {
      username: name,
      password: isMysql ? '' : 'guest',
    });
    const guest = new Sequelize(url.href, {
      logging: false,
    });
    try {
      if (!isMysql)
        await sequelize.query(`GRANT USAGE ON SCHEMA public TO ${account}`);
      await sequelize.query(
        `GRANT SELECT, INSERT, DELETE ON ${table} TO ${account}`,
      );
      await expectAtMostOneMore(startProcess(guest));
    } finally {
      await guest.close();
      if (!isMysql) await sequelize.query(`DROP OWNED BY ${account}`);
      await sequelize.query(`DROP USER ${account}`);
    }
  });
});

eachDatabase('the option referable', (database) => {
  it('admits the named and the attached models, and refuses a reference to any other', async () => {
    const sequelize = await database.open();
    const [Brand, Session] = [
      define(sequelize, 'Brand'),
      defineSession(sequelize),
    ];
    const fields = { brand: BRAND, base: { ...BRAND, references: 'Product' } };
    const { store, bag, Product, ContentType } = defineShop(sequelize, fields, {
      engine: { referable: ['Brand'] },
    });
    await sequelize.sync();
    await Promise.all([Brand.create(), Session.create()]);
    await Product.bulkCreate([{}, {}]);
    await bag.update({ brand: 1, base: 2 });
    await failure(Brand.destroy({ where: {} }), 'IN_USE');
    await failure(Product.destroy({ where: { id: 2 } }), 'IN_USE');

    const session = { ...BRAND, references: 'Session' };
    const options = JSON.stringify({ references: 'Session' });
    for (const call of [
      () => store.define({ session }),
      () => store.change('brand', session),
      () =>
        ContentType.create({
          model: 'Product',
          name: 'a',
          format: 'number',
          options,
        }),
    ])
      await failure(call, /Session.* the option referable/);

    // The engine of a migration lacks the option.
    const migrating = createContents(sequelize).attach('Product');
    await migrating.define({ session });
    await failure(bag.set('session', 1), /Session.* the option referable/);
    await migrating.of(1).set('session', 1);
    await failure(Session.destroy({ where: {} }), 'IN_USE');
  });

  it('keeps the field editor from offering any other model', async () => {
    const sequelize = await database.open();
    for (const name of ['Brand', 'Session']) define(sequelize, name);
    const { store } = defineShop(
      sequelize,
      {},
      { engine: { referable: ['Brand'] } },
    );
    await sequelize.sync();
    const named = { nameAttribute: 'id' };
    const api = await serve(
      { products: store },
      { references: { Brand: named, Session: named } },
    );
    const { $ } = await api.page('/_fields/products?add=&kind=reference');
    const offered = $('[name=references] option')
      .toArray()
      .map(({ attribs }) => attribs.value);
    expect(offered).to.have.members(['', 'Brand', 'Product']);
  });

  it('takes only a list of names', async () => {
    const sequelize = await database.open();
    for (const referable of ['Brand', [define(sequelize, 'Brand')], null])
      await failure(
        () => createContents(sequelize, { referable }),
        /array of the names/,
      );
  });
});
