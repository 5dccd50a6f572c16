import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { fakeBag } from '../../lib/testing';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop, pathsOf } from '../support/shop';

eachDatabase('locks', (database) => {
  it('refuse each write that would change the field or a child, and no other', async () => {
    const plan = {
      format: 'object',
      children: { seats: { format: 'number', default: 1 }, tags: 'array' },
    };
    const { bag, store, contents, rows } = await openShop(database, {
      name: 'string',
      account: { format: 'object', nullable: true, children: { plan } },
    });
    await bag.set('account.plan.tags', ['a']);
    await store.lock('account.plan');
    await contents.migrate();
    for (const write of [
      () => bag.set('account.plan.seats', 2),
      () => bag.increment('account.plan.seats'),
      () => bag.push('account.plan.tags', 'b'),
      () => bag.set('account', null),
      () => bag.replace({ name: 'x' }),
      () => bag.reset(),
      () => store.setMany([[1, { account: { plan: { tags: [] } } }]]),
      () => store.create({ content: { 'account.plan.seats': 2 } }),
    ]) {
      expect(pathsOf(await failure(write, 'LOCKED'))).to.deep.equal([
        'account.plan',
      ]);
    }
    await bag.replace({ ...(await bag.all()), name: 'x' });
    expect((await rows()).map(({ value }) => value)).to.deep.equal(['x', 'a']);
    await store.unlock('account.plan');
    expect(await bag.increment('account.plan.seats')).to.equal(2);
  });
});

eachDatabase('tenants', (database) => {
  let shop, store, one, two;
  beforeEach(async () => {
    const fields = {
      motto: 'string',
      office: {
        format: 'object',
        displayName: 'Office',
        children: { room: 'number' },
      },
    };
    ({ store } = shop = await openShop(database, fields, {
      owners: 0,
      attributes: { school: { type: DataTypes.STRING, field: 'school_id' } },
      attach: { tenantKey: 'school' },
    }));
    [one, two] = [store.tenant('a'), store.tenant('A')];
    await one.define({
      house: { format: 'string', default: 'red' },
      office: { format: 'object', children: { wing: 'string' } },
    });
    await two.define({ house: 'number', only_two: 'string' });
    await one.create({ content: { motto: 'one', office: { wing: 'east' } } });
    await two.create({ content: { motto: 'two', house: 2 } });
  });

  it('give an owner the shared fields and its own', async () => {
    const contents = [
      { motto: 'one', office: { wing: 'east' }, house: 'red' },
      { motto: 'two', house: 2 },
    ];
    expect([await store.of(1).all(), await store.of(2).all()]).to.deep.equal(
      contents,
    );
    for (const options of [{}, { attributes: ['id'] }]) {
      expect(
        (await shop.nested(options)).map(({ content }) => content),
      ).to.deep.equal(contents);
      expect(await store.findNested(options)).to.deep.equal(
        await shop.nested(options),
      );
    }
    expect(
      [
        await store.fields(),
        await one.fields(),
        await store.of(2).fields(),
      ].map(Object.keys),
    ).to.deep.equal([
      ['motto', 'office'],
      ['motto', 'office', 'house'],
      ['motto', 'office', 'house', 'only_two'],
    ]);
  });

  it(`keep one from reading, writing or learning of another's`, async () => {
    const messages = [];
    for (const id of [2, 3]) {
      for (const call of ['all', 'revision', 'fields', 'reset'])
        messages.push(
          (
            await failure(one.of(id)[call](), 'OWNER_NOT_FOUND')
          ).message.replace(id, ''),
        );
    }
    expect(new Set(messages).size).to.equal(1);
    await failure(store.of(1).set('only_two', 'x'), 'UNKNOWN_PATH');
    await failure(
      one.findNested({ filter: { only_two: 'x' } }),
      'UNKNOWN_PATH',
    );
    await failure(one.drop('only_two'), 'UNKNOWN_PATH');
    await failure(one.create({ school: 'A' }), 'INVALID_OWNER');
    await failure(() => one.tenant('A'), 'INVALID_OPTION');
    await failure(
      shop.Content.create({
        model_id: 1,
        content_type_id: await shop.typeId('only_two'),
        value: 'x',
      }),
      'INVALID_VALUE',
    );

    expect((await one.findNested()).map(({ id }) => id)).to.deep.equal([1]);
    expect([
      await one.count(),
      await shop.Product.count({ where: await one.where({}) }),
      (await one.counts()).get('motto'),
    ]).to.deep.equal([1, 1, 1]);
    for await (const { id } of one.entries()) expect(id).to.equal('1');
  });

  it('keep one from changing what is shared', async () => {
    for (const call of [
      () => one.define({ motto: 'number' }),
      () => one.drop('motto'),
      () => one.lock('motto'),
      () => one.rename('motto', 'b'),
      () => one.change('motto', 'string', { convert: () => '' }),
    ]) {
      expect((await failure(call, 'INVALID_FIELD')).message).to.include(
        'shared by all tenants',
      );
    }
    await failure(store.define({ house: 'string' }), 'FIELD_CONFLICT');
    expect(await store.drop('office')).to.deep.equal({ fields: 3, values: 1 });
  });

  it(`don't follow an owner that moves`, async () => {
    await shop.Product.update({ school: 'a' }, { where: { id: 2 } });
    expect(await one.of(2).all()).to.deep.equal({ motto: 'two', house: 'red' });
    expect(await (await shop.Product.findByPk(2)).getContents()).to.have.length(
      1,
    );
  });
});

