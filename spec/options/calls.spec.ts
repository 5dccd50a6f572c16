import { inspect } from 'node:util';
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import {
  createContents,
  includeContents,
  inferFields,
  migration,
  toNested,
} from '../../lib';
import { CALLS } from '../../lib/options/calls';
import { fakeBag } from '../../lib/testing';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';

const WHEN = new Date('2024-01-02T03:04:05Z');
const DAMAGED = 3;

async function openShop(database) {
  const sequelize = await database.open();
  const contents = createContents(sequelize, {
    keys: [{ id: 'a', key: Buffer.alloc(32) }],
  });
  const Brand = sequelize.define('Brand', { name: DataTypes.STRING });
  const Product = sequelize.define(
    'Product',
    { code: DataTypes.STRING, shop: DataTypes.STRING },
    { paranoid: true, timestamps: true },
  );
  Product.belongsTo(Brand);
  const store = contents.attach(Product, {
    history: true,
    tenantKey: 'shop',
    fields: {
      title: 'string',
      note: 'string',
      stock: { format: 'number', default: 7 },
      views: { format: 'string', cast: 'bigint' },
      seen: { format: 'datetime', default: WHEN },
      days: { format: 'array', items: 'datetime' },
      pin: { format: 'string', encrypted: true },
      size: { format: 'string', when: { title: 'shoe' } },
      maker: { format: 'number', references: 'Brand' },
      sealed: { format: 'string', locked: true },
    },
  });
  await sequelize.sync();
  await Brand.bulkCreate([{ name: 'a' }, { name: 'b' }]);
  await store.create({
    code: 'x',
    BrandId: 1,
    content: {
      title: 'shoe',
      size: 'M',
      pin: '1',
      maker: 1,
      days: [WHEN],
      views: 1n,
    },
  });
  await store.of(1).update({ title: 'hat', note: 'red' });
  await store.create({ code: 'y', content: { title: 'red cap', stock: 2 } });
  await store.create({ code: 'z', content: { stock: 1, title: 'tie' } });
  await (
    await store.create({ code: 'w', content: { stock: 9, title: 'gone' } })
  ).destroy();
  await sequelize.query(
    `UPDATE contents SET value = 'x' WHERE model_id = '${DAMAGED}' AND value = '1'`,
  );
  await store.define({ label: { format: 'string', required: true } });
  return { sequelize, contents, store, Product, Brand };
}

const collect = async (entries) => {
  const all = [];
  for await (const entry of entries) all.push(entry);
  return all;
};

