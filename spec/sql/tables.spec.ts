import { expect } from 'chai';
import { DataTypes, Sequelize } from 'sequelize';
import {
  createContents,
  includeContents,
  migration,
  toNested,
} from '../../lib';
import { Database } from '../../lib/sql/database';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

async function schemaOf(sequelize) {
  const db = new Database(sequelize);
  const items = (await select(sequelize, String(db.dialect.inspect(db))))
    .map(({ item }) => item)
    .sort();
  const indexes = await sequelize.getQueryInterface().showIndex('contents');
  return { items, indexes: indexes.map(({ name }) => name).sort() };
}

describe('createContents', () => {
  it('refuses another dialect, and options that it does not know', async () => {
    const sequelize = new Sequelize({ dialect: 'sqlite' });
    for (const options of [
      { table: {} },
      { tables: { types: 'a b' } },
      { limits: { depth: 0 } },
      { keys: [{ id: 'a', key: 'short' }] },
      { names: 'upper' },
      { casts: { json: {} } },
    ]) {
      await failure(() => createContents(sequelize, options), 'INVALID_OPTION');
    }
    await failure(
      () =>
        createContents(new Sequelize({ dialect: 'mssql', dialectModule: {} })),
      'UNSUPPORTED_DIALECT',
    );
  });
});

