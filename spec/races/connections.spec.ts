import { expect } from 'chai';
import Keyv from 'keyv';
import { Sequelize } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { proxyTo } from './support/proxy';
import { collectWarnings } from './support/signal';

const FIELDS = { count: 'number' };

eachDatabase('a dropped connection', (database) => {
  // SQLite has no connection to drop.
  if (database.name === 'sqlite') return;
  let proxy, direct, shop, events;

  beforeEach(async () => {
    direct = await openShop(database, FIELDS);
    proxy = await proxyTo(database.url);
    // An application may tell Sequelize to retry every failed statement.
    const options = {
      logging: false,
      pool: { max: 1 },
      // The proxy knows a statement by its text, which mysql2 sends only when it prepares one.
      dialectOptions: database.url.startsWith('mysql')
        ? { maxPreparedStatements: 1 }
        : {},
      retry: { max: 3, match: [/./] },
    };
    shop = defineShop(new Sequelize(proxy.url, options), FIELDS, {
      engine: { cache: new Keyv() },
    });
    await shop.bag.set('count', 1);
    await shop.bag.get('count');
    events = [];
    shop.contents.on('afterWrite', ({ revision }) => events.push(revision));
  });
  afterEach(async () => {
    await shop.sequelize.close();
    proxy.close();
  });

  async function expectCount(count) {
    expect(events).to.deep.equal([]);
    expect(await direct.bag.get('count')).to.equal(count);
    expect(await shop.bag.get('count')).to.equal(count);
    expect(await shop.bag.increment('count')).to.equal(count + 1);
  }

  for (const [moment, pattern] of Object.entries({
    'it begins': /START TRANSACTION/,
    'it locks': /INSERT INTO .content_revisions/,
    'it saves': /INSERT INTO .contents/,
  })) {
    it(`fails a write as ${moment}, and the next one works`, async () => {
      proxy.cutAfter(pattern);
      await collectWarnings(() =>
        failure(shop.bag.increment('count'), 'SequelizeDatabaseError'),
      );
      await expectCount(1);
    });
  }

  it('does not repeat a commit that never arrived', async () => {
    proxy.cutBefore(/COMMIT;/);
    await failure(shop.bag.increment('count'), 'COMMIT_UNKNOWN');
    await expectCount(1);
  });

  it('does not repeat a commit whose answer was lost, and clears the cache', async () => {
    proxy.cutAfter(/COMMIT;/);
    await failure(shop.bag.increment('count'), 'COMMIT_UNKNOWN');
    await expectCount(2);
  });

  it(`clears the cache when the answer to a caller's commit is lost`, async () => {
    proxy.cutAfter(/COMMIT;/);
    await collectWarnings(() =>
      failure(
        shop.sequelize.transaction((transaction) =>
          shop.bag.increment('count', 1, { transaction }),
        ),
        'SequelizeDatabaseError',
      ),
    );
    await expectCount(2);
  });

  it('leaves a field as it was', async () => {
    proxy.cutAfter(/INSERT INTO .contents/);
    await failure(
      shop.store.change('count', 'string', {
        convert: (count) => `${count} pieces`,
      }),
      'SequelizeDatabaseError',
    );
    await expectCount(1);
  });
});
