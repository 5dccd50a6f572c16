import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes } from 'sequelize';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { signal } from './support/signal';

const FIELDS = { size: 'string', count: 'number' };
const TENANTS = {
  attributes: { org: DataTypes.INTEGER },
  attach: { tenantKey: 'org' },
};

/** Owners 1 and 2 are north's, and 3 and 4 south's. */
async function openTenants(database, options = {}) {
  const shop = await openShop(database, FIELDS, {
    owners: 0,
    ...TENANTS,
    ...options,
  });
  const [north, south] = [shop.store.tenant(1), shop.store.tenant(2)];
  for (const store of [north, south]) {
    await store.define({ own: 'string' });
    for (const n of [1, 2])
      await store.create({ content: { size: `${n}`, own: `${n}` } });
  }
  return { ...shop, north, south };
}

/** Starts a change of a text to a number, and holds it with its lock taken. */
async function holdChange(store, path) {
  const [reached, released] = [signal(), signal()];
  const convert = (text) => (
    reached.send(),
    released.sent.then(() => Number(text))
  );
  const done = store.change(path, 'number', { convert });
  await reached.sent;
  return () => (released.send(), done);
}

eachDatabase('a field edit', (database) => {
  it('reads no values to add a plain field, reorder, or change a label', async () => {
    const { sequelize, store, north } = await openTenants(database);
    const seen = await statements(sequelize, async () => {
      await store.define({
        more: 'string',
        count: { format: 'number', displayName: 'Count' },
      });
      await north.define({ mine: 'array' });
      await store.reorder(['count', 'size']);
    });
    expect(seen.filter((sql) => /\bcontents\b/.test(sql))).to.deep.equal([]);
    const relabelled = await statements(sequelize, async () =>
      expect(
        await store.change('size', { format: 'string', displayName: 'Size' }),
      ).to.include({ values: 4, changed: 0 }),
    );
    expect(relabelled.filter((sql) => /\bvalue\b/.test(sql))).to.deep.equal([]);
  });

  it(`leaves other tenants' and other stores' caches warm, in every process`, async () => {
    const engine = { cache: new Keyv() };
    const editor = await openTenants(database, { engine });
    const { sequelize, store, contents } = defineShop(
      database.connect(),
      FIELDS,
      { ...TENANTS, engine },
    );
    const mail = contents.settings('mail', { fields: { port: 'number' } });
    await contents.migrate();
    const read = async () => [
      await store.tenant(2).of(3).all(),
      await store.of(4).all(),
      await mail.all(),
    ];
    await read();
    await store.of(1).all();

    await editor.north.change('own', 'number');
    await editor.north.rename('own', 'mine');
    await store.tenant(1).fields();
    await failure(store.tenant(1).of(1).get('nothing'), 'UNKNOWN_PATH');
    expect(await statements(sequelize, read)).to.deep.equal([]);
    expect(
      await statements(sequelize, () => store.of(3).all({ fresh: true })),
    ).to.have.length(1);
    expect(await store.of(1).all()).to.deep.equal({ size: '1', mine: 1 });
    expect(
      (await store.findNested()).map(
        ({ content }) => content.mine ?? content.own,
      ),
    ).to.deep.equal([1, 2, '1', '2']);
  });

  // SQLite takes one writer at a time.
  if (database.name === 'sqlite') return;

  it(`of one tenant holds up that tenant's writers alone`, async () => {
    const { store, north, south, sequelize, contents } =
      await openTenants(database);
    const finish = await holdChange(north, 'own');
    const waiting = [
      north.of(1).set('own', 'x'),
      store.of(2).set('own', 'x'),
    ].map((write) => failure(write, 'INVALID_VALUE'));

    await south.of(3).set('own', 'x');
    await store.of(4).set('size', 'x');
    await sequelize.transaction((transaction) =>
      store.of(4).set('own', 'y', { transaction }),
    );
    await (await south.create({ content: { own: 'z' } })).destroy();
    await south.change('own', 'array');
    await finish();
    await Promise.all(waiting);
    expect((await contents.check()).findings).to.deep.equal([]);
  });

  it('of one store holds up no other store, and its waiting writers leave the pool free', async () => {
    const { store, north, sequelize, contents } = await openTenants(database, {
      connection: { pool: { max: 3 } },
    });
    const mail = contents.settings('mail', { fields: { port: 'number' } });
    await contents.migrate();
    const finish = await holdChange(store, 'size');
    const waiting = Array.from({ length: 8 }, () => [
      north.of(1).increment('count'),
      north.create({ content: { count: 1 } }),
      north.define({ later: 'string' }),
      store.reorder(['count', 'size']),
    ]).flat();

    for (let round = 0; round < 5; round++) {
      await select(sequelize, 'SELECT 1');
      await mail.increment('port');
      expect(await north.of(1).all()).to.deep.equal({ size: '1', own: '1' });
    }
    await finish();
    await Promise.all(waiting);
    expect([await north.of(1).get('count'), await north.count()]).to.deep.equal(
      [8, 10],
    );
  });

  it('leaves no rows of an owner that is destroyed meanwhile', async () => {
    const { north, Product, contents } = await openTenants(database);
    let calls = 0;
    // The third call is the first of the phase that writes.
    const convert = async (text) => (
      ++calls === 3 &&
        (await Product.destroy({ where: { id: 2 }, transaction: null })),
      Number(text) + 1
    );
    await north.change('own', 'number', { convert });
    expect((await contents.check()).findings).to.deep.equal([]);
  });

  it('waits for a write to more tenants than there are locks for', async () => {
    const { store, Product, contents } = await openTenants(database);
    const records = await Product.bulkCreate(
      Array.from({ length: 300 }, (_, n) => ({ org: n + 1 })),
    );
    const finish = await holdChange(store.tenant(1), 'own');
    const writing = failure(
      store.setMany(
        records.map(({ id, org }) => [
          id,
          org === 1 ? { own: 'x' } : { count: 1 },
        ]),
      ),
      'INVALID_VALUE',
    );
    await finish();
    await writing;
    await store.setMany(records.map(({ id }) => [id, { count: 1 }]));
    expect((await contents.check()).findings).to.deep.equal([]);
  });
});
