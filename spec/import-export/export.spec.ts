import { randomBytes } from 'node:crypto';
import { text as readAll } from 'node:stream/consumers';
import { expect } from 'chai';
import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { Sequelize } from 'sequelize';
import { exportContent } from '../../lib';
import { eachDatabase } from '../support/databases';
import { engineOn, importText, stored } from './support';

const FIELDS = {
  id: 'string',
  text: { format: 'string', nullable: true, default: 'unset' },
  Text: 'string',
  '=odd, name ': 'string',
  number: { format: 'number', nullable: true },
  flag: 'boolean',
  at: 'datetime',
  day: { format: 'string', cast: 'date' },
  time: { format: 'string', cast: 'time' },
  price: { format: 'string', cast: 'decimal' },
  big: { format: 'string', cast: 'bigint' },
  json: { format: 'string', cast: 'json', nullable: true },
  tags: { format: 'array', nullable: true },
  sizes: { format: 'array', items: 'number' },
  places: { format: 'array', cast: 'json' },
  office: {
    format: 'object',
    nullable: true,
    children: {
      room: { format: 'number', default: 1 },
      desk: { format: 'object', children: { legs: 'number' } },
    },
  },
  token: { format: 'string', encrypted: true },
};

const OWNERS = {
  1: {
    id: 'own',
    text: '=1+1',
    Text: "'=1",
    '=odd, name ': '@x',
    number: 1.234,
    flag: false,
    at: '2020-01-02T03:04:05.678Z',
    day: '2020-03-04',
    time: '08:05',
    price: '019.90',
    big: '-9007199254740993',
    token: 'hush',
  },
  '-2': {
    text: '',
    number: -0,
    json: 'text',
    tags: [],
    sizes: [1e21, 1e20, 1e-7],
    places: [null, { a: [2 ** 60] }],
    office: {},
  },
  '3.0': { text: null, number: null, json: null, tags: null, office: null },
  ' a;b ': {
    text: 'null',
    Text: ' two\r\nlines "é😀" ',
    number: 1e20,
    json: { 'a.b': '\0' },
    tags: ['', 'a,b'],
    office: { desk: {} },
  },
  total: { number: 5e-324, office: { room: 2, desk: { legs: 4 } } },
};

eachDatabase('an export', (database) => {
  const keys = [{ id: 'one', key: randomBytes(32) }];
  let source;
  let target;
  beforeEach(async () => {
    source = await engineOn(
      new Sequelize({ dialect: 'sqlite', logging: false }),
      { keys },
    );
    target = await engineOn(await database.open(), { keys });
  });
  afterEach(() => source.sequelize.close());

  async function fill(contents, model, fields, owners) {
    await contents.attach(model).define(fields);
    await contents
      .attach(model)
      .setMany(Object.entries(owners), { as: 'json' });
  }

  async function move(model, format) {
    const text = await readAll(
      exportContent(source, { model, format, reveal: true }),
    );
    const fields = await source.attach(model).fields({ as: 'json' });
    return importText(target, `data.${format}`, text, { fields, infer: false });
  }

  for (const format of ['jsonl', 'json', 'csv']) {
    it(`moves a store from SQLite unchanged, as ${format}`, async () => {
      await fill(source, 'Item', FIELDS, OWNERS);
      await source.attach('Item').lock('flag');
      await source.attach('Item').lock('office');
      const { content, fields } = await move('Item', format);
      expect(content).to.deep.equal(OWNERS);
      expect(fields).to.deep.equal(
        await source.attach('Item').fields({ as: 'json' }),
      );

      await fill(source, 'Empty', { a: 'string' }, {});
      expect((await move('Empty', format)).records).to.equal(0);
    });
  }

  it('brings any text back from CSV', async () => {
    const parts = fc.constantFrom(
      ...`=+-@'" \t\r\n,;|#\u00a0\u2003\uFEFF＝a1`,
      'null',
      'Total',
      '```',
      'sep=',
      '.0',
    );
    const texts = fc
      .sample(fc.array(parts, { maxLength: 4 }), { seed: 7, numRuns: 500 })
      .map((each) => each.join(''));
    await fill(
      source,
      'Item',
      { a: { format: 'string', nullable: true } },
      Object.fromEntries(texts.map((a, index) => [index, { a }])),
    );
    expect((await move('Item', 'csv')).content).to.deep.equal(
      await stored(source.attach('Item')),
    );
  });

  it('writes envelopes with no defaults and no secrets', async () => {
    await fill(target, 'Item', FIELDS, { 1: { flag: true, token: 'hush' } });
    expect(await readAll(exportContent(target, { model: 'Item' }))).to.equal(
      '{"id":"1","content":{"flag":true}}\n',
    );
    expect(
      await readAll(exportContent(target, { model: 'Item', format: 'csv' })),
    ).to.not.match(/hush|token|unset/);
  });

  it('keeps a formula as text, and a negative number as a number', async () => {
    const fields = {
      '=a': 'string',
      n: 'number',
      o: { format: 'object', children: { b: 'string' } },
    };
    await fill(target, 'Item', fields, {
      '@1': { '=a': '=SUM(A1)', n: -5, o: { b: ' +1' } },
    });
    const chunks = await exportContent(target, {
      model: 'Item',
      format: 'csv',
      bom: true,
    }).toArray();
    expect(parse(chunks.join(''))).to.deep.equal([
      ['\uFEFFid', "'=a", 'n', 'o.b'],
      ["'@1", "'=SUM(A1)", '-5', "' +1"],
    ]);
  });
});
