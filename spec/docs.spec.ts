import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect } from 'chai';
import * as core from '../lib';
import { page, pages, programsOf, root, sourceOf } from './docs/pages';
import { runExample } from './docs/run-example';
import { loadVersion1 } from './format/version-1';
import { eachDatabase } from './support/databases';
import { failure } from './support/helpers';
import { compile } from './types/compiler';

const read = (path) => readFileSync(join(root, path), 'utf8');
const unmentioned = (names, { text }) =>
  names.filter((name) => !new RegExp(`\`[^\`\n]*\\b${name}\\b`).test(text));

const isRecipe = ({ name }) => name.startsWith('docs/recipes/');
const upgrading = page('docs/upgrading.md');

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
    const blocks = page('docs/typescript.md').blocks.filter(
      ({ language }) => language === 'ts',
    );
    const { errors } = compile({ 'typescript.md.ts': sourceOf(blocks) });
    expect(blocks).to.have.length.above(0);
    expect(errors, errors).to.equal('');
  });

  it('link only to what exists', () => {
    const broken = pages.flatMap(({ name, links }) =>
      links
        .filter((link) => {
          const [file, anchor] = link.split('#');
          const target = file ? join(dirname(name), file) : name;
          return anchor
            ? !page(target)?.anchors.includes(anchor)
            : !existsSync(join(root, target));
        })
        .map((link) => `${name}: ${link}`),
    );
    expect(broken).to.deep.equal([]);
  });

  it('are all listed in the README', () => {
    const names = pages.slice(1).map(({ name }) => name);
    expect(page('README.md').links).to.include.members(names);
  });

  it('explain every error code', () => {
    const codes = read('models/errors.ts').match(/(?<=\| ')[A-Z_]+/g);
    expect(codes).to.include('LOCKED');
    expect(unmentioned(codes, page('docs/errors.md'))).to.deep.equal([]);
  });

  it('name every export, method and option in the API reference', () => {
    const members = ['bag', 'store', 'contents'].flatMap((file) =>
      read(`lib/types/${file}.ts`).match(
        /(?<=^ {2}(readonly )?)[a-z]\w*(?=\?:|[(<])/gm,
      ),
    );
    expect(members).to.include.members(['increment', 'ifRevision']);
    expect(
      unmentioned([...Object.keys(core), ...members], page('docs/api.md')),
    ).to.deep.equal([]);
  });
});
