import { text as readAll } from 'node:stream/consumers';
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { exportContent, importFile, importTable } from '../../lib';
import {
  hasLostDigits,
  isRespelt,
} from '../../lib/import-export/write/spreadsheet-damage';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { KEYS } from '../support/shop';
import { engineOn, fileOf, importText, stored } from './support';

describe('a damaged copy', () => {
  it('has lost zeros, a sign or the last of many digits, and is no ordinary edit', () => {
    for (const [old, text, isDamaged] of [
      ['00123', '123', true],
      ['10.10', '10.1', true],
      ['+4930123', '4930123', true],
      ['4006381333931', '4.00638E+12', true],
      ['4006381333931', '4,00638E+12', true],
      ['4006381333931', '4006380000000', true],
      ['9007199254740993', '9007199254740990', true],
      ['00123', '00123', false],
      ['123', '00123', false],
      ['00123', '124', false],
      ['12.5', '12', false],
      ['1234567', '1000000', false],
      ['-5', '5', false],
      ['4006381333931', '4006381333930', false],
      ['4006381333931', '7000000000000', false],
    ])
      expect(hasLostDigits(old, text), `${old} ${text}`).to.equal(isDamaged);
  });

  it('may be a text that was taken for a date, a time, an amount or a boolean', () => {
    for (const [old, text, isDamaged] of [
      ['1-2', '02-Jan', true],
      ['1/2', '01/02/26', true],
      ['SEPT2', '2-Sep', true],
      ['10-1985', 'Oct-85', true],
      ['2020-03-24', '3/24/2020', true],
      ['8:05', '08:05:00 AM', true],
      ['50%', '50.00%', true],
      ['8:05 PM', '08:05:00 PM', true],
      ['$5', '$5.00', true],
      ['101,205', '101205', true],
      ['true', 'TRUE', true],
      ['1-2', '2-1', false],
      ['1.2', '1.2.1', false],
      ['2020-03-04', '2020-04-03', false],
      ['2020-03-24', '3/25/2020', false],
      ['10:30', '10:30:15', false],
      ['50%', '60%', false],
      ['soon', '2020-03-24', false],
      ['true', 'FALSE', false],
    ])
      expect(isRespelt(old, text), `${old} ${text}`).to.equal(isDamaged);
  });
});

