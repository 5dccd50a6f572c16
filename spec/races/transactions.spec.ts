import { expect } from 'chai';
import { createNamespace, destroyNamespace } from 'cls-hooked';
import Keyv from 'keyv';
import range from 'lodash/range';
import { Sequelize, Transaction } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { expectSound } from './support/history';
import { collectWarnings } from './support/signal';

const FIELDS = {
  count: 'number',
  tags: 'array',
  pin: { format: 'string', encrypted: true },
};

eachDatabase(`a caller's transaction`, (database) => {
  let shop, sequelize, store, bag, events;

  async function open(connection?) {
    shop = await openShop(database, FIELDS, {
      owners: 2,
      connection,
      engine: { cache: new Keyv() },
    });
    ({ sequelize, store, bag } = shop);
    await store.setMany([1, 2].map((id) => [id, { count: 1 }]));
    await Promise.all([1, 2].map((id) => store.of(id).all()));
    events = [];
    shop.contents.on('afterWrite', ({ changes }) =>
      events.push(changes[0].newValue),
    );
    shop.contents.on('fieldsChanged', ({ paths }) => events.push(paths));
  }

  /** One call of each kind. */
  async function useEverything(options) {
    const record = await store.create(
      { content: { count: 5, pin: '1234' } },
      options,
    );
    await store.define({ extra: 'string' }, options);
    await bag.update({ extra: 'x', tags: ['a'] }, options);
    await store.change('count', 'string', options);
    await store.rename('tags', 'labels', options);
    await failure(shop.contents.migrate(options), 'FIELD_CONFLICT');
    await shop.contents.rotateKeys(options);
    expect(await store.count({ filter: { count: '5' }, ...options })).to.equal(
      1,
    );
    await record.destroy(options);
    expect(
      (await shop.contents.check({ fix: true, ...options })).found,
    ).to.equal(0);
    expect(await bag.all(options)).to.deep.equal({
      count: '1',
      labels: ['a'],
      extra: 'x',
    });
  }

  async function expectNoTrace() {
    expect(events).to.deep.equal([]);
    expect(await bag.snapshot()).to.deep.include({
      content: { count: 1 },
      revision: 1,
    });
    expect(await store.fields()).to.have.keys('count', 'tags', 'pin');
    await failure(bag.set('extra', 'x'), 'UNKNOWN_PATH');
    expect(await bag.increment('count')).to.equal(2);
  }

  const onePool = { pool: { max: 1, acquire: 20_000 } };

  it('is not needed, with a pool of one', async () => {
    await open(onePool);
    await Promise.all(range(10).map(() => store.of(2).increment('count')));
    await useEverything({});
    expect(await store.of(2).get('count')).to.equal('11');
  });

  it('leaves no trace in the types, the cache or events when it is rolled back', async () => {
    await open(onePool);
    const transaction = await sequelize.transaction();
    await useEverything({ transaction }).finally(() => transaction.rollback());
    await expectNoTrace();
  });

  it('is found through CLS', async () => {
    Sequelize.useCLS(createNamespace('races'));
    try {
      await open(onePool);
      const undo = new Error('undo');
      await failure(
        sequelize.transaction(() =>
          useEverything({}).then(() => Promise.reject(undo)),
        ),
        undo,
      );
      await expectNoTrace();
      await sequelize.transaction(() => bag.increment('count'));
      expect(events).to.deep.equal([2, 3]);
      expect(await bag.get('count')).to.equal(3);
    } finally {
      delete Sequelize._cls;
      destroyNamespace('races');
    }
  });

  it('hides its fields and values from other calls until it commits', async () => {
    await open();
    await sequelize.transaction(async (transaction) => {
      await store.change('count', 'string', {
        transaction,
        convert: () => 'many',
      });
      expect(await bag.get('count', { transaction })).to.equal('many');
      expect(await bag.get('count')).to.equal(1);
      expect(events).to.deep.equal([]);
    });
    expect(await bag.get('count')).to.equal('many');
    expect(events).to.deep.equal([['count']]);
  });

  it('takes parallel writes, also through a savepoint', async () => {
    await open();
    await sequelize.transaction(async (outer) => {
      const inner = await sequelize.transaction({ transaction: outer });
      await Promise.all(
        range(10).map((index) =>
          bag.increment('count', 1, { transaction: index % 2 ? outer : inner }),
        ),
      );
      await inner.commit();
      expect(events).to.deep.equal([]);
    });
    expect(events).to.deep.equal(range(2, 12));
    expect(await bag.get('count')).to.equal(11);
  });

  it('runs beside nine others on the same owner', async () => {
    await open();
    await Promise.all(
      range(10).map(() =>
        sequelize.transaction((transaction) =>
          bag.increment('count', 1, { transaction }),
        ),
      ),
    );
    expect(await bag.get('count')).to.equal(11);
  });

  for (const given of ['savepoint', 'parent']) {
    it(`forgets a write that a savepoint undid, when given the ${given}`, async () => {
      await open();
      await sequelize.transaction(async (parent) => {
        await bag.set('count', 2, { transaction: parent });
        const savepoint = await sequelize.transaction({ transaction: parent });
        await bag.set('count', 3, {
          transaction: { parent, savepoint }[given],
        });
        await savepoint.rollback();
        await bag.increment('count', 10, { transaction: parent });
      });
      expect(events).to.deep.equal([2, 12]);
    });
  }

  it('clears the cache before any listener or afterCommit hook reads, even one that throws', async () => {
    await open();
    const seen = [];
    const look = async () => void seen.push(await store.of(2).get('count'));
    shop.contents.on('afterWrite', look);
    const work = async (transaction) => {
      transaction.afterCommit(look);
      transaction.afterCommit(() => Promise.reject(new Error('hook')));
      for (const id of [1, 2])
        await store.of(id).set('count', 7, { transaction });
    };
    await failure(sequelize.transaction(work), /^hook$/);
    expect(seen).to.deep.equal([7, 7, 7]);
  });

  it('emits an event only if the write outlives a statement that failed', async () => {
    await open();
    await sequelize.transaction(async (transaction) => {
      await bag.set('count', 2, { transaction });
      await failure(
        sequelize.query('SELECT 1 FROM nowhere', { transaction }),
        'SequelizeDatabaseError',
      );
    });
    const isKept = database.name !== 'postgres';
    expect(await bag.get('count')).to.equal(isKept ? 2 : 1);
    expect(events).to.deep.equal(isKept ? [2] : []);
  });

  // SQLite lets nobody else commit while a transaction has a snapshot.
  if (database.name === 'sqlite') return;

  for (const [what, meanwhile] of Object.entries({
    value: (other) => other.bag.set('count', 10),
    field: (other) =>
      other.store.change(
        'count',
        { format: 'number', encrypted: true },
        { convert: () => 10 },
      ),
  })) {
    it(`never writes from a snapshot that is older than the ${what}`, async () => {
      await open();
      const isolationLevel = Transaction.ISOLATION_LEVELS.REPEATABLE_READ;
      const outcome = await sequelize
        .transaction({ isolationLevel }, async (transaction) => {
          await bag.all({ transaction });
          await meanwhile(defineShop(database.connect(), {}));
          return bag.increment('count', 1, { transaction });
        })
        .catch((error) => error.parent.code);
      expect(outcome).to.be.oneOf([11, '40001', 'ER_CHECKREAD']);
      expect(await bag.get('count', { fresh: true })).to.equal(
        outcome === 11 ? 11 : 10,
      );
      await expectSound(shop.contents);
    });
  }

  it('never writes for an owner that was destroyed after its snapshot', async () => {
    await open();
    const isolationLevel = Transaction.ISOLATION_LEVELS.REPEATABLE_READ;
    const write = async (transaction) => {
      await bag.all({ transaction });
      await shop.Product.destroy({ where: { id: 1 } });
      await bag.push('tags', 'late', { transaction });
    };
    const error = await failure(
      sequelize.transaction({ isolationLevel }, write),
      /there is no owner|serializ|has changed since/i,
    );
    expect(error.code ?? error.parent.code).to.be.oneOf([
      'OWNER_NOT_FOUND',
      '40001',
      'ER_CHECKREAD',
    ]);
    await expectSound(shop.contents);
  });

  it('commits all that it was told is written, or nothing, after a deadlock in a savepoint', async () => {
    await open();
    const transactions = [
      await sequelize.transaction(),
      await sequelize.transaction(),
    ];
    for (const [index, transaction] of transactions.entries())
      await store.of(1 + index).push('tags', `first ${index}`, { transaction });
    const finish = async (outer, index) => {
      const cross = (transaction) =>
        store.of(2 - index).push('tags', `second ${index}`, { transaction });
      await sequelize
        .transaction({ transaction: outer }, cross)
        .catch(() => undefined);
      await outer.commit();
    };
    let commits;
    await collectWarnings(
      async () =>
        (commits = await Promise.allSettled(transactions.map(finish))),
    );
    for (const [index, { status }] of commits.entries()) {
      const tags = await store.of(1 + index).get('tags', { fallback: [] });
      expect(tags.includes(`first ${index}`)).to.equal(status === 'fulfilled');
    }
  });
});
