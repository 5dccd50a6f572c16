import { expect } from 'chai';
import range from 'lodash/range';
import { eachDatabase } from '../support/databases';
import { select } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import {
  expectOneHistory,
  expectOneWinner,
  expectSound,
  MIX_FIELDS,
} from './support/history';
import { tally } from './support/tally';
import { workersFor } from './support/workers';

const SCALE = Number(process.env.TEST_SCALE ?? 1);

eachDatabase('eight processes', (database) => {
  it('mix increment, push, update and replace into one history', async function () {
    this.timeout(240_000 * SCALE);
    const { store, contents } = await openShop(database, MIX_FIELDS, {
      owners: 3,
    });
    const workers = await workersFor(database, 8, MIX_FIELDS);
    await expectOneHistory(database.name, workers, store, {
      owners: 3,
      writes: 15 * SCALE,
    });
    await expectSound(contents);
  });

  if (database.name === 'sqlite') {
    it('do the same with a write-ahead log', async () => {
      const { store, sequelize } = await openShop(database, MIX_FIELDS, {
        owners: 2,
      });
      expect(
        await select(sequelize, 'PRAGMA journal_mode = WAL'),
      ).to.deep.equal([{ journal_mode: 'wal' }]);
      const workers = await workersFor(database, 8, MIX_FIELDS);
      await expectOneHistory(database.name, workers, store, {
        owners: 2,
        writes: 10,
      });
    });
  }

  it('have exactly one winner for each ifRevision, 0 included', async () => {
    const { bag } = await openShop(database, MIX_FIELDS);
    await expectOneWinner(
      database.name,
      await workersFor(database, 8, MIX_FIELDS),
      bag,
      4,
    );
  });

  it('make first writes while others that are refused roll theirs back', async () => {
    const { store, rows } = await openShop(database, MIX_FIELDS, { owners: 4 });
    const workers = await workersFor(database, 8, MIX_FIELDS);
    for (const id of range(1, 5)) {
      const outcomes = await Promise.all(
        workers.map((worker, index) =>
          worker.run('callBag', id, 'increment', index % 2 ? 'count' : 'list'),
        ),
      );
      expect(outcomes.map(({ code }) => code)).to.deep.equal(
        workers.map((_, index) => (index % 2 ? undefined : 'INVALID_VALUE')),
      );
      expect(await store.of(id).snapshot()).to.deep.include({
        content: { count: 4 },
        revision: 4,
      });
    }
    expect(await rows()).to.have.length(4);
    tally(database.name, 'racing writes', 32);
  });

  it('each write the same owners whole with setMany, in any order', async () => {
    const { store } = await openShop(database, MIX_FIELDS, { owners: 40 });
    const workers = await workersFor(database, 8, MIX_FIELDS);
    const listEntries = (count) =>
      range(40).map((index) => [1 + ((index + 5 * count) % 40), { count }]);
    const outcomes = await Promise.all(
      workers.map((worker, index) =>
        worker.run('callStore', 'setMany', listEntries(index)),
      ),
    );
    expect(outcomes.filter(({ code }) => code)).to.deep.equal([]);
    const { count } = await store.of(1).all();
    expect(await store.count({ filter: { count } })).to.equal(40);
    expect(await store.of(40).revision()).to.equal(8);
    tally(database.name, 'racing writes', 8);
  });

  it('run migrate() at once, on an empty database and then with a new field', async () => {
    const sequelize = await database.open();
    for (const [fields, types] of [
      [MIX_FIELDS, 5],
      [{ ...MIX_FIELDS, extra: 'string' }, 6],
    ]) {
      const workers = await workersFor(database, 8, fields);
      await Promise.all(workers.map((worker) => worker.run('migrate')));
      expect(
        await select(sequelize, 'SELECT id FROM content_types'),
      ).to.have.length(types);
    }
    expect(
      await select(sequelize, 'SELECT id FROM content_meta'),
    ).to.have.length(1);
    await expectSound(defineShop(sequelize, {}).contents);
  });
});
