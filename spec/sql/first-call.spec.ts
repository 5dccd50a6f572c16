// An engine learns which server it has with its first statement, so no SQL may be built before that.
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents, includeContents, toNested } from '../../lib';
import { eachDatabase } from '../support/databases';

const filter = { size: 1 };
const CALLS = {
  findNested: (store) =>
    store.findNested({ filter, sort: [['size', 'ASC']], limit: 1 }),
  findIds: (store) => store.findIds({ filter }),
  count: (store) => store.count({ filter }),
  facets: (store) => store.facets(['size']),
  stats: (store) => store.stats('size'),
  counts: (store) => store.counts(),
  where: async (store) =>
    store.model.count({ where: await store.where(filter) }),
  referable: (store) => store.referable('twin'),
  entries: (store) => store.entries()[Symbol.asyncIterator]().next(),
  include: async ({ model }) =>
    toNested(await model.findAll({ include: includeContents() })),
  all: (store) => store.of('a').all(),
  set: (store) => store.of('a').set('size', 1),
  update: ({ model }) =>
    model.update({ shop: 1 }, { where: { code: 'a' } }).then(() => true),
  destroy: ({ model }) => model.destroy({ where: { code: 'b' } }),
};

eachDatabase('the first call of an engine', (database) => {
  function attach(sequelize) {
    const Product = sequelize.define(
      'Product',
      {
        code: { type: DataTypes.STRING, primaryKey: true },
        shop: DataTypes.INTEGER,
      },
      { timestamps: false },
    );
    return createContents(sequelize).attach(Product, {
      tenantKey: 'shop',
      fields: {
        size: 'number',
        twin: { format: 'string', references: 'Product' },
      },
    });
  }

  it('gives what a later call does', async () => {
    const store = attach(await database.open());
    await store.sequelize.sync();
    await store.create({ code: 'a', shop: 1, content: filter });
    for (const [name, call] of Object.entries(CALLS))
      expect(await call(attach(database.connect())), name).to.deep.equal(
        await call(store),
      );
  });
});