eachDatabase('a second import', (database) => {
  let contents, sequelize;
  // With one connection, a query outside the import's transaction would wait for ever.
  beforeEach(async () => {
    sequelize = await database.open({ pool: { max: 1 } });
    contents = await engineOn(sequelize, { keys: KEYS });
  });
  const csv = (text, options = {}) =>
    importText(contents, 'data.csv', text, { model: 'Item', ...options });
  const items = () => stored(contents.attach('Item'));
  const exported = (options) => readAll(exportContent(contents, options));

  describe(`into the application's records`, () => {
    let store;
    beforeEach(async () => {
      const Item = sequelize.define('Item', {
        sku: DataTypes.STRING,
        code: DataTypes.INTEGER,
        token: DataTypes.UUID,
        shop: DataTypes.STRING,
        made: DataTypes.DATE,
      });
      store = contents.attach(Item, { tenantKey: 'shop' });
      await Item.sync();
      await Item.bulkCreate([
        { sku: '3', code: 20, shop: 'a' },
        { sku: 'MUG', code: 10, shop: 'a' },
        { sku: 'MUG', code: 30, shop: 'b' },
      ]);
    });

    it('does not guess which record a row is', async () => {
      await failure(csv('SKU,colour\n3,red', { id: 'SKU' }), /`match: "sku"`/);
      await failure(
        csv('sku,colour\n3,red'),
        /line 2: the record has no id.*`match`/,
      );
      await failure(
        csv('id,colour\n3,red', { model: 'item' }),
        /there is "Item"/,
      );
      expect(await contents.ContentType.count()).to.equal(0);
    });

    it('finds them with match, and stores no copy of that column', async () => {
      const report = await csv('sku,colour\n3,red', { match: 'sku' });
      expect(report).to.include({ matched: 1, created: 0 });
      await csv('No,colour\n30,green', { match: 'code', id: 'No' });
      await importText(contents, 'a.json', '[{"sku":"MUG","colour":"blue"}]', {
        model: 'Item',
        match: 'sku',
        tenant: 'a',
      });
      expect(await stored(store)).to.eql({
        1: { colour: 'red' },
        2: { colour: 'blue' },
        3: { colour: 'green' },
      });
    });

    it('names each line with no match or several, and writes nothing', async () => {
      const { message } = await failure(
        csv('sku,colour\n3,red\nMUG,blue\nmug,pink', { match: 'sku' }),
        'INVALID_INPUT',
      );
      expect(message.split('\n')).to.eql([
        'line 3: several records of Item have the sku "MUG": "2", "3"',
        'line 4: no Item has the sku "mug"',
      ]);
      for (const match of ['code', 'token'])
        await failure(
          csv('a,colour\nx,red\n99999999999,red', { match, id: 'a' }),
          /line 3: no Item has/,
        );
      for (const [options, words] of [
        [{ match: 'nope' }, /is no attribute/],
        [{ match: 'made' }, /a text, a whole number or a UUID/],
        [{ match: 'sku', model: 'Other' }, /attached to none/],
      ])
        await failure(
          csv('sku,colour\n3,red', { id: 'sku', ...options }),
          words,
        );
      expect(await contents.Content.count()).to.equal(0);
    });
  });

  it('numbers records into a store that has values only when told to, or when nothing changes', async () => {
    const first = 'name,sale\nMug,\nTea,3\nPot,';
    await csv(first);
    await csv(first);
    await failure(csv('name,sale\nMug,\nPot,'), /line 3: .*`id: false`/);
    expect(
      (await csv('name,sale\nMug,\nPot,', { id: false })).content[2].name,
    ).to.equal('Pot');
  });

  it('counts what it does, in a dry run too, and clears empty cells only when told to', async () => {
    const fields = {
      pin: { format: 'string', encrypted: true },
      seen: 'datetime',
    };
    await csv('id,name,sale,pin,seen\nTEA,Tea,3,a,2020-01-01', { fields });
    const second =
      'id,name,sale,pin,seen\nTEA,Green tea,,b,2020-01-01 00:00\nMUG,Mug,,,';
    const change = {
      id: 'TEA',
      path: 'name',
      oldValue: 'Tea',
      newValue: 'Green tea',
    };
    expect(await csv(second, { dryRun: true })).to.deep.include({
      matched: 1,
      created: 1,
      values: { added: 1, changed: 2, unchanged: 1, cleared: 0, kept: 1 },
      examples: [change],
    });
    expect((await csv(second)).content.TEA.sale).to.equal(3);
    const { values, content } = await csv(second, { clearEmpty: true });
    expect(values).to.eql({
      added: 0,
      changed: 0,
      unchanged: 4,
      cleared: 1,
      kept: 0,
    });
    expect(content.TEA).to.have.keys('name', 'pin', 'seen');
  });

  it('refuses what a spreadsheet has damaged, unless it is forced', async () => {
    const fields = { price: { format: 'string', cast: 'decimal' } };
    await csv(
      'id,code,ean,serial,price\n00123,0012,4006381333931,9007199254740993,19.90',
      { fields },
    );
    await csv('id,code\n10.20,1-2');
    const before = await items();
    for (const [text, words] of [
      ['id,code\n123,x', /"123" is new, but "00123" exists/],
      ['id,code\n10.2,x', /"10.2" is new, but "10.20" exists/],
      ['id,code\n10.20,02-Jan', /"02-Jan" is the stored "1-2"/],
      ['id,code\n4.00638E+12,x', /has lost digits/],
      ['id,code\n00123,12', /line 2, column 2 .*"12" is the stored "0012"/],
      ['id,ean\n00123,4.00638E+12', /is the stored "4006381333931"/],
      [
        'id,serial\n00123,9.00719925474099E+015',
        /is the stored "9007199254740993"/,
      ],
      ['id,ean\nTEA,0012345678905', /would lose its leading zero/],
    ]) {
      await failure(csv(text), words);
      expect((await csv(text, { force: true, dryRun: true })).records).to.equal(
        1,
      );
    }
    await csv('id,price\n00123,19.9');
    expect(await items()).to.eql(before);
  });

  it('keeps a text whose spaces or quotes a spreadsheet has dropped, and says so', async () => {
    const fields = { a: { format: 'string', nullable: true } };
    await csv('id,a\n1," x "\n2,"a\r\nb"\n3,"null"', { fields });
    const saved = 'id,a\n1, x \n2,"a\nb"\n3,null';
    const { values, notes } = await csv(saved);
    expect(values).to.include({ unchanged: 3 });
    expect(notes).to.include('stay as they are stored');
    expect((await csv(saved, { force: true })).content).to.eql({
      1: { a: 'x' },
      2: { a: 'a\nb' },
      3: { a: null },
    });
  });

  describe('of an export for a spreadsheet', () => {
    const RECORDS = {
      '00123': {
        code: '0012',
        ean: 4006381333931,
        day: '2020-03-24',
        word: 'true',
        n: 1.5,
        tags: [1, 2],
      },
      '9007199254740993123': {
        code: '1.10',
        ean: 0.12345678901234566,
        day: '1-2',
        word: '=1+1',
        n: -2.125,
      },
      '1E5': { code: '+4930123', day: '1 Mär', word: 'Café au lait 2' },
    };
    let file;
    beforeEach(async () => {
      await importText(contents, 'a.json', JSON.stringify(RECORDS), {
        model: 'Item',
        records: '.',
      });
      file = await exported({ model: 'Item', spreadsheet: true });
    });
    async function expectUnchanged(text) {
      const { values, created } = await csv(text);
      expect({ created, ...values }).to.eql({
        created: 0,
        added: 0,
        changed: 0,
        unchanged: 14,
        cleared: 0,
        kept: 0,
      });
    }

    it('changes nothing', async () => {
      expect(file).to.include('"=""00123"""').and.include(',1.5,');
      for (const text of ['-2.125', '1 Mär', '4006381333931'])
        expect(file).to.include(`"=""${text}"""`);
      expect(file).to.include(',Café au lait 2');
      await expectUnchanged(file);
      // A spreadsheet saves the result of each formula.
      await expectUnchanged(file.replace(/"=""([^"]*)"""/g, '"$1"'));
    });
  });

  it('bends no list, id or date', async () => {
    const first = async (text, options = {}) =>
      csv(text, { model: undefined, ...options }).then(
        ({ content }) => Object.values(content)[0],
      );
    expect(await first('id;price;category ids\n1;12.50;2,10')).to.eql({
      price: 12.5,
      category_ids: '2,10',
    });
    await failure(
      first('id;price;shelves\n1;12.50;2,10'),
      /"2,10" is ambiguous/,
    );
    expect((await csv('id,related\n1,"101,205"')).notes).to.include(
      '"101,205" is read as one number',
    );
    expect(await first('sku,a\n10.1,x', { id: 'sku' })).to.eql({
      sku: '10.1',
      a: 'x',
    });
    expect(await first('id,day\n1,03.04.2024', { dateOrder: 'mdy' })).to.eql({
      day: '2024-03-04',
    });
  });

  it('keeps a column in another unit apart', async () => {
    await csv('id,Price (€),Discount\nMUG,12,2');
    const second = 'id,Price ($),Discount %\nMUG,14,15';
    await failure(
      csv(second, { infer: false }),
      /has no field for "Price \(\$\)"/,
    );
    await csv(second);
    expect((await csv(second)).content.MUG).to.eql({
      price: 12,
      discount: 2,
      price_2: 14,
      discount_2: 15,
    });
    await csv('id,C++\nMUG,a');
    expect((await csv('id,C#\nMUG,b')).content.MUG).to.include({
      c: 'a',
      c_2: 'b',
    });
  });

  it('takes a file with no header only with its columns named', async () => {
    const text = 'MUG,Blue mug,true,2024-03-24\nTEA,Tea,false,2024-11-05';
    await failure(csv(text), /line 1 looks like data.*`columns/);
    const { content } = await csv(text, {
      columns: ['id', 'name', 'sold', 'day'],
    });
    expect(content).to.have.keys('MUG', 'TEA');
  });

  it('fills a settings bag, from a file with comments and dotted keys or from its export', async () => {
    const into = (settings, name, text) =>
      importFile(contents, { file: fileOf(name, text), settings, infer: true });
    const text =
      '{\n // mine\n "editor.fontSize": 14, /* a, */ "editor": {"url": "http://a/,]"},\n "rules": [{"a": 1}],\n}';
    contents.settings('app');
    await failure(
      importText(contents, 'a.json', '{"a": 1}', { model: 'app' }),
      /`settings: "app"`/,
    );
    await into('app', 'a.json', text);
    const expected = {
      editor: { fontSize: 14, url: 'http://a/,]' },
      rules: [{ a: 1 }],
    };
    for (const format of ['jsonl', 'json', 'csv']) {
      await contents
        .attach(`in_${format}`)
        .define(await contents.attach('app').fields());
      await into(
        `in_${format}`,
        `a.${format}`,
        await exported({ settings: 'app', format }),
      );
      expect(await contents.settings(`in_${format}`).all()).to.eql(expected);
    }
    await failure(into('app', 'a.json', '{"a": 1, "a.b": 2}'), /"a.b" clashes/);
    await failure(into('app', 'a.json', '{"__proto__.a": 1}'), /__proto__/);
    await failure(
      into('app', 'a.json', '{"id": 7, "a": 1}'),
      /owner "7".*`id: false`/,
    );
    await failure(into('app', 'a.csv', 'a\nx\ny'), /takes one record/);
    await failure(
      importText(await engineOn(sequelize), 'a.json', '{"a": 1}', {
        model: 'app',
      }),
      /`settings: "app"`/,
    );
  });

  describe('from a table', () => {
    async function table(columns, rows) {
      const queries = sequelize.getQueryInterface();
      await queries.createTable(
        'meta',
        Object.fromEntries(columns.map((name) => [name, DataTypes.STRING])),
      );
      await queries.bulkInsert(
        'meta',
        rows.map((row) =>
          Object.fromEntries(columns.map((name, index) => [name, row[index]])),
        ),
      );
      return (options) =>
        importTable(contents, {
          table: 'meta',
          model: 'Item',
          key: 'name',
          ...options,
        });
    }

    it('merges no owners of two types', async () => {
      const run = await table(
        ['metable_type', 'metable_id', 'type', 'name', 'value'],
        [
          ['Shop', '1', 'string', 'colour', 'green'],
          ['Shop', '1', 'boolean', 'open', 'true'],
          ['Invoice', '2', 'string', 'memo', 'overdue'],
        ],
      );
      await failure(
        run({ id: 'metable_id' }),
        /`where: {"metable_type":"Shop"}`/,
      );
      await run({ id: 'metable_id', where: { metable_type: 'Shop' } });
      expect(await items()).to.eql({ 1: { colour: 'green', open: true } });
    });

    it('merges no key of two groups', async () => {
      const run = await table(
        ['group', 'name', 'value'],
        [
          ['mail', 'host', 'a'],
          ['sms', 'host', 'b'],
        ],
      );
      await failure(run({}), /group is .*`where/);
      expect((await run({ where: { group: 'fax' } })).notes.join()).to.include(
        'No row has',
      );
      await run({
        where: { group: 'sms' },
        model: undefined,
        settings: 'Item',
      });
      expect(await items()).to.eql({ settings: { host: 'b' } });
    });

    it('names the one value that is not JSON', async () => {
      const run = await table(
        ['name', 'value'],
        [
          ['title', '"Store"'],
          ['locale', 'fi'],
        ],
      );
      await failure(run({}), /the value of "locale" is not JSON/);
      await run({ text: ['locale'] });
      expect(await items()).to.eql({
        settings: { title: 'Store', locale: 'fi' },
      });
    });
  });
});
