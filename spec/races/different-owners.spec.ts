// Transactions on different owners neither wait for nor fail each other. Each connection here gives up a wait for a
// lock after a second, and no transaction ends while another runs, so any wait shows as an error.
import { expect } from 'chai';
import { range } from 'lodash';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { onEachConnection } from '../support/settings';
import { seeded } from './support/random';
import { signal } from './support/signal';

const OWNERS = 20;
const REPEATABLE_READ = { isolationLevel: 'REPEATABLE READ' };

const toContent = (id) => ({
  count: id,
  tags: ['a', 'b', 'c'],
  sku: `sku ${id}`,
  code: id * 10,
});

/** Each step writes the owner `id`, or a new one. */
const STEPS = {
  create: ({ products }, id, options) =>
    products.create(
      { shop: 'a', content: { ...toContent(100 + id), maker: 1 } },
      options,
    ),
  'create for a new tenant': ({ products }, id, options) =>
    products.create({ shop: 'new', content: toContent(200 + id) }, options),
  'create a second for that tenant': ({ products }, id, options) =>
    products.create({ shop: 'new', content: toContent(300 + id) }, options),
  'take a unique value that another tenant has': ({ products }, id, options) =>
    products.create(
      { shop: `other ${id}`, content: { sku: `sku ${id + 1}` } },
      options,
    ),
  increment: ({ products }, id, options) =>
    products.of(id).increment('count', 1, options),
  'take a unique value that another tenant is taking': (
    { products },
    _id,
    options,
  ) => products.create({ shop: 'third', content: { sku: 'sku 101' } }, options),
  'change unique values': ({ products }, id, options) =>
    products.of(id).update({ sku: `sku ${id}!`, code: id * 10 + 1 }, options),
  push: ({ products }, id, options) =>
    products.of(id).push('tags', 'd', options),
  'shorten a list': ({ products }, id, options) =>
    products.of(id).set('tags', ['z'], options),
  reset: ({ products }, id, options) => products.of(id).reset('tags', options),
  'change nothing': ({ products }, id, options) =>
    products
      .of(id)
      .update({ count: 0 }, options)
      .then(() => products.of(id).update({ count: 0 }, options)),
  'be refused': ({ products }, id, options) =>
    failure(products.of(id).set('count', 'many', options), /must be/),
  refer: ({ products }, id, options) =>
    products.of(id).update({ maker: 1, seller: 1 }, options),
  destroy: ({ Product }, id, options) =>
    Product.destroy({ where: { id }, ...options }),
  'set many': ({ products }, id, options) =>
    products.setMany(
      [id, id + OWNERS].map((each) => [each, { tags: [], note: 'x' }]),
      options,
    ),
  restore: async ({ products }, id, options) => {
    await products.of(id).set('note', 'mistake', options);
    await products.of(id).restore(1, options);
  },
  'destroy a referenced record': ({ Brand }, id, options) =>
    Brand.destroy({ where: { id }, ...options }),
  'write a parent': ({ site }, _id, options) =>
    site.set('note', 'inherited', options),
  'write the same ids of another model': ({ users }, _id, options) =>
    users.setMany(
      range(1, OWNERS + 1).map((id) => [id, { count: 5, tags: ['x'] }]),
      options,
    ),
  'move to another tenant': ({ Product }, id, options) =>
    Product.update({ shop: 'moved' }, { where: { id }, ...options }),
};

