import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { exportContent, includeContents, toNested } from '../../lib';
import { serve } from '../http/support';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  nick: 'string',
  box: {
    format: 'object',
    rules: { required: ['size'] },
    children: { size: { format: 'number', default: 1 }, label: 'string' },
  },
  token: { format: 'string', encrypted: true },
};
const SOUND = { nick: 'a', box: { size: 5 } };

eachDatabase('a damaged value', (database) => {
  let shop, store, reported;
  const summary = (owners) =>
    owners.map(({ content, damagedContent }) => [
      content,
      damagedContent?.map(({ path }) => path),
    ]);

  beforeEach(async () => {
    shop = await openShop(database, FIELDS, { owners: 2 });
    ({ store } = shop);
    await store.setMany([
      [1, { nick: 'b', box: { size: 7 }, token: 'hunter2' }],
      [2, SOUND],
    ]);
    await shop.sequelize.query(
      `UPDATE contents SET value = 'oops' WHERE value = '7'`,
    );
    reported = [];
    shop.contents.on('error', ({ code }) => reported.push(code));
  });

  it('is left out of each kind of list, which names it', async () => {
    const records = await shop.Product.findAll({
      include: includeContents(),
      order: ['id'],
    });
    const entries = [];
    for await (const entry of store.entries()) entries.push(entry);
    for (const owners of [
      await store.findNested(),
      entries,
      toNested(records),
      toNested({ rows: records }).rows,
    ]) {
      expect(summary(owners)).to.eql([
        [{ nick: 'b' }, ['box.size']],
        [SOUND, undefined],
      ]);
    }
    expect(reported).to.eql(['DAMAGED_VALUE', 'DAMAGED_VALUE']);
    await failure(store.findNested({ skipDamaged: false }), 'DAMAGED_VALUE');
    await failure(() => toNested(records[0]), 'DAMAGED_VALUE');
  });

  it('may be a secret that was altered, but not one for which the engine has no keys', async () => {
    const keyless = defineShop(shop.sequelize, {}, { engine: { keys: [] } });
    keyless.contents.on('error', () => undefined);
    await failure(
      keyless.store.findNested({ reveal: true }),
      'UNREADABLE_SECRET',
    );
    await shop.sequelize.query(
      `UPDATE contents SET value = 'enc:1:k1:AAAA' WHERE value LIKE 'enc:%'`,
    );
    const [first] = summary(await store.findNested({ reveal: true }));
    expect(first).to.eql([{ nick: 'b' }, ['box.size', 'token']]);
  });

  it('does not stop a write beside it, under the same rules', async () => {
    await shop.bag.set('box.label', 'x');
    expect(summary([await shop.bag.snapshot({ skipDamaged: true })])).to.eql([
      [{ nick: 'b', box: { label: 'x' } }, ['box.size']],
    ]);
  });

  it('is left out of an export, which names it', async () => {
    const damaged = [];
    const onDamaged = ({ id, path }) => damaged.push([id, path]);
    const options = { model: 'Product', format: 'csv', onDamaged };
    expect(await text(exportContent(shop.contents, options))).to.equal(
      'id,nick,box.size,box.label\n1,b,,\n2,a,5,\n',
    );
    expect(damaged).to.eql([['1', 'box.size']]);
  });

  it('is named over HTTP to those who may read it', async () => {
    const api = await serve(
      { open: store, narrow: store },
      { authorize: ({ store, path }) => store === 'open' || path !== 'box' },
    );
    const body = async (path) => (await api.get(path)).body;
    const first = { content: { nick: 'b' }, damaged: ['box.size'] };
    expect(await body('/open/1')).to.eql(first);
    expect((await body('/open')).items[0]).to.eql({ id: '1', ...first });
    expect(await body('/open/1/nick')).to.eql({ value: 'b' });
    expect(await body('/open/1/box')).to.eql({ damaged: ['box.size'] });
    expect(await body('/open/1/box.size')).to.include({
      status: 500,
      code: 'DAMAGED_VALUE',
    });
    for (const path of ['/narrow', '/narrow/1', '/_ui/narrow', '/_ui/narrow/1'])
      expect((await api.get(path)).text).not.to.match(/damaged/i);
  });

  it('is marked on the pages, and the form repairs it', async () => {
    const api = await serve({ store });
    const list = await api.page('/store');
    expect(list.$('thead th').first().text()).to.equal('Id');
    expect(list.$('.sc-badge').text()).to.equal('Damaged: box.size');
    let page = await (await api.page('/store/1')).submit({ 'value:nick': 'c' });
    expect(page.badges('box.size')).to.eql(['Damaged']);
    page = await page.submit({ 'value:box.size': '8' });
    expect(page.badges('box.size')).to.eql([]);
    expect(await shop.bag.all()).to.eql({ nick: 'c', box: { size: 8 } });
  });
});
