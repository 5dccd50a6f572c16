import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { failure, select } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  nick: 'string',
  age: 'string',
  home: {
    format: 'object',
    nullable: true,
    children: { city: 'string', tags: 'array' },
  },
};

eachDatabase('changing fields', (database) => {
  let shop, store;
  const all = async (path) =>
    Promise.all([1, 2, 3].map((id) => store.of(id).get(path)));
  beforeEach(async () => {
    ({ store } = shop = await openShop(database, FIELDS, { owners: 3 }));
    await store.setMany([
      [1, { nick: 'Al', age: '30', home: { city: 'Oslo', tags: ['a', 'b'] } }],
      [2, { nick: 'Bo', age: '4.50', home: null }],
    ]);
  });

  it('renames and moves, and rewrites no values', async () => {
    const rows = () =>
      select(
        shop.sequelize,
        'SELECT * FROM contents WHERE position >= 0 ORDER BY id',
      );
    const before = await rows();
    await store.rename('nick', 'alias');
    await store.rename('alias', 'home.alias');
    expect(await all('home.alias')).to.deep.equal(['Al', 'Bo', undefined]);
    expect(await rows()).to.deep.equal(before);
    expect((await shop.contents.check()).findings).to.deep.equal([]);
    await failure(store.rename('age', 'home.city'), 'FIELD_CONFLICT');
    for (const [from, to] of [
      ['home', 'home.inner'],
      ['home', 'age.home'],
      ['age', 'Age'],
      ['age', ''],
    ])
      await failure(store.rename(from, to), 'INVALID_FIELD');
  });

  it('reveals nothing by adding a child to a hidden object, or moving one out', async () => {
    await store.define({ home: { ...FIELDS.home, hidden: true } });
    await store.define({
      home: { format: 'object', children: { zip: 'string' } },
    });
    await store.rename('home.city', 'city');
    expect(await shop.bag.all()).to.deep.equal({ nick: 'Al', age: '30' });
  });

  it('refuses a misspelt guard', async () => {
    for (const call of [
      () => store.drop('nick', { dryrun: true }),
      () => store.change('age', 'number', { dry_run: true }),
      () => shop.bag.set('nick', 'x', { ifrevision: 0 }),
      () => store.findNested({ filters: {} }),
    ])
      await failure(call, 'INVALID_OPTION');
    expect(await shop.bag.all()).to.include({ nick: 'Al', age: '30' });
  });

  it('refuses to drop digits', async () => {
    for (const age of [
      '9007199254740993',
      '0.10000000000000000001',
      '1.00000000000000000001e2',
    ]) {
      await shop.bag.set('age', age);
      expect(
        (await failure(store.change('age', 'number'), 'FIELD_CONFLICT'))
          .message,
      ).to.include('more digits');
    }
  });

  it('reorders siblings', async () => {
    await store.reorder(['home', 'nick']);
    await shop.contents.migrate();
    expect(Object.keys(await shop.bag.all())).to.deep.equal([
      'home',
      'age',
      'nick',
    ]);
    await failure(store.reorder(['nick', 'home.city']), 'INVALID_OPTION');
  });

  it('changes the format, with no convert where the values spell it', async () => {
    expect(await store.change('age', 'number')).to.deep.equal({
      values: 2,
      changed: 2,
      failed: 0,
      failures: [],
    });
    expect(await all('age')).to.deep.equal([30, 4.5, undefined]);
    await store.change('age', { format: 'array', items: 'number' });
    expect(await all('age')).to.deep.equal([[30], [4.5], undefined]);
    await store.change('age', 'string');
    await store.change('home.tags', { format: 'string', cast: 'json' });
    expect(await shop.bag.snapshot()).to.deep.include({
      content: {
        nick: 'Al',
        age: '30',
        home: { city: 'Oslo', tags: ['a', 'b'] },
      },
      revision: 5,
    });
    expect((await shop.contents.check()).findings).to.deep.equal([]);
  });

  it('turns encryption on and off', async () => {
    await store.change('home.tags', { format: 'array', encrypted: true });
    expect(
      (await shop.rows()).filter(({ value }) => value?.startsWith('enc:')),
    ).to.have.length(2);
    expect(await shop.bag.get('home.tags')).to.deep.equal(['a', 'b']);
    await store.change('home.tags', 'array');
    expect((await shop.bag.all()).home.tags).to.deep.equal(['a', 'b']);
  });

  it('converts: to rewrite, to unset, or into an object', async () => {
    const report = await store.change('nick', 'string', {
      convert: async (nick, { id }) => (id === '1' ? nick.toUpperCase() : nick),
    });
    expect(report).to.include({ values: 2, changed: 1 });
    await store.change('age', 'string', {
      convert: (age) => (age === '30' ? undefined : age),
    });
    await store.change(
      'nick',
      { format: 'object', children: { first: 'string', size: 'number' } },
      { convert: (nick) => ({ first: nick[0], size: nick.length }) },
    );
    expect(await all('nick')).to.deep.equal([
      { first: 'A', size: 2 },
      { first: 'B', size: 2 },
      undefined,
    ]);
    expect(await all('age')).to.deep.equal([undefined, '4.50', undefined]);
    expect((await shop.contents.check()).findings).to.deep.equal([]);
  });

  it(`is all or nothing, also in a caller's transaction, and a dry run says who would fail`, async () => {
    const before = [await shop.rows(), await store.fields()];
    const field = { format: 'number', rules: { type: 'integer' } };
    const report = await store.change('age', field, { dryRun: true });
    expect(report).to.deep.equal({
      values: 2,
      changed: 1,
      failed: 1,
      failures: [
        {
          code: 'INVALID_VALUE',
          id: '2',
          path: 'age',
          message: 'must be integer',
        },
      ],
    });
    expect(
      (await failure(store.change('age', field), 'FIELD_CONFLICT')).message,
    ).to.include('owner 2');
    await shop.sequelize.transaction(async (transaction) => {
      await failure(
        store.change('age', field, { transaction }),
        'FIELD_CONFLICT',
      );
      await failure(
        store.change('nick', 'string', {
          transaction,
          convert: (nick) => (nick === 'Al' ? 'x' : expect.fail()),
        }),
        'FIELD_CONFLICT',
      );
    });
    await failure(store.change('home.tags', 'string'), 'FIELD_CONFLICT');
    await failure(store.change('home', 'string'), 'INVALID_FIELD');
    expect([await shop.rows(), await store.fields()]).to.deep.equal(before);
  });

  it('works in batches, and reports progress', async () => {
    const many = shop.contents.attach('Many');
    await many.define({ n: 'string' });
    await many.setMany(
      Array.from({ length: 4500 }, (_, n) => [n, { n: `${n}.0` }]),
    );
    const seen = [];
    await many.change('n', 'number', {
      onProgress: (progress) => seen.push(progress),
    });
    expect(seen.map(({ phase }) => phase)).to.deep.equal([
      'check',
      'check',
      'check',
      'write',
      'write',
      'write',
    ]);
    expect(seen.at(-1)).to.include({ done: 4500, total: 4500 });
    expect(
      (await shop.rows()).filter(({ value }) => value?.endsWith('.0')),
    ).to.deep.equal([]);
  });

  it('is never done by define or migrate, which name the call that does it', async () => {
    const before = await shop.rows();
    for (const fields of [
      { age: 'number' },
      { nick: 'array' },
      { nick: { format: 'string', encrypted: true } },
      { nick: { format: 'string', rules: { maxLength: 1 } } },
      { home: 'object' },
    ]) {
      expect(
        (
          await failure(
            defineShop(database.connect(), fields).contents.migrate(),
            'FIELD_CONFLICT',
          )
        ).message,
      ).to.include('change(');
    }
    await store.define({ nick: { format: 'string', rules: { maxLength: 2 } } });
    expect(await shop.rows()).to.deep.equal(before);
  });

  it(`keeps an object's rules true when a child goes`, async () => {
    await store.define({
      home: { format: 'object', nullable: true, rules: { required: ['city'] } },
    });
    await failure(store.drop('home.city'), 'FIELD_CONFLICT');
    await failure(store.rename('home.city', 'home.town'), 'FIELD_CONFLICT');
    await failure(store.rename('nick', 'home.nick'), 'FIELD_CONFLICT');
  });

  it('drops a field with its children and values, and lists those no longer declared', async () => {
    const later = defineShop(database.connect(), {
      age: 'string',
      home: { ...FIELDS.home, children: { city: 'string' } },
    });
    await later.contents.migrate();
    expect(await later.store.undeclared()).to.deep.equal(['nick', 'home.tags']);
    expect(await store.drop('home', { dryRun: true })).to.deep.equal({
      fields: 3,
      values: 4,
    });
    expect(await store.drop('home')).to.deep.equal({ fields: 3, values: 4 });
    expect(await shop.bag.snapshot()).to.deep.include({
      content: { nick: 'Al', age: '30' },
      revision: 2,
    });
    await failure(store.drop('home'), 'UNKNOWN_PATH');
  });
});