/** How to make each call that reaches the database. `path` and `bag` are chosen to suit the option on trial. */
const DATABASE_CALLS = {
  'bag.get': ({ bag, path = 'seen' }, o) => bag.get(path, o),
  'bag.all': ({ bag }, o) => bag.all(o),
  'bag.snapshot': ({ bag }, o) => bag.snapshot(o),
  'bag.has': ({ bag }, o) => bag.has('title', o),
  'bag.inspect': ({ bag, path = 'seen' }, o) => bag.inspect(path, o),
  'bag.revision': ({ bag }, o) => bag.revision(o),
  'bag.fields': ({ bag }, o) => bag.fields(o),
  'bag.history': ({ bag }, o) => bag.history(o),
  'bag.at': ({ bag }, o) => bag.at(1, o),
  'bag.validate': ({ bag, five = 5 }, o) =>
    bag.validate({ stock: five, size: 'S', title: 'shoe' }, o),
  'bag.set': ({ bag, five = 5 }, o) => bag.set('stock', five, o),
  'bag.update': ({ bag, five = 5 }, o) => bag.update({ stock: five }, o),
  'bag.replace': ({ bag, five = 5 }, o) =>
    bag.replace({ stock: five, label: 'a' }, o),
  'bag.reset': ({ bag }, o) => bag.reset('note', o),
  'bag.push': ({ bag }, o) => bag.push('days', WHEN, o),
  'bag.pull': ({ bag }, o) => bag.pull('days', WHEN, o),
  'bag.increment': ({ bag }, o) => bag.increment('views', 1, o),
  'bag.modify': ({ bag }, o) =>
    bag.modify((content) => (content.note = inspect(content)), o),
  'bag.restore': ({ bag }, o) => bag.restore(1, o),
  'store.create': ({ store, five = 5 }, o) =>
    store
      .create({ id: 9, content: { stock: five, label: 'a' } }, o)
      .then(({ id }) => id),
  'store.setMany': ({ store, five = 5 }, o) =>
    store.setMany([[1, { stock: five }]], o),
  'store.fields': ({ store }, o) => store.fields(o),
  'store.jsonSchema': ({ store }, o) => store.jsonSchema(o),
  'store.keepsHistory': ({ store }, o) => store.keepsHistory(o),
  'store.undeclared': ({ store }, o) => store.undeclared(o),
  'store.origins': ({ store }, o) => store.origins(o),
  'store.counts': ({ store }, o) => store.counts(o),
  'store.entries': ({ store }, o) => collect(store.entries(o)),
  'store.where': async ({ store, Product }, { filter = {}, ...o }) =>
    (
      await Product.findAll({
        where: await store.where(filter, o),
        transaction: o.transaction,
        logging: false,
        order: ['id'],
      })
    ).map(({ id }) => id),
  'store.findNested': ({ store }, o) => store.findNested(o),
  'store.findIds': ({ store }, o) => store.findIds(o),
  'store.count': ({ store }, o) => store.count(o),
  'store.facets': ({ store }, o) => store.facets(['title'], o),
  'store.stats': ({ store }, o) => store.stats('seen', o),
  'store.referable': ({ store }, o) => store.referable('maker', o),
  'store.editFields': ({ store }, o) => store.editFields(async () => 1, o),
  'store.define': ({ store, five = 5 }, o) =>
    store.define({ rank: { format: 'number', default: five } }, o),
  'store.rename': ({ store }, o) => store.rename('note', 'remark', o),
  'store.change': ({ store, five = 5 }, o) =>
    store.change('views', { format: 'number', default: five }, o),
  'store.drop': ({ store }, o) => store.drop('note', o),
  'store.reorder': ({ store }, o) => store.reorder(['note', 'title'], o),
  'store.lock': ({ store }, o) => store.lock('note', o),
  'store.unlock': ({ store }, o) => store.unlock('sealed', o),
  'contents.migrate': ({ contents }, o) => contents.migrate(o),
  'contents.check': ({ contents }, o) => contents.check(o),
  'contents.rotateKeys': ({ contents }, o) => contents.rotateKeys(o),
  'contents.pruneHistory': ({ contents }, o) => contents.pruneHistory(o),
  'contents.clearCache': ({ contents }, o) => contents.clearCache(o),
};

/** The calls that are given exactly these options. */
const CHECKED_CALLS = {
  ...DATABASE_CALLS,
  'store.where': ({ store }, o) => store.where({}, o),
  'store.of': ({ store }, o) => store.of(1, o),
  'store.tenant': ({ store }, o) => store.tenant('a', o),
  includeContents: (_, o) => includeContents(o),
  createContents: ({ sequelize }, o) => createContents(sequelize, o),
  attach: ({ contents }, o) => contents.attach('Other', o),
  settings: ({ contents }, o) => contents.settings('site', o),
  fakeBag: (_, o) => fakeBag(o),
  inferFields: (_, o) => inferFields([], o),
  migration: (_, o) => migration(o),
  toNested: (_, o) => toNested({}, o),
  tables: ({ sequelize }, tables) => createContents(sequelize, { tables }),
  limits: ({ sequelize }, limits) => createContents(sequelize, { limits }),
  cache: ({ sequelize }, o) =>
    createContents(sequelize, { cache: { store: {}, ...o } }),
  history: ({ contents }, history) => contents.attach('Other', { history }),
  parent: ({ contents }, parent) => contents.attach('Other', { parent }),
};

/** For each option, a value that must change a call's outcome, the options beside it, and what the call is made on. */
const TRIALS = {
  as: ['text', {}, { five: '5' }],
  reveal: [true],
  defaults: [false, { filter: { stock: 7 } }],
  skipDamaged: [true, {}, { owner: DAMAGED, path: 'stock' }],
  fallback: ['none', {}, { path: 'label' }],
  inapplicable: [true],
  sources: [true],
  before: [2],
  ifRevision: [99],
  actor: ['ann'],
  reset: [['sealed.x']],
  checkRequired: [true],
  paths: [['note']],
  filter: [{ title: 'hat' }],
  filterAs: ['text', { filter: { stock: '2' } }],
  search: ['red'],
  searchIn: [['title'], { search: 'red' }],
  ids: [[2]],
  where: [{ id: 2 }],
  include: [[{ association: 'Brand', required: true }]],
  paranoid: [false],
  sort: [[['id', 'DESC']]],
  order: [[['id', 'DESC']]],
  limit: [1],
  offset: [1, { limit: 1 }],
  attributes: [['id']],
  expand: [['maker']],
  idsOnly: [true],
  rejectOnEmpty: [true, { ids: [] }],
  dryRun: [true],
  convert: [() => 'no number'],
  onProgress: [
    () => {
      throw new Error('told');
    },
  ],
};

