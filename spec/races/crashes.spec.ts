import { expect } from 'chai';
import range from 'lodash/range';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { defineShop, KEYS, openShop } from '../support/shop';
import { expectSound } from './support/history';
import { tally } from './support/tally';
import { workersFor } from './support/workers';

// Several statements' worth, and more than SQLite's page cache, so that uncommitted pages reach its file.
const IDS = range(1, 601);
const getNote = (prefix, id) => `${prefix}${id}`.padEnd(4000, '.');
const listEntries = (prefix) =>
  IDS.map((id) => [id, { note: getNote(prefix, id) }]);
const SAVES = /^INSERT INTO .contents/;

eachDatabase('after SIGKILL', (database) => {
  async function open(fields) {
    const shop = await openShop(database, fields, { owners: IDS.length });
    await shop.store.setMany(listEntries('old'));
    return shop;
  }

  async function killDuring(keys, [pattern, count], ...call) {
    const [worker] = await workersFor(database, 1, {}, { engine: { keys } });
    await worker.run('dieAfter', pattern, count);
    await failure(worker.run(...call), /ended with SIGKILL/);
    expect(await worker.ended).to.equal('SIGKILL');
    tally(database.name, 'kills');
  }

  async function expectNotes({ store, contents }, expected) {
    const found = await store.findNested({ reveal: true, order: ['id'] });
    expect(found.map(({ content }) => content.note)).to.deep.equal(
      IDS.map(expected),
    );
    await expectSound(contents);
    tally(database.name, 'values read back after a kill', found.length);
  }

  it('setMany has written no owner, or all', async () => {
    const shop = await open({ note: 'string' });
    await killDuring(
      KEYS,
      [SAVES, 2],
      'callStore',
      'setMany',
      listEntries('new'),
    );
    await expectNotes(shop, (id) => getNote('old', id));
    await killDuring(
      KEYS,
      [/^COMMIT/, 1],
      'callStore',
      'setMany',
      listEntries('new'),
    );
    await expectNotes(shop, (id) => getNote('new', id));
    expect(await shop.bag.set('note', 'next')).to.equal(3);
  });

  it('the history has an entry for each write, and for no other', async () => {
    const { bag, sequelize } = await openShop(
      database,
      { note: 'string' },
      { attach: { history: true } },
    );
    await bag.set('note', 'old');
    for (const [point, notes] of [
      [SAVES, ['old']],
      [/^INSERT INTO .content_revisions_history/, ['old']],
      [/^COMMIT/, ['new', 'old']],
    ]) {
      await killDuring(KEYS, [point, 1], 'callBag', 1, 'set', 'note', 'new');
      expect(await bag.get('note')).to.equal(notes[0]);
      expect(await bag.revision()).to.equal(notes.length);
      expect(
        (await bag.history()).map(({ changes }) => changes[0].newValue),
      ).to.deep.equal(notes);
      expect(
        await select(
          sequelize,
          'SELECT DISTINCT revision FROM content_revisions_history',
        ),
      ).to.have.length(notes.length);
    }
  });

  it('change has left the old field with its values, or the new', async () => {
    const shop = await open({ note: 'string' });
    const call = [
      'callStore',
      'change',
      'note',
      { format: 'array', encrypted: true },
    ];
    await killDuring(KEYS, [SAVES, 2], ...call);
    await expectNotes(shop, (id) => getNote('old', id));
    await killDuring(KEYS, [/^COMMIT/, 1], ...call);
    await expectNotes(shop, (id) => [getNote('old', id)]);
  });

  it('rotateKeys has left every secret readable, and goes on where it stopped', async () => {
    await open({ note: { format: 'string', encrypted: true } });
    const keys = [{ id: 'k2', key: Buffer.alloc(32, 2) }, ...KEYS];
    const withKeys = (some) =>
      defineShop(database.connect(), {}, { engine: { keys: some } });
    const shop = withKeys(keys);
    for (const point of [
      [SAVES, 2],
      [/^COMMIT/, 1],
    ]) {
      await killDuring(keys, point, 'rotateKeys');
      await expectNotes(shop, (id) => getNote('old', id));
    }
    expect((await shop.contents.rotateKeys()).rotated).to.be.within(
      1,
      IDS.length - 1,
    );
    await expectNotes(withKeys(keys.slice(0, 1)), (id) => getNote('old', id));
  });
});
