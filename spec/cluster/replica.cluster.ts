import { expect } from 'chai';
import Keyv from 'keyv';
import range from 'lodash/range';
import { Sequelize } from 'sequelize';
import {
  expectOneHistory,
  expectSound,
  MIX_FIELDS,
} from '../races/support/history';
import { tally } from '../races/support/tally';
import { workersOn } from '../races/support/workers';
import { failure } from '../support/helpers';
import { defineShop } from '../support/shop';
import { startPostgres } from './support/postgres';
import { Servers } from './support/servers';
import { ask } from './support/sql';

const NAME = 'postgres with a replica';
const FIELDS = { ...MIX_FIELDS, pin: { format: 'string', encrypted: true } };
const fresh = { fresh: true };

describe('PostgreSQL with a replica whose replay is paused', function () {
  this.timeout(300_000);
  let servers, cluster, shop, bag, store;
  const opened = [];

  function connect(engine = {}) {
    opened.push(
      new Sequelize({
        dialect: 'postgres',
        logging: false,
        replication: cluster.replication(),
      }),
    );
    return defineShop(opened.at(-1), FIELDS, { engine });
  }

  before(
    async () =>
      (cluster = await startPostgres((servers = new Servers('postgres')))),
  );
  after(() => servers?.stop());
  beforeEach(async () => {
    await ask(
      cluster.primary,
      'DROP SCHEMA public CASCADE',
      'CREATE SCHEMA public',
    );
    await cluster.catchUp();
    await cluster.pause();
    // The replica has no table yet, so any read of it would fail this.
    ({ bag, store } = shop = connect());
    await shop.Product.sync();
    await shop.contents.migrate();
    await store.create({ content: { count: 1, pin: '1234' } });
    await cluster.catchUp();
    await cluster.pause();
  });
  afterEach(() =>
    Promise.all(opened.splice(0).map((sequelize) => sequelize.close())),
  );

  it('serves reads from the replica, unless they ask for the primary', async () => {
    await bag.set('count', 2);
    const counts = async () => [
      await bag.get('count'),
      (await store.findNested())[0].content.count,
      (await shop.nested())[0].content.count,
    ];
    expect(await counts()).to.deep.equal([1, 1, 1]);
    expect(await bag.get('count', fresh)).to.equal(2);
    expect(
      (await store.findNested({ useMaster: true }))[0].content.count,
    ).to.equal(2);
    expect((await shop.nested({ useMaster: true }))[0].content.count).to.equal(
      2,
    );
    await cluster.catchUp();
    expect(await counts()).to.deep.equal([2, 2, 2]);
  });

  it('builds each write on the primary', async () => {
    const stale = await bag.revision();
    await Promise.all(range(30).map(() => bag.increment('count')));
    expect(await bag.get('count', fresh)).to.equal(31);
    await failure(
      bag.set('count', 0, { ifRevision: stale }),
      'REVISION_CONFLICT',
    );

    const record = await store.create({ content: { list: ['a'] } });
    await store.of(record.id).push('list', 'b');
    expect(await store.of(record.id).get('list', fresh)).to.deep.equal([
      'a',
      'b',
    ]);
    await shop.Product.destroy({ where: { id: record.id } });
    await failure(store.of(record.id).push('list', 'c'), 'OWNER_NOT_FOUND');
    await expectSound(shop.contents);
    tally(NAME, 'racing writes', 30);
  });

  it('checks the Content and ContentType models against the primary', async () => {
    const { Content, ContentType } = shop;
    const { id } = await ContentType.create({
      model: 'Product',
      name: 'size',
      format: 'number',
    });
    const row = await Content.create({
      model_id: 1,
      content_type_id: id,
      value: '1',
    });
    await failure(
      Content.create({ model_id: 1, content_type_id: id, value: '2' }),
      'INVALID_VALUE',
    );
    await failure(row.update({ value: 'large' }), 'INVALID_VALUE');
    await Content.update({ value: '3' }, { where: { content_type_id: id } });
    expect(await bag.get('size', fresh)).to.equal(3);
  });

  it('changes, drops and re-encrypts what only the primary has', async () => {
    await store.create({ content: { count: 2, pin: '5678' } });
    expect(await store.change('count', 'string', { dryRun: true })).to.include({
      values: 2,
    });
    expect(await store.change('count', 'string')).to.include({ values: 2 });
    expect(await store.drop('count', { dryRun: true })).to.deep.equal({
      fields: 1,
      values: 2,
    });
    const keys = [
      { id: 'k2', key: Buffer.alloc(32, 2) },
      { id: 'k1', key: Buffer.alloc(32, 1) },
    ];
    expect(await connect({ keys }).contents.rotateKeys()).to.include({
      rotated: 2,
    });
  });

  it(`reads the replica's values by the replica's fields, and writes by the primary's`, async () => {
    await connect().store.change('count', 'string', {
      convert: (count) => `${count} piece`,
    });
    for (const text of ['2 pieces', '3 pieces']) {
      expect(await bag.get('count')).to.equal(1);
      await failure(bag.set('count', 2), 'INVALID_VALUE');
      expect((await shop.nested())[0].content.count).to.equal(1);
      await bag.set('count', text);
      expect((await store.findNested())[0].content.count).to.equal(1);
      // A filter that the replica's field refuses is tried on the primary.
      expect(await store.count({ filter: { count: text } })).to.equal(1);
      expect(await bag.get('count', fresh)).to.equal(text);
    }
    await cluster.catchUp();
    expect(await bag.get('count')).to.equal('3 pieces');
  });

  it('finds a field that the replica does not have yet', async () => {
    await store.define({ size: { format: 'number', default: 5 } });
    expect(await connect().bag.get('size')).to.equal(5);
    expect(
      await connect().store.findNested({ filter: { size: 5 } }),
    ).to.have.length(1);
  });

  it('never fills the value cache from the replica', async () => {
    const cache = new Keyv();
    const [writer, reader] = [connect({ cache }), connect({ cache })];
    expect(await reader.bag.get('count')).to.equal(1);
    await writer.bag.set('count', 2);
    expect(await reader.bag.get('count')).to.equal(2);

    await writer.store.change('count', 'string');
    // This puts the replica's fields in the type cache.
    expect((await reader.store.findNested())[0].content.count).to.equal(1);
    expect(await reader.bag.get('count')).to.equal('2');
    expect(await writer.bag.get('count')).to.equal('2');
  });

  it('gives four processes one history, while their reads lag', async () => {
    await shop.Product.destroy({ where: {} });
    await shop.Product.bulkCreate([{ id: 1 }, { id: 2 }]);
    await cluster.catchUp();
    await cluster.pause();
    const workers = await workersOn(
      Array(4).fill(cluster.primary),
      MIX_FIELDS,
      { connection: { replication: cluster.replication() } },
    );
    await expectOneHistory(NAME, workers, store, { owners: 2, writes: 50 });
    expect(await bag.revision()).to.equal(0);
  });
});
