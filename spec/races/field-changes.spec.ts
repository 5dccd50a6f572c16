import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { defineShop, KEYS, openShop } from '../support/shop';
import { expectSound } from './support/history';
import { holdNextWrite, nextStatement, signal } from './support/signal';
import { tally } from './support/tally';
import { getProgress, whileRepeating, workersFor } from './support/workers';

const FIELDS = {
  size: 'string',
  tags: 'array',
  box: { format: 'object', children: { count: 'number' } },
};
const OWNERS = 4;
/** The statement with which a write, or a field change, waits for its lock. */
const LOCKING =
  /INTO .content_(revisions|meta_locks)|UPDATE .content_meta|pg_advisory_xact_lock\(/;

const listCodes = (outcomes) => [
  ...new Set(outcomes.map(({ code }) => code ?? 'ok')),
];

eachDatabase('writers in other processes', (database) => {
  let shop, workers;
  beforeEach(async () => {
    shop = await openShop(database, FIELDS, { owners: OWNERS });
    workers = await workersFor(database, 3, FIELDS, { engine: { keys: KEYS } });
  });

  async function race(call, during) {
    const outcomes = await whileRepeating(
      workers,
      { owners: OWNERS, call },
      during,
    );
    await expectSound(shop.contents);
    tally(database.name, 'racing writes', outcomes.length);
    return outcomes;
  }

  it('lose nothing while encryption goes on and off', async () => {
    const outcomes = await race(['push', 'tags'], async () => {
      for (const encrypted of [true, false, true]) {
        await shop.store.change('tags', { format: 'array', encrypted });
        await getProgress(workers, 1);
      }
    });
    expect(listCodes(outcomes)).to.deep.equal(['ok']);
    const stored = (await shop.store.findNested({ reveal: true })).flatMap(
      ({ content }) => content.tags ?? [],
    );
    expect(stored).to.have.members(outcomes.map(({ value }) => value));
  });

  it('leave no string in a field that became a number', async () => {
    const outcomes = await race(['set', 'size'], () =>
      shop.store.change('size', 'number', { convert: (text) => text.length }),
    );
    expect(listCodes(outcomes)).to.have.members(['ok', 'INVALID_VALUE']);
  });

  it('leave no row of a dropped field', async () => {
    const outcomes = await race(['increment', 'box.count', 1], () =>
      shop.store.drop('box'),
    );
    expect(listCodes(outcomes)).to.have.members(['ok', 'UNKNOWN_PATH']);
    expect(await shop.rows()).to.deep.equal([]);
  });

  it('change nothing once lock() has returned', async () => {
    let rows;
    const outcomes = await race(['push', 'tags'], async () => {
      await shop.store.lock('tags');
      rows = await shop.rows();
    });
    expect(listCodes(outcomes)).to.have.members(['ok', 'LOCKED']);
    expect(await shop.rows())
      .to.deep.equal(rows)
      .and.have.length(outcomes.filter(({ code }) => !code).length);
  });

  it('leave nothing of owners that are destroyed', async () => {
    const { Product, sequelize } = shop;
    const outcomes = await race(['push', 'tags'], async () => {
      await (await Product.findByPk(1)).destroy();
      await Product.destroy({ where: {} });
    });
    expect(listCodes(outcomes)).to.have.members(['ok', 'OWNER_NOT_FOUND']);
    expect(await shop.rows()).to.deep.equal([]);
    expect(
      await select(sequelize, 'SELECT model_id FROM content_revisions'),
    ).to.deep.equal([]);
  });
});

eachDatabase('a write and a field change that overlap', (database) => {
  let writer, changer;
  beforeEach(async () => {
    writer = await openShop(database, FIELDS, { owners: 2 });
    changer = defineShop(database.connect(), FIELDS);
    await writer.store.of(2).set('size', '2');
  });

  it('convert the write that began first', async () => {
    const held = holdNextWrite(writer.contents);
    const writing = writer.bag.set('size', '01');
    await held.reached;
    const waiting = nextStatement(changer.sequelize, LOCKING);
    const changing = changer.store.change('size', 'number', {
      convert: (text) => Number(text) + 10,
    });
    await waiting;
    held.release();
    await Promise.all([writing, changing]);
    expect(await writer.bag.get('size')).to.equal(11);
  });

  it('judge the write that began second by the new field', async () => {
    const [reached, waiting] = [
      signal(),
      nextStatement(writer.sequelize, LOCKING),
    ];
    const convert = async (text) => {
      reached.send();
      await waiting;
      return Number(text);
    };
    const changing = changer.store.change('size', 'number', { convert });
    await reached.sent;
    await Promise.all([
      failure(writer.bag.set('size', 'large'), 'INVALID_VALUE'),
      changing,
    ]);
    await expectSound(changer.contents);
  });
});
