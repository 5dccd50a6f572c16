// The pages that build a project of their own, followed from their text with the packed library.
import { join } from 'node:path';
import { expect } from 'chai';
import { PAGE_ORIGIN, Project } from '../docs/follow-page';
import { brokenLinks, isProject, page, pages } from '../docs/pages';
import { Client } from '../http/support';
import { TestDatabase } from '../support/databases';
import { packed, scratch, TIMEOUT } from './support';

/** Opens pages at the addresses that the manual gives. */
class Reader extends Client {
  override get(path) {
    return this.fetch(path.replace(`/_ui${PAGE_ORIGIN}`, ''));
  }
}

/** Does in the tutorial's pages what its table says that a reader can. */
async function useTutorial(project, { text }) {
  const reader = new Reader(project.origin);
  const [list, form, editor] = text.match(/(?<=<)http:[^>]+/g);
  const filtered = await reader.page(`${list}?filter[price][gte]=20`);
  expect(filtered.$('tbody').text()).to.include('Scarf').and.not.include('Mug');

  await (await reader.page(form)).submit({ 'value:price': '11' });
  expect(project.run('node list.js')).to.include('Mug { price: 11,');

  const adding = await reader.page(`${editor}?add=&kind=number`);
  await adding.submit({ displayName: 'Weight' });
  expect((await reader.page(form)).input('weight')).to.have.length(1);
}

describe('the manual, in a new project', function () {
  this.timeout(TIMEOUT);
  const databases = ['postgres', 'sqlite', 'mariadb', 'mysql'].map(
    (name) => new TestDatabase(name),
  );
  let project;
  afterEach(() => project?.close());
  after(() => Promise.all(databases.map((each) => each.dropAll())));

  it('links only to files that were packed', () => {
    expect(brokenLinks((path) => packed().files.includes(path))).to.deep.equal(
      [],
    );
  });

  it("runs the README's first example as a file, with no warning", () => {
    const { blocks, text } = page('README.md');
    const first = (language) =>
      blocks.find((each) => each.language === language);
    project = new Project(join(scratch, 'readme'), packed().tarball);
    project.run(/^npm install [^#\n]*[^#\s]/m.exec(text)[0]);
    project.write('example.js', first('js').code);
    expect(project.run('node example.js 2>&1')).to.equal(
      first('js')
        .code.match(/(?<=^ *\/\/ )[[{].*\n/gm)
        .join(''),
    );
  });

  for (const each of pages.filter(isProject)) {
    // The page on seeding says that it holds for every database.
    const isPortable = each.name.endsWith('/seeding.md');
    for (const database of isPortable ? databases : databases.slice(0, 1))
      it(`can be followed at ${each.name}${isPortable ? ` (${database.name})` : ''}`, async () => {
        if (each.text.includes('DATABASE_URL')) await database.open();
        const folder = join(scratch, database.name, each.name);
        project = new Project(folder, packed().tarball, {
          DATABASE_URL: database.url,
        });
        await project.follow(each);
        if (each.name.endsWith('/tutorial.md'))
          await useTutorial(project, each);
      });
  }
});
