import { expect } from 'chai';
import { range } from 'lodash';
import { createContents } from '../../lib';
import { refusals } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';

const choice = (...choices) => ({ format: 'string', rules: { enum: choices } });
const text = (when) => ({ format: 'string', when });
const renaming = (names) => ({ convert: (value) => names[value] ?? value });
const getWhen = async (store, name) => (await store.fields())[name].when;

eachDatabase('an edit that bears on other fields', (database) => {
  let contents;
  beforeEach(async () => {
    contents = createContents(await database.open());
    await contents.migrate();
  });
  async function open(name, fields, options = {}) {
    const store = contents.attach(name, { fields, ...options });
    await contents.migrate();
    return store;
  }

  it(`takes every tenant's conditions along with a renamed choice, also in a swap`, async () => {
    const items = await open('Item', {
      kind: choice('book', 'mug', 'pen'),
      isbn: text({ kind: 'book' }),
      ink: text({ kind: ['pen', null] }),
    });
    const north = items.tenant('north');
    await north.define({ shelf: text({ kind: ['book', 'mug'] }) });
    await north.of(1).update({ kind: 'book', isbn: '0262', shelf: 'A' });

    await items.change(
      'kind',
      choice('print', 'mug', 'quill'),
      renaming({ book: 'print', pen: 'quill' }),
    );
    expect(await north.of(1).all()).to.deep.equal({
      kind: 'print',
      isbn: '0262',
      shelf: 'A',
    });
    expect(await getWhen(items, 'ink')).to.deep.equal({
      kind: ['quill', null],
    });
    await items.change(
      'kind',
      choice('print', 'mug', 'quill'),
      renaming({ print: 'mug', mug: 'print' }),
    );
    await contents.migrate();
    expect(await getWhen(items, 'isbn')).to.deep.equal({ kind: 'mug' });
    expect((await contents.check()).findings).to.deep.equal([]);
  });

  it('follows a new format, a choice that is split by owner, and the child of a converted object', async () => {
    const items = await open('Item', {
      kind: 'string',
      isbn: text({ kind: 'book' }),
      box: { format: 'object', children: { size: 'string' } },
      lid: text({ 'box.size': ['s', 'l'] }),
    });
    const content = {
      kind: 'book',
      isbn: '0262',
      box: { size: 's' },
      lid: 'red',
    };
    await items.setMany([
      [1, content],
      [2, content],
    ]);
    const convert = (_kind, { id }) => Number(id);
    expect(
      (await items.change('kind', 'number', { convert, dryRun: true })).failed,
    ).to.equal(0);
    await items.change('kind', 'number', { convert });
    await items.change('box', 'object', {
      convert: ({ size }) => ({ size: size.toUpperCase() }),
    });
    expect((await getWhen(items, 'isbn')).kind).to.have.members([1, 2]);
    expect(await getWhen(items, 'lid')).to.deep.equal({
      'box.size': ['S', 'L'],
    });
    expect(await items.of(2).all()).to.deep.equal({
      ...content,
      kind: 2,
      box: { size: 'S' },
    });
  });

  it('leaves a condition whose choice is merged into another, and check() reports it', async () => {
    const items = await open('Item', {
      kind: choice('book', 'mug'),
      isbn: text({ kind: 'book' }),
    });
    await items.of(1).set('kind', 'book');
    await items.change('kind', choice('mug'), renaming({ book: 'mug' }));
    expect(
      (await contents.check()).findings.map(
        ({ path, message }) => `${path} ${message}`,
      ),
    ).to.deep.equal([
      'isbn has a "when" that names "book", which is not one of the choices of "kind"',
    ]);
  });

  for (const order of [
    [0, 1],
    [1, 0],
  ])
    it(`keeps a child store's conditions true while the ${order[0] ? 'child' : 'parent'} is changed first`, async () => {
      const kind = choice('book', 'mug');
      const site = contents.settings('site', { fields: { kind } });
      const items = await open(
        'Item',
        { kind, isbn: text({ kind: 'book' }) },
        { parent: site },
      );
      await site.set('kind', 'book');
      await items.setMany([
        [1, { isbn: 'inherited' }],
        [2, { kind: 'book', isbn: 'own' }],
      ]);
      for (const index of order) {
        await [site.store, items][index].change(
          'kind',
          choice('print', 'mug'),
          renaming({ book: 'print' }),
        );
        expect([
          await items.of(1).get('isbn'),
          await items.of(2).get('isbn'),
        ]).to.deep.equal(['inherited', 'own']);
        expect((await contents.check()).findings).to.deep.equal([]);
      }
      expect(await getWhen(items, 'isbn')).to.deep.equal({ kind: ['print'] });
    });

  it('takes the rules of an object or a list along with a renamed child', async () => {
    const rules = {
      properties: { width: { maximum: 9 } },
      dependentRequired: { height: ['width'] },
    };
    const children = { width: 'number', height: 'number' };
    const items = await open('Item', {
      box: { format: 'object', rules, children },
      parts: {
        format: 'array',
        rules: { items: rules },
        items: { format: 'object', children },
      },
    });
    await items.rename('box.width', 'box.span');
    await items.rename('parts.width', 'parts.span');
    expect(
      await refusals(
        items.of(1).update({ box: { span: 10 }, parts: [{ span: 10 }] }),
      ),
    ).to.have.members(['box.span must be <= 9', 'parts.0.span must be <= 9']);
    await items.of(1).update({ box: { span: 1, height: 1 } });
  });

  it('takes the rules and defaults around a field along with its renamed choices', async () => {
    const needsCode = (kind) => ({
      format: 'object',
      children: { kind: choice('card', 'cash'), code: 'string' },
      rules: {
        if: { properties: { kind }, required: ['kind'] },
        then: { required: ['code'] },
      },
    });
    const orders = await open('Order', {
      payment: needsCode({ const: 'card' }),
      refunds: {
        format: 'array',
        items: needsCode({ enum: ['card'] }),
        default: [{ kind: 'card', code: 'A' }],
      },
    });
    for (const path of ['payment.kind', 'refunds.kind'])
      await orders.change(
        path,
        choice('credit', 'cash'),
        renaming({ card: 'credit' }),
      );
    const order = orders.of(1);
    expect(await order.get('refunds')).to.deep.equal([
      { kind: 'credit', code: 'A' },
    ]);
    await failure(order.set('payment', { kind: 'credit' }), /code/);
    await failure(order.push('refunds', { kind: 'credit' }), /code/);

    await order.set('payment', { kind: 'cash' });
    await orders.change(
      'payment.kind',
      choice('cash'),
      renaming({ credit: 'cash' }),
    );
    expect(await order.validate({ payment: { kind: 'cash' } })).to.deep.equal(
      [],
    );
  });

  it('takes the conditions along to a new format that needs no convert function', async () => {
    const items = await open('Item', {
      level: 'string',
      note: text({ level: ['1', null] }),
    });
    await items.of(1).update({ level: '1', note: 'Low' });
    await items.change('level', 'number');
    expect(await getWhen(items, 'note')).to.deep.equal({ level: [1, null] });
    expect(await items.of(1).all()).to.deep.equal({ level: 1, note: 'Low' });
  });

  it(`saves a release's other fields when some conflict with a tenant's`, async () => {
    const first = { size: 'string', box: 'object' };
    const north = (await open('Deal', first)).tenant('north');
    await north.define({
      region: 'string',
      fit: text({ size: 's' }),
      box: { format: 'object', children: { lid: 'string' } },
    });
    const release = createContents(database.connect());
    const deals = release.attach('Deal', {
      fields: {
        size: 'number',
        region: { format: 'object', children: { code: 'string' } },
        county: text({ 'region.code': 'uk' }),
        box: {
          format: 'object',
          displayName: 'Box',
          children: { lid: 'string', base: 'string' },
        },
        unrelated: 'string',
      },
    });
    await failure(
      release.migrate(),
      /region is the name of another field of the tenant "north"/,
    );
    const saved = await deals.fields();
    expect(saved).to.have.keys('size', 'box', 'unrelated');
    expect([
      saved.size.format,
      saved.box.displayName,
      Object.keys(saved.box.children),
    ]).to.deep.equal(['string', 'Box', ['base']]);

    for (const path of ['region', 'fit', 'box.lid']) await north.drop(path);
    await release.migrate();
    expect(await deals.fields()).to.have.keys(
      'size',
      'region',
      'county',
      'box',
      'unrelated',
    );
  });

  it('builds no whole tree for each tenant', async () => {
    const shared = Object.fromEntries(
      range(60).map((index) => [`field_${index}`, 'string']),
    );
    const items = await open('Item', { kind: choice('a', 'b'), ...shared });
    await contents.sequelize.getQueryInterface().bulkInsert(
      'content_types',
      range(60).map((index) => ({
        model: 'Item',
        tenant: `t${index}`,
        name: 'own',
        format: 'string',
        options: '{"when":{"kind":"a"}}',
      })),
    );
    // Each field of a tree parses its options once, so this counts the fields that are built.
    const { parse } = JSON;
    let parsed = 0;
    await contents.sequelize.query(
      `UPDATE content_types SET options = '{"description":"counted"}' WHERE options IS NULL`,
    );
    JSON.parse = (json, ...rest) => {
      if (json === '{"description":"counted"}') parsed++;
      return parse(json, ...rest);
    };
    try {
      await items.change('kind', choice('c', 'b'), renaming({ a: 'c' }));
    } finally {
      JSON.parse = parse;
    }
    expect(parsed).to.be.within(60, 60 * 20);
    expect(await getWhen(items.tenant('t7'), 'own')).to.deep.equal({
      kind: 'c',
    });
  });
});
