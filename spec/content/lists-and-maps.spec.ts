import { text } from 'node:stream/consumers';
import Ajv from 'ajv/dist/2020';
import { expect } from 'chai';
import { Op } from 'sequelize';
import { ContentOp, exportContent, importFile, inferFields } from '../../lib';
import { fakeBag } from '../../lib/testing';
import { cli } from '../cli/support';
import { serve } from '../http/support';
import { refusals, RINGTONES, VARIANTS } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { defineShop, openShop, pathsOf } from '../support/shop';
import { fileOf } from '../import-export/support';

const FIELDS = {
  variants: VARIANTS,
  ringtones: RINGTONES,
  quotas: {
    format: 'object',
    values: {
      format: 'object',
      children: { max: { format: 'number', default: 5 }, used: 'number' },
    },
  },
};
const CONTENT = {
  variants: [
    { size: 'S', price: '9.90' },
    { size: 'M', stock: 20 },
  ],
  ringtones: { 7: 'bells', 'a.b': 'horn' },
};
const listOf = (children) => ({
  format: 'array',
  items: { format: 'object', children },
});

eachDatabase('lists of objects and maps', (database) => {
  let shop, store, bag;
  const stored = () => bag.all({ defaults: false });
  beforeEach(async () => {
    ({ store, bag } = shop = await openShop(database, FIELDS, { owners: 2 }));
    await bag.update(CONTENT);
  });

  it('keep a row of JSON for each item and each map, and fill in defaults on reading', async () => {
    await bag.push('variants', { since: '2020-01-02', size: 'L' });
    expect((await shop.rows()).map(({ value }) => value)).to.eql([
      '{"size":"S","price":"9.90"}',
      '{"size":"M","stock":20}',
      '{"size":"L","since":"2020-01-02T00:00:00.000Z"}',
      '{"7":"bells","a.b":"horn"}',
    ]);
    const last = { size: 'L', stock: 0, since: new Date('2020-01-02') };
    expect(await bag.get('variants.2')).to.eql(last);
    expect((await shop.nested())[0].content.variants[2]).to.eql(last);
    expect((await store.findNested())[0].content.variants[2]).to.eql(last);
    expect(await bag.get('variants.3.stock')).to.equal(undefined);
    expect([
      await bag.has('variants.0.stock'),
      await bag.has('ringtones.a.b'),
    ]).to.eql([false, true]);
    await bag.pull('variants', last);
    expect(await stored()).to.eql(CONTENT);
  });

  it('are written by path, and maps are merged key by key', async () => {
    await bag.update({
      ringtones: { 8: 'harp' },
      'variants.0': { stock: 1 },
      quotas: { api: { used: 1 } },
    });
    await bag.update({ quotas: { api: { max: 9 } } });
    await bag.reset(['ringtones.7', 'ringtones.none', 'variants.1.stock']);
    await bag.push('variants.1.tags', 'sale');
    expect(await bag.increment('variants.0.price', '0.15')).to.equal('10.05');
    expect(await bag.increment('quotas.disk.max')).to.equal(6);
    expect(await stored()).to.eql({
      variants: [
        { size: 'S', stock: 1, price: '10.05' },
        { size: 'M', tags: ['sale'] },
      ],
      ringtones: { 8: 'harp', 'a.b': 'horn' },
      quotas: { api: { max: 9, used: 1 }, disk: { max: 6 } },
    });
    await bag.reset(['variants.0', 'variants.1']);
    await bag.set('ringtones', { 1: 'only' });
    expect(await stored()).to.deep.include({
      variants: [],
      ringtones: { 1: 'only' },
    });
  });

  it('lose no increment inside an item, and never pass its rules', async () => {
    const results = await Promise.allSettled(
      Array.from({ length: 24 }, () => bag.increment('variants.1.stock', -1)),
    );
    expect(
      results.filter(({ status }) => status === 'fulfilled'),
    ).to.have.length(20);
    expect(await bag.get('variants.1.stock')).to.equal(0);
  });

  it('refuse bad input with its path', async () => {
    const content_type_id = await shop.typeId('variants');
    for (const [write, path] of [
      [() => bag.push('variants', { size: 'XL' }), 'variants.2.size'],
      [() => bag.push('variants', {}), 'variants.2.size'],
      [
        () => bag.push('variants', { size: 'S', colour: 1 }),
        'variants.2.colour',
      ],
      [() => bag.set('variants', [null]), 'variants.0'],
      [() => bag.set('variants.0.tags', ['a', 1]), 'variants.0.tags.1'],
      [() => bag.set('variants.5.size', 'S'), 'variants.5'],
      [() => bag.set('variants.size', 'S'), 'variants.size'],
      [() => bag.reset('variants.0.size'), 'variants.0.size'],
      [() => bag.update({ ringtones: { 9: 9 } }), 'ringtones.9'],
      [() => bag.set('ringtones.__proto__', 'x'), 'ringtones'],
      [
        () =>
          shop.Content.create({
            model_id: 1,
            content_type_id,
            value: '{"size":1}',
          }),
        'variants.2.size',
      ],
    ])
      expect(pathsOf(await failure(write, 'SequelizeValidationError'))).to.eql([
        path,
      ]);
    expect(await stored()).to.eql(CONTENT);
  });

  it('refuse definitions that they could not honour', async () => {
    for (const [field, message] of [
      [
        listOf({ a: { format: 'string', hidden: true } }),
        /bad\.a is inside a list.*"hidden"/,
      ],
      [
        listOf({ a: { format: 'number', default: 'x' } }),
        /bad\.a has a default/,
      ],
      [
        listOf({ a: { format: 'number', default: 0, rules: { minimum: 1 } } }),
        /breaks its rules/,
      ],
      [listOf({ aB: 'string' }), /use "a_b"/],
      [listOf({ a: 'text' }), /needs a format/],
      [listOf({ a: { format: 'string', cast: 'none' } }), /not registered/],
      [{ ...RINGTONES, children: { a: 'string' } }, /children or values/],
      [{ format: 'array', items: { format: 'number' } }, /name of a format/],
      [{ format: 'string', values: 'string' }, /only if its format is object/],
    ])
      await failure(store.define({ bad: field }), message);
  });

  it('rename, change and drop inner fields, and rewrite the items', async () => {
    await store.rename('variants.size', 'variants.fit');
    await store.change('variants.stock', { format: 'string', default: 'none' });
    const convert = (price) => Number(price) * 100;
    expect(
      await store.change('variants.price', 'number', { convert }),
    ).to.include({ values: 1, changed: 1 });
    expect(await bag.get('variants')).to.eql([
      { fit: 'S', stock: 'none', price: 990 },
      { fit: 'M', stock: '20' },
    ]);
    expect(
      pathsOf(
        await failure(store.change('variants.fit', 'number'), 'FIELD_CONFLICT'),
      ),
    ).to.eql(['variants.0.fit', 'variants.1.fit']);
    await failure(
      store.rename('variants.fit', 'variants.stock'),
      'FIELD_CONFLICT',
    );
    await failure(store.rename('variants.fit', 'fit'), 'INVALID_FIELD');
    for (const dryRun of [true, false])
      expect(await store.drop('variants.fit', { dryRun })).to.eql({
        fields: 1,
        values: 2,
      });
    expect((await stored()).variants).to.eql([{ price: 990 }, { stock: '20' }]);
    expect((await shop.contents.check()).findings).to.eql([]);
  });

  it('gain inner fields through define and migrate, but change no stored value', async () => {
    await store.define({
      variants: listOf({ colour: { format: 'string', required: true } }),
    });
    await bag.increment('variants.0.stock');
    await bag.reset('variants.0');
    const later = {
      ...VARIANTS.items.children,
      weight: { format: 'number', default: 1 },
    };
    await defineShop(database.connect(), {
      variants: listOf(later),
    }).contents.migrate();
    expect(await refusals(bag.push('variants', { size: 'S' }))).to.eql([
      'variants.1.colour is required',
    ]);
    expect(await bag.get('variants.0.weight')).to.equal(1);
    for (const stock of ['string', { format: 'number', rules: { maximum: 1 } }])
      await failure(
        store.define({ variants: listOf({ stock }) }),
        'FIELD_CONFLICT',
      );
  });

  it('edit fields that are deeper inside, with the defaults that hold them', async () => {
    await store.define({
      kits: {
        ...listOf({ parts: listOf({ n: 'number' }) }),
        default: [{ parts: [{ n: 1 }] }],
      },
    });
    await bag.update({
      kits: [{ parts: [{ n: 2 }] }],
      quotas: { api: { used: 3 } },
    });
    await store.rename('kits.parts.n', 'kits.parts.count');
    await store.change('quotas.used', 'string');
    await store.change('ringtones', { format: 'object', values: 'array' });
    expect(await store.of(2).get('kits.0.parts')).to.eql([{ count: 1 }]);
    expect(await bag.all()).to.deep.include({
      kits: [{ parts: [{ count: 2 }] }],
      quotas: { api: { max: 5, used: '3' } },
      ringtones: { 7: ['bells'], 'a.b': ['horn'] },
    });
    const filter = {
      'quotas.api.max': 5,
      'ringtones.a.b': { [Op.contains]: ['horn'] },
      'kits.parts.count': 2,
    };
    expect(await store.count({ filter })).to.equal(1);
  });

  it('can be encrypted as a whole', async () => {
    await store.define({ tokens: { ...RINGTONES, encrypted: true } });
    for (const key of ['a', 'b']) await bag.set(`tokens.${key}`, 'hunter2');
    expect(await bag.get('tokens')).to.eql({ a: 'hunter2', b: 'hunter2' });
    expect(JSON.stringify([await shop.rows(), await bag.all()])).not.to.include(
      'hunter2',
    );
    expect(
      (await (await serve({ store })).get('/store/1/tokens.a')).status,
    ).to.equal(403);
    await failure(store.count({ filter: { 'tokens.a': 'x' } }), /is encrypted/);
  });

  it('are left alone by a migrate() that has nothing to do', async () => {
    await store.change('variants.tags', {
      format: 'array',
      displayName: 'Labels',
    });
    const log = await statements(shop.sequelize, () => shop.contents.migrate());
    expect(log.filter((sql) => /^(UPDATE|INSERT)/.test(sql))).to.eql([]);
  });

  it('give a shape to what the json cast stored', async () => {
    await store.define({
      old: { format: 'array', cast: 'json' },
      free: { format: 'string', cast: 'json' },
    });
    await bag.update({ old: [{ size: 'S' }], free: { a: 'x' } });
    await failure(
      store.change('old', listOf({ other: 'string' })),
      /old\.0\.size/,
    );
    await store.change('old', VARIANTS);
    await store.change('free', RINGTONES);
    expect(await bag.all()).to.deep.include({
      old: [{ size: 'S', stock: 0 }],
      free: { a: 'x' },
    });
  });

  it('are filtered over HTTP, and refuse a query that has no meaning', async () => {
    const { body } = await (
      await serve({ store })
    ).get('/store?filter[variants.stock][gt]=5&filter[ringtones.7]=bells');
    expect(body.items.map(({ id }) => id)).to.eql(['1']);
    await failure(
      store.count({ filter: { 'variants.0.size': 'S' } }),
      'UNKNOWN_PATH',
    );
    for (const options of [
      { filter: { variants: 'S' } },
      { filter: { ringtones: { [ContentOp.some]: {} } } },
      { filter: { 'variants.stock': 'x' } },
      { sort: [['variants.size', 'ASC']] },
    ])
      await failure(store.findNested(options), 'INVALID_FILTER');
  });

  it('are found however plain SQL has spelt their JSON', async () => {
    const content_type_id = await shop.typeId('variants');
    await shop.insert(
      {
        model_id: '2',
        content_type_id,
        value: '{ "size" : "L", "tags": ["M"] }',
      },
      {
        model_id: '2',
        content_type_id,
        position: 1,
        value: '{"size":"\\u0053"}',
      },
    );
    const count = (size) => store.count({ filter: { 'variants.size': size } });
    expect([await count('S'), await count('M'), await count('L')]).to.eql([
      2, 1, 1,
    ]);
  });

  it('report what plain SQL has damaged', async () => {
    const content_type_id = await shop.typeId('variants');
    await shop.insert(
      { model_id: '2', content_type_id, value: '{"size":"S","stock":"x"}' },
      { content_type_id, position: 2, value: '{"size":"S","x":1}' },
    );
    await failure(store.of(2).all(), /variants\.stock/);
    expect(
      (await shop.contents.check()).findings.map(({ path }) => path),
    ).to.have.members(['variants', 'variants.2.x']);
  });

  it('go through export and import', async () => {
    for (const format of ['csv', 'jsonl']) {
      const file = fileOf(
        `a.${format}`,
        await text(exportContent(shop.contents, { model: 'Product', format })),
      );
      await bag.reset();
      await importFile(shop.contents, { file, model: 'Product', id: 'id' });
      expect(await stored()).to.eql(CONTENT);
    }
  });

  it('are inferred by an import that asks for it', async () => {
    const file = fileOf(
      'a.jsonl',
      '{"id": 1, "parts": [{"n": 1}], "tones": {"7": "x"}}',
    );
    await failure(
      importFile(shop.contents, { file, model: 'Other', inferShapes: true }),
      /needs `infer`/,
    );
    await importFile(shop.contents, {
      file,
      model: 'Other',
      infer: true,
      inferShapes: true,
    });
    const other = shop.contents.attach('Other').of(1);
    expect([await other.get('parts.0.n'), await other.get('tones.7')]).to.eql([
      1,
      'x',
    ]);
    expect((await other.fields()).tones.values).to.eql({ format: 'string' });
  });

  it('are served by the REST API, and described by a schema that fits', async () => {
    const api = await serve({ store });
    const send = async (...request) => (await api.send(...request)).body;
    expect(await send('PUT', '/store/1/variants.0.stock', { value: 3 })).to.eql(
      { value: 3 },
    );
    await send('DELETE', '/store/1/ringtones.a.b');
    expect(
      await send('PATCH', '/store/1/ringtones', { value: { 8: 'harp' } }),
    ).to.eql({ value: { 7: 'bells', 8: 'harp' } });
    expect(
      (
        await api.send('PUT', '/_fields/store/variants.ean', {
          field: 'string',
        })
      ).status,
    ).to.equal(201);
    expect(
      await send('PATCH', '/_fields/store/variants.ean', {
        path: 'variants.code',
      }),
    ).to.deep.include({ field: { format: 'string' } });
    expect(JSON.stringify(await send('GET', '/_openapi.json'))).to.include(
      '"required":["size"]',
    );
    const fits = new Ajv({ validateFormats: false }).compile(
      await store.jsonSchema(),
    );
    expect(fits((await send('GET', '/store/1')).content)).to.equal(true);
    expect([fits({ variants: [{}] }), fits({ ringtones: { 1: 1 } })]).to.eql([
      false,
      false,
    ]);
  });

  it('are kept whole by the editor', async () => {
    const api = await serve({ store });
    const before = await store.fields();
    for (const path of ['variants', 'quotas']) {
      await (
        await api.page(`/_fields/store/${path}`)
      ).submit({ displayName: 'Label' });
      expect((await store.fields())[path]).to.eql({
        ...before[path],
        displayName: 'Label',
      });
    }
  });

  it('are reached by the command line', async () => {
    const run = async (args) =>
      (await cli(args, { env: { DATABASE_URL: database.url } })).out;
    await run('set variants.0.stock 4 --model Product --id 1');
    expect(await run('get variants.0.stock --model Product --id 1')).to.equal(
      '4\n',
    );
    expect(await run('fields --model Product')).to.match(
      /array of object\n.*size +string, required/,
    );
  });
});

