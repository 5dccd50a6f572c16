import { expect } from 'chai';
import { DataTypes, Op } from 'sequelize';
import { createContents, includeContents } from '../../lib';
import { collectWarnings } from '../races/support/signal';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { onEachConnection } from '../support/settings';
import { defineShop, openShop } from '../support/shop';

const FIELDS = { note: 'string', count: 'number' };
const TEXT = `Éva's 😀 \\ "x"`;

/** Each can be the first call of a process. */
const CALLS = {
  migrate: ({ contents }) => contents.migrate(),
  check: ({ contents }) => contents.check(),
  get: ({ bag }) => bag.get('note'),
  set: ({ bag }) => bag.set('note', 'x'),
  define: ({ store }) => store.define({ more: 'string' }),
  findNested: ({ store }) => store.findNested({ search: 'x' }),
  include: ({ Product }) =>
    Product.findAll({ attributes: ['id'], include: includeContents() }),
  rows: ({ Content }) => Content.findAll(),
  destroy: ({ Product }) => Product.destroy({ where: { name: 'none' } }),
};

const REFUSED_SESSIONS = {
  postgres: {
    client_encoding: `SET client_encoding = 'LATIN1'`,
    DateStyle: `SET DateStyle = 'German'`,
  },
  mysql: {
    character_set_client: 'SET NAMES utf8mb3',
    character_set_results: 'SET character_set_results = latin1',
    autocommit: 'SET autocommit = 0',
    completion_type: `SET completion_type = 'CHAIN'`,
    _isolation: 'SET SESSION TRANSACTION ISOLATION LEVEL READ UNCOMMITTED',
    sql_mode: `SET sql_mode = 'PAD_CHAR_TO_FULL_LENGTH'`,
    sql_safe_updates: 'SET sql_safe_updates = 1',
    sql_select_limit: 'SET sql_select_limit = 5',
    max_sort_length: 'SET max_sort_length = 100',
  },
};

