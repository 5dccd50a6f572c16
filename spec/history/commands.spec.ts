import { randomUUID } from 'node:crypto';
import KeyvRedis from '@keyv/redis';
import { expect } from 'chai';
import Keyv from 'keyv';
import range from 'lodash/range';
import { cli } from '../cli/support';
import { eachDatabase, hasServers, REDIS } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { fileOf } from '../import-export/support';

const FIELDS = {
  port: 'number',
  tags: 'array',
  pin: { format: 'string', hidden: true },
};

eachDatabase('the commands for the history', (database) => {
  it('show it, add to it, restore it and prune it', async () => {
    const { bag, sequelize } = await openShop(database, FIELDS, {
      attach: { history: { days: 7 } },
    });
    const run = (args) => cli(args, { env: { DATABASE_URL: database.url } });
    const owner = '--model Product --id 1';
    const tags = range(100).map(String);
    await bag.update({ port: 1, pin: 'hush' }, { actor: 'ann' });
    await bag.set('tags', tags);
    await bag.push('tags', '\u009b');
    await run(`set port 2 ${owner}`);

    const { out } = await run(`history ${owner}`);
    const lines = out.replace(/\d{4}-\S+Z/g, 'TIME').split('\n');
    expect(lines.slice(0, 3)).to.deep.equal([
      'revision 4  TIME',
      '  port: 1 -> 2',
      'revision 3  TIME',
    ]);
    expect(lines[3]).to.match(/^ {2}tags: ….*"99"] -> ….*"99","\\u009b"]$/);
    expect(lines.slice(6)).to.deep.equal([
      'revision 1  TIME  by "ann"',
      '  port: (unset) -> 1',
      '  pin: (secret)',
      '',
    ]);
    const json = await run(`history ${owner} --json --before 3 --limit 1`);
    expect(JSON.parse(json.out).map(({ changes }) => changes)).to.deep.equal([
      [{ path: 'tags', newValue: tags }],
    ]);
    expect((await run(`history ${owner} --limit many`)).code).to.equal(2);

    await run(`restore 1 tags ${owner}`);
    expect(await bag.all()).to.deep.equal({ port: 2 });
    await sequelize.query(
      'UPDATE content_revisions_history SET written_at = 0 WHERE content_type_id = 0 AND revision < 4',
    );
    expect((await run('prune-history')).err).to.include('Removed 3 revisions');
    const refused = await run(`restore 1 ${owner}`);
    expect(refused.code).to.equal(1);
    expect(refused.err).to.include('pruned');
  });
});

eachDatabase('clearCache', (database) => {
  it('makes every process forget what plain SQL has changed, and leaves other keys alone', async () => {
    const [namespace, memory] = [randomUUID(), new Map()];
    const caches = range(2).map(
      () =>
        new Keyv({
          store: hasServers ? new KeyvRedis(REDIS) : memory,
          namespace,
        }),
    );
    const [first, second] = caches.map((store) => ({
      engine: { cache: { store, timeout: 5000 } },
    }));
    try {
      const { bag, sequelize, contents } = await openShop(
        database,
        FIELDS,
        first,
      );
      const other = defineShop(database.connect(), {}, second);
      // The other process doesn't attach this store.
      const app = contents.settings('app');
      await app.store.define({ port: 'number' });
      await caches[0].set('session', 'kept', 60_000);
      await bag.set('port', 1);
      await app.set('port', 1);
      const ports = async () => [await bag.get('port'), await app.get('port')];
      const setAll = (port, transaction?) =>
        sequelize.query(`UPDATE contents SET value = '${port}'`, {
          transaction,
        });

      await ports();
      await setAll(2);
      expect(await ports()).to.deep.equal([1, 1]);
      await other.contents.clearCache();
      expect(await ports()).to.deep.equal([2, 2]);

      await sequelize.transaction(async (transaction) => {
        await setAll(3, transaction);
        await contents.clearCache({ transaction });
        expect(await ports()).to.deep.equal([2, 2]);
      });
      expect(await ports()).to.deep.equal([3, 3]);

      await setAll(4);
      const env = { DATABASE_URL: database.url };
      expect((await cli('clear-cache', { env })).err).to.include('--config');
      globalThis.cachedContents = other.contents;
      const config = fileOf(
        'config.js',
        'module.exports = globalThis.cachedContents',
      );
      expect((await cli(['clear-cache', '--config', config])).code).to.equal(0);
      expect(await ports()).to.deep.equal([4, 4]);
      expect(await caches[0].get('session')).to.equal('kept');

      contents.on('error', () => undefined);
      // It stays down, or the engine's next attempt would connect again after the test.
      caches[0].set = () => Promise.reject(new Error('down'));
      await failure(contents.clearCache(), /may still hold old values/);
    } finally {
      delete globalThis.cachedContents;
      await caches[0].clear();
      for (const cache of caches) await cache.disconnect();
    }
  });
});