/** Where a call needs another trial than the usual one. `null` means that the option can't alter this call's result. */
const SPECIAL_TRIALS = {
  'bag.get defaults': [false],
  'bag.all defaults': [false],
  'bag.snapshot defaults': [false],
  'bag.inspect defaults': [false],
  'bag.modify defaults': [false],
  'store.entries defaults': [false],
  'store.entries skipDamaged': [false],
  'store.findNested skipDamaged': [false],
  'store.where as': ['text', { filter: { stock: '2' } }],
  'store.findIds as': ['text', { filter: { stock: '2' } }],
  'store.count as': ['text', { filter: { stock: '2' } }],
  'store.facets as': ['text', { filter: { stock: '2' } }],
  'store.facets filter': [{ stock: 2 }],
  'store.referable search': ['a', { searchIn: ['name'] }],
  'store.referable searchIn': [['name'], { search: 'a' }],
  'store.referable owners': [[{}]],
  'bag.get reveal': null,
  'bag.inspect reveal': null,
  'bag.reset as': null,
  'bag.restore as': null,
  'bag.push as': null,
  'bag.pull as': null,
  'store.findIds attributes': null,
  'contents.check dryRun': [true, { fix: true }],
};

/** These need a replica, a cache, a second connection or damaged rows, and the tests of those features cover them. */
const TRIED_ELSEWHERE = [
  'fresh',
  'lock',
  'skipLocked',
  'having',
  'fix',
  'removeLeftBehind',
];