eachDatabase('transactions on different owners', (database) => {
  // SQLite takes one writer at a time.
  if (database.name === 'sqlite') return;
  const isPostgres = database.server === 'postgres';

  async function open(
    session: string[] = [],
    { owners = 2 * OWNERS, connection = {} } = {},
  ) {
    const sequelize = await database.open({ pool: { max: 25 }, ...connection });
    onEachConnection(sequelize, [
      isPostgres
        ? `SET lock_timeout = '1s'`
        : 'SET innodb_lock_wait_timeout = 1',
      ...session,
    ]);
    const options = { timestamps: false };
    const Brand = sequelize.define('Brand', {}, options);
    const User = sequelize.define('User', {}, options);
    const Product = sequelize.define(
      'Product',
      { shop: DataTypes.STRING },
      { ...options, indexes: [{ fields: ['shop'] }] },
    );
    const contents = createContents(sequelize);
    const site = contents.settings('site', { fields: { note: 'string' } });
    const users = contents.attach(User, { fields: { count: 'number' } });
    const products = contents.attach(Product, {
      tenantKey: 'shop',
      history: true,
      parent: site,
      fields: {
        count: 'number',
        note: 'string',
        tags: 'array',
        sku: { format: 'string', unique: true },
        code: { format: 'number', unique: true },
        maker: { format: 'number', references: 'Brand', onDelete: 'restrict' },
        seller: { format: 'number', references: 'Brand' },
      },
    });
    await sequelize.sync();
    // The two models' types interleave.
    await users.define({ tags: 'array' });
    await products.define({ last: 'string' });
    const ids = range(1, owners + 1);
    for (const model of [Brand, User, Product])
      await model.bulkCreate(ids.map(() => ({ shop: 'a' })));
    await users.setMany(ids.map((id) => [id, { count: 0 }]));
    await products.setMany(ids.map((id) => [id, toContent(id)]));
    return { sequelize, contents, Brand, Product, site, users, products };
  }

  /** Begins a transaction, and has it take its snapshot. */
  async function begin({ sequelize, Brand }, options = {}) {
    const transaction = await sequelize.transaction(options);
    await Brand.count({ transaction });
    return transaction;
  }

  async function withTransactions(app, count, work, options = {}) {
    const transactions = [];
    try {
      while (transactions.length < count)
        transactions.push(await begin(app, options));
      await work(transactions);
      for (const transaction of transactions)
        if (!transaction.finished) await transaction.commit();
    } finally {
      for (const transaction of transactions)
        if (!transaction.finished) await transaction.rollback();
    }
    expect((await app.contents.check()).found).to.equal(0);
  }

  const steps = Object.entries(STEPS).map(([name, step], index) => ({
    index,
    run: (app, options) =>
      step(app, index + 1, options).catch((error) => {
        error.message = `${name}: ${error.message}`;
        throw error;
      }),
  }));

  const sessions =
    database.server === 'mariadb'
      ? {
          'without snapshot isolation': ['SET innodb_snapshot_isolation = OFF'],
          'with snapshot isolation': ['SET innodb_snapshot_isolation = ON'],
        }
      : // Under SERIALIZABLE, which a run's settings may choose, PostgreSQL fails transactions that only read near each other.
        {
          'by default': isPostgres
            ? [`SET default_transaction_isolation = 'read committed'`]
            : [],
        };

  for (const [mode, session] of Object.entries(sessions))
    describe(mode, () => {
      for (const [order, ordered] of Object.entries({
        upwards: steps,
        downwards: steps.toReversed(),
      }))
        it(`don't wait for each other's locks, with ids going ${order}`, async () => {
          const app = await open(session);
          await withTransactions(app, steps.length, async (transactions) => {
            for (const { index, run } of ordered)
              await run(app, { transaction: transactions[index] });
            // The library's own transactions don't wait either.
            await app.products.create({
              shop: 'newer',
              content: toContent(999),
            });
            await app.products.of(OWNERS + 1).reset('tags');
            await app.Product.destroy({
              where: { id: [OWNERS + 2, OWNERS + 3] },
            });
          });
        });

      it(`don't fail because of each other's commits`, async () => {
        const app = await open(session);
        await withTransactions(app, steps.length, async (transactions) => {
          for (const { index, run } of steps) {
            await run(app, { transaction: transactions[index] });
            await transactions[index].commit();
          }
        });
      });

      it('commit random edits of owners with text keys, and lose none', async () => {
        const sequelize = await database.open();
        if (session.length > 0) onEachConnection(sequelize, session);
        const Page = sequelize.define(
          'Page',
          {
            slug: { type: DataTypes.STRING, primaryKey: true },
          },
          { charset: 'utf8mb4' },
        );
        const contents = createContents(sequelize);
        const fields = {
          tags: 'array',
          title: { format: 'string', unique: true },
        };
        const pages = contents.attach(Page, { fields, history: true });
        const drafts = contents.attach('Draft', { fields });
        await sequelize.sync();
        const work = async (worker) => {
          const { below } = seeded(worker);
          const slugs = range(3).map((n) => `${'é😀'.repeat(n)}${worker}`);
          const expected = new Map();
          for (const turn of range(12))
            await sequelize.transaction(async (transaction) => {
              const options = { transaction };
              await Page.count(options);
              // A DELETE of several keys, or of a missing one, would itself lock gaps.
              for (const slug of slugs)
                if (below(4) === 0 && expected.delete(slug))
                  await Page.destroy({ where: { slug }, transaction });
              const edits = slugs
                .filter(() => below(4) > 0)
                .map((slug, n) => [
                  slug,
                  {
                    tags: range(below(4)).map(String),
                    title: `${turn} ${n} ${worker}`,
                  },
                ]);
              for (const [slug, content] of edits) {
                if (!expected.has(slug)) await Page.create({ slug }, options);
                expected.set(slug, content);
              }
              for (const store of [pages, drafts])
                await store.setMany(edits, options);
            });
          for (const slug of slugs)
            expect(await pages.of(slug).all()).to.deep.equal(
              expected.get(slug) ?? {},
            );
        };
        await Promise.all(range(1, 5).map(work));
        expect((await contents.check()).found).to.equal(0);
      });

      it('all commit when four workers create records, as with plain Sequelize', async () => {
        const { sequelize, Brand, products } = await open(session, {
          owners: 1,
        });
        const failures = async (create) => {
          const errors = [];
          await Promise.all(
            range(4).map(async (worker) => {
              for (const n of range(10))
                await sequelize
                  .transaction((transaction) =>
                    create(10 + n * 4 + worker, { transaction }),
                  )
                  .catch(({ message }) => errors.push(message));
            }),
          );
          return errors;
        };
        expect(
          await failures((_n, options) => Brand.create({}, options)),
        ).to.deep.equal([]);
        expect(
          await failures((n, options) =>
            products.create(
              { shop: `shop ${n % 3}`, content: { ...toContent(n), maker: 1 } },
              options,
            ),
          ),
        ).to.deep.equal([]);
        expect(await products.count()).to.equal(41);
      });

      if (isPostgres) return;

      it('take turns with blind writes to the same owners, and unset a reference that is newer than the snapshot', async () => {
        const app = await open(session, { owners: 2 });
        const { users, products, Brand } = app;
        await withTransactions(
          app,
          1,
          async ([transaction]) => {
            await users.of(1).increment('count', 1, { transaction });
            await users.of(2).increment('count');
            expect(
              await users.of(2).increment('count', 1, { transaction }),
            ).to.equal(2);
            await products.of(1).update({ seller: 2, count: 7 });
            await Brand.destroy({ where: { id: 2 }, transaction });
          },
          REPEATABLE_READ,
        );
        expect(await products.of(1).all())
          .to.include({ count: 7 })
          .and.not.have.property('seller');
      });

      it('hold unique and restrict against commits that are newer than the snapshot', async () => {
        const app = await open(session, { owners: 4 });
        const { products, Brand } = app;
        await products.of(4).set('maker', 3);
        await withTransactions(
          app,
          1,
          async ([transaction]) => {
            await products.of(1).update({ sku: 'taken', maker: 2 });
            await products.of(4).reset('maker');
            const { errors } = await failure(
              products.of(2).set('sku', 'taken', { transaction }),
              /unique/,
            );
            expect(errors[0].code).to.equal('NOT_UNIQUE');
            await failure(
              Brand.destroy({ where: { id: 2 }, transaction }),
              'IN_USE',
            );
            // These two were given up after the snapshot.
            await products.of(2).set('sku', 'sku 1', { transaction });
            await Brand.destroy({ where: { id: 3 }, transaction });
            // The transaction's own changes count too.
            await failure(
              products.of(3).set('sku', 'sku 1', { transaction }),
              /unique/,
            );
            await products.of(3).set('sku', 'sku 2', { transaction });
          },
          REPEATABLE_READ,
        );
      });
    });

  // PostgreSQL, and MariaDB with snapshot isolation, fail a transaction that writes an owner which has changed since.
  if (isPostgres) return;
  const [session] = Object.values(sessions);

  it('work from the latest rows of owners that have changed since the snapshot, and lock no others', async () => {
    const app = await open(session);
    const { products } = app;
    await withTransactions(
      app,
      steps.length,
      async (transactions) => {
        await products.setMany(
          range(1, OWNERS + 1).map((id) => [
            id,
            { count: 50, tags: ['new'], last: 'new' },
          ]),
        );
        for (const { index, run } of steps)
          await run(app, { transaction: transactions[index] });
        await products
          .of(5)
          .increment('count', 1, { transaction: transactions[4] });
      },
      REPEATABLE_READ,
    );
    expect(await products.of(5).get('count')).to.equal(52);
    expect(await products.of(8).get('tags')).to.deep.equal(['new', 'd']);
  });

  it(`don't lock the owners that have taken or given up a unique value since the snapshot`, async () => {
    const app = await open(session, { owners: 3 });
    const { products } = app;
    await withTransactions(
      app,
      3,
      async ([first, second, third]) => {
        const abroad = await products.create({
          shop: 'b',
          content: { sku: 'new', code: 7 },
        });
        await products.of(1).reset('sku');
        // One transaction comes before the others' writes, and one after them.
        await products.of(2).set('sku', 'new', { transaction: first });
        await products.of(2).set('sku', 'sku 1', { transaction: first });
        await abroad.update({ shop: 'c' }, { transaction: second });
        await products
          .of(abroad.id)
          .update({ sku: 'newer', code: 8 }, { transaction: second });
        await products.of(1).set('sku', 'other', { transaction: second });
        await products.of(3).set('code', 7, { transaction: third });
      },
      REPEATABLE_READ,
    );
  });

  it(`hold unique against the transaction's own plain SQL, and an owner that it has moved`, async () => {
    const app = await open(session, { owners: 2 });
    const { sequelize, products, Product } = app;
    await withTransactions(
      app,
      1,
      async ([transaction]) => {
        const { id } = await products.create({
          shop: 'b',
          content: { sku: 'moved' },
        });
        await Product.update({ shop: 'a' }, { where: { id }, transaction });
        await sequelize.query(
          `UPDATE contents SET value = 'plain' WHERE model_id = '1' AND value = 'sku 1'`,
          { transaction },
        );
        for (const sku of ['moved', 'plain'])
          await failure(
            products.of(2).set('sku', sku, { transaction }),
            /unique/,
          );
      },
      REPEATABLE_READ,
    );
  });

  it('close the further connection with the instance', async () => {
    const { sequelize, products } = await open(session, { owners: 1 });
    const connections = new Set();
    sequelize.addHook('afterConnect', (each) => void connections.add(each));
    sequelize.addHook(
      'afterDisconnect',
      (each) => void connections.delete(each),
    );
    await sequelize.transaction(REPEATABLE_READ, (transaction) =>
      products.of(1).set('sku', 'x', { transaction }),
    );
    expect(connections.size).to.be.above(0);
    await sequelize.close();
    expect(connections.size).to.equal(0);
  });

  it('read an owner whole once they have written it after another transaction did', async () => {
    const app = await open(session, { owners: 2 });
    const { products } = app;
    await withTransactions(
      app,
      1,
      async ([transaction]) => {
        await products.define({ added: 'string' });
        await products.setMany(
          [1, 2].map((id) => [id, { count: 50, tags: ['new'] }]),
        );
        const bag = products.of(1);
        await bag.push('tags', 'own', { transaction });
        const revision = await bag.set('added', 'x', { transaction });
        const content = {
          ...toContent(1),
          count: 50,
          tags: ['new', 'own'],
          added: 'x',
        };
        expect(await bag.snapshot({ transaction })).to.deep.include({
          content,
          revision,
        });
        const page = await products.findNested({
          sort: [['id', 'ASC']],
          transaction,
        });
        expect(page.map((each) => each.content)).to.deep.equal([
          content,
          toContent(2),
        ]);
      },
      REPEATABLE_READ,
    );
  });

  it('notice an owner that was made anew at the same revision, and a value that plain SQL changed', async () => {
    const app = await open(session, { owners: 3 });
    const { sequelize, products, Product } = app;
    await withTransactions(
      app,
      1,
      async ([transaction]) => {
        await Product.destroy({ where: { id: 1 } });
        await products.create({ id: 1, shop: 'a', content: { count: 50 } });
        await sequelize.query(
          `UPDATE contents SET value = '70' WHERE model_id = '2' AND value = '2'`,
        );
        expect(
          await products.of(1).increment('count', 1, { transaction }),
        ).to.equal(51);
        expect(
          await products.of(2).increment('count', 1, { transaction }),
        ).to.equal(71);
      },
      REPEATABLE_READ,
    );
  });

  it('keep a newer value after the transaction has dropped a field', async () => {
    const app = await open(session, { owners: 1 });
    await withTransactions(
      app,
      1,
      async ([transaction]) => {
        await app.users.of(1).update({ tags: ['a'], count: 0 });
        await app.users.drop('count', { transaction, force: true });
        await app.users.of(1).push('tags', 'b', { transaction });
      },
      REPEATABLE_READ,
    );
    expect(await app.users.of(1).get('tags')).to.deep.equal(['a', 'b']);
  });

  it('open a further connection only for the likes of unique under REPEATABLE READ, and close it again', async () => {
    const { sequelize, products } = await open(session, {
      owners: 2,
      connection: { pool: { max: 1 } },
    });
    const opened = [];
    const closed = signal();
    sequelize.addHook(
      'afterConnect',
      (connection) => void opened.push(connection),
    );
    sequelize.addHook(
      'afterDisconnect',
      (connection) => void (opened.includes(connection) && closed.send()),
    );
    await sequelize.transaction(async (transaction) => {
      await products.create(
        { shop: 'a', content: { count: 1 } },
        { transaction },
      );
      await products.of(1).push('tags', 'd', { transaction });
    });
    await sequelize.transaction(
      { isolationLevel: 'READ COMMITTED' },
      (transaction) => products.of(1).set('sku', 'x', { transaction }),
    );
    expect(opened).to.have.length(0);
    await sequelize.transaction(REPEATABLE_READ, async (transaction) => {
      for (const id of [1, 2])
        await products.of(id).set('sku', `y${id}`, { transaction });
    });
    expect(opened).to.have.length(1);
    await closed.sent;
  });

  for (const [what, hook, spoil] of [
    [
      'is refused',
      'beforeConnect',
      () => Promise.reject(new Error('too many connections')),
    ],
    [
      'leads to another database',
      'beforeConnect',
      (config) =>
        void (config.database = `${config.database.replace(/_\d+$/, '')}_0`),
    ],
  ] as const)
    it(`stay right when the further connection ${what}`, async () => {
      await open(session, { owners: 1 });
      const app = await open(session, { owners: 2 });
      await withTransactions(
        app,
        1,
        async ([transaction]) => {
          await app.products
            .of(1)
            .update({ sku: 'taken', count: 50, last: 'new' });
          app.sequelize.addHook(hook, 'spoil', spoil);
          await failure(
            app.products.of(2).set('sku', 'taken', { transaction }),
            /unique/,
          );
          await app.products.of(1).reset('last', { transaction });
          expect(
            await app.products.of(1).increment('count', 1, { transaction }),
          ).to.equal(51);
          app.sequelize.removeHook(hook, 'spoil');
        },
        REPEATABLE_READ,
      );
      expect(await app.products.of(1).get('last')).to.equal(undefined);
    });
});