eachDatabase('the tables', (database) => {
  it('are the same from migrate(), sync() and the migration', async () => {
    const [migrated, synced, byCli] = [
      await database.open(),
      await database.open(),
      await database.open(),
    ];
    await createContents(migrated).migrate();
    createContents(synced);
    await synced.sync();
    await migration().up(byCli.getQueryInterface());

    const schema = await schemaOf(migrated);
    expect(schema.indexes).to.include.members([
      'contents_number',
      'contents_text',
    ]);
    expect(await schemaOf(synced)).to.deep.equal(schema);
    expect(await schemaOf(byCli)).to.deep.equal(schema);
    await migration().down(byCli.getQueryInterface());
    expect(await byCli.getQueryInterface().showAllTables()).to.deep.equal([]);
  });

  it('come through sync({ alter }) unharmed, and are emptied by sync({ force })', async () => {
    const { sequelize, bag, Product } = await openShop(database, {
      a: { format: 'object', children: { b: 'number' } },
    });
    await bag.set('a.b', 1);
    const schema = await schemaOf(sequelize);
    await sequelize.sync({ alter: true });
    expect(await bag.all()).to.deep.equal({ a: { b: 1 } });
    expect(await schemaOf(sequelize)).to.deep.equal(schema);

    await sequelize.sync({ force: true });
    await Product.create();
    expect(await bag.snapshot()).to.deep.equal({
      content: {},
      revision: 0,
      stored: [],
    });
  });

  it(`are out of reach of the application's defaults`, async () => {
    const seen = [];
    const define = {
      paranoid: true,
      version: true,
      defaultScope: { where: { id: -1 } },
      hooks: { beforeSave: (row) => void seen.push(row) },
    };
    const sequelize = await database.open({
      define,
      query: { raw: true },
      omitNull: true,
    });
    const { ContentType, Content } = createContents(sequelize);
    await sequelize.sync();
    const type = await ContentType.create({
      model: 'A',
      name: 'a',
      format: 'string',
      options: '{"nullable":true}',
    });
    const content = await Content.create({
      model_id: 1,
      content_type_id: type.id,
      value: 'x',
    });
    await content.update({ value: null });
    expect((await Content.findOne()).toJSON())
      .to.include({ value: null })
      .and.have.keys(
        'id',
        'model_id',
        'content_type_id',
        'value',
        'position',
        'created_at',
        'updated_at',
      );
    expect(seen).to.deep.equal([]);
  });

  it(`can have other names, beside the application's own Content model`, async () => {
    const sequelize = await database.open();
    const Own = sequelize.define(
      'Content',
      { title: DataTypes.STRING },
      { tableName: 'contents' },
    );
    await Own.sync();
    const error = await failure(
      createContents(database.connect()).migrate(),
      'FOREIGN_TABLES',
    );
    expect(error.message)
      .to.include('tables option')
      .and.include('import-table');
    await failure(
      createContents(database.connect()).Content.drop(),
      'FOREIGN_TABLES',
    );

    const store = createContents(sequelize, {
      tables: { contents: 'field_values' },
    }).attach(Own, { fields: { a: 'number' } });
    await sequelize.sync();
    await store.create({ title: 't', content: { a: 1 } });
    expect(sequelize.models.Content).to.equal(Own);
    expect(
      toNested(await Own.findOne({ include: includeContents() })).content,
    ).to.deep.equal({ a: 1 });
  });

  it('say when they are missing, or from a newer format', async () => {
    const { sequelize, bag, contents, store } = defineShop(
      await database.open(),
      { a: 'string' },
    );
    await failure(bag.all(), 'NOT_MIGRATED');
    await failure(bag.set('a', 'x'), 'NOT_MIGRATED');
    await sequelize.sync();
    await bag.all();
    await sequelize.query('UPDATE content_meta SET format_version = 3');
    for (const call of [
      () => contents.migrate(),
      () => bag.all(),
      () => bag.set('a', 'x'),
      () => store.findNested(),
      () => contents.check(),
    ]) {
      await failure(call, 'NEWER_FORMAT');
    }
  });

  it('guard their keys against plain SQL', async () => {
    const { sequelize, insert, typeId } = await openShop(database, {
      a: 'string',
    });
    const content_type_id = await typeId('a');
    await insert({ content_type_id, value: 'x' });
    await failure(
      insert({ content_type_id, value: 'y' }),
      'SequelizeUniqueConstraintError',
    );
    const { name, parent } = await failure(
      sequelize.query('DELETE FROM content_types'),
      /foreign key/i,
    );
    // PostgreSQL 18 reports ON DELETE RESTRICT with a code of its own, for which Sequelize has no class of error.
    expect(name).to.equal(
      parent.code === '23001'
        ? 'SequelizeDatabaseError'
        : 'SequelizeForeignKeyConstraintError',
    );
    await failure(
      sequelize.query(
        `INSERT INTO content_types (model, name, format) VALUES ('Product', 'a', 'string')`,
      ),
      'SequelizeUniqueConstraintError',
    );
    await failure(
      sequelize.query(
        `INSERT INTO content_types (model, name, format) VALUES ('Product', 'b', 'text')`,
      ),
      // Sequelize takes any broken constraint on SQLite for a unique one.
      database.name === 'sqlite'
        ? 'SequelizeUniqueConstraintError'
        : 'SequelizeDatabaseError',
    );
  });

  it('take strings that only look like numbers or dates', async () => {
    const { bag } = await openShop(database, { a: 'array' });
    const texts = [
      '9e+999',
      '1e308',
      '9e308',
      '-1.8e308',
      '1e-999',
      '1\n',
      '9'.repeat(240),
      '9'.repeat(5000),
      `${'9'.repeat(200)}e99`,
      '1.',
      '+.5',
      '2020-99-99 99:99:99',
      '2020-01-01T00:00:00.',
      '2020-01-01',
      '-',
      '１',
    ];
    await bag.set('a', texts);
    expect(await bag.get('a')).to.deep.equal(texts);
  });

  it('read and find what a seeder inserts with the plain columns alone', async () => {
    const { sequelize, store, bag, typeId, nested } = await openShop(
      database,
      {},
    );
    await bag.all();
    const insert = (table, rows) =>
      sequelize.getQueryInterface().bulkInsert(table, rows);
    await insert(
      'content_types',
      [
        ['open', 'boolean'],
        ['since', 'datetime'],
        ['size', 'number'],
      ].map(([name, format]) => ({ model: 'Product', name, format })),
    );
    const values = { open: '1', since: '2018-08-01 08:23:36', size: '1.50' };
    for (const [name, value] of Object.entries(values))
      await insert('contents', [
        { model_id: 1, content_type_id: await typeId(name), value },
      ]);

    const content = {
      open: true,
      since: new Date('2018-08-01T08:23:36Z'),
      size: 1.5,
    };
    expect(await bag.all()).to.deep.equal(content);
    expect((await nested())[0].content).to.deep.equal(content);
    expect(await store.findNested({ filter: content })).to.have.length(1);
  });
});
