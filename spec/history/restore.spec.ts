import { expect } from 'chai';
import { range } from 'lodash';
import { DataTypes } from 'sequelize';
import { refusals } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { select } from '../support/helpers';
import { openShop } from '../support/shop';

const list = (children) => ({
  format: 'array',
  items: { format: 'object', children },
});

eachDatabase('a restore after other events', (database) => {
  let shop, store, bag;
  const open = async (fields, attach = {}) => {
    ({ store, bag } = shop = await openShop(database, fields, {
      owners: 4,
      attributes: { org: DataTypes.STRING },
      attach: { history: true, ...attach },
    }));
  };
  const restored = async (revision, owner = bag) => {
    await owner.restore(revision);
    return owner.all();
  };

  it('converts old values as change() did, and still shows what was recorded', async () => {
    await open({
      grams: 'number',
      code: 'string',
      tag: 'string',
      name: 'string',
    });
    const first = { grams: 1500, code: '7', tag: 'a', name: 'Ada Byron' };
    await bag.update(first);
    await bag.update(
      { code: '8', tag: 'b', name: 'Alan Turing' },
      { reset: ['grams'] },
    );
    await store.change('grams', 'number', {
      convert: (grams, { id }) => grams / 1000 + Number(id),
    });
    await store.change('code', 'number');
    await store.change('code', 'number', { convert: (code) => code + 1 });
    await store.change('tag', 'array');
    await store.change(
      'name',
      { format: 'object', children: { first: 'string', last: 'string' } },
      {
        convert: (name) => ({
          first: name.split(' ')[0],
          last: name.split(' ')[1],
        }),
      },
    );
    expect(await bag.at(1)).to.deep.equal(first);
    expect((await bag.history({ before: 2 }))[0].changes).to.deep.equal(
      Object.entries(first).map(([path, newValue]) => ({ path, newValue })),
    );
    expect(await restored(1)).to.deep.equal({
      grams: 2.5,
      code: 8,
      tag: ['a'],
      name: { first: 'Ada', last: 'Byron' },
    });
    expect(await restored(2)).to.deep.equal({
      code: 9,
      tag: ['b'],
      name: { first: 'Alan', last: 'Turing' },
    });
    expect(await restored(0)).to.deep.equal({});
  });

  it('refuses an old value that convert refused, and erases converted values with a new secret', async () => {
    await open({ size: 'string' });
    for (const size of ['odd', 'small', 'large']) await bag.set('size', size);
    await store.change('size', 'string', {
      convert: (size) => ({ small: 'petite', large: 'grand' })[size].toString(),
    });
    expect(await refusals(bag.restore(1))).to.deep.equal([
      'size had a value at that revision which a later change() could not convert',
    ]);
    expect(await restored(2)).to.deep.equal({ size: 'petite' });
    await store.change('size', { format: 'string', hidden: true });
    const rows = await select(
      shop.sequelize,
      'SELECT data FROM content_revisions_history',
    );
    expect(JSON.stringify(rows)).not.to.match(/petite|small/);
  });

  it(`converts a tenant's old values, and those of its children in a shared object`, async () => {
    await open(
      { box: { format: 'object', children: { width: 'number' } } },
      { tenantKey: 'org' },
    );
    await shop.Product.update({ org: 'a' }, { where: {} });
    const tenant = store.tenant('a');
    await tenant.define({
      own: 'number',
      box: { format: 'object', children: { depth: 'number' } },
    });
    await bag.update({ own: 1, box: { width: 2, depth: 3 } });
    await bag.reset();
    await tenant.change('own', 'number', { convert: (own) => own * 10 });
    await store.change('box', 'object', {
      convert: ({ width, depth }) => ({ width: depth, depth: width }),
    });
    expect(await restored(1)).to.deep.equal({
      own: 10,
      box: { width: 3, depth: 2 },
    });
  });

  it('keeps a long list readable and small through edits of its subfields', async () => {
    await open({
      variants: list({ size: 'string', stock: 'number', note: 'string' }),
    });
    const variants = range(60).map((index) => ({
      size: `size ${index}`,
      note: 'plain',
    }));
    await bag.set('variants', variants);
    for (const index of range(8))
      await bag.set(`variants.${index}.stock`, index);
    await store.change('variants.size', 'string', {
      convert: (size) => size.toUpperCase(),
    });
    await store.rename('variants.size', 'variants.fit');
    await store.drop('variants.note');
    const rows = await select(
      shop.sequelize,
      'SELECT data FROM content_revisions_history',
    );
    // Whole copies for the 8 small edits would take 16 times the list's size.
    expect(rows.map(({ data }) => data).join('').length).to.be.below(
      8 * JSON.stringify(variants).length,
    );
    const then = variants.map(({ size }, index) => ({
      fit: size,
      ...(index === 0 && { stock: 0 }),
    }));
    expect(await bag.at(2)).to.deep.equal({ variants: then });
    expect(await restored(2)).to.deep.equal({
      variants: then.map((item) => ({ ...item, fit: item.fit.toUpperCase() })),
    });
  });

  it('loses nothing when a rename has reordered the keys of an item, and further edits follow', async () => {
    await open({
      variants: list({ size: 'string', stock: 'number', note: 'string' }),
    });
    const variants = range(60).map((index) => ({
      size: `size ${index}`,
      note: 'plain',
    }));
    await bag.set('variants', variants);
    for (const [index, edit] of [
      () => store.rename('variants.size', 'variants.fit'),
      () => store.rename('variants.fit', 'variants.size'),
      () =>
        store.change('variants.stock', 'number', {
          convert: (stock) => stock + 1,
        }),
    ].entries()) {
      await bag.set(`variants.${index}.stock`, 5);
      await edit();
    }
    expect(await bag.at(1)).to.deep.equal({ variants });
    expect(await restored(1)).to.deep.equal({ variants });
  });

  it('shows a value that has moved into an object which was null', async () => {
    await open({
      room: 'number',
      office: { format: 'object', nullable: true },
    });
    await bag.update({ room: 1, office: null });
    await store.rename('room', 'office.room');
    expect(await bag.at(1)).to.deep.equal({ office: { room: 1 } });
  });

  it('treats a reference to a destroyed record as onDelete does', async () => {
    const twin = { format: 'number', references: 'Product' };
    await open({
      title: 'string',
      twin,
      needed: { ...twin, required: true, onDelete: 'unset' },
      related: { format: 'array', items: 'number', references: 'Product' },
      maker: { ...twin, onDelete: 'restrict' },
    });
    await bag.update({ title: 'old', twin: 2, needed: 2, related: [2, 3, 2] });
    await bag.update({ title: 'new', twin: 3, related: [4], maker: 4 });
    await shop.Product.destroy({ where: { id: 2 } });
    expect(await restored(1)).to.deep.equal({ title: 'old', related: [3] });
    await shop.Product.destroy({ where: { id: 4 } });
    expect(await refusals(bag.restore(2))).to.deep.equal([
      'maker must be the key of an existing Product',
    ]);
  });
});
