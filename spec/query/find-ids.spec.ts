import { expect } from 'chai';
import range from 'lodash/range';
import { Op } from 'sequelize';
import { createContents } from '../../lib';
import { eachDatabase } from '../support/databases';

eachDatabase('findIds', (database) => {
  it('gives the ids of what findNested finds, in its order', async () => {
    const sequelize = await database.open();
    const Item = sequelize.define('Item', {});
    const contents = createContents(sequelize);
    const fields = { n: 'number', text: 'string' } as const;
    const stores = [Item, 'thing'].map((owner) =>
      contents.attach(owner as never, { fields }),
    );
    await Item.sync();
    await contents.migrate();
    const ids = range(1, 13);
    await Item.bulkCreate(ids.map(() => ({})));
    for (const store of stores) {
      await store.setMany(
        ids.map((id) => [id, { n: id % 4, text: 'aBc'[id % 3] }]),
      );
      for (const options of [
        {},
        { offset: 9 },
        { search: 'b', limit: 3 },
        {
          filter: { n: { [Op.gt]: 0 } },
          sort: [['n', 'DESC']],
          offset: 2,
          limit: 5,
        },
        { sort: [['text', 'ASC', { ignoreCase: true }]], offset: 3, limit: 6 },
        { ids: [7, 3, 99] },
      ] as const) {
        const found = await store.findNested({ ...options, idsOnly: true });
        expect(found).not.to.eql([]);
        expect(await store.findIds(options)).to.eql(found.map(({ id }) => id));
      }
    }
  });
});
