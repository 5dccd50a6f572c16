import { expect } from 'chai';
import { Op } from 'sequelize';
import { includeContents, toNested } from '../../lib';
import { eachDatabase } from '../support/databases';
import { CONTENT, FIELDS, loadVersion1, openVersion1 } from './version-1';

for (const [state, upgrade] of [
  ['as it is', false],
  ['upgraded', true],
])
  eachDatabase(`a dump in format version 1, ${state}`, (database) => {
    // The release that wrote format 1 didn't run on MySQL.
    if (database.server === 'mysql') return;
    let opened;
    beforeEach(async () => {
      await loadVersion1(database);
      opened = openVersion1(database.connect(), { upgrade });
      await opened.contents.migrate();
    });

    it('opens whole', async () => {
      const { Member, members, mail, contents } = opened;
      const included = toNested(
        await Member.findAll({ include: includeContents(), order: ['id'] }),
        { reveal: true },
      );
      for (const found of [
        included,
        await members.findNested({ reveal: true }),
      ])
        expect(found.map(({ content }) => content)).to.deep.equal(CONTENT);
      expect(included[0].content.link.href).to.equal(CONTENT[0].link.href);
      expect(await members.fields()).to.deep.equal(FIELDS);
      expect(await mail.snapshot()).to.deep.include({
        content: { port: 587 },
        revision: 2,
      });
      expect((await contents.check()).findings).to.deep.equal([]);
    });

    it('is searched and written, and holds the same rows that this release writes', async () => {
      const { members } = opened;
      expect(
        await members.count({
          filter: {
            moment: { [Op.gt]: '2018-01-01' },
            decimal: '19.9',
            text: { [Op.startsWith]: 'it' },
          },
        }),
      ).to.equal(1);
      expect(await members.of(1).replace(CONTENT[0])).to.equal(1);
      await members.define({ ...FIELDS, later: 'string' });
      expect(await members.of(3).set('later', 'x')).to.equal(2);
    });
  });
