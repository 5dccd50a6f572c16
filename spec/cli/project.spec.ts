import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { newFolder } from '../import-export/support';
import { cli } from './support';

const DEFINE = 'migrate --model Department --fields fields.json';

function write(files) {
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(
      file,
      typeof content === 'string' ? content : JSON.stringify(content),
    );
  }
}

eachDatabase('the command line in a sequelize-cli project', (database) => {
  const home = process.cwd();
  beforeEach(async () => {
    process.chdir(newFolder());
    await cli('init');
  });
  afterEach(() => process.chdir(home));

  async function expectUsed(sequelize, args, env = {}) {
    const { code, err } = await cli(args, { env });
    expect(code, err).to.equal(0);
    expect(err).to.match(/^Using the database of /);
    const [{ model }] = await sequelize.query(
      'SELECT model FROM content_types',
      { type: 'SELECT' },
    );
    expect([model, existsSync('contents.sqlite')]).to.eql([
      'Department',
      false,
    ]);
  }

  it('takes the database of config/config.json', async () => {
    const sequelize = await database.open();
    const { dialect, storage } = sequelize.options;
    const { database: name, username, password, host, port } = sequelize.config;
    const development = {
      dialect,
      storage,
      database: name,
      username,
      password,
      host,
      port,
    };
    write({ 'config/config.json': { development } });
    await expectUsed(sequelize, DEFINE);
  });

  it('follows .sequelizerc, a function, the environment and use_env_variable', async () => {
    const sequelize = await database.open();
    write({
      '.sequelizerc': `module.exports = { config: 'db/settings.js' };`,
      'db/settings.js': `module.exports = async () => ({ staging: { use_env_variable: 'DB' } });`,
    });
    await expectUsed(sequelize, DEFINE, {
      NODE_ENV: 'staging',
      DB: database.url,
    });
    await expectUsed(sequelize, 'fields --env staging', {
      DATABASE_URL: 'sqlite:other',
      DB: database.url,
    });
  });

  for (const [words, files] of Object.entries({
    'Pass --env with one of: test': {
      'config/config.json': { test: { dialect: 'postgres' } },
    },
    'DB, which is not set': {
      'config/config.json': { use_env_variable: 'DB' },
    },
    'failed to load': { 'config/config.js': 'throw new Error("Broken");' },
    'or pass --url': {
      'package.json': { devDependencies: { 'sequelize-cli': '6' } },
    },
  })) {
    it(`makes no SQLite file in its place, and says "${words}"`, async () => {
      write(files);
      const { code, err } = await cli(DEFINE);
      expect([code, existsSync('contents.sqlite')]).to.eql([1, false]);
      expect(err).to.include(words);
    });
  }

  it('says that it makes a SQLite file where the config is about something else', async () => {
    write({ 'config/config.json': { port: 3000 } });
    expect((await cli(DEFINE)).err).to.include(
      'Creating the SQLite database contents.sqlite',
    );
  });
});
