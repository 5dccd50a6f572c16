import { expect } from 'chai';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { serve } from '../http/support';
import { failure } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIRST = {
  title: 'string',
  box: { format: 'object', children: { width: 'number' } },
};
const UNSAVED = /is declared in the code, but is not in the database yet/;

eachDatabase('declared fields that migrate() has not saved', (database) => {
  let old;
  beforeEach(async () => {
    old = await openShop(database, FIRST);
    await old.bag.update({ title: 'mug', box: { width: 1 } });
  });

  it('fail each read that would lack their defaults, until another process saves them', async () => {
    const fields = {
      ...FIRST,
      box: {
        format: 'object',
        children: {
          width: 'number',
          colour: { format: 'string', default: 'red' },
        },
      },
    };
    const { store, bag, nested, contents } = defineShop(
      database.connect(),
      fields,
    );
    const site = contents.settings('site', { fields: { name: 'string' } });
    for (const read of [
      () => bag.all(),
      () => bag.get('box'),
      () => bag.snapshot(),
      () => bag.fields(),
      () => bag.modify((content) => content),
      () => nested(),
      () => store.findNested(),
      () => store.count({ search: 'red' }),
      () => store.fields(),
      () => store.jsonSchema(),
      () => site.all(),
    ])
      expect((await failure(read, UNSAVED)).code).to.equal('NOT_MIGRATED');
    await failure(bag.get('box.colour'), 'UNKNOWN_PATH');
    await bag.set('title', 'cup');
    expect(await bag.get('title')).to.equal('cup');
    expect(await store.count({ filter: { title: 'cup' } })).to.equal(1);

    await defineShop(database.connect(), fields).contents.migrate();
    expect(await bag.get('box')).to.deep.equal({ width: 1, colour: 'red' });
    await old.store.drop('box.colour');
    expect(await bag.get('box')).to.deep.equal({ width: 1 });
  });

  it('leave a read alone that is right without them', async () => {
    const { bag } = defineShop(database.connect(), {
      ...FIRST,
      note: 'string',
    });
    expect(await bag.all()).to.deep.equal(await old.bag.all());
    await failure(bag.fields(), UNSAVED);
    old.contents.attach('Product', {
      fields: { on: { format: 'boolean', default: true } },
    });
    await failure(old.bag.all(), UNSAVED);
  });

  it('stop only the routes that describe the fields, if they have no default', async () => {
    const { store } = defineShop(database.connect(), {
      ...FIRST,
      note: 'string',
    });
    const errors = [];
    const api = await serve(
      { store },
      { onError: ({ code }) => errors.push(code) },
    );
    const content = { title: 'cup', box: { width: 1 } };
    const written = await api.send('PATCH', '/store/1', { content });
    expect(written.body).to.deep.equal({ content });
    expect((await api.get('/store')).body.items).to.deep.equal([
      { id: '1', content },
    ]);
    for (const path of ['/_fields/store', '/_openapi/store', '/_ui/store/1'])
      await api.get(path);
    expect(errors).to.deep.equal(Array(3).fill('NOT_MIGRATED'));
  });

  it(`don't stop a store whose field is held back by a tenant's`, async () => {
    await old.contents.attach('Deal').tenant(1).define({ region: 'string' });
    const fields = {
      region: { format: 'string', default: 'uk' },
      open: { format: 'boolean', default: true },
    };
    const [first, second] = [1, 2].map(() =>
      createContents(database.connect()),
    );
    first.attach('Deal', { fields });
    const deal = second.attach('Deal', { fields }).of(1);
    await failure(deal.all(), /Deal.open: is declared/);
    await failure(first.migrate(), 'FIELD_CONFLICT');
    expect(await deal.all()).to.deep.equal({ open: true });
  });
});
