import { expect } from 'chai';
import Keyv from 'keyv';
import { DataTypes } from 'sequelize';
import { includeContents, toNested } from '../../lib';
import { fakeBag } from '../../lib/testing';
import { serve } from '../http/support';
import { refusals } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  kind: { format: 'string', default: 'mug' },
  isbn: { format: 'string', required: true, when: { kind: 'book' } },
  signed: {
    format: 'boolean',
    default: false,
    when: { kind: ['book', 'print'] },
  },
  signer: { format: 'string', when: { signed: true } },
  volts: { format: 'number', default: 230, when: { category: [1, 2] } },
};
const attributes = {
  category: DataTypes.INTEGER,
  active: DataTypes.BOOLEAN,
  price: DataTypes.FLOAT,
};
const BOOK = { kind: 'book', isbn: '1', signed: true, signer: 'Ada' };

eachDatabase('fields with when', (database) => {
  let shop, store, bag, Product;
  const open = async (engine = {}) =>
    ({ store, bag, Product } = shop =
      await openShop(database, FIELDS, { attributes, engine }));

  it('keep their values while they do not apply, and show them again', async () => {
    await open();
    await bag.update(BOOK);
    await bag.set('kind', 'mug');
    expect(await bag.snapshot()).to.deep.include({
      content: { kind: 'mug' },
      stored: ['kind'],
    });
    expect([await bag.get('signer'), await bag.has('signer')]).to.eql([
      undefined,
      false,
    ]);
    expect(await bag.fields()).to.have.all.keys('kind');
    expect(await bag.fields({ inapplicable: true })).to.have.all.keys(
      Object.keys(FIELDS),
    );
    await bag.replace(await bag.all());
    await bag.set('kind', 'book');
    expect(await bag.all()).to.eql(BOOK);
  });

  it('judge a write by the state that it would leave', async () => {
    await open();
    expect(await refusals(bag.set('isbn', '1'))).to.eql([
      `isbn doesn't apply to this owner, given its kind`,
    ]);
    await failure(
      shop.Content.create({
        model_id: 1,
        content_type_id: await shop.typeId('volts'),
        value: 1,
      }),
      /doesn't apply/,
    );
    expect(await refusals(bag.set('kind', 'book'))).to.eql([
      'isbn is required',
    ]);
    await bag.update({ signer: 'Ada', ...BOOK });
    await failure(bag.update({ kind: 'mug', isbn: '2' }), /isbn doesn't apply/);
    await store.create({ category: 1, content: { volts: 110 } });
    await failure(store.create({ content: { volts: 110 } }), /doesn't apply/);
    expect((await shop.contents.check()).findings).to.eql([]);
  });

  it("follow the owner's columns in every read, also when those were not selected", async () => {
    await open();
    const reads = async () => [
      await bag.all(),
      (await store.findNested())[0].content,
      (await store.findNested({ attributes: ['name'] }))[0].content,
      (await shop.nested({ attributes: ['name'] }))[0].content,
      toNested(await Product.findByPk(1, { include: includeContents() }))
        .content,
    ];
    expect(await reads()).to.eql(Array(5).fill({ kind: 'mug' }));
    await Product.update({ category: 2 }, { where: {} });
    expect(await reads()).to.eql(Array(5).fill({ kind: 'mug', volts: 230 }));
    expect(await statements(shop.sequelize, () => bag.all())).to.have.length(1);
  });

  it('are cached, and cleared by any statement that sets the column', async () => {
    await open({ cache: new Keyv() });
    const record = await Product.findByPk(1);
    for (const [change, volts] of [
      [() => record.update({ category: 2 }), 230],
      [() => record.increment('category'), undefined],
      [() => Product.update({ category: 1 }, { where: {}, hooks: false }), 230],
      [() => Product.upsert({ id: 1, category: null }), undefined],
    ]) {
      await bag.all();
      expect(await statements(shop.sequelize, () => bag.all())).to.eql([]);
      await change();
      expect(await bag.get('volts')).to.equal(volts);
    }
  });

  it('are cached when they are defined at run time, whichever process sets the column', async () => {
    const cache = { store: new Keyv(), timeout: 60_000 };
    await open({ cache });
    const { Product: Unaware } = defineShop(database.connect(), undefined, {
      engine: { cache },
      attributes: { active: DataTypes.BOOLEAN },
    });
    await store.define({
      late: { format: 'number', default: 1, when: { active: true } },
    });
    const isWarm = async () =>
      (await statements(shop.sequelize, () => bag.all())).length === 0;
    for (const active of [true, false]) {
      expect(await bag.get('late')).to.equal(active ? undefined : 1);
      await Unaware.update({ name: 'other' }, { where: { id: 1 } });
      expect(await isWarm()).to.equal(true);
      await Unaware.update({ active }, { where: { id: 1 } });
    }
    expect(await bag.get('late')).to.equal(undefined);

    // The list of watched columns may be evicted before the entries that rely on it.
    for await (const [key, entry] of cache.store.iterator())
      if (entry.value?.version) await cache.store.delete(key);
    await Unaware.update({ active: true }, { where: { id: 1 } });
    expect(await bag.get('late')).to.equal(1);
  });

  it('follow a rename, and refuse what would leave them meaningless', async () => {
    await open();
    await store.rename('signed', 'autographed');
    expect((await store.fields()).signer.when).to.eql({ autographed: true });
    await failure(store.drop('autographed'), /signer depends on "autographed"/);
    await failure(store.change('kind', 'number'), /each value for "kind"/);
    await failure(
      store.define({ category: 'number' }),
      /both a field and an attribute/,
    );
    await failure(
      store.define({ kind: { format: 'string', when: { signer: 'x' } } }),
      /cycle/,
    );
    for (const [when, message] of [
      [{ bad: 'x' }, /cycle/],
      [{ none: 1 }, /neither a field nor an attribute/],
      [{ category: 'one' }, /can't hold/],
      [{ price: 1 }, /can't depend on the attribute/],
      [{ kind: [] }, /1 to 1000 values/],
    ])
      await failure(store.define({ bad: { format: 'string', when } }), message);
  });

  it('need permission over HTTP, also when the same write makes them apply', async () => {
    await open();
    const api = await serve(
      { store },
      {
        authorize: ({ action, path }) => action !== 'write' || path !== 'isbn',
      },
    );
    expect(
      (await api.send('PATCH', '/store/1', { content: BOOK })).status,
    ).to.equal(403);
  });

  it('appear in the form once an edit makes them required', async () => {
    await open();
    const page = await (await serve({ store })).page('/store/1');
    expect(page.input('isbn')).to.have.length(0);
    const refused = await page.submit({ 'value:kind': 'book' });
    expect(refused.status).to.equal(422);
    await refused.submit({ 'value:isbn': '1' });
    expect(await bag.all()).to.eql({ kind: 'book', isbn: '1', signed: false });
  });
});

describe('fields with when in a fake bag', () => {
  it('read the attributes of its owner', async () => {
    const bag = fakeBag({
      fields: FIELDS,
      content: BOOK,
      owner: { category: 1 },
    });
    await bag.set('kind', 'mug');
    expect(await bag.all()).to.eql({ kind: 'mug', volts: 230 });
    await bag.set('kind', 'book');
    expect(await bag.get('signer')).to.equal('Ada');
  });
});
