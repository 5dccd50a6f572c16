// The first promise: what worked with a release still works. Everything here is read from the
// release's own commit, so that it can't be edited to fit a change.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import ts from 'typescript';
import { parsePage, programsOf, sourceOf } from '../docs/pages';
import { runExample } from '../docs/run-example';
import { loadVersion1 } from '../format/version-1';
import { TestDatabase } from '../support/databases';
import { compile } from '../types/compiler';
import { RELEASES, releasedFile, releasedFiles } from './releases';
import { root, TIMEOUT } from './support';

const read = (path) => readFileSync(join(root, path), 'utf8');

/** What a program may rely on in an `api.txt`: exported names, their members, and the literals of their unions. */
function promisesOf(api) {
  const [entries, declarations] = api.split('# Declarations');
  const exported = entries.split('\n\n').flatMap((list) => {
    const [entry, ...names] = list.split('\n');
    return names.map((name) => `${entry} exports ${name}`);
  });
  const file = ts.createSourceFile(
    'api.ts',
    declarations,
    ts.ScriptTarget.Latest,
    true,
  );
  const members = file.statements.flatMap((statement) => {
    const name = statement.name?.text;
    const literals =
      statement.type && ts.isUnionTypeNode(statement.type)
        ? statement.type.types.filter(ts.isLiteralTypeNode)
        : [];
    const parts = [
      ...literals.map((literal) => literal.getText()),
      ...(statement.members ?? []).flatMap((each) => each.name?.text ?? []),
    ];
    const isExported = new RegExp(`^(type )?${name}$`, 'm').test(entries);
    return isExported ? parts.map((part) => `${name} has ${part}`) : [];
  });
  return [...exported, ...members];
}

for (const commit of RELEASES) {
  describe(`the release at ${commit}`, function () {
    this.timeout(TIMEOUT);
    const pages = releasedFiles(commit, 'README.md', 'docs')
      .filter((name) => name.endsWith('.md'))
      .map((name) => parsePage(name, releasedFile(commit, name)));

    for (const page of pages) {
      for (const { line, source } of programsOf(page))
        it(`has an example at ${page.name}:${line} that still runs`, async () => {
          if (!page.name.endsWith('/upgrading.md'))
            return runExample(source, page.name);
          const database = new TestDatabase('sqlite');
          await loadVersion1(database);
          await runExample(source, page.name, database.connect());
        });
    }

    it('has TypeScript examples that still compile', () => {
      const blocks = pages
        .find(({ name }) => name.endsWith('/typescript.md'))
        .blocks.filter(({ language }) => language === 'ts');
      expect(compile({ 'typescript.md.ts': sourceOf(blocks) }).errors).to.equal(
        '',
      );
    });

    it('has packaged programs that install.package.ts runs unedited', () => {
      const names = releasedFiles(commit, 'spec/package/programs');
      expect(names).to.have.length.above(10);
      for (const name of names)
        expect(read(name), name).to.equal(releasedFile(commit, name));
    });

    it('exports nothing that is gone', () => {
      const released = promisesOf(releasedFile(commit, 'spec/package/api.txt'));
      const current = new Set(promisesOf(read('spec/package/api.txt')));
      expect(released).to.include.members([
        'Bag has increment',
        `ErrorCode has 'BUSY'`,
      ]);
      expect(released.filter((each) => !current.has(each))).to.deep.equal([]);
    });
  });
}
