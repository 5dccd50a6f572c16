import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import escapeRegExp from 'lodash/escapeRegExp';
import { DataTypes } from 'sequelize';
import { createContents, importTable } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { DATA, engineOn, stored, withData } from './support';

const { BIGINT, INTEGER, STRING, TEXT } = DataTypes;
const KEY = { type: INTEGER, primaryKey: true };

eachDatabase('importing a table', (database) => {
  let sequelize;
  beforeEach(
    async () => (sequelize = await database.open({ pool: { max: 1 } })),
  );

  /** Rows are arrays in the order of the columns. The key is numbered from 1. */
  async function createTable(name, columns, rows, on = sequelize) {
    const queries = on.getQueryInterface();
    await queries.createTable(name, { id: KEY, ...columns });
    const named = rows.map((row, index) => ({
      id: index + 1,
      ...Object.fromEntries(
        Object.keys(columns).map((column, at) => [column, row[at] ?? null]),
      ),
    }));
    await queries.bulkInsert(name, named);
  }

  describe('of keys and values', () => {
    const OPTIONS = {
      table: 'user_settings',
      model: 'User',
      id: 'user_id',
      key: 'key',
      value: 'value',
    };
    async function imported(rows, options = {}, idType = BIGINT) {
      await createTable(
        'user_settings',
        { user_id: idType, key: STRING, value: TEXT },
        rows,
        options.from,
      );
      const contents = await engineOn(sequelize);
      await importTable(contents, { ...OPTIONS, ...options });
      return stored(contents.attach('User'));
    }

    it('decodes what it can, and keeps the rest as text', async () => {
      const values = [
        ['12', 12],
        ['true', true],
        ['2020-03-24', '2020-03-24'],
        ['{"a": {"b": 9007199254740993}}', { a: { b: '9007199254740993' } }],
        ['a:2:{i:0;s:2:"é";i:1;s:1:"b";}', ['é', 'b']],
        ['a:1:{i:4;d:0.5;}', { 4: 0.5 }],
        ['s:2:"12";', '12'],
        [null, null],
        ...[
          '',
          '4.00',
          '007',
          '50,51',
          'no',
          ' 1',
          '03/04/2020',
          '{broken',
          'a:1:{i:0;s:9:"short";}',
          'a:0:{}tail',
          'O:8:"stdClass":0:{}',
          "$1 '; --",
        ].map((text) => [text, text]),
      ];
      const content = await imported(
        values.map(([text], index) => ['9007199254740993', `k${index}`, text]),
      );
      expect(content).to.deep.equal({
        '9007199254740993': Object.fromEntries(
          values.map(([, value], index) => [`k${index}`, value]),
        ),
      });
    });

    it('makes an array of a repeated key, and nests a dotted one', async () => {
      const content = await imported([
        [1, 'size', '3'],
        [2, 'size', '5'],
        [1, 'mail.host', 'x'],
        [1, 'size', '2'],
        [1, 'mixed', 'a:0:{}'],
        [1, 'mixed', 'text'],
        [2, 'mixed', '[1]'],
      ]);
      expect(content).to.deep.equal({
        1: { size: [3, 2], mail: { host: 'x' }, mixed: [[], 'text'] },
        2: { size: [5], mixed: [[1]] },
      });
    });

    it('decodes a table whose every value is JSON', async () => {
      expect(
        await imported([
          [1, 'a', '"12"'],
          [1, 'b', '12'],
          [1, 'c', 'null'],
        ]),
      ).to.deep.equal({ 1: { a: '12', b: 12, c: null } });
    });

    it('follows fields that are defined, and the options', async () => {
      const fields = {
        price: { format: 'string', cast: 'decimal' },
        on: 'boolean',
        raw: 'string',
        tags: 'array',
      };
      const rows = [
        [1, 'price', '.50'],
        [2, 'price', ''],
        [1, 'on', 'yes'],
        [1, 'raw', '[1]'],
        [1, 'tags', 'a'],
        [2, 'tags', '["b"]'],
        [1, '_cache_1', 'x'],
        [1, 'old', '1'],
      ];
      const content = await imported(rows, {
        fields,
        skip: ['_cache_*'],
        rename: { old: 'new' },
        text: ['new'],
      });
      expect(content).to.deep.equal({
        1: { price: '0.50', on: true, raw: '[1]', tags: ['a'], new: '1' },
        2: { tags: ['b'] },
      });
    });

    it('keeps owners whole across pages, and apart in any collation', async () => {
      const owners = Array.from({ length: 150 }, (_, index) => [
        `a$${index}`,
        `A$${index}`,
      ]).flat();
      const rows = Array.from({ length: 7 }, (_, n) =>
        owners.map((owner) => [owner, 'n', String(n)]),
      ).flat();
      expect(await imported(rows, {}, STRING)).to.deep.equal(
        Object.fromEntries(
          owners.map((owner) => [owner, { n: [0, 1, 2, 3, 4, 5, 6] }]),
        ),
      );
    });

    it('fills a settings bag, from another database that it only reads', async () => {
      const from = await database.open();
      let content;
      const sql = await statements(
        from,
        async () =>
          (content = await imported([[null, 'a', 'x']], {
            from,
            id: undefined,
          })),
      );
      expect(content).to.deep.equal({ settings: { a: 'x' } });
      const afterSetup = sql.slice(
        sql.findIndex((each) => each.startsWith('INSERT')) + 1,
      );
      expect(
        afterSetup.filter((each) => !/^(SELECT|PRAGMA|SHOW)/.test(each)),
      ).to.deep.equal([]);
    });

    it('names the row or the option at fault, and writes nothing', async () => {
      await createTable(
        'user_settings',
        { user_id: INTEGER, key: STRING, value: TEXT, team: INTEGER },
        [
          [1, 'a', '1'],
          [2, 'a', 'x'],
          [2, 'b..c', 'x'],
        ],
      );
      const contents = await engineOn(sequelize);
      for (const [options, words] of [
        [
          { skip: ['b*'], fields: { a: 'number' } },
          'user_settings, id 2: User.a must be a finite number',
        ],
        [{}, 'user_settings, id 3: the key "b..c" can\'t name a field'],
        [{ id: 'team' }, 'team is NULL'],
        [{ table: 'missing' }, 'has no table "missing"'],
        [{ key: 'name' }, 'has no column "name". Name one with `key`'],
        [{ json: 'value' }, 'Say what the table is'],
      ]) {
        await failure(
          importTable(contents, { ...OPTIONS, ...options }),
          new RegExp(escapeRegExp(words)),
        );
      }
      expect(await contents.ContentType.count()).to.equal(0);
    });

    withData("brings in WooCommerce's products", async () => {
      const rows = readFileSync(`${DATA}/woocommerce/postmeta.jsonl`, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
      const content = await imported(
        rows.map((row) => [row.post_id, row.meta_key, row.meta_value]),
      );
      for (const { post_id: id, meta_key: key, meta_value: text } of rows) {
        if (text.startsWith('a:'))
          expect(content[id][key], key).to.be.an(
            /^a:0|^a:3:\{i:0/.test(text) ? 'array' : 'object',
          );
        else
          expect([content[id][key]].flat().map(String), key).to.include(text);
      }
      expect(content[44]._price).to.deep.equal(['15', '20']);
      expect(content[87]._children).to.deep.equal([46, 47, 48]);
      expect(content[44]._product_attributes.pa_color).to.include({
        name: 'pa_color',
        is_visible: 1,
      });
    });
  });

  it('reads a JSON column', async () => {
    const rows = [
      ['{"theme": "dark", "n": 9007199254740993, "mail": {"on": true}}'],
      [null],
      ['[]'],
      [JSON.stringify('{"theme": "007"}')],
    ];
    await createTable('users', { preferences: 'JSON' }, rows);
    const contents = await engineOn(sequelize);
    const options = { table: 'users', model: 'User', json: 'preferences' };
    await importTable(contents, options);
    expect(await stored(contents.attach('User'))).to.deep.equal({
      1: { theme: 'dark', n: '9007199254740993', mail: { on: true } },
      4: { theme: '007' },
    });

    await sequelize
      .getQueryInterface()
      .bulkInsert('users', [{ id: 5, preferences: '[1]' }]);
    expect(
      (await failure(importTable(contents, options), 'INVALID_INPUT')).message,
    ).to.equal('users, id 5: preferences does not hold a JSON object');
  });

  describe("of Laravel's", () => {
    const DEPARTMENT = 'App\\Models\\Department';
    const TYPES = [
      [DEPARTMENT, 'room', 'Room', 'number', 2],
      [DEPARTMENT, 'office', 'Office', 'object'],
      [DEPARTMENT, 'tags', null, 'array'],
      [DEPARTMENT, 'open', null, 'boolean'],
      ['App\\Models\\Teacher', 'since', null, 'datetime'],
      [DEPARTMENT, 'wing', null, 'string', 2, 7],
    ];
    const VALUES = [
      [1, 1, '123'],
      [1, 3, 'b'],
      [1, 3, '["a"]'],
      [1, 4, '0'],
      [2, 4, null],
      [1, 5, '2018-08-01 08:23:36'],
      [2, 6, 'East'],
    ];
    const OPTIONS = { table: 'contents', types: 'content_types' };

    async function engineBeside(types = TYPES, values = VALUES) {
      await createTable(
        'content_types',
        {
          model: STRING,
          name: STRING,
          display_name: STRING,
          type: STRING,
          related_to: INTEGER,
          school_id: INTEGER,
        },
        types,
      );
      await createTable(
        'contents',
        { owner_id: INTEGER, content_type_id: INTEGER, value: TEXT },
        values,
      );
      return engineOn(sequelize, {
        tables: { types: 'field_types', contents: 'field_values' },
      });
    }

    it('brings in types, values and tenants, twice alike, and leaves the source as it was', async () => {
      const contents = await engineBeside();
      const source = async () => [
        await select(sequelize, 'SELECT * FROM content_types'),
        await select(sequelize, 'SELECT * FROM contents'),
      ];
      const before = await source();
      for (let run = 0; run < 2; run++) {
        await importTable(contents, OPTIONS);
        const departments = contents.attach('Department');
        expect(await stored(departments)).to.deep.equal({
          1: { office: { room: 123 }, tags: ['b', '["a"]'], open: false },
          2: { open: null },
        });
        expect(await departments.tenant(7).of(2).get('office.wing')).to.equal(
          'East',
        );
        expect((await departments.fields()).office).to.deep.equal({
          format: 'object',
          displayName: 'Office',
          children: { room: { format: 'number', displayName: 'Room' } },
        });
        expect(
          await contents.attach('Teacher').of(1).get('since'),
        ).to.deep.equal(new Date('2018-08-01T08:23:36Z'));
      }
      expect(await source()).to.deep.equal(before);
    });

    it('says that it leaves out rows with no type, and keeps a null array', async () => {
      const contents = await engineBeside(TYPES, [
        ...VALUES,
        [1, 99, 'x'],
        [2, 3, null],
      ]);
      expect((await importTable(contents, OPTIONS)).notes).to.include(
        'Rows of the type 99, which does not exist, are left out.',
      );
      expect(await contents.attach('Department').of(2).get('tags')).to.equal(
        null,
      );
    });

    it('refuses an owner id that two schools use', async () => {
      const contents = await engineBeside();
      await createTable(
        'by_school',
        {
          owner_id: INTEGER,
          content_type_id: INTEGER,
          value: TEXT,
          school_id: INTEGER,
        },
        [
          [1, 3, 'a', 1],
          [1, 3, 'b', 2],
        ],
      );
      const { message } = await failure(
        importTable(contents, { ...OPTIONS, table: 'by_school' }),
        'INVALID_INPUT',
      );
      expect(message).to.include(
        'by_school, id 2: owner 1 has rows under more than one school_id',
      );
    });

    it('is what migrate() points to', async () => {
      await engineBeside();
      const { message } = await failure(
        createContents(sequelize, { tables: { meta: 'other_meta' } }).migrate(),
        'FOREIGN_TABLES',
      );
      expect(message).to.include('import-table').and.include('tables');
    });

    it('takes one model, with every field shared', async () => {
      const contents = await engineBeside();
      await importTable(contents, {
        ...OPTIONS,
        model: 'Department',
        tenantColumn: false,
      });
      expect(
        await contents.attach('Department').of(2).get('office.wing'),
      ).to.equal('East');
      expect(await contents.attach('Teacher').fields()).to.deep.equal({});
    });

    for (const [words, type, value] of [
      [
        'contents, id 8: Department.office.room must be a finite number',
        undefined,
        [3, 1, 'abc'],
      ],
      [
        'contents, id 8: owner 1 has more than one value',
        undefined,
        [1, 1, '5'],
      ],
      [
        'content_types, id 7: its parent, 7, is also beneath it',
        [DEPARTMENT, 'loop', null, 'object', 7],
      ],
      ['would both be "Department"', ['Old\\Department', 'a', null, 'string']],
    ]) {
      it(`refuses with "${words}"`, async () => {
        const contents = await engineBeside(
          type && [...TYPES, type],
          value && [...VALUES, value],
        );
        expect(
          (await failure(importTable(contents, OPTIONS), 'INVALID_INPUT'))
            .message,
        ).to.include(words);
        expect(await contents.ContentType.count()).to.equal(0);
      });
    }
  });
});
