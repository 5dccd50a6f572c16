import { text as readAll } from 'node:stream/consumers';
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { exportContent, importFile, importTable } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, statements } from '../support/helpers';
import { engineOn, fileOf, importText, stored } from './support';

eachDatabase('the options of import and export', (database) => {
  let sequelize;
  let contents;
  let calls;
  beforeEach(async () => {
    sequelize = await database.open();
    contents = await engineOn(sequelize);
    const queries = sequelize.getQueryInterface();
    await queries.createTable('old', {
      id: { type: DataTypes.INTEGER, primaryKey: true },
      name: DataTypes.STRING,
      value: DataTypes.TEXT,
    });
    await queries.bulkInsert('old', [
      { id: 1, name: 'n', value: '{"zip":1234,"size":"NA"}' },
    ]);
    const model = 'Item';
    const fromFile = (name, text) => (options) =>
      importFile(contents, {
        file: fileOf(name, text),
        model,
        infer: true,
        ...options,
      });
    const fromTable = (shape) => (options) =>
      importTable(contents, {
        table: 'old',
        model,
        id: 'id',
        ...shape,
        ...options,
      });
    calls = {
      csv: fromFile('a.csv', 'id,n\n1,2\n'),
      json: fromFile('a.jsonl', '{"id":1,"n":3}\n'),
      keys: fromTable({ key: 'name' }),
      column: fromTable({ json: 'value' }),
      export: async (options) =>
        readAll(exportContent(contents, { model, ...options })),
    };
  });

  it('are refused by name where they would be ignored, and nothing is written', async () => {
    const everywhere = {
      filter: { n: 1 },
      search: 'a',
      ids: [1],
      limit: 1,
      offset: 1,
      ifRevision: 0,
    };
    const refused = {
      csv: {
        where: { n: 1 },
        table: 'old',
        checkRequired: true,
        records: '.',
        listSeparator: '',
        file: 5,
        rename: { n: 1 },
      },
      json: {
        headerLine: 1,
        firstLine: 2,
        lastLine: 1,
        columns: ['a'],
        group: 'a',
        clearEmpty: true,
      },
      keys: {
        formatColumn: 'name',
        tenantColumn: 'name',
        inferShapes: true,
        infer: false,
        lastLine: 1,
        group: 'a',
        from: 'sqlite:',
      },
      column: { value: 'name', tenantColumn: 'name', records: 'a' },
      export: {
        bom: true,
        where: { id: 1 },
        id: '1',
        skip: ['n'],
        defaults: true,
        delimiter: ';',
        encoding: 'latin1',
      },
    };
    for (const [name, options] of Object.entries(refused)) {
      for (const [key, value] of Object.entries({
        ...everywhere,
        ...options,
      })) {
        const error = await failure(
          () => calls[name]({ [key]: value }),
          'INVALID_OPTION',
        );
        expect(error.message, name).to.include(key);
      }
      await failure(() => calls[name]({ tenant: '' }), /a tenant must be/);
    }
    await failure(
      () => calls.csv({ firstLine: 3, lastLine: 2 }),
      /`firstLine` must not be after/,
    );
    expect(await contents.ContentType.count()).to.equal(0);
  });

  it('pass when they ask for nothing', async () => {
    const { notes } = await calls.json({
      delimiter: ';',
      clearEmpty: false,
      limit: undefined,
      tenant: null,
      mine: 1,
    });
    expect(notes).to.include('The file is JSON, so `delimiter` has no effect.');
    expect(await calls.export({ bom: false, defaults: false })).to.equal(
      '{"id":"1","content":{"n":3}}\n',
    );
  });

  it('text and unset hold for JSON', async () => {
    const records = [
      { id: 1, plz: 1234, codes: [1, 2], n: 1, size: { w: 'NA', on: true } },
      { id: 2, plz: 'NA', n: 'NA', size: { w: 5 } },
    ];
    const options = {
      model: 'Place',
      text: ['plz', 'codes', 'size.on'],
      rename: { plz: 'zip' },
      unset: ['NA'],
    };
    const load = () =>
      importText(contents, 'a.json', JSON.stringify(records), options);
    expect((await load()).content).to.eql({
      1: { zip: '1234', codes: ['1', '2'], n: 1, size: { on: 'true' } },
      2: { size: { w: 5 } },
    });
    expect((await load()).values).to.include({ added: 0, changed: 0 });

    await calls.column({ text: ['zip'], unset: ['NA'] });
    expect(await stored(contents.attach('Item'))).to.eql({
      1: { zip: '1234' },
    });
  });

  it('logging takes every statement of the call', async () => {
    await calls.csv({});
    for (const [name, options] of Object.entries({
      json: { fields: { more: 'string' } },
      column: {},
      export: { format: 'csv' },
    })) {
      const logged = [];
      const logging = (sql) => logged.push(sql);
      expect(
        await statements(sequelize, () => calls[name]({ ...options, logging })),
        name,
      ).to.eql([]);
      expect(logged, name).to.not.eql([]);
    }
  });
});
