import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import * as core from '../lib';
import { files } from '../package.json';
import {
  brokenLinks,
  page,
  pages,
  programsOf,
  root,
  sourceOf,
} from './docs/pages';
import { runExample } from './docs/run-example';
import { loadVersion1 } from './format/version-1';
import { eachDatabase } from './support/databases';
import { failure } from './support/helpers';
import { compile } from './types/compiler';

const read = (path) => readFileSync(join(root, path), 'utf8');
const unmentioned = (names, { text }) =>
  names.filter((name) => !new RegExp(`\`[^\`\n]*\\b${name}\\b`).test(text));

const isRecipe = ({ name }) => name.startsWith('docs/recipes/');
const upgrading = page('docs/guide/upgrading.md');

describe('the docs', () => {
  for (const each of pages.filter(
    (one) => !isRecipe(one) && one !== upgrading,
  )) {
    for (const { line, source } of programsOf(each))
      it(`run the example at ${each.name}:${line}`, () =>
        runExample(source, each.name));
  }

  eachDatabase('on a database', (database) => {
    for (const each of pages.filter(isRecipe)) {
      for (const { line, source } of programsOf(each))
        it(`run the recipe at ${each.name}:${line}`, async () =>
          runExample(source, each.name, await database.open()));
    }

    // Format 1 was never released for MySQL.
    if (database.server !== 'mysql')
      it(`upgrade format 1 as ${upgrading.name} says`, async () => {
        await loadVersion1(database);
        const [{ source }] = programsOf(upgrading);
        await runExample(source, upgrading.name, database.connect());
      });
  });

  it('fail on a result that is wrong or unchecked', async () => {
    for (const source of [
      '1 + 1; // => 3',
      'console.log([1]);\n// [2]',
      '1; // throws LOCKED',
      `JSON.parse('{'); // throws LOCKED`,
      'const two = 2; // => 2',
      'if (false) {\n1; // => 1\n}',
    ]) {
      await failure(runExample(source, 'sample'), 'AssertionError');
    }
  });

  it('compile the TypeScript examples', () => {
    const blocks = page('docs/guide/typescript.md').blocks.filter(
      ({ language }) => language === 'ts',
    );
    const { errors } = compile({ 'typescript.md.ts': sourceOf(blocks) });
    expect(blocks).to.have.length.above(0);
    expect(errors, errors).to.equal('');
  });

  it('link only to what the package ships', () => {
    const shipped = [...files, 'README.md', 'LICENSE'];
    const isShipped = (path) =>
      shipped.includes(path.split('/')[0]) && existsSync(join(root, path));
    expect(brokenLinks(isShipped)).to.deep.equal([]);
  });

  it('are all listed in the index, which the README links to', () => {
    const names = pages
      .map(({ name }) => name)
      .filter((name) => name.startsWith('docs/'));
    expect(page('README.md').links).to.include('docs/README.md');
    expect(
      ['README.md', ...page('docs/README.md').links].map(
        (link) => `docs/${link}`,
      ),
    ).to.include.members(names);
  });

  it('name only files that exist in the architecture guide', () => {
    const all = ['lib', 'models', 'spec', 'scripts'].flatMap((folder) =>
      readdirSync(join(root, folder), { recursive: true }).map(
        (name) => `/${folder}/${name}`,
      ),
    );
    const named = page('docs/reference/architecture.md').text.match(
      /(?<=`(\.\.\/)?)[\w-][\w/-]*(\.[tj]s|\.spec\.ts|(?=\/`))/g,
    );
    expect(named).to.include('sql/executor.ts');
    expect(
      named.filter(
        (name) =>
          !['lib', 'spec'].includes(name) &&
          !all.some((path) => path.endsWith(`/${name}`)),
      ),
    ).to.deep.equal([]);
  });

  it('explain every error code', () => {
    const codes = read('models/errors.ts').match(/(?<=\| ')[A-Z_]+/g);
    expect(codes).to.include('LOCKED');
    expect(unmentioned(codes, page('docs/reference/errors.md'))).to.deep.equal(
      [],
    );
  });

  it('name every export, method and option in the API reference', () => {
    const members = ['bag', 'store', 'contents'].flatMap((file) =>
      // What is marked as internal is not in the published types.
      read(`lib/types/${file}.ts`)
        .replace(/@internal[^]*?\*\/\n(export interface[^]*?^}|.*)/gm, '')
        .match(/(?<=^ {2}(readonly )?)[a-z]\w*(?=\?:|[(<])/gm),
    );
    expect(members).to.include.members(['increment', 'ifRevision']);
    expect(
      unmentioned(
        [...Object.keys(core), ...members],
        page('docs/reference/api.md'),
      ),
    ).to.deep.equal([]);
  });
});