describe('lists of objects and maps with no database', () => {
  it('work in a fake bag, with casts inside', async () => {
    const casts = {
      url: { encode: (url) => url.href, decode: (href) => new URL(href) },
    };
    const links = {
      format: 'object',
      values: { format: 'string', cast: 'url' },
      default: { home: new URL('http://a.test') },
    };
    const bag = fakeBag({ fields: { links }, casts });
    await bag.set('links.help', new URL('http://b.test'));
    await bag.reset('links.home');
    expect(await bag.get('links', { as: 'json' })).to.eql({
      help: 'http://b.test/',
    });
    expect((await bag.get('links.help')).host).to.equal('b.test');
    expect((await bag.fields()).links.default.home.host).to.equal('a.test');
  });

  it('are inferred on request', () => {
    const records = [
      {
        list: [{ a: 1 }, { b: null }],
        mixed: [{ a: 1 }, 2],
        tones: { 7: 'x', 8: 'y' },
      },
    ];
    expect(inferFields(records).list).to.eql({ format: 'array', cast: 'json' });
    expect(inferFields(records, { shapes: true })).to.eql({
      list: listOf({
        a: { format: 'number' },
        b: { format: 'string', nullable: true },
      }),
      mixed: { format: 'array', cast: 'json' },
      tones: { format: 'object', values: { format: 'string' } },
    });
  });
});
