import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes, Op } from 'sequelize';
import { createContents, includeContents, toNested } from '../../lib';
import { forceStrategy, restorePlanner } from '../query/agreement/strategies';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = { note: 'string', size: 'number' };

/** One call of each kind, on a model whose names have capitals. */
async function expectEverythingWorks(sequelize, model = {}) {
  const attributes = { orgId: DataTypes.INTEGER, isOn: DataTypes.BOOLEAN };
  const { Product, store, contents, Content } = defineShop(sequelize, FIELDS, {
    attributes,
    model,
    attach: { tenantKey: 'orgId' },
  });
  await sequelize.sync();
  const tenant = store.tenant(1);
  await tenant.define({ own: 'array' });
  for (const size of [3, 1, 2])
    await tenant.create({
      isOn: true,
      content: { note: `$1 it's ${size}`, size, own: ['a'] },
    });
  await store.of(1).increment('size');
  const options = {
    filter: { size: { [Op.gt]: 1 } },
    search: `IT'S`,
    sort: [
      ['size', 'DESC'],
      ['isOn', 'ASC'],
    ],
    limit: 1,
  };
  const content = { note: `$1 it's 3`, size: 4, own: ['a'] };
  try {
    for (const plan of ['direct', 'walk', 'sets']) {
      forceStrategy(plan, 1);
      expect(
        (await tenant.findNested(options)).map((each) => each.content),
      ).to.deep.equal([content]);
      expect([
        await store.count(options),
        (await tenant.stats('size')).sum,
      ]).to.deep.equal([2, 7]);
    }
  } finally {
    restorePlanner();
  }
  expect(
    toNested(
      await Product.findByPk(1, { include: includeContents(), raw: false }),
    ).content,
  ).to.deep.equal(content);
  await Content.update({ value: 'b' }, { where: { value: 'a' } });
  await store.change('size', 'string');
  expect(
    await Product.destroy({
      where: await store.where({ size: ['1', '2'] }),
      force: true,
    }),
  ).to.equal(2);
  expect(await contents.check()).to.include({ ok: true, rows: 3 });
}

// On MariaDB a schema is a database of the server, which other runs may be using.
const [SHOP, NORTH, SOUTH] = ['shop', 'north', 'south'].map(
  (name) => `${name}_${process.pid}`,
);

const CONSTRUCTOR_OPTIONS = [
  { quoteIdentifiers: false },
  { query: { raw: true }, omitNull: true, typeValidation: true },
  {
    define: { underscored: true, freezeTableName: true, schema: SHOP },
    timezone: '+00:00',
  },
  {
    isolationLevel: 'SERIALIZABLE',
    transactionType: 'IMMEDIATE',
    benchmark: true,
    logQueryParameters: true,
    pool: { max: 1 },
  },
  {
    dialectOptions: {
      supportBigNumbers: true,
      bigNumberStrings: true,
      dateStrings: true,
      decimalNumbers: true,
      prependSearchPath: true,
    },
    searchPath: 'public',
  },
];

