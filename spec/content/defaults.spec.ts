import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

const UI = {
  format: 'object',
  children: {
    theme: { format: 'string', default: 'light' },
    rows: { format: 'number', default: 20 },
  },
};

eachDatabase('defaults', (database) => {
  it('merge at every depth, come back on reset, and are never shared', async () => {
    const { bag, nested } = await openShop(database, {
      ui: UI,
      tags: { format: 'array', default: ['elm'] },
      since: { format: 'datetime', default: new Date(0) },
    });
    await bag.set('ui.theme', 'dark');
    (await bag.get('tags')).push('oak');
    const content = {
      ui: { theme: 'dark', rows: 20 },
      tags: ['elm'],
      since: new Date(0),
    };
    expect(await bag.all()).to.deep.equal(content);
    expect((await nested())[0].content).to.deep.equal(content);
    await bag.reset('ui');
    expect(await bag.get('ui.theme', { fallback: 'blue' })).to.equal('light');
  });

  it(`of an object override its children's, so that static config can be one`, async () => {
    const { bag, store } = await openShop(database, {
      ui: { ...UI, default: { rows: 50 } },
      extra: { ...UI, nullable: true, default: null },
    });
    expect(await bag.all()).to.deep.equal({
      ui: { theme: 'light', rows: 50 },
      extra: null,
    });
    await bag.set('extra.rows', 1);
    expect(await bag.get('extra')).to.deep.equal({ theme: 'light', rows: 1 });
    await failure(
      store.define({ ui: { ...UI, default: { columns: 1 } } }),
      'INVALID_FIELD',
    );
  });

  it('must pass their own format and rules', async () => {
    const { store } = await openShop(database, {});
    for (const a of [
      { format: 'number', default: '1' },
      { format: 'number', default: null },
      { format: 'number', default: 1, rules: { minimum: 2 } },
      { format: 'array', default: ['x'], rules: { items: { enum: ['s'] } } },
      {
        format: 'object',
        default: {},
        rules: { required: ['b'] },
        children: { b: 'string' },
      },
      { format: 'string', default: 'hunter2', encrypted: true },
    ]) {
      expect(
        (await failure(store.define({ a }), 'INVALID_FIELD')).message,
      ).to.include('default');
    }
    expect(await store.fields()).to.deep.equal({});
  });

  it('take no row with storeDefaults: false', async () => {
    const { bag, rows } = await openShop(
      database,
      { ui: UI },
      { attach: { storeDefaults: false } },
    );
    await bag.update({ ui: { theme: 'dark', rows: 20 } });
    expect((await rows()).map(({ value }) => value)).to.deep.equal(['dark']);
    await bag.set('ui.theme', 'light');
    expect(await rows()).to.deep.equal([]);
  });

  it('and allowed values can be computed for each owner', async () => {
    const computed = {
      shout: ({ owner }) => owner.name.toUpperCase(),
      groups: async ({ id }) => ['all', `g${id}`],
      slow: async () => 'x',
    };
    const fields = {
      nick: { format: 'string', defaultFrom: 'shout' },
      group: { format: 'string', enumFrom: 'groups' },
      groups: { format: 'array', enumFrom: 'groups' },
    };
    const { bag, store, nested } = await openShop(database, fields, {
      owners: 2,
      engine: { computed },
    });
    await bag.set('group', 'g1');
    expect(
      (await failure(store.of(2).set('groups', ['all', 'g1']), 'INVALID_VALUE'))
        .errors[0],
    ).to.include({ path: 'groups.1', message: 'must be one of "all", "g2"' });
    expect(await bag.all()).to.deep.equal({ nick: 'P1', group: 'g1' });
    expect((await nested())[1].content).to.deep.equal({ nick: 'P2' });
    expect(await store.findNested()).to.deep.equal(await nested());

    const { nick, group, groups } = await bag.fields();
    expect([
      nick.default,
      group.rules.enum,
      groups.rules.items.enum,
    ]).to.deep.equal(['P1', ['all', 'g1'], ['all', 'g1']]);
    await store.define({ late: { format: 'string', defaultFrom: 'slow' } });
    await failure(bag.get('late'), 'INVALID_OPTION');
  });
});
