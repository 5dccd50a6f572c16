import { execFileSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { Readable } from 'node:stream';
import { expect } from 'chai';
import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { exportContent, importFile, importTable } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { engineOn, fileOf, importText, stored } from './support';

const rows = (count) =>
  `id,n,Note\n${Array.from({ length: count }, (_, index) => `${index + 1},${index},x\n`).join('')}`;

eachDatabase('an import', (database) => {
  let contents;
  // One connection: a query outside the import's transaction would wait for ever.
  beforeEach(
    async () =>
      (contents = await engineOn(await database.open({ pool: { max: 1 } }))),
  );
  const csv = (text, options?) =>
    importText(contents, 'data.csv', text, options);
  const rowCounts = async () => [
    await contents.ContentType.count(),
    await contents.Content.count(),
  ];

  it('refuses a mistyped option before it writes, and so does an export', async () => {
    for (const [slip, words] of [
      [{ dry: true }, /no option "dry"/],
      [{ tennant: 'a' }, /no option "tennant"/],
      [{ dryRun: 0 }, /"dryRun" to be true or false/],
      [{ skip: 'Note' }, /"skip" to be an array/],
      [{ dateOrder: 'ymd' }, /"dateOrder" to be dmy or mdy/],
    ]) {
      await failure(csv(rows(1), slip), words);
      await failure(importTable(contents, { table: 'a', ...slip }), words);
    }
    await failure(
      () => exportContent(contents, { model: 'A', tennant: 'a' }),
      /no option "tennant"/,
    );
    expect(await rowCounts()).to.deep.equal([0, 0]);
  });

  it('takes an option that is null as not given', async () => {
    const nulls = (names) =>
      Object.fromEntries(names.split(' ').map((name) => [name, null]));
    const shared = nulls('settings id match skip rename text unset tenant');
    const { content, model } = await csv(rows(1), {
      ...shared,
      ...nulls('group encoding delimiter records format'),
    });
    expect(content).to.deep.equal({ 1: { n: 0, note: 'x' } });

    const Old = contents.sequelize.define('Old', { data: DataTypes.TEXT });
    await Old.sync();
    await Old.create({ data: '{"n":5}' });
    await importTable(contents, {
      ...shared,
      ...nulls('from where key types'),
      table: Old.tableName,
      json: 'data',
      model,
    });
    const pieces = await exportContent(contents, {
      ...nulls('settings format'),
      model,
    }).toArray();
    expect(JSON.parse(pieces.join('')).content).to.deep.equal({
      n: 5,
      note: 'x',
    });
  });

  it('asks for the file or the table when there is none', async () => {
    await failure(importFile(contents, { model: 'A' } as never), /`file`/);
    await failure(
      importTable(contents, { model: 'A', json: 'a' } as never),
      /`table`/,
    );
  });

  it('passes over `unset` texts when it judges a column, in JSON as in CSV', async () => {
    const options = { model: 'Item', unset: ['000', '01/01/00'] };
    await contents.attach('Item').define({
      n: 'number',
      day: { format: 'string', cast: 'date' },
      note: 'string',
    });
    await csv('id,n,day,note\n1,000,01/01/00,x', options);
    const json = '{"id":2,"n":"000","day":"01/01/00","note":"x"}';
    const { content } = await importText(contents, 'a.jsonl', json, options);
    expect(content).to.deep.equal({ 1: { note: 'x' }, 2: { note: 'x' } });
  });

  it('leaves nothing behind when its last record fails', async () => {
    await failure(
      csv(`${rows(600)}601,bad,x`, { model: 'Item', fields: { n: 'number' } }),
      'INVALID_INPUT',
    );
    expect(await rowCounts()).to.deep.equal([0, 0]);
    expect(await contents.attach('Item').fields()).to.deep.equal({});
  });

  it('reports a dry run, and changes nothing', async () => {
    const { records, defined } = await csv(rows(3), {
      model: 'Item',
      dryRun: true,
    });
    expect({ records, defined }).to.deep.equal({
      records: 3,
      defined: ['Item.n', 'Item.note'],
    });
    expect(await rowCounts()).to.deep.equal([0, 0]);
  });

  it('gives the same content twice, and merges with what is there', async () => {
    const first = await csv(rows(3), { model: 'Item' });
    const second = await csv(rows(3), { model: 'Item' });
    expect([second.content, second.fields, second.defined]).to.deep.equal([
      first.content,
      first.fields,
      [],
    ]);
    expect(await second.store.of(1).revision()).to.equal(1);
    expect(
      (await csv('id,n\n1,9', { model: 'Item' })).content[1],
    ).to.deep.equal({ n: 9, note: 'x' });
  });

  it('reports progress, and reads a stream', async () => {
    const seen = [];
    await importFile(contents, {
      file: Readable.from([rows(300)]),
      model: 'Item',
      infer: true,
      onProgress: (progress) => seen.push(progress),
    });
    expect(seen).to.deep.equal([
      { done: 250, total: 300 },
      { done: 300, total: 300 },
    ]);
  });

  it("joins the caller's transaction", async () => {
    const transaction = await contents.sequelize.transaction();
    const options = {
      file: fileOf('a.csv', rows(2)),
      model: 'Item',
      infer: true,
      transaction,
    };
    expect((await importFile(contents, options)).records).to.equal(2);
    await failure(
      importFile(contents, { ...options, dryRun: true }),
      'INVALID_OPTION',
    );
    await transaction.rollback();
    expect(await rowCounts()).to.deep.equal([0, 0]);
  });

  it('takes its turn among other imports and writes, and names its actor', async () => {
    contents = await engineOn(database.connect());
    const store = contents.attach('Item');
    await store.define({ n: 'number', note: 'string', hits: 'number' });
    const actors = new Set();
    contents.on('afterWrite', ({ actor }) => actors.add(actor));
    const run = (actor, text) =>
      importFile(contents, {
        file: Readable.from([text]),
        model: 'Item',
        actor,
      });
    await Promise.all([
      run('a', 'id,n\n1,1\n2,1'),
      run('b', 'id,note\n2,x\n1,x'),
      store.of(1).increment('hits', 1, { actor: 'c' }),
    ]);
    expect(await stored(store)).to.eql({
      1: { n: 1, note: 'x', hits: 1 },
      2: { n: 1, note: 'x' },
    });
    expect([...actors]).to.have.members(['a', 'b', 'c']);
  });

  it('refuses a file that changes under it', async () => {
    const file = fileOf('a.csv', rows(2));
    const { message } = await failure(
      importFile(contents, {
        file,
        model: 'Item',
        infer: true,
        onProgress: () => appendFileSync(file, '9,9,x\n'),
      }),
      'INVALID_INPUT',
    );
    expect(message).to.include('changed while it was read');
    expect(await rowCounts()).to.deep.equal([0, 0]);
  });

  it('gives the line of an owner that the model lacks', async () => {
    const Item = contents.sequelize.define('Item', { name: DataTypes.STRING });
    await Item.sync();
    await Item.create({});
    contents.attach(Item);
    expect(
      (await failure(csv(rows(2), { model: 'Item' }), 'INVALID_INPUT')).message,
    ).to.match(/^line 3: .*2/);
  });

  it('stops listing after twenty problems', async () => {
    const { message } = await failure(
      csv(rows(100), { fields: { note: 'number' } }),
      'INVALID_INPUT',
    );
    expect(message.split('\n').slice(20)).to.deep.equal(['and more']);
  });

  it("defines a tenant's fields for it alone", async () => {
    const { store } = await csv(rows(1), { model: 'Item', tenant: 'north' });
    expect(await store.fields()).to.deep.equal({});
    expect(await stored(store.tenant('north'))).to.deep.equal({
      1: { n: 0, note: 'x' },
    });
  });

  it('answers any text with a result or an error of ours', async () => {
    const parts = fc.constantFrom(
      ...'a,;"\n\r\t[]{}:.\\\0é',
      'id',
      '1',
      '1,5',
      '3/4/2020',
      'null',
      '__proto__',
      '"a":',
      '{"id":1}',
    );
    const property = fc.asyncProperty(
      fc.constantFrom('a.csv', 'a.json'),
      fc.array(parts, { maxLength: 14 }),
      async (name, text) => {
        await importFile(contents, {
          file: fileOf(name, text.join('')),
          model: 'Item',
          infer: true,
          dryRun: true,
        }).catch((error) => {
          expect(error.code, error.stack).to.equal('INVALID_INPUT');
        });
      },
    );
    await fc.assert(property, {
      seed: 7,
      numRuns: 80,
    });
  });
});

describe('the core', () => {
  it('loads no parser, encoding, HTTP or command-line package', () => {
    const script =
      "require('./lib'); console.log(Object.keys(require.cache).join('\\n'))";
    const loaded = execFileSync(
      process.execPath,
      ['-r', 'ts-node/register', '-e', script],
      { encoding: 'utf8' },
    );
    expect(loaded.match(/import-export.*/g)).to.eql(['import-export/index.ts']);
    expect(loaded).to.not.match(
      /csv-|iconv|streamparser|php-serialize|commander|cli-progress|express/,
    );
  });
});
