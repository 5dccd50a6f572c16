import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import KeyvRedis from '@keyv/redis';
import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes } from 'sequelize';
import { eachDatabase, hasServers, REDIS } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  on: { format: 'boolean', default: true },
  n: 'number',
  token: { format: 'string', encrypted: true },
};

/** A way to Redis that can be cut. */
async function openProxy() {
  const { hostname, port } = new URL(REDIS);
  const sockets = new Set();
  const proxy = { isCut: false, url: '' };
  const server = createServer((client) => {
    if (proxy.isCut) return client.destroy();
    const redis = connect(Number(port), hostname);
    for (const socket of [client, redis])
      sockets.add(socket.on('error', () => socket.destroy()));
    client.pipe(redis).pipe(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    proxy.isCut = true;
    for (const socket of sockets) socket.destroy();
  };
  return Object.assign(proxy, {
    url: `redis://127.0.0.1:${server.address().port}`,
    cut,
    close: () => server.close(cut()),
  });
}

eachDatabase('the value cache', (database) => {
  let namespace, memory, opened;
  // With no servers, Keyv's own store stands where Redis does.
  function openCache(url = REDIS) {
    const store = new Keyv({
      store: hasServers ? new KeyvRedis(url) : memory,
      namespace,
    });
    opened.push(store);
    return { store, timeout: 5000 };
  }
  const open = (options = {}) =>
    openShop(database, FIELDS, { ...options, engine: { cache: openCache() } });
  beforeEach(
    () => ([namespace, memory, opened] = [randomUUID(), new Map(), []]),
  );
  afterEach(async () => {
    await opened[0]?.clear();
    for (const keyv of opened) await keyv.opts.store.disconnect?.(true);
  });

  it('runs no SQL when warm, unless fresh or in a transaction', async () => {
    const { sequelize, bag } = await open();
    await bag.update({ on: false, n: 0 });
    await bag.all();
    expect(
      await statements(sequelize, async () =>
        expect([await bag.all(), await bag.revision()]).to.deep.equal([
          { on: false, n: 0 },
          1,
        ]),
      ),
    ).to.deep.equal([]);
    await sequelize.query(`UPDATE contents SET value = '5' WHERE value = '0'`);
    const inTransaction = await sequelize.transaction((transaction) =>
      bag.get('n', { transaction }),
    );
    expect([
      await bag.get('n'),
      await bag.get('n', { fresh: true }),
      inTransaction,
    ]).to.deep.equal([0, 5, 5]);
  });

  it('is cleared by every kind of write, from another engine too', async () => {
    const writer = await open();
    const { bag } = defineShop(database.connect(), FIELDS, {
      engine: { cache: openCache() },
    });
    for (const [write, content] of [
      [() => writer.bag.set('n', 1), { on: true, n: 1 }],
      [
        () => writer.Content.update({ value: '2' }, { where: {} }),
        { on: true, n: 2 },
      ],
      [
        () =>
          writer.sequelize.transaction((transaction) =>
            writer.store.setMany([[1, { n: 3 }]], { transaction }),
          ),
        { on: true, n: 3 },
      ],
      [
        () => writer.store.change('n', 'number', { convert: (n) => n + 1 }),
        { on: true, n: 4 },
      ],
      [() => writer.store.rename('on', 'open'), { open: true, n: 4 }],
      [() => writer.Product.destroy({ where: {} }), { open: true }],
    ]) {
      await bag.all();
      await write();
      expect(await bag.all()).to.deep.equal(content);
    }
  });

  it(`doesn't let a slow reader put back what a write has replaced`, async () => {
    const { sequelize, bag } = await open();
    await bag.set('n', 1);
    const writer = defineShop(database.connect(), FIELDS, {
      engine: { cache: openCache() },
    });
    let overtake = () => writer.bag.set('n', 2);
    sequelize.addHook('afterQuery', async (_options, { sql }) => {
      if (sql.includes('UNION ALL'))
        overtake = await overtake?.().then(() => undefined);
    });
    expect([await bag.get('n'), await bag.get('n')]).to.deep.equal([1, 2]);
  });

  it('keeps databases and tenants apart, and secrets as ciphertext', async () => {
    const options = {
      attributes: { school: { type: DataTypes.INTEGER, defaultValue: 1 } },
      attach: { tenantKey: 'school' },
    };
    const [one, two] = [await open(options), await open(options)];
    const written = [];
    const { set } = opened[0];
    opened[0].set = (...args) =>
      written.push(args) && set.apply(opened[0], args);
    await one.bag.update({ n: 1, token: 'hunter2' });
    await two.bag.set('n', 2);
    expect([
      await one.bag.get('n'),
      await two.bag.get('n'),
      await one.bag.get('token'),
    ]).to.deep.equal([1, 2, 'hunter2']);
    expect(JSON.stringify(written))
      .to.include('enc:1:')
      .and.not.include('hunter2');

    await failure(one.store.tenant(2).of(1).all(), 'OWNER_NOT_FOUND');
    await (await one.Product.findByPk(1)).update({ school: 2 });
    await failure(one.store.tenant(1).of(1).all(), 'OWNER_NOT_FOUND');
  });

  (hasServers ? describe : describe.skip)('on Redis', () => {
    it('is cleared by another process', async () => {
      const { bag } = await open();
      await bag.all();
      const program = `
        const [url, redis, namespace] = process.argv.slice(1);
        const sequelize = new (require('sequelize').Sequelize)(url, { logging: false });
        const { default: Keyv = require('keyv') } = require('keyv');
        const store = new Keyv({ store: new (require('@keyv/redis').default)(redis), namespace });
        require('./lib').createContents(sequelize, { cache: { store, timeout: 5000 } }).attach('Product').of(1).set('n', 7).then(() => process.exit());`;
      await promisify(execFile)(process.execPath, [
        '-r',
        'ts-node/register',
        '-e',
        program,
        database.url,
        REDIS,
        namespace,
      ]);
      expect(await bag.get('n')).to.equal(7);
    });

    it('falls back to the database while Redis is down, and clears what it missed', async () => {
      const proxy = await openProxy();
      try {
        const reader = await open();
        const { bag, contents } = defineShop(database.connect(), FIELDS, {
          engine: { cache: { ...openCache(proxy.url), timeout: 250 } },
        });
        const errors = [];
        contents.on('error', (error) => errors.push(error));
        await bag.set('n', 1);
        await reader.bag.all();
        proxy.cut();
        await bag.set('n', 2);
        expect([await bag.get('n'), await reader.bag.get('n')]).to.deep.equal([
          2, 1,
        ]);
        expect(errors).to.not.have.length(0);

        proxy.isCut = false;
        for (
          let tries = 0;
          tries < 300 && (await reader.bag.get('n')) === 1;
          tries++
        )
          await sleep(50);
        expect(await reader.bag.get('n')).to.equal(2);
      } finally {
        proxy.close();
      }
    });
  });
});
