import { expect } from 'chai';
import fc from 'fast-check';
import { DataTypes, Sequelize, ValidationError } from 'sequelize';
import {
  ContentError,
  ContentValidationError,
  createContents,
} from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, openShop, pathsOf } from '../support/shop';

const FIELDS = {
  colour: 'string',
  weight: 'number',
  sale: { format: 'boolean', default: true },
  made: { format: 'datetime', nullable: true },
  woods: { format: 'array', nullable: true, default: ['elm'] },
  places: { format: 'array', cast: 'json' },
  mail: {
    format: 'object',
    nullable: true,
    children: { host: 'string', port: { format: 'number', default: 25 } },
  },
};

eachDatabase('a bag', (database) => {
  let shop, bag;
  const stored = () => bag.all({ defaults: false });
  beforeEach(
    async () =>
      ({ bag } = shop = await openShop(database, FIELDS, { owners: 2 })),
  );

  it('keeps falsy values, types, and any text', async () => {
    for (const colour of [
      '',
      'false',
      ' a ',
      `'"\\ $1 $$ :x ? %_ \r\n\t😀 \u2028`,
      'PRAGMA TABLE_INFO',
      'a\x1f2=9\x1f',
    ]) {
      await bag.update({ colour, weight: 0, sale: false });
      expect(await stored()).to.deep.equal({ colour, weight: 0, sale: false });
      const [{ content }] = await shop.store.findNested({ defaults: false });
      expect(content).to.deep.equal({ colour, weight: 0, sale: false });
    }
    await bag.set('weight', -0);
    expect(await bag.get('weight', { fallback: 9 })).to.deep.equal(-0);
  });

  it('tells unset, null and empty apart', async () => {
    expect(await bag.all()).to.deep.equal({
      sale: true,
      woods: ['elm'],
      mail: { port: 25 },
    });
    expect([
      await bag.has('woods'),
      await bag.get('colour'),
      await bag.get('colour', { fallback: 'x' }),
    ]).to.deep.equal([false, undefined, 'x']);
    await bag.update({ made: null, woods: null, mail: null });
    expect(await bag.all()).to.deep.equal({
      sale: true,
      made: null,
      woods: null,
      mail: null,
    });
    expect([
      await bag.has('made'),
      await bag.get('made', { fallback: 1 }),
      await bag.get('mail.port'),
    ]).to.deep.equal([true, null, undefined]);
    await bag.update({ woods: ['oak'] });
    await bag.update({ woods: [], mail: {} });
    expect(await stored()).to.deep.equal({ made: null, woods: [], mail: {} });
    expect((await shop.rows()).map(({ position }) => position)).to.deep.equal([
      0, -1, -1,
    ]);
  });

  it('merges on update, and replaces on set and replace', async () => {
    await bag.update({ colour: 'red', 'mail.port': 1 });
    await bag.update({
      weight: 2,
      colour: undefined,
      mail: { port: 2, host: 'a' },
    });
    expect(await stored()).to.deep.equal({
      colour: 'red',
      weight: 2,
      mail: { host: 'a', port: 2 },
    });
    expect(await shop.rows()).to.have.length(4);
    await bag.set('mail', { host: 'b' });
    expect(await bag.get('mail')).to.deep.equal({ host: 'b', port: 25 });
    await bag.update({ sale: false }, { reset: ['colour'] });
    await bag.reset(['mail', 'weight']);
    expect(await stored()).to.deep.equal({ sale: false });
    await bag.replace({ weight: 3 });
    expect(await stored()).to.deep.equal({ weight: 3 });
    await bag.reset();
    expect(await shop.rows()).to.deep.equal([]);
  });

  it('stores equal datetimes as the same text', async () => {
    await bag.set('made', '2018-08-01T10:23:36+02:00');
    await shop.store.of(2).set('made', new Date('2018-08-01T08:23:36Z'));
    expect((await shop.rows()).map(({ value }) => value)).to.deep.equal([
      '2018-08-01T08:23:36.000Z',
      '2018-08-01T08:23:36.000Z',
    ]);
  });

  it('pushes, pulls and increments, starting from the default', async () => {
    await bag.push('woods', 'oak');
    await bag.push('woods', 'ash');
    await bag.pull('woods', 'elm');
    expect(await bag.increment('mail.port', 2)).to.equal(27);
    expect(await bag.increment('weight')).to.equal(1);
    await bag.set('places', [{ a: 1, b: 2 }, { c: 3 }]);
    await bag.set('places', (await bag.get('places')).reverse());
    expect(await bag.get('places')).to.deep.equal([{ c: 3 }, { a: 1, b: 2 }]);
    await bag.pull('places', { b: 2, a: 1 });
    expect(await stored()).to.deep.equal({
      weight: 1,
      woods: ['oak', 'ash'],
      places: [{ c: 3 }],
      mail: { port: 27 },
    });
    for (const call of [
      () => bag.push('colour', 'x'),
      () => bag.push('woods', 1),
      () => bag.increment('colour'),
      () => bag.increment('weight', '1'),
      () => bag.increment('weight', 2 ** 53),
    ]) {
      await failure(call, 'INVALID_VALUE');
    }
  });

  it('reports every problem with its path, and changes nothing', async () => {
    await bag.set('weight', 1);
    const patch = {
      colour: 'fine',
      weight: 'many',
      sale: null,
      woods: ['a', 2],
      mail: { port: '100', user: 'x' },
      made: '2018-02-30',
    };
    const error = await failure(bag.update(patch), 'INVALID_VALUE');
    expect(error).to.be.an.instanceOf(ValidationError);
    expect(error.message).to.include('Product.weight must be a finite number');
    expect(pathsOf(error)).to.deep.equal([
      'weight',
      'sale',
      'woods.1',
      'mail.port',
      'mail.user',
      'made',
    ]);
    expect(await bag.validate(patch)).to.deep.equal(error.errors);
    await shop.sequelize.transaction((transaction) =>
      failure(bag.update(patch, { transaction }), 'INVALID_VALUE'),
    );
    await failure(bag.get('mail.user', { fallback: 1 }), 'UNKNOWN_PATH');
    await failure(
      bag.update(JSON.parse('{"__proto__":{"colour":"x"}}')),
      'UNKNOWN_PATH',
    );
    expect(await bag.snapshot({ defaults: false })).to.deep.equal({
      content: { weight: 1 },
      revision: 1,
      stored: ['weight'],
    });
  });

  it('moves the revision with each change, and honours ifRevision', async () => {
    expect([
      await bag.revision(),
      await bag.set('weight', 1, { ifRevision: 0 }),
      await bag.set('weight', 1),
    ]).to.deep.equal([0, 1, 1]);
    await failure(bag.set('weight', 2, { ifRevision: 0 }), 'REVISION_CONFLICT');
    await failure(bag.set('weight', 2, { ifRevision: '1' }), 'INVALID_OPTION');
    expect([await bag.get('weight'), await bag.revision()]).to.deep.equal([
      1, 1,
    ]);
  });

  it('makes one row of ten parallel first writes, and loses no parallel increment', async () => {
    const ten = (call) => Promise.all(Array.from({ length: 10 }, call));
    await ten(() => bag.increment('weight'));
    await shop.sequelize.transaction((transaction) =>
      ten(() => bag.increment('weight', 1, { transaction })),
    );
    expect((await shop.rows()).map(({ value }) => value)).to.deep.equal(['20']);
  });

  it('writes only the row that differs', async () => {
    const content = Object.fromEntries(
      Array.from({ length: 50 }, (_, index) => [`f${index}`, index]),
    );
    await shop.store.define(
      Object.fromEntries(Object.keys(content).map((name) => [name, 'number'])),
    );
    await bag.replace(content);
    const writes = (
      await statements(shop.sequelize, () =>
        bag.replace({ ...content, f7: -7 }),
      )
    ).filter((sql) => /^(INSERT INTO|UPDATE|DELETE FROM) .contents/.test(sql));
    expect(writes).to.have.length(1);
    expect(writes[0].match(/\((\?|\$\d+),\d+,/g)).to.have.length(1);
    expect(await statements(shop.sequelize, () => bag.all())).to.have.length(1);
  });

  it('spells values as JSON or as text when asked', async () => {
    const text = {
      weight: '1.5',
      sale: 'false',
      made: '1970-01-01T00:00:00.000Z',
      places: ['{"a":1}'],
    };
    await bag.update({ ...text, weight: '1.50', sale: '0' }, { as: 'text' });
    expect(await bag.all({ as: 'text', defaults: false })).to.deep.equal(text);
    expect(await bag.all({ as: 'json', defaults: false })).to.deep.equal({
      weight: 1.5,
      sale: false,
      made: text.made,
      places: [{ a: 1 }],
    });
  });

  it(`sees another process's values and fields from the next call on`, async () => {
    const other = defineShop(database.connect(), FIELDS);
    await other.bag.all();
    await shop.store.define({ extra: { format: 'number', default: 1 } });
    await bag.set('colour', 'red');
    expect(await other.bag.all()).to.include({ colour: 'red', extra: 1 });
    await shop.store.lock('extra');
    await failure(other.bag.set('extra', 2), 'LOCKED');
  });

  it('writes many owners, or creates one, all or nothing', async () => {
    const { store, Product, sequelize } = shop;
    const error = await failure(
      store.setMany([
        [1, { weight: 1 }],
        [2, { weight: 'x' }],
      ]),
      'INVALID_VALUE',
    );
    expect(error.errors[0]).to.include({ id: '2', path: 'weight' });
    await failure(
      store.setMany([
        [1, { weight: 1 }],
        [99, { weight: 1 }],
      ]),
      'OWNER_NOT_FOUND',
    );
    await failure(
      store.create({ name: 'x', content: { weight: 'x' } }),
      'INVALID_VALUE',
    );
    const stop = shop.contents.on('beforeWrite', () =>
      Promise.reject(new Error('no')),
    );
    await failure(store.create({ content: { weight: 1 } }), /^no$/);
    await sequelize.transaction((transaction) =>
      failure(
        store.create({ content: { weight: 1 } }, { transaction }),
        /^no$/,
      ),
    );
    stop();
    expect([await shop.rows(), await Product.count()]).to.deep.equal([[], 2]);

    const made = await store.create({ name: 'new', content: { weight: 3 } });
    await store.setMany([
      [1, { weight: 1 }],
      [made, { colour: 'red' }],
      ['1', { sale: false }],
    ]);
    expect(await stored()).to.deep.equal({ weight: 1, sale: false });
    expect(await store.of(made).all()).to.include({ weight: 3, colour: 'red' });
  });

  it('holds values for an unsaved owner, and writes them when it is saved', async () => {
    const product = shop.Product.build({ name: 'new' });
    const unsaved = shop.store.of(product);
    await failure(unsaved.set('weight', 'x'), 'INVALID_VALUE');
    await unsaved.set('weight', 1);
    await shop.store.of(product).push('woods', 'oak');
    expect([await unsaved.get('woods'), await shop.rows()]).to.deep.equal([
      ['elm', 'oak'],
      [],
    ]);
    await product.save();
    await unsaved.increment('weight');
    expect(
      await shop.store.of(product.id).all({ defaults: false }),
    ).to.deep.equal({ weight: 2, woods: ['elm', 'oak'] });
  });

  it('answers any path and value with a result or one of our errors', async () => {
    const path = fc.oneof(
      fc.anything(),
      fc
        .array(
          fc.constantFrom(
            ...Object.keys(FIELDS),
            'port',
            '',
            '0',
            'constructor',
            '__proto__',
          ),
          { maxLength: 3 },
        )
        .map((steps) => steps.join('.')),
    );
    const value = fc.anything({
      withBigInt: true,
      withDate: true,
      withMap: true,
      withNullPrototype: true,
      withSparseArray: true,
    });
    const method = fc.constantFrom(
      'get',
      'has',
      'set',
      'push',
      'pull',
      'increment',
      'reset',
      'update',
      'replace',
    );
    const isOurs = (error) =>
      error instanceof ContentError ||
      error instanceof ContentValidationError ||
      Promise.reject(error);
    const call = (name, at, given) =>
      ['get', 'has', 'reset'].includes(name)
        ? bag[name](at)
        : ['update', 'replace'].includes(name)
          ? bag[name](given)
          : bag[name](at, given);
    await fc.assert(
      fc.asyncProperty(method, path, value, (...args) =>
        call(...args).then(() => true, isOurs),
      ),
      { seed: 3, numRuns: 150 },
    );
    expect((await shop.contents.check()).findings).to.deep.equal([]);
  });
});

eachDatabase('owners', (database) => {
  it('lose their content when destroyed, singly or in bulk, but not softly', async () => {
    const model = { paranoid: true, timestamps: true, underscored: true };
    const { Product, store, rows } = await openShop(
      database,
      { n: 'number' },
      { owners: 4, model, attributes: { sortKey: DataTypes.INTEGER } },
    );
    await store.setMany([1, 2, 3, 4].map((n) => [n, { n }]));
    const left = async () => (await rows()).map(({ value }) => value).join('');
    const product = await Product.findByPk(1);
    await product.destroy();
    await Product.destroy({ where: { id: 2 } });
    expect((await store.findNested()).map(({ id }) => id)).to.deep.equal([
      3, 4,
    ]);
    await product.restore();
    expect([await store.of(product).get('n'), await left()]).to.deep.equal([
      1,
      '1234',
    ]);

    await product.destroy({ force: true });
    await Product.destroy({
      where: { id: 2, sortKey: null },
      force: true,
      individualHooks: true,
    });
    expect(await left()).to.equal('34');
    await Product.destroy({ where: {}, force: true, limit: 1 });
    expect(await left()).to.equal(String((await Product.findOne()).id));
    await Product.truncate({ force: true });
    expect(await left()).to.equal('');
  });

  it('may be known by id alone, or be no record at all', async () => {
    const contents = createContents(await database.open());
    const devices = contents.attach('Device', { fields: { on: 'boolean' } });
    const mail = contents.settings('mail', {
      fields: { port: { format: 'number', default: 25 } },
    });
    await contents.migrate();
    await devices.setMany([
      ['a', { on: true }],
      ['a ', { on: false }],
      ['A', {}],
    ]);
    await mail.increment('port');
    await failure(() => mail.store.tenant(1), 'INVALID_OPTION');
    const all = [
      { id: 'A', content: {} },
      { id: 'a', content: { on: true } },
      { id: 'a ', content: { on: false } },
    ];
    expect(await devices.findNested()).to.deep.equal(all);
    expect(
      await devices.findNested({ sort: [['on', 'ASC']], limit: 2, offset: 1 }),
    ).to.deep.equal([all[1], all[0]]);
    expect(await contents.settings('mail').all()).to.deep.equal({ port: 26 });
    for (const id of ['', 'x'.repeat(192), 1.5, 2 ** 53, null, {}])
      await failure(() => devices.of(id), 'INVALID_OWNER');
  });

  it('on two databases stay apart', async () => {
    const [one, two] = [
      await openShop(database, { n: 'number' }),
      await openShop(database, { n: 'string' }),
    ];
    await Promise.all([one.bag.set('n', 1), two.bag.set('n', 'two')]);
    expect([await one.bag.all(), await two.bag.all()]).to.deep.equal([
      { n: 1 },
      { n: 'two' },
    ]);
    await one.sequelize.transaction((transaction) =>
      failure(two.bag.set('n', 'x', { transaction }), 'INVALID_OPTION'),
    );
  });
});

describe('SQLite in memory', () => {
  it('takes parallel reads and writes on its one connection', async () => {
    const { sequelize, Product, bag } = defineShop(
      new Sequelize({ dialect: 'sqlite', logging: false }),
      { a: 'number', b: 'array' },
    );
    await sequelize.sync();
    await Product.create();
    const seen = await Promise.all(
      Array.from({ length: 20 }, (_, n) =>
        bag.update({ a: n, b: Array(n).fill('x') }).then(() => bag.all()),
      ),
    );
    for (const { a, b } of seen) expect(b).to.have.length(a);
    await sequelize.close();
  });
});
