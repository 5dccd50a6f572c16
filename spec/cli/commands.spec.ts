import { randomBytes } from 'node:crypto';
import { expect } from 'chai';
import ts from 'typescript';
import { eachDatabase } from '../support/databases';
import { fileOf } from '../import-export/support';
import { cli } from './support';

const FIELDS = {
  motto: { format: 'string', nullable: true, description: 'Ends */ here' },
  'house-style': { format: 'string', rules: { enum: ['old', 'new'] } },
  tags: { format: 'array' },
  office: {
    format: 'object',
    children: {
      room: { format: 'number', default: 1 },
      pin: { format: 'string', hidden: true, default: 'first-pin' },
    },
  },
  token: { format: 'string', encrypted: true },
};
const [OLD, NEW] = ['old', 'new'].map(
  (id) => `${id}:${randomBytes(32).toString('base64')}`,
);
const OWNER = '--model Department --id 1';

eachDatabase('the command line', (database) => {
  let sequelize;
  let env;
  const run = (args, options = {}) => cli(args, { env, ...options });
  async function ok(args, options?) {
    const { code, out, err } = await run(args, options);
    expect(code, err).to.equal(0);
    return out;
  }
  async function fails(args, options?) {
    const { code, out, err } = await run(args, options);
    expect({ code, out }, err).to.deep.equal({ code: 1, out: '' });
    expect(err).to.not.match(/^\s+at /m);
    return err;
  }

  beforeEach(async () => {
    sequelize = await database.open();
    await sequelize.authenticate();
    env = { DATABASE_URL: database.url, CONTENTS_KEYS: OLD };
  });

  describe('with fields', () => {
    beforeEach(() =>
      ok([
        'migrate',
        '--model',
        'Department',
        '--fields',
        fileOf('fields.json', JSON.stringify(FIELDS)),
      ]),
    );

    it('prints control characters to a pipe, but not to a terminal', async () => {
      await ok(['set', 'motto', '\x1b]0;a\x07\x9b', ...OWNER.split(' ')]);
      for (const args of [
        `get motto ${OWNER}`,
        `get ${OWNER}`,
        'export --model Department',
        'export --model Department --format csv',
      ]) {
        expect(await ok(args)).to.include('\x9b');
        expect(await ok(args, { printsToTTY: true }))
          .to.include('\\u009b')
          .and.not.match(/[^\P{Cc}\n]/u);
      }
    });

    it(`fits a long number inside an object to its own field`, async () => {
      const children = { serial: { format: 'string', cast: 'bigint' } };
      const file = fileOf(
        'more.json',
        JSON.stringify({ safe: { format: 'object', children } }),
      );
      await ok(['migrate', '-m', 'Department', '--fields', file]);
      const { err } = await run(
        `set safe {"serial":12345678901234567890} ${OWNER}`,
      );
      expect(err).to.equal('Set safe.\n');
      expect(await ok(`get safe.serial ${OWNER}`)).to.equal(
        '12345678901234567890\n',
      );
    });

    it('exports all but a damaged value, names it, and fails', async () => {
      await ok(`set office.room 7 ${OWNER}`);
      await ok(`set motto Hi ${OWNER}`);
      await sequelize.query(
        `UPDATE contents SET value = 'x' WHERE value = '7'`,
      );
      const { code, out, err } = await run('export --model Department');
      expect([code, out]).to.eql([1, '{"id":"1","content":{"motto":"Hi"}}\n']);
      expect(err)
        .to.include('Department.office.room')
        .and.include('1 damaged value');
    });

    it('says what an import would change', async () => {
      await ok(`set motto Old ${OWNER}`);
      await ok(`set office.room 2 ${OWNER}`);
      const stdin = '1,New,\n2,Other,3\n';
      const args =
        'import - -m Department --columns id,motto,office.room --dry-run';
      expect((await run(args, { stdin })).err).to.include(
        'Records: 1 matched, 1 new. Values: 2 added, 1 changed, 0 unchanged, 0 cleared, 1 kept.\n  owner 1, motto: "Old" -> "New"\n',
      );
      expect(await ok(`get motto ${OWNER}`)).to.equal('Old\n');
    });

    it('imports and exports a settings bag', async () => {
      await ok('import - --settings app --infer', { stdin: '{"port": 2525}' });
      expect(await ok('export --settings app --spreadsheet')).to.equal(
        '\uFEFFid,port\nsettings,2525\n',
      );
    });

    it('sets, gets and resets', async () => {
      expect(await ok(`set office.room -12 ${OWNER}`)).to.equal('');
      await ok(`set tags ["a","b"] ${OWNER}`);
      await ok(`set motto null ${OWNER}`);
      expect(await ok(`get motto --json ${OWNER}`)).to.equal('"null"\n');
      await ok(`set motto null --json ${OWNER}`);
      expect(JSON.parse(await ok(`get ${OWNER}`))).to.deep.equal({
        motto: null,
        tags: ['a', 'b'],
        office: { room: -12 },
      });
      await ok(`reset office.room motto ${OWNER}`);
      expect(await ok(`get office.room ${OWNER}`)).to.equal('1\n');
      await ok(`reset --all ${OWNER}`);
      expect(await fails(`get tags ${OWNER}`)).to.include('tags is not set');
    });

    it('reaches a settings bag', async () => {
      await ok('set motto hello --settings Department');
      expect(await ok('get motto --model Department --id settings')).to.equal(
        'hello\n',
      );
    });

    it('names what is wrong', async () => {
      expect(await fails(`set office.room ten ${OWNER}`)).to.equal(
        'error: Department.office.room must be a finite number\n',
      );
      expect(await fails(`set tags a,b ${OWNER}`)).to.include('must be JSON');
      expect(await fails(`set moto x ${OWNER}`)).to.include(
        'Department.moto is not a field',
      );
      expect(await fails(`reset ${OWNER}`)).to.include('--all');
      expect(await fails('get --model Department')).to.include('--id');
      expect(await fails('export --model department')).to.include(
        'The models are Department',
      );
    });

    it('shows secrets only with --reveal', async () => {
      await ok(`set token - ${OWNER}`, { stdin: 'hush\n' });
      for (const args of [
        `get ${OWNER}`,
        `get token ${OWNER}`,
        `get office ${OWNER}`,
        `get office.pin ${OWNER}`,
        'fields',
        'fields -f json',
        'export -m Department',
        'export -m Department -f csv',
      ]) {
        const { out, err } = await run(args);
        expect(out + err, args).to.not.match(/hush|first-pin/);
        expect(await ok(`${args} --reveal`), args).to.match(/hush|first-pin/);
      }
    });

    it('hides the defaults inside a secret map', async () => {
      const values = { format: 'string', default: 'hush' };
      const fields = { vault: { format: 'object', hidden: true, values } };
      await ok(
        `migrate -m Safe --fields ${fileOf('f.json', JSON.stringify(fields))}`,
      );
      expect(await ok('fields -m Safe -f json')).to.not.include('hush');
      expect(await ok('fields -m Safe -f json --reveal')).to.include('hush');
    });

    it('draws the fields with their counts', async () => {
      await ok(`set tags ["a","b"] ${OWNER}`);
      expect((await ok('fields')).split('\n')).to.deep.equal([
        'Department      values  format',
        '├─ motto             0  string, nullable',
        '├─ house-style       0  string',
        '├─ tags              2  array of string',
        '├─ office            0  object',
        '│  ├─ room           0  number, default 1',
        '│  └─ pin            0  string, hidden',
        '└─ token             0  string, encrypted',
        '',
      ]);
    });

    it('prints JSON Schema and TypeScript', async () => {
      expect(
        JSON.parse(await ok('fields --format json-schema')).properties.tags
          .type,
      ).to.equal('array');
      const source = await ok('fields --format typescript');
      expect(
        ts.transpileModule(source, { reportDiagnostics: true }).diagnostics,
      ).to.deep.equal([]);
      expect(source)
        .to.include('export interface DepartmentContent {')
        .and.include('motto?: string | null;')
        .and.include('"house-style"?: "old" | "new";')
        .and.include('room: number;');
    });

    it('moves a store with fields, export and import', async () => {
      await ok(`set token hush ${OWNER}`);
      const fields = fileOf(
        'fields.json',
        await ok('fields -m Department -f json --reveal'),
      );
      const stdin = await ok('export -m Department --reveal');
      await (await database.open()).authenticate();
      await ok(
        [
          'import',
          '-',
          '--url',
          database.url,
          '-m',
          'Department',
          '--fields',
          fields,
        ],
        { stdin },
      );
      expect(
        await ok([
          'export',
          '-m',
          'Department',
          '--reveal',
          '--url',
          database.url,
        ]),
      ).to.equal('{"id":"1","content":{"token":"hush"}}\n');
    });

    it('checks, and fails while something is broken', async () => {
      await ok(`set office.room 5 ${OWNER}`);
      expect(await ok('check')).to.equal('');
      await sequelize.query("UPDATE contents SET value = 'five'");
      const { code, out } = await run('check');
      expect(code).to.equal(1);
      expect(out).to.include('Department.office.room (owner 1)');
    });

    it('rotates keys', async () => {
      await ok(`set token hush ${OWNER}`);
      const withKeys = (keys) => ({ env: { ...env, CONTENTS_KEYS: keys } });
      expect(await fails('rotate-keys', withKeys(''))).to.include(
        'CONTENTS_KEYS',
      );
      expect(await fails('rotate-keys', withKeys(NEW))).to.include(
        '1 value could not be read',
      );
      await ok('rotate-keys', withKeys(`${NEW},${OLD}`));
      expect(await ok(`get token --reveal ${OWNER}`, withKeys(NEW))).to.equal(
        'hush\n',
      );
    });
  });

  it('points to migrate', async () => {
    expect(await fails('fields')).to.include('sequelize-contents migrate');
  });

  it('creates the tables for an import, but not for its dry run', async () => {
    const args = [
      'import',
      fileOf('a.csv', 'Name\nx\ny'),
      '--model',
      'Item',
      '--infer',
    ];
    expect((await run([...args, '--dry-run'])).err).to.include(
      'Would import 2 records',
    );
    expect(await sequelize.getQueryInterface().showAllTables()).to.deep.equal(
      [],
    );
    const { out, err } = await run(args);
    expect(out).to.equal('');
    expect(err)
      .to.include('numbered from 1')
      .and.include('Defined 1 field: Item.name\nImported 2 records.')
      .and.not.include('Importing');
    expect((await run(args, { isTTY: true })).err).to.include('Importing [');
  });

  it('suggests --config only when --match is what failed', async () => {
    const file = fileOf('a.csv', 'sku,name\na,b');
    const args = [
      'import',
      file,
      '--model',
      'Item',
      '--infer',
      '--match',
      'sku',
    ];
    expect(await fails(args)).to.include('Without --config');
    expect(await fails([...args, '--encoding', 'none']))
      .to.include('--encoding')
      .and.not.include('--config');
  });

  it('moves in beside tables that have our names', async () => {
    await sequelize.query(
      'CREATE TABLE content_types (id INT PRIMARY KEY, model TEXT, name TEXT, type TEXT, school_id INT)',
    );
    await sequelize.query(
      'CREATE TABLE contents (id INT PRIMARY KEY, owner_id INT, content_type_id INT, value TEXT)',
    );
    await sequelize.query(
      "INSERT INTO content_types VALUES (1, 'Department', 'room', 'number', 7)",
    );
    await sequelize.query("INSERT INTO contents VALUES (1, 1, 1, '12')");
    const args = 'import-table contents --types content_types';
    expect(await fails(args)).to.include('--tables');
    const tables = '--tables types=field_types,contents=field_values';
    await ok(`${args} ${tables} --dry-run`);
    await ok(`${args} ${tables}`);
    expect(await ok(`get room ${OWNER} --tenant 7 ${tables}`)).to.equal('12\n');
    expect((await run(`export -m Department ${tables}`)).err).to.include(
      'Pass --tenant for each of: 7',
    );
  });

  it("uses the application's engine", async () => {
    const config = fileOf(
      'contents.js',
      `const { Sequelize } = require(${JSON.stringify(require.resolve('sequelize'))});
      const { createContents } = require(${JSON.stringify(require.resolve('../../lib'))});
      exports.contents = async () => {
        const sequelize = new Sequelize(${JSON.stringify(database.url)}, { logging() { throw new Error('Logged'); } });
        const contents = createContents(sequelize, { validators: { even: (n) => n % 2 === 0 || 'must be even' } });
        contents.settings('app', { fields: { n: { format: 'number', validator: 'even' } } });
        return contents;
      };`,
    );
    await ok(['migrate', '--config', config]);
    await ok(['set', 'n', '2', '--settings', 'app', '--config', config]);
    expect(
      await fails(['--config', config, 'set', 'n', '3', '--settings', 'app']),
    ).to.include('must be even');
    expect(await fails('set n 4 --settings app')).to.include('--config');
  });
});