eachDatabase(`Sequelize's options`, (database) => {
  const isPostgres = database.server === 'postgres';
  let dropSchemas;
  afterEach(() => dropSchemas?.().finally(() => (dropSchemas = undefined)));
  async function createSchemas(sequelize, names) {
    if (!sequelize.dialect.supports.schemas) return;
    for (const name of names) await sequelize.createSchema(name);
    dropSchemas = async () => {
      const other = database.connect();
      for (const name of names) await other.dropSchema(name);
    };
  }

  for (const options of CONSTRUCTOR_OPTIONS) {
    it(`are honoured: ${Object.keys(options).join(', ')}`, async () => {
      const { prependSearchPath, ...forDriver } = options.dialectOptions ?? {};
      const sequelize = await database.open({
        ...options,
        // Sequelize's own count() needs PostgreSQL for this one.
        minifyAliases: isPostgres,
        dialectOptions: isPostgres ? { prependSearchPath } : forDriver,
      });
      await createSchemas(sequelize, [SHOP]);
      await expectEverythingWorks(sequelize);
    });
  }

  it('are honoured on a model', async () => {
    const model = {
      tableName: 'Odd Name',
      paranoid: true,
      timestamps: true,
      version: true,
      rejectOnEmpty: true,
      defaultScope: { where: { isOn: true }, order: ['name'] },
    };
    await expectEverythingWorks(await database.open(), model);
  });

  it(`keep the application's beforeDefine away from our models, and run its find hooks once`, async () => {
    const sequelize = await database.open();
    sequelize.addHook(
      'beforeDefine',
      (attributes) => void (attributes.author = { type: DataTypes.INTEGER }),
    );
    const { Product, store, Content } = defineShop(sequelize, FIELDS);
    await sequelize.sync();
    for (const author of [1, 2, 1])
      await store.create({ author, content: { size: author } });
    expect(await Content.findAll()).to.have.length(3);

    const calls = [];
    Product.beforeFind(
      (options) => void (calls.push('before'), (options.where = { author: 1 })),
    );
    Product.afterFind((records) => void calls.push(records.length));
    forceStrategy('sets', 0);
    const found = await store
      .findNested({ sort: [['size', 'DESC']], limit: 1, offset: 1 })
      .finally(restorePlanner);
    expect([found.map(({ id }) => id), calls]).to.deep.equal([
      [3],
      ['before', 1],
    ]);
    expect(await store.stats('size')).to.include({ count: 2 });
  });

  it('that make every find raw are named when an include loads nothing', async () => {
    const { Product } = await openShop(database, FIELDS, {
      connection: { query: { raw: true } },
    });
    const include = includeContents();
    for (const find of [
      () => Product.findAll({ include }),
      () => Product.findByPk(1, { include }),
      () => Product.findAll({ include, hooks: false }),
    ])
      expect((await failure(find, 'NOT_LOADED')).message).to.include(
        'pass raw: false',
      );
  });

  it('never let two schemas share one store', async () => {
    const first = await database.open();
    await createSchemas(first, [NORTH, SOUTH]);
    const [north, south] = [NORTH, SOUTH].map((schema) =>
      defineShop(database.connect({ define: { schema } }), FIELDS),
    );
    await north.sequelize.sync();
    await north.store.create({ content: { note: 'x' } });
    await south.Product.sync();
    await south.Product.create();
    for (const call of [
      () => south.sequelize.sync(),
      () => south.bag.all(),
      () => south.bag.set('note', 'y'),
    ])
      expect((await failure(call, 'INVALID_OPTION')).message).to.include(
        `"${NORTH}"`,
      );
    await south.Product.destroy({ where: {} });
    expect(await north.bag.all()).to.deep.equal({ note: 'x' });
  });

  it('that are mistyped, or that a call could only ignore, are refused', async () => {
    const { store, bag, contents } = await openShop(database, FIELDS);
    await bag.set('note', 'x');
    for (const call of [
      ...['dry', 'dryrun', 'dry_run', 'dryRn', 'drRyun'].map(
        (key) => () => store.drop('note', { [key]: true }),
      ),
      ...['ifRevison', 'ifrevision', 'revision', 'ifVersion'].map(
        (key) => () => bag.set('note', 'y', { [key]: 0 }),
      ),
      ...['filters', 'fitler', 'filtr', 'serach'].map(
        (key) => () => store.count({ [key]: { size: 1 } }),
      ),
      () => bag.reset('note', { dryRun: true }),
      () => store.rename('note', 'other', { dryRun: true }),
      () => store.drop('note', { ifRevision: 0 }),
      () => store.create({}, { dryRun: true }),
      () => contents.check({ fix: true, dryRun: true }),
      () => store.entries({ filter: { size: 1 } }).next(),
    ])
      await failure(call, 'INVALID_OPTION');
    await bag.set('size', 1, {
      hooks: true,
      fields: [],
      validate: true,
      returning: true,
      transactionType: 'x',
      user: 1,
    });
    expect(await bag.all()).to.deep.equal({ note: 'x', size: 1 });
  });

  if (database.server === 'sqlite')
    it(`don't hide a table of the application's whose name differs from ours in case alone`, async () => {
      const sequelize = await database.open();
      await sequelize.define('Content', { title: DataTypes.STRING }).sync();
      await failure(createContents(sequelize).migrate(), 'FOREIGN_TABLES');
    });

  if (!isPostgres) return;

  for (const [way, optionsFor] of Object.entries({
    schema: (schema) => ({ schema }),
    searchPath: (searchPath) => ({
      searchPath,
      dialectOptions: { prependSearchPath: true },
    }),
  })) {
    it(`give each tenant a schema through ${way}, with one cache, even when the schemas are copies`, async () => {
      const admin = await database.open();
      await admin.query('CREATE SCHEMA a; CREATE SCHEMA b');
      const engine = { cache: new Keyv() };
      const [a, b] = ['a', 'b'].map((schema) =>
        defineShop(database.connect(optionsFor(schema)), FIELDS, { engine }),
      );
      await a.sequelize.sync();
      await a.Product.create();
      for (const table of [
        'content_meta',
        'content_types',
        'contents',
        'content_revisions',
        '"Products"',
      ])
        await admin.query(
          `CREATE TABLE b.${table} (LIKE a.${table} INCLUDING ALL); INSERT INTO b.${table} SELECT * FROM a.${table}`,
        );
      await b.contents.migrate();
      await a.bag.set('note', 'of a');
      await b.bag.set('note', 'of b');
      expect([
        await a.bag.get('note'),
        await b.bag.get('note'),
        await a.bag.get('note'),
      ]).to.deep.equal(['of a', 'of b', 'of a']);
      await admin.query('DROP SCHEMA a, b CASCADE');
    });
  }

  it(`refuse content to one call's searchPath, and to the records that it gives`, async () => {
    const { sequelize, Product, store, bag } = await openShop(
      database,
      FIELDS,
      { connection: { dialectOptions: { prependSearchPath: true } } },
    );
    await bag.set('note', 'public');
    await sequelize.createSchema('south');
    await Product.schema('south').sync();
    const searchPath = 'south, public';
    const southern = await Product.create({}, { searchPath });
    await failure(
      Product.findAll({ searchPath, include: includeContents() }),
      'INVALID_OPTION',
    );
    await failure(store.findNested({ searchPath }), 'INVALID_OPTION');
    await failure(store.of(southern).set('note', 'south'), 'INVALID_OWNER');
    await failure(
      store.of(await Product.findOne({ searchPath })).all(),
      'INVALID_OWNER',
    );
    await southern.destroy({ searchPath });
    expect(await bag.all({ searchPath: 'public' })).to.deep.equal({
      note: 'public',
    });
    await sequelize.dropSchema('south');
  });
});