eachDatabase('events', (database) => {
  let shop, seen;
  beforeEach(async () => {
    shop = await openShop(database, {
      a: { format: 'number', default: 1 },
      b: { format: 'object', children: { c: 'array' } },
    });
    seen = [];
    shop.contents.on('afterWrite', (event) => seen.push(event));
  });

  it('tell of each path once the write has committed', async () => {
    await shop.sequelize.transaction(async (transaction) => {
      await shop.bag.update(
        { a: 2, b: { c: ['x'] } },
        { transaction, actor: 'admin' },
      );
      expect(seen).to.deep.equal([]);
    });
    await shop.bag.set('a', 2);
    await shop.Content.destroy({ where: { value: '2' } });
    expect(seen[0]).to.deep.include({
      model: 'Product',
      id: '1',
      actor: 'admin',
      revision: 1,
    });
    expect(seen.map(({ changes }) => changes)).to.deep.equal([
      [
        { path: 'a', oldValue: 1, newValue: 2 },
        { path: 'b.c', oldValue: undefined, newValue: ['x'] },
      ],
      [{ path: 'a', oldValue: 2, newValue: 1 }],
    ]);
  });

  it('let a listener veto a write, and tell nothing of it', async () => {
    const stop = shop.contents.on('beforeWrite', async ({ changes }) =>
      expect(changes[0].newValue).to.be.below(5),
    );
    await failure(shop.bag.set('a', 5), /to be below 5/);
    await failure(
      shop.Content.create({
        model_id: 1,
        content_type_id: await shop.typeId('a'),
        value: '5',
      }),
      /to be below 5/,
    );
    expect([seen, await shop.rows()]).to.deep.equal([[], []]);
    stop();
    await shop.bag.set('a', 5);
  });

  it('keep a committed write when a listener throws', async () => {
    const errors = [];
    shop.contents.on('error', ({ message }) => errors.push(message));
    shop.contents.on('afterWrite', () => Promise.reject(new Error('broken')));
    shop.contents.on('afterWrite', async () =>
      errors.push(await shop.bag.get('a')),
    );
    expect(await shop.bag.set('a', 7)).to.equal(1);
    expect(errors).to.deep.equal(['broken', 7]);
  });

  it('tell of reads and of changed fields', async () => {
    for (const event of ['read', 'fieldsChanged'])
      shop.contents.on(event, (payload) => seen.push(payload));
    await shop.bag.get('a');
    await shop.nested();
    await shop.store.findNested();
    await shop.store.rename('a', 'b.a');
    const read = { model: 'Product', id: '1' };
    expect(seen).to.deep.equal([
      { ...read, path: 'a' },
      read,
      read,
      {
        model: 'Product',
        tenant: '',
        paths: ['a', 'b.a'],
        kind: 'rename',
        actor: undefined,
      },
    ]);
    await failure(
      () => shop.contents.on('written', () => {}),
      'INVALID_OPTION',
    );
  });
});

describe('fakeBag', () => {
  const fields = {
    port: {
      format: 'number',
      default: 25,
      rules: { maximum: 65535 },
      validator: 'notOwn',
    },
    plan: { format: 'string', locked: true },
    password: { format: 'string', encrypted: true },
  };
  const validators = { notOwn: (value, { owner }) => value !== owner.port };

  it('reads, writes and validates as the real one, with no database', async () => {
    const bag = fakeBag({
      fields,
      validators,
      owner: { port: 80 },
      content: { plan: 'pro' },
    });
    await Promise.all([
      bag.increment('port'),
      bag.increment('port'),
      bag.set('password', 'x'),
    ]);
    expect(await bag.snapshot()).to.deep.equal({
      content: { port: 27, plan: 'pro' },
      revision: 3,
      stored: ['port', 'plan', 'password'],
    });
    expect(await bag.get('password')).to.equal('x');
    for (const port of ['1', 80, 1e6])
      await failure(bag.set('port', port), 'INVALID_VALUE');
    await failure(bag.set('plan', 'free'), 'LOCKED');
    await failure(bag.set('port', 1, { ifRevision: 0 }), 'REVISION_CONFLICT');
    await failure(
      () => fakeBag({ fields, validators, content: { port: 1e6 } }),
      'INVALID_VALUE',
    );
    await failure(() => fakeBag({ fields }), 'NOT_REGISTERED');
  });
});
