// An account that has only the rights which docs/reference/compatibility.md lists can do all but change the tables.
import { expect } from 'chai';
import { Sequelize } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop } from '../support/shop';

const FIELDS = {
  tags: 'array',
  sku: { format: 'string', unique: true },
  pin: { format: 'string', encrypted: true },
  brand: { format: 'number', references: 'Brand', onDelete: 'restrict' },
};

function defineApp(sequelize) {
  const Brand = sequelize.define('Brand', {}, { timestamps: false });
  return {
    Brand,
    ...defineShop(sequelize, FIELDS, { attach: { history: true } }),
  };
}

eachDatabase('an account with the documented rights', (database) => {
  // SQLite has no accounts, and the tests' account on MySQL may not make any.
  if (!['postgres', 'mariadb'].includes(database.server)) return;
  const isPostgres = database.server === 'postgres';
  const name = `contents_app_${process.pid}`;
  const account = isPostgres ? name : `${name}@'127.0.0.1'`;

  async function grant({ sequelize }) {
    const ours = (await sequelize.getQueryInterface().showAllTables())
      .map((table) => table.tableName ?? table)
      .filter((table) => table.startsWith('content'));
    const statements = [
      isPostgres
        ? `CREATE ROLE ${name} LOGIN PASSWORD '${name}'`
        : `CREATE USER ${account} IDENTIFIED BY '${name}'`,
      ...ours.map(
        (table) =>
          `GRANT SELECT, INSERT, UPDATE, DELETE ON ${table} TO ${account}`,
      ),
      ...(isPostgres
        ? [
            `GRANT USAGE ON SCHEMA public TO ${name}`,
            `GRANT USAGE ON SEQUENCE content_types_id_seq, contents_id_seq TO ${name}`,
            `GRANT SELECT, UPDATE ON "Products", "Brands" TO ${name}`,
          ]
        : [
            `GRANT SELECT ON Products TO ${account}`,
            `GRANT SELECT ON Brands TO ${account}`,
          ]),
    ];
    for (const statement of statements) await sequelize.query(statement);
  }

  it('reads, writes, changes fields and repairs', async () => {
    const admin = defineApp(await database.open());
    await admin.sequelize.sync();
    await admin.Product.bulkCreate([{}, {}]);
    await admin.Brand.create();
    await admin.sequelize.getQueryInterface().bulkInsert(
      'content_types',
      [5, 6, 7].map((id) => ({
        id,
        model: 'Other',
        name: `seeded_${id}`,
        format: 'number',
      })),
    );
    const url = Object.assign(new URL(database.url), {
      username: name,
      password: name,
    });
    const sequelize = new Sequelize(url.href, { logging: false });
    try {
      await grant(admin);
      const { contents, store, bag, Content, typeId } = defineApp(sequelize);
      await contents.migrate();
      await store.define({ note: 'string' });
      await bag.update({ tags: ['a'], sku: 'x', pin: '1', brand: 1 });
      await sequelize.transaction(
        { isolationLevel: 'REPEATABLE READ' },
        async (transaction) => {
          await store.of(2).update({ sku: 'y', brand: 1 }, { transaction });
          await failure(store.of(2).set('sku', 'x', { transaction }), /unique/);
        },
      );
      await Content.create({
        id: 50,
        model_id: '2',
        content_type_id: await typeId('note'),
        value: 'n',
      });
      await store.rename('tags', 'labels');
      await store.drop('note', { force: true });
      await contents.rotateKeys();
      await contents.pruneHistory();
      expect((await contents.check({ fix: true })).found).to.equal(0);
      expect(await store.count({ filter: { brand: 1 } })).to.equal(2);
      expect(await bag.get('labels')).to.deep.equal(['a']);
    } finally {
      await sequelize.close();
      if (isPostgres) await admin.sequelize.query(`DROP OWNED BY ${name}`);
      await admin.sequelize.query(`DROP USER ${account}`);
    }
  });
});
