import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'chai';
import { devDependencies } from '../../package.json';
import { TestDatabase } from '../support/databases';
import {
  packed,
  repository,
  root,
  run,
  scratch,
  TIMEOUT,
  tool,
} from './support';

const DRIVERS = {
  sqlite: 'sqlite3',
  postgres: 'pg',
  mariadb: 'mariadb',
  mysql: 'mysql2',
};

/** Declares a suite whose program is installed in a new folder, with one driver and an empty database. */
function project(name, { source, dialect, packages }, suite) {
  describe(`a new project: ${name}`, function () {
    this.timeout(TIMEOUT);
    const folder = join(scratch, name);
    const database = new TestDatabase(dialect);
    const inProject = (...command) =>
      run(folder, command, { env: { DATABASE_URL: database.url } });

    before(async () => {
      await database.open();
      cpSync(join(__dirname, 'programs', name), folder, { recursive: true });
      const wanted = ['sequelize', DRIVERS[dialect], ...packages].map((each) =>
        each in devDependencies ? `${each}@${devDependencies[each]}` : each,
      );
      inProject(
        'npm',
        'install',
        '--no-audit',
        '--no-fund',
        '--prefer-offline',
        source(),
        ...wanted,
      );
    });
    after(() => database.dropAll());

    it('gets no driver or optional peer that it did not ask for', () => {
      const optional = [...Object.values(DRIVERS), 'express', 'keyv'];
      expect(
        optional.filter((each) =>
          existsSync(join(folder, 'node_modules', each)),
        ),
      ).to.have.members(
        [DRIVERS[dialect], ...packages].filter((each) =>
          optional.includes(each),
        ),
      );
    });
    suite(inProject, folder);
  });
}

const fromTarball = () => packed().tarball;
const fromGit = () => `git+${pathToFileURL(repository())}`;

project(
  'commonjs',
  { source: fromTarball, dialect: 'postgres', packages: ['sequelize-cli'] },
  (inProject) => {
    const npx = (...command) => inProject('npx', '--no', '--', ...command);

    it('migrates, seeds, changes its fields, lists, and undoes it all', () => {
      npx('sequelize-cli', 'db:migrate', '--to', '003-define-attributes.js');
      npx('sequelize-cli', 'db:seed:all');
      npx('sequelize-cli', 'db:migrate');
      expect(JSON.parse(inProject('node', 'shop.js'))).to.deep.equal({
        light: [
          { name: 'Cap', content: { colour: 'red', shipping: { grams: 90 } } },
          {
            name: 'Mug',
            content: {
              colour: 'white',
              tags: ['sale'],
              shipping: { grams: 350 },
            },
          },
        ],
        onSale: [{ name: 'Mug', colour: 'white' }],
        checked: true,
      });

      const grams = (path) =>
        npx(
          'sequelize-contents',
          'get',
          path,
          '--model',
          'Product',
          '--id',
          '1',
        ).trim();
      expect(grams('shipping.grams')).to.equal('350');
      npx('sequelize-cli', 'db:migrate:undo');
      expect(grams('weight')).to.include('350 g');

      npx('sequelize-cli', 'db:seed:undo:all');
      npx('sequelize-cli', 'db:migrate:undo:all');
      expect(() => grams('weight')).to.throw(/migrate/);
    });

    it('loads no HTTP or command-line dependency with the core', () => {
      const loaded = inProject(
        'node',
        '--print',
        `require('sequelize');
         const before = new Set(Object.keys(require.cache));
         require('sequelize-contents');
         require('sequelize-contents/testing');
         Object.keys(require.cache).filter((file) => !before.has(file)).join('\\n')`,
      );
      const packages = new Set(loaded.match(/(?<=node_modules\/)[^/]+/g));
      expect([...packages]).to.include('sequelize-contents');
      expect([
        'sequelize-contents',
        'async-mutex',
        'tslib',
        'lodash',
        'fastest-levenshtein',
        'retry-as-promised',
      ]).to.include.members([...packages]);
      expect(loaded.trim().split('\n')).to.have.length.at.most(250);
      expect(loaded).not.to.match(/dist\/lib\/(http|cli)\//);
    });
  },
);

project(
  'modules',
  {
    source: fromTarball,
    dialect: 'mariadb',
    packages: [
      'express',
      'keyv',
      'cheerio',
      '@types/express',
      '@types/node',
      'typescript@~5.4',
    ],
  },
  (inProject, folder) => {
    before(() =>
      cpSync(join(root, 'spec/types/cases'), join(folder, 'cases'), {
        recursive: true,
      }),
    );

    for (const [version, tsc] of [
      ['5.4', join(folder, 'node_modules/.bin/tsc')],
      [devDependencies.typescript, tool('tsc')],
    ]) {
      it(`compiles, with our declarations and the type tests, on TypeScript ${version}`, () => {
        const output = run(
          folder,
          [tsc, '--listFiles', '--outDir', `out-${version}`],
          { mayFail: true },
        );
        // Other packages' declarations are not ours to mend.
        const errors = output
          .split('\n')
          .filter((line) => / error TS|^error TS/.test(line))
          .filter(
            (line) => !/^node_modules\/(?!sequelize-contents\/)/.test(line),
          );
        expect(errors).to.deep.equal([]);
        expect(output).to.include('sequelize-contents/dist/lib/express.d.ts');
        expect(output).to.include('cases/reads.ts');
      });
    }

    it('saves preferences through the form', () => {
      expect(
        JSON.parse(inProject('node', 'out-5.4/preferences.js')),
      ).to.deep.equal({
        before: 'light',
        refused: 422,
        saved: 303,
        after: { theme: 'dark', mail: { per_day: 5 } },
        stranger: 403,
        fake: 'dark',
      });
    });
  },
);

project(
  'decorators',
  {
    source: fromGit,
    dialect: 'mysql',
    packages: [
      'sequelize-typescript',
      'reflect-metadata',
      'typescript',
      '@types/node',
    ],
  },
  (inProject, folder) => {
    it('works with sequelize-typescript models, installed from git', () => {
      expect(readFileSync(join(folder, 'package.json'), 'utf8')).to.include(
        'git+file:',
      );
      inProject('npx', '--no', '--', 'tsc');
      expect(JSON.parse(inProject('node', 'out/shop.js'))).to.deep.equal({
        shop: {
          id: 1,
          products: [
            {
              sku: 'cap',
              shopId: 1,
              content: { price: '18.50', sizes: ['m', 'l'] },
            },
            { sku: 'mug', shopId: 1, content: { price: '8.00' } },
          ],
        },
        cheap: ['8.00'],
        large: ['cap'],
        rowsLeft: 1,
      });
    });
  },
);
