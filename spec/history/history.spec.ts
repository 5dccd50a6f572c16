import { expect } from 'chai';
import range from 'lodash/range';
import { DataTypes } from 'sequelize';
import { createContents, importFile } from '../../lib';
import { refusals, RINGTONES, VARIANTS } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';
import { fileOf } from '../import-export/support';

const FIELDS = {
  name: 'string',
  port: { format: 'number', default: 25 },
  since: 'datetime',
  tags: 'array',
  office: {
    format: 'object',
    nullable: true,
    children: { room: 'number', pin: { format: 'string', hidden: true } },
  },
  token: { format: 'string', encrypted: true },
  variants: VARIANTS,
  ringtones: RINGTONES,
};
const DAY = 86_400_000;

eachDatabase('the history', (database) => {
  let shop, store, bag, sequelize;
  const open = async (attach = {}, fields: object = FIELDS) => {
    ({ store, bag, sequelize } = shop = await openShop(database, fields, {
      owners: 3,
      attributes: { org: DataTypes.STRING },
      attach: { history: true, ...attach },
    }));
  };
  const changes = async (options = {}) =>
    (await bag.history(options)).map((entry) => entry.changes);
  const revisions = async (options = {}, of = bag) =>
    (await of.history(options)).map(({ revision }) => revision);
  const stored = async () =>
    JSON.stringify(
      await select(sequelize, 'SELECT * FROM content_revisions_history'),
    );
  const restart = async (history) => {
    const other = defineShop(database.connect(), {}, { attach: { history } });
    await other.contents.migrate();
    return other;
  };

  it('lists each write with its stored values, newest first, a page at a time', async () => {
    await open();
    const start = Date.now();
    await bag.update({ port: 587, since: new Date(0) }, { actor: 'ann' });
    await bag.set('port', 587);
    await bag.set('office', {});
    await bag.update({ office: { room: 1 }, token: 'hush' });
    await bag.update({ office: null }, { reset: ['port'] });
    await bag.update({}, { ifRevision: 4 });

    expect(await changes()).to.deep.equal([
      [],
      [
        { path: 'port', oldValue: 587 },
        { path: 'office', newValue: null },
        { path: 'office.room', oldValue: 1 },
      ],
      [
        { path: 'office.room', newValue: 1 },
        { path: 'token', secret: true },
      ],
      [{ path: 'office', newValue: {} }],
      [
        { path: 'port', newValue: 587 },
        { path: 'since', newValue: new Date(0) },
      ],
    ]);
    const [first] = await bag.history({ before: 2, as: 'json' });
    expect(first).to.include({ revision: 1, actor: 'ann' });
    expect(first.at.getTime()).to.be.within(start, Date.now());
    expect(first.changes[1].newValue).to.equal('1970-01-01T00:00:00.000Z');
    expect(await revisions({ limit: 2 })).to.deep.equal([5, 4]);
    expect(await revisions({ limit: 2, before: 4 })).to.deep.equal([3, 2]);
    expect(await store.of(2).history()).to.deep.equal([]);

    for (const options of [{ limit: -1 }, { before: '3' }, { limt: 1 }])
      await failure(bag.history(options), 'INVALID_OPTION');
    await failure(bag.at(1, { reveal: true }), 'INVALID_OPTION');
    await failure(bag.restore('1'), 'INVALID_OPTION');
    await failure(bag.restore(1, { path: ['port'] }), /use "paths"/);
    await failure(bag.restore(1, { paths: ['nope'] }), 'UNKNOWN_PATH');
    await failure(bag.restore(1, { dryRun: true }), 'INVALID_OPTION');
    await failure(bag.restore(6), 'REVISION_NOT_FOUND');
    expect(await bag.revision()).to.equal(5);
  });

  it('gives and restores each revision, and leaves secrets alone', async () => {
    await open();
    const past = [{}];
    for (const patch of [
      { name: 'a', tags: [], office: null, since: new Date(5) },
      { office: { room: 2 }, variants: [{ size: 'S' }], token: 'old' },
      { office: {}, ringtones: { 'a.b': 'x' }, tags: ['😀', ''], port: 25 },
    ]) {
      await bag.replace(patch);
      past.push(await bag.all({ defaults: false }));
    }
    await bag.set('token', 'new');
    for (const revision of [1, 3, 0, 2, 1]) {
      expect(await bag.at(revision)).to.deep.equal(past[revision]);
      const next = await bag.restore(revision, { actor: { id: 7 } });
      expect(await bag.all({ defaults: false })).to.deep.equal(past[revision]);
      expect((await bag.history({ limit: 1 }))[0]).to.deep.include({
        revision: next,
        actor: { id: 7 },
      });
    }
    await failure(bag.restore(2, { ifRevision: 1 }), 'REVISION_CONFLICT');
    await bag.restore(2, { paths: ['office'] });
    expect(await bag.all({ defaults: false })).to.deep.equal({
      ...past[1],
      office: { room: 2 },
    });
    await bag.set('office.pin', '1234');
    expect(await bag.at(1)).to.deep.equal(past[1]);
    await bag.restore(1);
    expect(await bag.all({ reveal: true })).to.deep.include({
      token: 'new',
      office: { pin: '1234' },
    });
  });

  it('refuses by path an old value that no longer fits, or that is locked', async () => {
    await open();
    await bag.update({ name: 'heavy', port: 1, tags: ['a'] });
    await bag.update({ name: '12', port: 99, tags: ['b'] });
    await store.change('name', 'number', { actor: 'admin' });
    await store.change('port', { format: 'number', rules: { minimum: 10 } });
    expect((await bag.history())[0]).to.deep.include({
      revision: 3,
      actor: 'admin',
      changes: [{ path: 'name', oldValue: '12', newValue: 12 }],
    });
    expect(await bag.at(1)).to.deep.equal({
      name: 'heavy',
      port: 1,
      tags: ['a'],
    });
    expect(await refusals(bag.restore(1))).to.have.members([
      'name must be a finite number',
      'port must be >= 10',
    ]);
    await store.lock('tags');
    await failure(bag.restore(1, { paths: ['tags'] }), 'LOCKED');
    expect(await bag.revision()).to.equal(3);
  });

  it('restores the fields that apply afterwards, and keeps the values of the others', async () => {
    await open(
      {},
      { kind: 'string', pages: { format: 'number', when: { kind: 'book' } } },
    );
    await bag.update({ kind: 'book', pages: 100 });
    await bag.set('kind', 'mug');
    await bag.update({ kind: 'book', pages: 200 });
    expect(await bag.at(2)).to.deep.equal({ kind: 'mug' });
    await bag.restore(2);
    await bag.set('kind', 'book');
    expect(await bag.get('pages')).to.equal(200);
    await bag.set('kind', 'mug');
    await bag.restore(1);
    expect(await bag.all()).to.deep.equal({ kind: 'book', pages: 100 });
  });

  it('has the writes of setMany, the models, a repair, an unset reference and a process without the option', async () => {
    await open({}, { name: 'string', on: 'boolean' });
    const { contents, Product } = shop;
    await store.define({ twin: { format: 'number', references: 'Product' } });
    await store.setMany([
      [1, { name: 'a', twin: 3 }],
      [2, { name: 'b' }],
    ]);
    const row = await contents.Content.findOne({ where: { value: 'a' } });
    await row.update({ value: 'model' }, { actor: 'm' });
    await Product.destroy({ where: { id: 3 }, actor: 'd' });
    const bare = createContents(database.connect());
    await bare.attach('Product').of(1).set('on', true);
    await sequelize.query(
      `UPDATE contents SET value = '1' WHERE value = 'true'`,
    );
    await contents.check({ fix: true });
    const transaction = await sequelize.transaction();
    await bag.set('name', 'undone', { transaction });
    expect(await revisions({ transaction, limit: 1 })).to.deep.equal([
      await bag.revision({ transaction }),
    ]);
    await transaction.rollback();

    const entries = (await bag.history()).reverse();
    expect(entries).to.have.length(await bag.revision());
    expect(
      entries.slice(1, 4).map(({ actor, changes }) => [actor, ...changes]),
    ).to.deep.equal([
      ['m', { path: 'name', oldValue: 'a', newValue: 'model' }],
      ['d', { path: 'twin', oldValue: 3 }],
      [null, { path: 'on', newValue: true }],
    ]);
    expect(await bag.at(1)).to.deep.equal({ name: 'a', twin: 3 });
    await bag.restore(1);
    expect(await bag.all()).to.deep.equal({ name: 'a' });
    expect(await revisions({}, store.of(2))).to.deep.equal([1]);
    const created = await store.create(
      { content: { on: false } },
      { actor: 1 },
    );
    expect((await store.of(created).history())[0].actor).to.equal(1);
  });

  it(`has an import's writes, and none of a dry run`, async () => {
    await open({}, { port: 'number' });
    const file = fileOf('ports.csv', 'id,port\n1,587\n');
    const options = { file, model: 'Product', id: 'id', actor: 'job' };
    await importFile(shop.contents, { ...options, dryRun: true });
    expect(await stored()).to.equal('[]');
    await importFile(shop.contents, options);
    expect((await bag.history())[0]).to.deep.include({
      actor: 'job',
      changes: [{ path: 'port', newValue: 587 }],
    });
  });

  it('has an entry for each of many writes that race its start, its pruning and each other', async () => {
    await open({ history: undefined }, { count: 'number' });
    const write = () =>
      Promise.all(range(12).map(() => bag.increment('count')));
    await Promise.all([write(), restart({ days: 1 })]);
    await Promise.all([write(), shop.contents.pruneHistory()]);
    const entries = await bag.history();
    expect(entries.length).to.be.at.least(12);
    expect(
      entries.map(({ revision, changes }) => [revision, changes[0].newValue]),
    ).to.deep.equal(entries.map((_, index) => [24 - index, 24 - index]));
  });

  it('has no gap when a write inside another is the only one to change anything', async () => {
    await open();
    await bag.modify(() => bag.set('name', 'inner'));
    await bag.set('name', 'next');
    expect(await revisions()).to.deep.equal([3, 2, 1]);
    expect(await bag.at(2)).to.deep.equal({ name: 'inner' });
    expect(await bag.at(0)).to.deep.equal({});
  });

  it('agrees with what is stored when a write inside another changes the same fields', async () => {
    await open();
    await bag.update({ port: 1, tags: ['a'] });
    const off = shop.contents.on('beforeWrite', async () => {
      off();
      await bag.update({
        port: 3,
        tags: ['x', 'y', 'z'],
        name: 'inner',
        since: new Date(0),
      });
    });
    const outer = { name: 'outer', port: 2, tags: ['a', 'b'] };
    await bag.update(outer);
    expect(await bag.all()).to.deep.equal({ ...outer, since: new Date(0) });
    expect(await bag.at(2)).to.deep.equal(outer);
    expect(await bag.at(1)).to.deep.equal({ port: 1, tags: ['a'] });
    expect(await changes({ limit: 1 })).to.deep.equal([
      [{ path: 'since', newValue: new Date(0) }],
    ]);
  });

  it('keeps the actor of a write to an unsaved record, and refuses a dry run of one', async () => {
    await open();
    const record = shop.Product.build();
    const unsaved = store.of(record);
    await failure(unsaved.set('port', 1, { dryRun: true }), 'INVALID_OPTION');
    await unsaved.set('name', 'new', { actor: 'ann' });
    await record.save();
    expect((await unsaved.history())[0].actor).to.equal('ann');
    await failure(
      unsaved.restore(0, { paths: ['ringtones.7'] }),
      /only whole fields/,
    );
  });

  it('loses through check() what a deleted or moved owner has left in it', async () => {
    await open({ tenantKey: 'org' });
    await shop.Product.update({ org: 'a' }, { where: {} });
    await store.tenant('a').define({ extra: 'string' });
    await store.setMany([1, 2, 3].map((id) => [id, { extra: `was ${id}` }]));
    await store.of(2).reset();
    await sequelize.getQueryInterface().bulkDelete('Products', { id: [2, 3] });
    await shop.Product.update({ org: 'b' }, { where: {} });
    const { findings } = await shop.contents.check();
    expect(
      findings.map(({ kind, id }) => `${kind} ${id}`).sort(),
    ).to.deep.equal(['orphan 1', 'orphan 2', 'orphan 3']);
    await shop.contents.check({ fix: true, removeLeftBehind: true });
    expect(await stored()).not.to.include('was ');
    expect((await shop.contents.check()).found).to.equal(0);
  });

  it('follows a rename, also inside a list, and forgets a dropped field', async () => {
    await open();
    const variants = range(60).map(() => ({ size: 'S', price: '98765' }));
    await bag.update({ name: 'gone-1', port: 1, variants });
    await bag.set('variants.3.price', '43210');
    await bag.update({ name: 'gone-2', 'variants.5.size': 'M' });
    await store.of(2).set('variants', [{ size: 'L', price: '98765' }]);
    await store.of(2).reset();
    await store.rename('port', 'office.port');
    await store.rename('variants.size', 'variants.fit');
    await store.drop('variants.price');
    await store.drop('name', { actor: `it's` });
    expect((await bag.history())[0].actor).to.equal(`it's`);

    expect(await stored()).not.to.match(/gone|"98765|"43210/);
    const then = {
      office: { port: 1 },
      variants: Array(60).fill({ fit: 'S' }),
    };
    expect(await bag.at(1)).to.deep.equal(then);
    expect(await store.of(2).at(1)).to.deep.equal({ variants: [{ fit: 'L' }] });
    expect((await changes()).map(({ length }) => length)).to.deep.equal([
      0, 0, 0, 1, 0, 2,
    ]);
    await bag.restore(1);
    expect(await bag.all({ defaults: false })).to.deep.equal(then);
  });

  it('never holds a secret, and erases what becomes one or loses its owner', async () => {
    await open({}, { ...FIELDS, smtp: { format: 'string', cast: 'json' } });
    for (const text of ['hush-1', 'hush-2'])
      await bag.update({
        name: text,
        token: text,
        tags: [text],
        ringtones: { a: text },
        office: { pin: text },
        smtp: { password: text },
      });
    await store.of(2).set('port', 7654321);
    await store.change('name', { format: 'string', encrypted: true });
    await store.define({ tags: { format: 'array', hidden: true } });
    await store.define({ box: { format: 'object', hidden: true } });
    await store.rename('ringtones', 'box.ringtones');
    await store.change('smtp', {
      format: 'object',
      children: { password: 'string' },
    });
    await store.change('smtp.password', { format: 'string', hidden: true });
    await shop.Product.destroy({ where: { id: 2 } });
    expect(await stored()).not.to.match(/hush|enc:|:7654321/);

    await store.change('name', 'string');
    expect(await stored()).not.to.match(/hush/);
    expect((await changes()).flat().every(({ secret }) => secret)).to.equal(
      true,
    );
    expect(await bag.at(1)).to.deep.equal({});
    await bag.restore(1);
    expect(await bag.get('name')).to.equal('hush-2');
    await shop.Product.create({ id: 2 });
    await store.of(2).set('port', 1);
    expect(await revisions({}, store.of(2))).to.deep.equal([1]);
  });

  it(`follows a tenant's own fields, and shows another tenant nothing`, async () => {
    await open({ tenantKey: 'org' }, { name: 'string' });
    await shop.Product.update({ org: 'a' }, { where: { id: 1 } });
    const tenant = store.tenant('a');
    await tenant.define({ own: 'string', more: 'string' });
    await bag.update({ own: '1', more: 'gone' });
    await tenant.change('own', 'number');
    await tenant.drop('more');
    expect(await changes()).to.deep.equal([
      [],
      [{ path: 'own', oldValue: '1', newValue: 1 }],
      [{ path: 'own', newValue: '1' }],
    ]);
    expect(await stored()).not.to.match(/gone/);
    await failure(store.tenant('b').of(1).history(), 'OWNER_NOT_FOUND');
    await failure(store.tenant('b').of(1).restore(0), 'OWNER_NOT_FOUND');
  });

  it('stores a record as its model and key, and refuses an actor that it cannot store', async () => {
    await open();
    const user = await shop.Product.create({ org: 'password-hash' });
    await bag.set('port', 1, { actor: user });
    await bag.set('port', 2, { actor: { by: [user], job: 5n } });
    const key = { model: 'Product', id: user.id };
    expect((await bag.history()).map(({ actor }) => actor)).to.deep.equal([
      { by: [key], job: '5' },
      key,
    ]);
    await store.define({ twin: { format: 'number', references: 'Product' } });
    const circular = { self: {} };
    circular.self = circular;
    await sequelize.transaction(async (transaction) => {
      for (const actor of [circular, 'x'.repeat(5000)]) {
        const options = { actor, transaction };
        await failure(bag.set('port', 3, options), /at most 4096 bytes/);
        await failure(store.drop('port', options), /at most 4096 bytes/);
        await failure(user.destroy(options), /at most 4096 bytes/);
      }
    });
    expect(await bag.snapshot()).to.deep.include({
      revision: 2,
      content: { port: 2 },
    });
  });

  it('stores only what differs of a long value, and says so if plain SQL has come between', async () => {
    await open();
    const tags = range(300).map((index) => `😀 tag ${index}`);
    await bag.set('tags', tags);
    const { length } = await stored();
    await bag.push('tags', '😁');
    await bag.pull('tags', '😀 tag 7');
    await bag.push('tags', 'last');
    expect((await stored()).length - length).to.be.below(1500);
    expect(await changes({ before: 3, limit: 1 })).to.deep.equal([
      [{ path: 'tags', oldValue: tags, newValue: [...tags, '😁'] }],
    ]);
    expect(await bag.at(1)).to.deep.equal({ tags });

    await sequelize.query(`DELETE FROM contents WHERE value = 'last'`);
    expect((await changes())[0]).to.deep.equal([{ path: 'tags', lost: true }]);
    await failure(bag.at(2), /tags: has no record of its value/);
    expect(await refusals(bag.restore(2))).to.match(/^tags has no record/);
    expect(await bag.at(0)).to.deep.equal({});

    const huge = ['x' + '😀'.repeat(150_000), '😁'.repeat(150_000)];
    await store.of(2).set('tags', huge);
    await store.of(2).reset();
    expect(await store.of(2).at(1)).to.deep.equal({ tags: huge });
  });

  it('is turned on and off in the database, and refuses a revision from before a gap', async () => {
    await open({ history: undefined });
    await bag.set('port', 1);
    const plain = await statements(sequelize, () => bag.set('port', 2));
    expect(plain.join()).not.to.include('history');
    await failure(bag.history(), 'NO_HISTORY');
    await failure(bag.restore(1), 'NO_HISTORY');
    expect(await store.keepsHistory()).to.equal(false);

    const early = defineShop(
      database.connect(),
      {},
      { attach: { history: true } },
    );
    await failure(early.store.of(1).set('port', 9), /run migrate\(\)/);
    await early.contents.migrate();
    await bag.set('port', 3);
    const recorded = await statements(sequelize, () => bag.set('port', 4));
    expect(recorded).to.have.length(plain.length + 1);
    await restart(undefined);
    expect(await store.keepsHistory()).to.equal(true);
    expect(await bag.at(3)).to.deep.equal({ port: 3 });
    for (const revision of [0, 1, 2])
      await failure(bag.at(revision), 'REVISION_NOT_FOUND');

    await restart(false);
    await bag.set('port', 5);
    await restart(true);
    await bag.set('port', 6);
    expect(await revisions()).to.deep.equal([6, 4, 3]);
    expect(await bag.at(6)).to.deep.equal({ port: 6 });
    await failure(bag.restore(5), /is not in the history/);
    await failure(bag.restore(4), /can't be reached/);

    for (const history of ['yes', {}, { days: 0 }, { days: 1, day: 1 }, null])
      await failure(
        () => shop.contents.attach('X', { history }),
        'INVALID_OPTION',
      );
    await failure(
      () => early.contents.attach('Product', { history: { days: 1 } }),
      /another history option/,
    );
  });

  it(`is pruned by each store's days, and emptied by truncate`, async () => {
    await open({ history: { days: 30 } });
    const app = shop.contents.settings('app', { history: true });
    await app.store.define({ name: 'string' });
    const many = shop.contents.attach('Product');
    await shop.Product.bulkCreate(range(250).map(() => ({})));
    await many.setMany(range(1, 251).map((id) => [id, { port: 1 }]));
    await bag.set('port', 2);
    await app.set('name', 'kept');
    await sequelize.query(
      `UPDATE content_revisions_history SET written_at = written_at - ${31 * DAY}`,
    );
    await bag.set('port', 3);

    const bare = createContents(database.connect());
    for (const options of [{ dryRun: true }, { days: 365 }])
      await failure(bare.pruneHistory(options), 'INVALID_OPTION');
    expect(await bare.pruneHistory()).to.deep.equal({ removed: 251 });
    expect(JSON.parse(await stored())).to.have.length(4);
    expect(await revisions()).to.deep.equal([3]);
    expect(await bag.at(3)).to.deep.equal({ port: 3 });
    for (const revision of [0, 1, 2]) await failure(bag.at(revision), /pruned/);
    await failure(store.of(2).restore(1), /pruned/);
    expect(await revisions({}, app)).to.deep.equal([1]);

    await sequelize.truncate({ cascade: true });
    expect(await stored()).to.equal('[]');
    expect(await store.keepsHistory()).to.equal(true);
  });
});