eachDatabase('the options of the calls', (database) => {
  it('are in the table for every call, and refused before any statement where it says so', async () => {
    const shop = await openShop(database);
    const context = { ...shop, bag: shop.store.of(1) };
    expect(CHECKED_CALLS).to.have.all.keys(Object.keys(CALLS));
    for (const kind of ['bag', 'store', 'contents']) {
      const holder =
        kind === 'contents'
          ? context[kind]
          : Object.getPrototypeOf(context[kind]);
      const methods = Object.entries(Object.getOwnPropertyDescriptors(holder))
        .filter(
          ([name, { value }]) =>
            typeof value === 'function' &&
            !/^(constructor|on|Content\w*)$/.test(name),
        )
        .map(([name]) => (name in CALLS ? name : `${kind}.${name}`));
      expect(methods).to.have.length.above(5);
      expect(Object.keys(CALLS)).to.include.members(
        methods.map((name) =>
          name === 'history' || name === 'tenant' ? `${kind}.${name}` : name,
        ),
      );
    }

    const seen = await statements(shop.sequelize, async () => {
      for (const [name, { takes, refuses = [], isClosed }] of Object.entries(
        CALLS,
      )) {
        const wrong = refuses.map((key) => [key, TRIALS[key]?.[0] || 'x']);
        if (isClosed) wrong.push(['colour', 'red']);
        if ('transaction' in takes)
          wrong.push(['trx', {}], ['dryrun', true], ['ifRevison', 1]);
        for (const [key, [, accepts]] of Object.entries(takes))
          if (!accepts('false')) wrong.push([key, 'false']);
        for (const [key, value] of wrong) {
          const error = await failure(
            () => CHECKED_CALLS[name](context, { [key]: value }),
            'INVALID_OPTION',
          ).catch((cause) => expect.fail(`${name} ${key}: ${cause.message}`));
          expect(error.message, name).to.include(key);
        }
      }
    });
    expect(seen).to.eql([]);
  });

  it('each change the outcome of the calls that take them', async () => {
    const shop = await openShop(database);
    const { sequelize, contents, store } = shop;
    let events;
    contents.on('beforeWrite', ({ actor, changes }) =>
      events.push({ actor, changes }),
    );
    contents.on('error', () => {});
    const unheard = [];

    /** Makes a call and undoes it. Its outcome is its result or error, its events, and the statements that it logs. */
    async function attempt(name, options, { owner = 1, ...choices } = {}) {
      const transaction = await sequelize.transaction();
      const logged = [];
      const logging = (sql, time) => logged.push({ sql, time });
      events = [];
      let result;
      const unlogged = await statements(sequelize, async () => {
        result = await DATABASE_CALLS[name](
          { ...shop, ...choices, bag: store.of(owner) },
          { ...options, transaction, logging, benchmark: true },
        ).catch(({ message }) => ({ message }));
      });
      await transaction.rollback();
      expect(unlogged, name).to.eql([]);
      for (const { time } of logged) expect(time, name).to.be.a('number');
      // A second connection may read the latest rows, but every write belongs to the transaction.
      const joined = logged.filter(({ sql }) =>
        sql.includes(`(${transaction.id})`),
      );
      const writes = logged.filter(({ sql }) =>
        /\b(INSERT .*INTO|UPDATE \S+ SET|DELETE FROM) /.test(sql),
      );
      expect(joined, name).to.include.members(writes);
      expect(joined.length > 0, name).to.equal(logged.length > 0);
      return inspect(
        { result, events, isWrite: writes.length > 0 },
        { depth: null },
      );
    }

    for (const name of Object.keys(DATABASE_CALLS)) {
      // MySQL and MariaDB can't undo a change to a table.
      if (name === 'contents.migrate') continue;
      const plain = await attempt(name, {});
      expect(plain, name).not.to.match(/result: \{\s+message/);
      const { transaction, logging, benchmark, ...others } = CALLS[name].takes;
      for (const key of Object.keys(others)) {
        const trial =
          `${name} ${key}` in SPECIAL_TRIALS
            ? SPECIAL_TRIALS[`${name} ${key}`]
            : TRIALS[key];
        // The actor of a field edit is told only after a commit.
        const isFieldActor =
          key === 'actor' && CALLS[name].refuses.includes('tenant');
        if (trial === null || isFieldActor || TRIED_ELSEWHERE.includes(key))
          continue;
        const [value, beside, choices] = trial;
        const without = beside ? await attempt(name, beside, choices) : plain;
        if (
          without ===
          (await attempt(name, { ...beside, [key]: value }, choices))
        )
          unheard.push(`${name} ${key}`);
      }
    }
    expect(unheard).to.eql([]);
  });

  it("include the actor of each field edit, and the application's own keys for its hooks", async () => {
    const shop = await openShop(database);
    const { contents, store, Product } = shop;
    const actors = [];
    contents.on('fieldsChanged', ({ actor }) => actors.push(actor));
    contents.settings('site', { fields: { motto: 'string' } });
    await contents.migrate({ actor: 'migrate' });
    const edits = ['define', 'change', 'reorder', 'lock', 'unlock', 'rename'];
    for (const actor of edits)
      await DATABASE_CALLS[`store.${actor}`](shop, { actor });
    await store.drop('remark', { actor: 'drop' });

    expect([...new Set(actors)]).to.eql(['migrate', ...edits, 'drop']);

    const own = {
      user: 'ann',
      tenant: 'acme',
      reset: true,
      source: 'api',
      hooks: true,
    };
    const heard = [];
    Product.afterCreate(async (record, options) => {
      heard.push(options.user);
      await store.of(record).set('title', 'from a hook', options);
      heard.push(await store.of(record).get('title', options));
    });
    Product.beforeFind(({ user }) => void heard.push(user));
    await store.create({ content: { label: 'a' } }, own);
    expect(heard).to.eql(['ann', 'from a hook']);
    const page = {
      ...own,
      filter: { label: 'a' },
      sort: [['title', 'ASC']],
      limit: 5,
      reveal: true,
    };
    expect(await store.findNested(page)).to.have.length(1);
    expect(heard[2]).to.equal('ann');
    expect(await store.count(page)).to.equal(1);
    expect(await store.tenant('acme').fields(own)).to.have.property('title');
    Product.beforeCount(async (options) => {
      const labelled = await store.where({ label: 'a' }, options);
      options.where = [options.where, labelled];
    });
    expect(await Product.count({ where: {} })).to.equal(1);
  });
});

describe('a call with the wrong arguments', () => {
  const bag = fakeBag({ fields: { theme: 'string' } });

  it('names the call or the key that was meant', async () => {
    await failure(bag.get('theme', false), /get\(\).*\{ fallback: value \}/);
    await failure(bag.get('theme', { default: 'dark' }), /use "fallback"/);
    await failure(bag.set({ theme: 'dark' }), /set\(\).*use update\(\)/);
    await failure(bag.get(), /needs a path.*all\(\)/);
    await failure(bag.reset({ theme: true }), /is not a path/);
    await failure(bag.has(['theme']), /is not a path/);
    for (const [key, value, advice] of [
      ['enum', ['a'], /rules: \{ enum/],
      ['maxLength', 3, /rules: \{ maxLength/],
      ['defaultValue', 'a', /use "default"/],
      ['allowNull', true, /use "nullable"/],
    ])
      await failure(
        () =>
          fakeBag({ fields: { theme: { format: 'string', [key]: value } } }),
        advice,
      );
  });
});
