import { text as readAll } from 'node:stream/consumers';
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { exportContent } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { engineOn, importText, stored } from './support';

const listOf = (children) => ({
  format: 'array',
  items: { format: 'object', children },
});
const DECIMAL = { format: 'string', cast: 'decimal' };

eachDatabase('lists of objects, maps and references in files', (database) => {
  let contents;
  const model = 'Product';
  beforeEach(async () => {
    contents = await engineOn(await database.open({ pool: { max: 1 } }));
  });
  const csv = (text, options = {}) =>
    importText(contents, 'data.csv', text, { model, ...options });
  const grouped = (text, options = {}) =>
    csv(text, { id: 'handle', group: 'variants', ...options });

  describe('group', () => {
    const SHOP = [
      'handle,Title,Size,Price,box.width,Note',
      'cap,Cap,S,10,3,',
      'cap,,M,11.5,4,',
      'mug,Mug,,,,',
      'pot,Pot,L,40,,',
    ].join('\n');

    it("makes a list of an id's rows, and gives the owner what only the first row has", async () => {
      const { content, records, defined, notes } = await grouped(SHOP);
      expect(content).to.eql({
        cap: {
          handle: 'cap',
          title: 'Cap',
          variants: [
            { size: 'S', price: 10, box: { width: 3 } },
            { size: 'M', price: 11.5, box: { width: 4 } },
          ],
        },
        mug: { handle: 'mug', title: 'Mug' },
        pot: {
          handle: 'pot',
          title: 'Pot',
          variants: [{ size: 'L', price: 40 }],
        },
      });
      expect(records).to.equal(3);
      expect(defined).to.include(`${model}.variants.box.width`);
      expect(notes).to.include('take "Size", "Price", "box.width"');
      const again = await grouped(SHOP, { infer: false });
      expect(again.values).to.include({ added: 0, changed: 0, unchanged: 8 });
    });

    it('goes by the fields when they exist, and adds those that the items lack', async () => {
      await grouped('handle,title,size\ncap,Cap,S\ncap,,M');
      const one = await grouped('handle,title,size\nmug,Mug,L');
      expect(one.content.mug.variants).to.eql([{ size: 'L' }]);
      const { content, defined } = await grouped(
        'handle,title,size,variants.stock\ncap,Hat,S,5\ncap,Hat,XL,',
      );
      expect(defined).to.eql([`${model}.variants.stock`]);
      expect(content.cap).to.eql({
        handle: 'cap',
        title: 'Hat',
        variants: [{ size: 'S', stock: 5 }, { size: 'XL' }],
      });
    });

    it('refuses what it would have to guess or lose, with the line', async () => {
      await failure(
        grouped('handle,size\ncap,S'),
        /unclear which columns.*`rename: {"size":"variants.size"}`/,
      );
      await failure(
        grouped('handle,size,variants\ncap,S,2\ncap,M,'),
        /has the list's name/,
      );
      const { content } = await grouped(
        'handle,title,ean,price\ncap,Cap,007,10\ncap,,008,11',
      );
      for (const [text, words, options] of [
        [
          'handle,ean,price\ncap,a,1\nmug,b,2\ncap,c,3',
          /line 2; line 4\nThe rows of one id must follow/,
        ],
        ['handle,ean,price\ncap,a,1\n,b,2', /line 3, .*the id is empty/],
        [
          'handle,title,ean\nmug,Mug,a\nmug,Cup,b',
          /line 3, column 2 .*differs from that on line 2/,
        ],
        [
          'handle,ean,price\nmug,a,1\nmug,,\nmug,b,x',
          /line 4, column 3 .*variants.1.price must be/,
        ],
        ['handle,price\ncap,12', /no column has its stored variants.ean/],
        [
          'handle,ean,price\ncap,008,11\ncap,7,10',
          /line 3, column 2 .*"7" is the stored "007"/,
        ],
        ['handle,a\nmug,1\nmug,2', /no field for "a"/, { infer: false }],
        ['handle,a\nmug,1', /not a list of objects/, { group: 'title' }],
        ['handle,a\nmug,1', /can't name a field/, { group: '__proto__' }],
        [
          'handle,a\nmug,1',
          /`group` can't be used with `id: false`/,
          { id: false },
        ],
        ['a,b\nmug,1', /no column "id" for `group`/, { id: undefined }],
      ])
        await failure(grouped(text, options), words);
      expect(await stored(contents.attach(model))).to.eql(content);
      await contents.attach(model).define({ price: 'number' });
      await failure(grouped('handle,price\nmug,1'), /Both the owner and/);
    });

    it('finds the owners with match, and clears a list only when told to', async () => {
      const store = contents.attach(model);
      await store.define({
        sku: { format: 'number', unique: true },
        variants: listOf({ price: DECIMAL }),
      });
      await store.of(1).update({ sku: 3 });
      const run = (text, options = {}) =>
        csv(text, { match: 'sku', group: 'variants', ...options });
      await run('sku,price\n3,19.90\n3,5');
      expect((await run('sku,price\n3,5\n3,19.9')).content[1].variants).to.eql([
        { price: '5' },
        { price: '19.90' },
      ]);
      expect((await run('sku,price\n3,')).values.kept).to.equal(1);
      expect((await run('sku,price\n3,', { clearEmpty: true })).content).to.eql(
        { 1: { sku: 3 } },
      );
    });
  });

  it('matches by a unique field exactly, and never changes that field', async () => {
    const store = contents.attach(model);
    await store.define({
      codes: {
        format: 'object',
        children: { sku: { format: 'string', unique: true } },
      },
    });
    await store.setMany([
      [1, { 'codes.sku': '3' }],
      [3, { 'codes.sku': 'MUG' }],
    ]);
    const match = 'codes.sku';
    const { content } = await csv('codes.sku,colour\n3,red', { match });
    expect(content[1].colour).to.equal('red');
    const exported =
      '{"id":"9","content":{"codes":{"sku":"3"},"colour":"red"}}';
    expect(
      (await importText(contents, 'a.jsonl', exported, { model, match }))
        .values,
    ).to.include({ added: 0, unchanged: 2 });
    await failure(
      csv('codes.sku,colour\n3,blue\nmug,blue', { match }),
      /^line 3: no \w+ has the codes.sku "mug"$/,
    );
    await failure(
      csv('code,codes.sku\nMUG,POT', { match, id: 'code' }),
      /can't change it/,
    );
    expect(await stored(store)).to.eql(content);
  });

  it('merges a map, takes a column for one key, and guards the values inside', async () => {
    const fields = { codes: { format: 'object', values: 'string' } };
    const map = (json) => `id,codes\n1,"${json.replaceAll('"', '""')}"`;
    await csv(map('{"en":"007","de":"x"}'), { fields });
    expect((await csv(map('{"de":"x"}'))).values.unchanged).to.equal(1);
    await failure(csv(map('{"en":"7"}')), /"7" is the stored "007"/);
    await failure(csv('id,codes.en\n1,7'), /"7" is the stored "007"/);
    expect(
      (await csv('id,codes.pt-BR,codes.de\n1,y,', { clearEmpty: true }))
        .content,
    ).to.eql({ 1: { codes: { en: '007', 'pt-BR': 'y' } } });
    expect(
      (await csv(map('{"en":"007"}'), { clearEmpty: true })).content,
    ).to.eql({ 1: { codes: { en: '007' } } });
  });

  it('exports them, and reads them back unchanged in each format', async () => {
    const Brand = contents.sequelize.define('Brand', {});
    const Tag = contents.sequelize.define('Tag', {
      code: { type: DataTypes.STRING, primaryKey: true },
    });
    await Brand.sync();
    await Tag.sync();
    await Brand.bulkCreate([{}, {}]);
    await Tag.bulkCreate([{ code: '007' }, { code: '1-2' }]);
    const fields = {
      variants: listOf({
        ean: { format: 'string', required: true },
        price: DECIMAL,
        serial: { format: 'string', cast: 'bigint' },
        seen: { format: 'datetime', nullable: true },
        stock: { format: 'number', default: 0 },
        parts: listOf({ tags: 'array' }),
      }),
      names: { format: 'object', values: 'string', nullable: true },
      prices: {
        format: 'object',
        values: { format: 'object', children: { net: DECIMAL } },
      },
      brand: { format: 'number', references: 'Brand' },
      tag: { format: 'string', references: 'Tag' },
      tags: { format: 'array', references: 'Tag' },
      signed: 'boolean',
      signer: { format: 'string', unique: true, when: { signed: true } },
    };
    const owners = {
      1: {
        variants: [
          {
            ean: '0012',
            price: '19.90',
            serial: '9007199254740993',
            seen: '2020-01-02T03:04:05.678Z',
            parts: [{ tags: ['a,b', '"'] }, {}],
          },
          { ean: '=1+1\n', seen: null },
        ],
        names: { 'a.b': ' x ', '': '', 7: 'null' },
        prices: { EUR: { net: '1.50' }, USD: {} },
        brand: 2,
        tag: '007',
        tags: ['1-2', '007'],
        signed: true,
        signer: 'Ada',
      },
      2: { variants: [], names: {}, tags: [] },
      3: { names: null },
    };
    await contents.attach(model).define(fields);
    await contents
      .attach(model)
      .setMany(Object.entries(owners), { as: 'json' });

    for (const [index, options] of [
      { format: 'jsonl' },
      { format: 'json' },
      { format: 'csv' },
      { format: 'csv', spreadsheet: true },
    ].entries()) {
      const text = await readAll(
        exportContent(contents, { model, ...options }),
      );
      const into = (more) =>
        importText(contents, `a.${options.format}`, text, more);
      const copy = await into({ model: `${model}_${index}`, fields });
      expect(copy.content, text).to.eql(owners);
      expect((await into({ model })).values).to.include({
        added: 0,
        changed: 0,
        kept: 0,
      });
    }
    await failure(csv('id,brand\n1,9'), /^line 2, column 2 .*brand/);
    await failure(csv('id,signer\n2,Bo'), /^line 2, column 2 .*signer/);
    await failure(
      csv('id,signed,signer\n2,true,Bo\n3,true,Bo'),
      /^line 3, column 3 .*must be unique/,
    );
  });
});
