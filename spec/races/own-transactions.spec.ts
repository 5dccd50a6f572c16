import { expect } from 'chai';
import range from 'lodash/range';
import { Sequelize } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { signal, collectWarnings } from './support/signal';

const FIELDS = { count: 'number', tags: 'array' };

/** Runs `work` with every pause between attempts cut to nothing. */
async function withoutPauses(work) {
  const real = globalThis.setTimeout;
  globalThis.setTimeout = (callback, delay, ...args) =>
    real(callback, delay < 1000 ? 0 : delay, ...args);
  try {
    return await work();
  } finally {
    globalThis.setTimeout = real;
  }
}

eachDatabase('a transaction that we own', (database) => {
  let sequelize, contents, store, bag;
  beforeEach(
    async () =>
      ({ sequelize, contents, store, bag } = await openShop(database, FIELDS, {
        owners: 2,
      })),
  );

  it('is retried a bounded number of times, and then says so', async () => {
    const conflict = {
      sqlite: { code: 'SQLITE_BUSY' },
      postgres: { code: '40P01' },
    }[database.name] ?? { errno: 1213 };
    let attempts = 0;
    const stop = contents.on('beforeWrite', () => {
      attempts++;
      throw new Sequelize.DatabaseError(
        Object.assign(new Error('conflict'), conflict),
      );
    });
    await withoutPauses(() => failure(bag.increment('count'), 'BUSY'));
    expect(attempts).to.equal(60);
    stop();
    expect(await bag.set('count', 1)).to.equal(1);
  });

  it('waits for a write that a listener started and did not await', async () => {
    let started;
    contents.on(
      'beforeWrite',
      ({ id }) =>
        void (
          id === '1' &&
          (started = store.of(2).update({ count: 1, tags: ['a'] }))
        ),
    );
    await bag.set('count', 1);
    expect(await started).to.equal(1);
    expect(await store.of(2).all()).to.deep.equal({ count: 1, tags: ['a'] });
  });

  it('lets listeners and afterCommit hooks write once it has committed', async () => {
    const log = (tag) => store.of(2).push('tags', tag);
    contents.on(
      'beforeWrite',
      ({ id, transaction }) =>
        id === '1' && transaction.afterCommit(() => log('hook')),
    );
    contents.on('afterWrite', ({ id }) => id === '1' && log('listener'));
    await bag.set('count', 1);
    expect(await store.of(2).get('tags')).to.deep.equal(['listener', 'hook']);
  });

  it('is neither failed nor repeated by an afterCommit hook that throws', async () => {
    contents.on('beforeWrite', ({ transaction }) =>
      transaction.afterCommit(() => bag.get('unknown')),
    );
    const { emitWarning } = process;
    const warnings = [];
    process.emitWarning = (message) => warnings.push(message);
    await bag
      .increment('count')
      .finally(() => (process.emitWarning = emitWarning));
    expect(await bag.get('count')).to.equal(1);
    expect(warnings.join()).to.include('afterCommit hook failed');
  });

  it('is not reported as committed when a hook has caught the error that ended it', async () => {
    const { Content, ContentType } = contents;
    Content.afterCreate((_row, { transaction }) =>
      failure(
        sequelize.query('SELECT 1 FROM nowhere', { transaction }),
        'SequelizeDatabaseError',
      ),
    );
    const { id } = await ContentType.findOne({ where: { name: 'count' } });
    const [{ status }] = await Promise.allSettled([
      Content.create({ model_id: 1, content_type_id: id, value: '1' }),
    ]);
    expect(await bag.has('count')).to.equal(status === 'fulfilled');
  });

  if (database.name === 'sqlite') {
    it('frees its lock and starts again when a reader keeps COMMIT busy', async () => {
      const reader = await database.connect().transaction();
      await reader.sequelize.query('SELECT * FROM contents', {
        transaction: reader,
      });
      let attempts = 0;
      contents.on('beforeWrite', async ({ transaction }) => {
        await sequelize.query('PRAGMA busy_timeout = 0', { transaction });
        if (++attempts === 2) await reader.commit();
      });
      expect(await collectWarnings(() => bag.increment('count'))).to.deep.equal(
        [],
      );
      expect([attempts, await bag.get('count')]).to.deep.equal([2, 1]);
    });
  } else {
    it('is retried after a real deadlock, and emits each event once', async () => {
      const arrivals = { 1: signal(), 2: signal() };
      let [attempts, events] = [0, 0];
      contents.on('afterWrite', () => events++);
      contents.on('beforeWrite', async ({ id, actor }) => {
        if (actor !== 'outer') return;
        attempts++;
        arrivals[id].send();
        await arrivals[3 - id].sent;
        await store.of(3 - id).increment('count');
      });
      await Promise.all(
        [1, 2].map((id) => store.of(id).push('tags', 'a', { actor: 'outer' })),
      );
      expect(attempts).to.be.above(2);
      expect(events).to.equal(4);
      for (const id of [1, 2])
        expect(await store.of(id).all()).to.deep.equal({
          count: 1,
          tags: ['a'],
        });
    });
  }
});

describe('SQLite in memory, with its one connection', () => {
  let shop;
  beforeEach(async () => {
    shop = defineShop(
      new Sequelize({ dialect: 'sqlite', logging: false }),
      FIELDS,
    );
    await shop.sequelize.sync();
    await shop.Product.create();
  });
  afterEach(() => shop.sequelize.close());

  const readers = {
    bag: () => shop.bag.all(),
    findNested: async () => (await shop.store.findNested())[0].content,
    includeContents: async () => (await shop.nested())[0].content,
  };
  for (const [name, read] of Object.entries(readers)) {
    it(`shows ${name} nothing of a write that is rolled back, whichever starts first`, async () => {
      const roundTrips = async (count) => {
        for (const index of range(count))
          await select(shop.sequelize, `SELECT ${index}`);
      };
      await shop.bag.set('count', 1);
      shop.Product.afterCreate(async () => {
        await shop.bag.update({ count: 2, tags: ['a'] });
        await roundTrips(10);
        throw new Error('undo');
      });
      for (const lead of range(-4, 12)) {
        const [content] = await Promise.all([
          roundTrips(Math.max(0, lead)).then(read),
          roundTrips(Math.max(0, -lead)).then(() =>
            failure(shop.store.create({ content: {} }), /^undo$/),
          ),
        ]);
        expect(content).to.deep.equal({ count: 1 });
      }
    });
  }

  it('lets a listener read outside the transaction', async () => {
    let seen;
    shop.contents.on(
      'beforeWrite',
      async () => (seen = await shop.bag.all({ transaction: null })),
    );
    await shop.bag.set('count', 1);
    expect(seen).to.deep.equal({});
  });

  it(`waits for the application's transaction, and does not roll it back`, async () => {
    const transaction = await shop.sequelize.transaction();
    await shop.Product.create({}, { transaction });
    await withoutPauses(() => failure(shop.bag.set('count', 1), 'BUSY'));
    await Promise.all([shop.bag.set('count', 2), transaction.commit()]);
    expect([
      await shop.Product.count(),
      await shop.bag.get('count'),
    ]).to.deep.equal([2, 2]);
  });
});
