import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'chai';
import range from 'lodash/range';
import { Sequelize } from 'sequelize';
import {
  expectOneHistory,
  expectOneWinner,
  expectSound,
  MIX_FIELDS,
} from '../races/support/history';
import {
  holdNextWrite,
  signal,
  collectWarnings,
} from '../races/support/signal';
import { tally } from '../races/support/tally';
import {
  getProgress,
  whileRepeating,
  workersOn,
} from '../races/support/workers';
import { failure, select } from '../support/helpers';
import { defineShop } from '../support/shop';
import { startGalera } from './support/galera';
import { Servers } from './support/servers';

const NAME = 'galera';
const FIELDS = { ...MIX_FIELDS, size: 'string' };
const OWNERS = 6;

describe('a Galera cluster of three nodes', function () {
  this.timeout(300_000);
  let servers, cluster, urls, nodes;
  const twoPerNode = () => workersOn([...urls, ...urls], FIELDS);

  before(
    async () => (cluster = await startGalera((servers = new Servers('mysql')))),
  );
  after(() => servers?.stop());
  beforeEach(async () => {
    urls = await cluster.createDatabase();
    nodes = urls.map((url) =>
      defineShop(new Sequelize(url, { logging: false }), FIELDS),
    );
    await Promise.all(nodes.map(({ contents }) => contents.migrate()));
    await nodes[0].Product.sync();
    await nodes[0].Product.bulkCreate(
      range(OWNERS).map((index) => ({ id: index + 1 })),
    );
  });
  afterEach(() => Promise.all(nodes.map(({ sequelize }) => sequelize.close())));

  it('has each field once, after migrate() on every node at once', async () => {
    for (const { sequelize } of nodes)
      expect(
        await select(sequelize, 'SELECT id FROM content_types'),
      ).to.have.length(6);
  });

  it('gives writers on every node one history', async () => {
    const before = await cluster.conflicts();
    await expectOneHistory(NAME, await twoPerNode(), nodes[0].store, {
      owners: 3,
      writes: 100,
    });
    const conflicts = (await cluster.conflicts()) - before;
    expect(conflicts).to.be.above(0);
    tally(NAME, 'conflicts between nodes, all retried', conflicts);
    await expectSound(nodes[1].contents);
  });

  it('has one winner for each unique value', async () => {
    await nodes[0].store.define({ sku: { format: 'string', unique: true } });
    for (const { store } of nodes) while (!(await store.fields()).sku);
    for (const round of range(30)) {
      const results = await Promise.allSettled(
        range(OWNERS).map((index) =>
          nodes[index % 3].store.of(index + 1).set('sku', `s${round}`),
        ),
      );
      expect(results.map(({ reason }) => reason?.code).sort()).to.eql([
        ...Array(OWNERS - 1).fill('NOT_UNIQUE'),
        undefined,
      ]);
    }
    const [claims] = await nodes[0].sequelize.query(
      `SELECT model_id FROM content_revisions WHERE model_id LIKE 'claim:%'`,
    );
    expect([...claims]).to.eql([]);
  });

  it('leaves no reference to a record that another node destroys', async () => {
    const brands = nodes.map(({ sequelize }) => sequelize.define('Brand', {}));
    await brands[0].sync();
    await nodes[0].store.define({
      brands: { format: 'array', items: 'number', references: 'Brand' },
    });
    await brands[0].bulkCreate(range(1, 41).map((id) => ({ id })));
    for (const Brand of brands) while ((await Brand.count()) < 40);
    for (const id of range(1, 41)) {
      const [written, destroyed] = await Promise.allSettled([
        sleep(id % 8).then(() => nodes[0].bag.push('brands', id)),
        brands[1].destroy({ where: { id } }),
      ]);
      expect([written.reason?.code ?? 'INVALID_VALUE', destroyed.value]).to.eql(
        ['INVALID_VALUE', 1],
      );
    }
    expect((await nodes[1].bag.get('brands')) ?? []).to.eql([]);
  });

  it('has one winner for each ifRevision', async () => {
    await expectOneWinner(NAME, await twoPerNode(), nodes[0].bag, 10);
  });

  it('retries a refused COMMIT quietly, on the same connection', async () => {
    const [{ sequelize, bag }, other] = nodes;
    let [conflicts, closed] = [0, 0];
    sequelize.afterDisconnect(() => void closed++);
    sequelize.addHook('afterQuery', async (_options, { sql }) => {
      if (/^INSERT INTO .contents/.test(sql) && conflicts++ < 3)
        await other.bag.increment('count', 10);
    });
    expect(await collectWarnings(() => bag.increment('count'))).to.deep.equal(
      [],
    );
    expect([await bag.get('count'), closed]).to.deep.equal([31, 0]);
  });

  it('judges a write by a field that another node changed meanwhile', async () => {
    const held = holdNextWrite(nodes[0].contents);
    const writing = failure(nodes[0].bag.set('size', 'large'), 'INVALID_VALUE');
    await held.reached;
    await nodes[1].store.change('size', 'number').finally(held.release);
    await writing;
    await expectSound(nodes[2].contents);
  });

  it('converts a value that another node wrote meanwhile', async () => {
    await nodes[0].bag.set('size', 'small');
    const [reached, written] = [signal(), signal()];
    // The change has converted all that it saw, and is held before it commits.
    nodes[1].sequelize.addHook(
      'afterQuery',
      (_options, { sql }) =>
        /^INSERT INTO .contents/.test(sql) && (reached.send(), written.sent),
    );
    const changing = nodes[1].store.change('size', 'number', {
      convert: (text) => text.length,
    });
    await reached.sent;
    await nodes[0].store.of(2).set('size', 'enormous').finally(written.send);
    await changing;
    expect(await nodes[2].store.of(2).get('size')).to.equal(8);
  });

  it('leaves nothing of an owner that another node destroyed meanwhile', async () => {
    const held = holdNextWrite(nodes[0].contents);
    const writing = failure(
      nodes[0].bag.set('size', 'large'),
      'OWNER_NOT_FOUND',
    );
    await held.reached;
    await nodes[1].Product.destroy({ where: { id: 1 } }).finally(held.release);
    await writing;
    expect(await nodes[2].rows()).to.deep.equal([]);
  });

  it('stays sound when a field changes under writers on every node', async () => {
    const workers = await workersOn(urls, FIELDS);
    const change = () =>
      nodes[0].store.change('size', 'number', {
        convert: (text) => text.length,
      });
    let outcome;
    const writes = await whileRepeating(
      workers,
      { owners: OWNERS, call: ['set', 'size'] },
      async () => {
        outcome = await change().then(
          () => 'done',
          ({ code }) => code,
        );
      },
    );
    expect(outcome).to.be.oneOf(['done', 'BUSY']);
    await expectSound(nodes[1].contents);
    if (outcome === 'BUSY') await change();
    expect(await nodes[2].bag.get('size')).to.be.a('number');
    tally(NAME, 'racing writes', writes.length);
    tally(NAME, `field changes under load that ended as ${outcome}`);
  });

  it('loses no acknowledged write when a node is killed, and the node catches up', async () => {
    const workers = await twoPerNode();
    const survivors = workers.filter((_, index) => index % 3 !== 2);
    const outcomes = await whileRepeating(
      workers,
      { owners: OWNERS, call: ['push', 'list'] },
      async () => {
        await getProgress(workers, 20);
        await cluster.kill(2);
        await getProgress(survivors, 20);
      },
    );
    const acknowledged = outcomes
      .filter(({ code }) => !code)
      .map(({ value }) => value);
    const unknown = outcomes
      .filter(({ code }) => code === 'COMMIT_UNKNOWN')
      .map(({ value }) => value);
    const failedWorkers = new Set(
      outcomes
        .filter(({ code }) => code)
        .map(({ value }) => value.split('/')[0]),
    );
    expect([...failedWorkers]).to.have.members(['2', '5']);

    await cluster.restart(2);
    for (const { store, contents } of nodes) {
      const stored = (await store.findNested()).flatMap(
        ({ content }) => content.list,
      );
      expect(
        stored.filter((value) => !unknown.includes(value)),
      ).to.have.members(acknowledged);
      expect(new Set(stored).size).to.equal(stored.length);
      await expectSound(contents);
    }
    tally(NAME, 'nodes killed');
    tally(
      NAME,
      'acknowledged writes read back after the kill',
      acknowledged.length,
    );
  });
});