eachDatabase('the settings of the server', (database) => {
  const isMysqlFamily = ['mariadb', 'mysql'].includes(database.server);
  const withSession = (...sql) => onEachConnection(database.connect(), sql);
  const tenants = {
    attributes: { org: DataTypes.STRING },
    attach: { tenantKey: 'org' },
  };

  async function expectRightResults({ store, bag }) {
    await bag.set('note', TEXT);
    expect(await bag.get('note')).to.equal(TEXT);
    for (const options of [
      { filter: { note: TEXT } },
      { filter: { note: { [Op.startsWith]: 'É' } } },
      { search: 'éVA 😀' },
    ])
      expect(
        (await store.findNested(options)).map(({ content }) => content.note),
      ).to.deep.equal([TEXT]);
  }

  it('are asked for by the first call, whichever it is, and not by createContents', async () => {
    await (await openShop(database, FIELDS, tenants)).bag.set('note', 'x');
    for (const call of Object.values(CALLS)) {
      const sequelize = database.connect();
      let shop;
      expect(
        await statements(
          sequelize,
          async () => (shop = defineShop(sequelize, FIELDS, tenants)),
        ),
      ).to.deep.equal([]);
      await call(shop);
      await sequelize.close();
    }
  });

  for (const [name, sql] of Object.entries(
    REFUSED_SESSIONS[isMysqlFamily ? 'mysql' : database.server] ?? {},
  )) {
    it(`are refused by name after ${sql}`, async () => {
      await (await openShop(database, FIELDS)).bag.set('note', 'x');
      const shop = defineShop(withSession(sql), FIELDS);
      for (const call of Object.values(CALLS))
        expect(
          (await failure(call(shop), 'UNSUPPORTED_SETTING')).message,
        ).to.include(`${name} is`);
    });
  }

  if (database.server === 'sqlite')
    it('are refused for a file in UTF-16', async () => {
      const sequelize = await database.open();
      await sequelize.query(`PRAGMA encoding = 'UTF-16le'`);
      await failure(
        createContents(sequelize).migrate(),
        /encoding is UTF-16le/,
      );
    });

  if (database.server === 'postgres') {
    it('are refused for a database that is not in UTF-8', async () => {
      const sequelize = await database.openCreatedWith(
        `TEMPLATE template0 ENCODING 'SQL_ASCII' LC_COLLATE 'C' LC_CTYPE 'C'`,
      );
      await failure(
        createContents(sequelize).migrate(),
        /server_encoding is SQL_ASCII/,
      );
    });

    it(`need no right to change the owners' table`, async () => {
      const { sequelize: admin } = await openShop(database, FIELDS);
      const role = `contents_reader_${process.pid}`;
      await admin.query(`CREATE ROLE ${role}; GRANT USAGE ON SCHEMA public TO ${role}; GRANT SELECT ON "Products" TO ${role};
        GRANT SELECT, INSERT, UPDATE, DELETE ON contents, content_types, content_meta, content_revisions TO ${role};
        GRANT USAGE ON ALL SEQUENCES IN SCHEMA public TO ${role}`);
      try {
        const shop = defineShop(withSession(`SET ROLE ${role}`), FIELDS);
        await shop.contents.migrate();
        await expectRightResults(shop);
        await shop.sequelize.transaction(
          { isolationLevel: 'READ COMMITTED' },
          (transaction) => shop.bag.set('count', 1, { transaction }),
        );
      } finally {
        await admin.query(`DROP OWNED BY ${role}; DROP ROLE ${role}`);
      }
    });
  }

  if (!isMysqlFamily) return;

  it('give right results with NO_BACKSLASH_ESCAPES', async () => {
    await openShop(database, FIELDS);
    await expectRightResults(
      defineShop(withSession(`SET sql_mode = 'NO_BACKSLASH_ESCAPES'`), FIELDS),
    );
  });

  it(`give right results when the database and the owners' table are in latin1`, async () => {
    const sequelize = await database.openCreatedWith('CHARACTER SET latin1');
    const id = { type: DataTypes.STRING, primaryKey: true };
    const shop = defineShop(sequelize, FIELDS, {
      ...tenants,
      attributes: { id, ...tenants.attributes },
    });
    await sequelize.sync();
    await shop.Product.bulkCreate([
      { id: 'é', org: 'ö' },
      { id: '?', org: '?' },
    ]);
    const store = shop.store.tenant('ö');
    await expectRightResults({ store, bag: store.of('é') });
    await failure(shop.store.of('É').set('note', 'x'), 'OWNER_NOT_FOUND');
    // A key that the column can't hold must not be taken for '?'.
    await failure(shop.store.of('😀').set('note', 'x'), /latin1/);
    await failure(shop.store.tenant('😀').count(), /latin1/);
    expect(
      await shop.Product.count({
        where: await shop.store.where({ note: TEXT }),
      }),
    ).to.equal(1);
  });

  it('give right timestamps when the session is in another time zone', async () => {
    await openShop(database, FIELDS);
    const sequelize = onEachConnection(
      database.connect({ keepDefaultTimezone: true }),
      [`SET time_zone = '+09:00'`],
    );
    const { bag, store, Content, ContentType } = defineShop(sequelize, FIELDS);
    await store.define({ more: 'string' });
    for (const note of ['a', 'b']) await bag.set('note', note);
    for (const row of [
      await Content.findOne(),
      await ContentType.findOne({ where: { name: 'more' } }),
    ])
      for (const date of [row.created_at, row.updated_at])
        expect(date.getTime()).to.be.closeTo(Date.now(), 600_000);
  });

  it('let an owner with much content be read whole, in one statement once that is known', async () => {
    const { sequelize, store, bag } = await openShop(database, {
      list: 'array',
    });
    const list = Array.from({ length: 3000 }, (_, n) =>
      `${n}`.padEnd(500, 'x'),
    );
    await bag.set('list', list);
    await store.findNested();
    const seen = await statements(sequelize, async () =>
      expect((await store.findNested())[0].content.list).to.deep.equal(list),
    );
    expect(seen).to.have.length(1);
  });

  if (database.server === 'mariadb')
    it('never report a commit that snapshot isolation has undone', async () => {
      await openShop(database, FIELDS, { owners: 3 });
      const { sequelize, store, contents } = defineShop(
        withSession('SET innodb_snapshot_isolation = ON'),
        FIELDS,
      );
      await store.of(1).set('count', 0);
      const told = [];
      contents.on('afterWrite', ({ id }) => told.push(id));
      const work = async (transaction) => {
        await store.of(2).get('count', { transaction });
        await store.of(1).increment('count');
        await store.of(2).set('count', 1, { transaction });
        await sequelize
          .transaction({ transaction }, (savepoint) =>
            store.of(1).increment('count', 1, { transaction: savepoint }),
          )
          .catch(() => {});
        await store.of(3).set('count', 1, { transaction });
      };
      await collectWarnings(() =>
        failure(
          sequelize.transaction({ isolationLevel: 'REPEATABLE READ' }, work),
          /rollback has been called/,
        ),
      );
      expect([told, await store.count({ filter: { count: 1 } })]).to.deep.equal(
        [['1'], 1],
      );
    });
});
