import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';
import { openOwner } from '../../lib/api/open';
import { IF_GENERATION } from '../../lib/values/write/checked-write';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

const FIELDS = { amount: 'number', doubled: 'number' };

eachDatabase('a returned revision', (database) => {
  for (const history of [false, true])
    it(`counts the writes inside a write, with history: ${history}`, async () => {
      const { bag, contents } = await openShop(database, FIELDS, {
        attach: { history },
      });
      contents.on('beforeWrite', async ({ changes: [{ path, newValue }] }) => {
        if (path === 'amount') await bag.set('doubled', newValue * 2);
      });
      expect(await bag.set('amount', 5)).to.equal(2);
      expect(await bag.set('amount', 6, { ifRevision: 2 })).to.equal(4);

      // The outer write changes nothing, and must not take back the revision that the inner one has returned.
      let inner;
      const outer = await bag.modify(async () => {
        inner = await bag.set('doubled', 0);
      });
      expect([inner, outer, await bag.revision()]).to.eql([6, 6, 6]);
      expect(await bag.modify(() => bag.set('doubled', 0))).to.equal(6);
      expect(await bag.revision()).to.equal(6);
    });

  it('has another generation once its key is used again', async () => {
    const { store } = await openShop(database, FIELDS, {
      owners: 0,
      attributes: { slug: { type: DataTypes.STRING, primaryKey: true } },
    });
    const bag = store.of('home');
    for (const generation of [0, 1, 2]) {
      const page = await store.create({ slug: 'home', content: { amount: 1 } });
      expect(await openOwner(bag)).to.include({ generation });
      expect(await bag.revision()).to.equal(1);
      const write = (expected) =>
        bag.set('amount', 2, { ifRevision: 1, [IF_GENERATION]: expected });
      await failure(write(generation - 1), 'REVISION_CONFLICT');
      await write(generation);
      await page.destroy();
    }
  });

  it('leaves no row behind for a key that the model generates', async () => {
    const sequelize = await database.open();
    const Deal = sequelize.define('Deal', {
      id: {
        type: DataTypes.UUID,
        primaryKey: true,
        defaultValue: DataTypes.UUIDV4,
      },
    });
    const deals = createContents(sequelize).attach(Deal, { fields: FIELDS });
    await sequelize.sync();
    await (await deals.create({ content: { amount: 1 } })).destroy();
    expect(
      await sequelize.query('SELECT * FROM content_revisions', {
        type: 'SELECT',
      }),
    ).to.eql([]);
  });
});
