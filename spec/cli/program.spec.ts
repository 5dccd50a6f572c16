import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { expect } from 'chai';
import { fileOf, newFolder } from '../import-export/support';
import { cli } from './support';

const COMMANDS = [
  'init',
  'migrate',
  'fields',
  'get',
  'set',
  'reset',
  'history',
  'restore',
  'prune-history',
  'clear-cache',
  'import',
  'import-table',
  'export',
  'check',
  'rotate-keys',
  'serve',
];

describe('the program', () => {
  const home = process.cwd();
  beforeEach(() => process.chdir(newFolder()));
  afterEach(() => process.chdir(home));

  it('has help with an example for each command', async () => {
    for (const command of COMMANDS) {
      const { code, out } = await cli(`${command} --help`);
      expect(code).to.equal(0);
      expect(out)
        .to.match(new RegExp(`Examples?:\\n  sequelize-contents ${command}\\s`))
        .and.include('--url');
    }
  });

  it('exits with 2 on wrong usage', async () => {
    for (const args of [
      'imprt',
      'export',
      'export -m A --format xml',
      'fields --tables typo=a',
      'fields --url a --config b',
    ]) {
      const { code, out, err } = await cli(args);
      expect({ code, out }, args).to.deep.equal({ code: 2, out: '' });
      expect(err).to.match(/^error: /);
    }
  });

  it('starts a project on a local file, and overwrites nothing', async () => {
    await cli('init');
    const [migration] = readdirSync('migrations');
    expect(migration).to.match(/^\d{14}-create-content-tables\.js$/);
    expect(readFileSync(`migrations/${migration}`, 'utf8')).to.equal(
      "module.exports = require('sequelize-contents').migration();\n",
    );
    await cli('migrate --model Department --fields fields.json');
    expect(
      (await cli('get office.room --model Department --id 1')).out,
    ).to.equal('1\n');

    writeFileSync('fields.json', 'mine');
    await cli('init');
    expect(readdirSync('migrations')).to.deep.equal([migration]);
    expect(readFileSync('fields.json', 'utf8')).to.equal('mine');
  });

  it("writes the migration to suit the project's settings", async () => {
    writeFileSync('package.json', '{ "type": "module" }');
    writeFileSync(
      '.sequelizerc',
      "module.exports = { 'migrations-path': 'db/steps' };",
    );
    await cli('init --tables types=a');
    const [migration] = readdirSync('db/steps');
    expect(migration).to.match(/\.cjs$/);
    expect(readFileSync(`db/steps/${migration}`, 'utf8')).to.include(
      'migration({"tables":{"types":"a"}})',
    );
  });

  it('explains a bad database or file, with no password and no stray file', async () => {
    for (const [args, words] of [
      [
        'fields --url sqlite:typo.sqlite',
        'There is no database at typo.sqlite',
      ],
      [
        'fields --url oracle://user:hush@localhost/db',
        'A database URL looks like',
      ],
      ['import missing.csv -m A', 'There is no file missing.csv'],
      ['fields --config missing.js', 'There is no file missing.js'],
      [
        ['fields', '--config', fileOf('a.js', 'module.exports = {};')],
        'must export what createContents returns',
      ],
      [
        ['fields', '--config', fileOf('a.js', 'throw new Error("Broken");')],
        'failed to load: Broken',
      ],
      [
        ['migrate', '-m', 'A', '--fields', fileOf('a.json', '{')],
        'is not valid JSON',
      ],
    ]) {
      const { code, err } = await cli(args);
      expect(code).to.equal(1);
      expect(err).to.include(words).and.not.include('hush');
    }
    expect(existsSync('typo.sqlite') || existsSync('contents.sqlite')).to.equal(
      false,
    );
  });

  it("names flags where the library names options, and leaves the file's text alone", async () => {
    await cli('migrate');
    for (const [name, text, flags, words] of [
      ['a.csv', 'a\nx', '', 'numbered from 1. Pass --id to use'],
      [
        'a.csv',
        'id,a\n1,03/04/2020',
        '',
        '--date-order dmy or --date-order mdy',
      ],
      [
        'a.csv',
        'id,a\n`skip`,x\n`skip`,y',
        '',
        /"`skip`" is repeated.*\n.*--no-id/,
      ],
      ['a.csv', 'x,5\ny,6', '', '--columns a,b,c, or pass --header-line 1'],
      [
        'a.csv',
        'sku,a\n1,x',
        ' --match sku',
        /--match sku is no.*\n.*--config/,
      ],
      [
        'a.json',
        '[{"a.b": 1, "$(x).`y`": 2}]',
        '',
        `Pass --rename "a.b=a_b" --rename '$(x).\`y\`=x_y'`,
      ],
    ]) {
      writeFileSync(name, text);
      const { err } = await cli(
        `import ${name} -m A --infer --dry-run${flags}`,
      );
      expect(err)[words instanceof RegExp ? 'match' : 'include'](words);
    }
  });

  it('as a process, names a missing driver, and keeps a config from logging among the data', () => {
    const config = fileOf(
      'contents.js',
      `console.log('Loading');
      const { Sequelize } = require(${JSON.stringify(require.resolve('sequelize'))});
      const Module = require('node:module');
      const load = Module.prototype.require;
      Module.prototype.require = function (name) { return load.call(this, name === 'pg' ? './not-installed' : name); };
      new Sequelize({ dialect: 'postgres' });`,
    );
    const { status, stdout, stderr } = spawnSync(
      process.execPath,
      [
        '-r',
        'ts-node/register',
        'lib/cli/main.ts',
        'fields',
        '--config',
        config,
      ],
      { cwd: home, encoding: 'utf8' },
    );
    expect({ status, stdout }).to.deep.equal({ status: 1, stdout: '' });
    expect(stderr).to.match(/^Loading\nerror: .* npm install pg\n$/);
  });
});
