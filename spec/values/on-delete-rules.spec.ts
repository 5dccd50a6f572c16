import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { defineShop } from '../support/shop';

const LIST = { format: 'array', items: 'number', references: 'Brand' };
const FIELDS = {
  others: LIST,
  pair: { ...LIST, rules: { minItems: 2 } },
  origin: {
    format: 'object',
    rules: { required: ['maker'] },
    children: {
      maker: { format: 'number', references: 'Brand' },
      city: 'string',
    },
  },
};

eachDatabase('a destroy that would unset a reference', (database) => {
  let shop, Brand;
  beforeEach(async () => {
    const sequelize = await database.open();
    Brand = sequelize.define('Brand', {});
    shop = defineShop(sequelize, FIELDS, { attach: { history: true } });
    await sequelize.sync();
    await Brand.bulkCreate([{}, {}, {}, {}]);
    const origin = { maker: 4, city: 'Oslo' };
    await shop.store.create({
      content: { others: [1, 2], pair: [1, 2, 3], origin },
    });
  });

  it('is refused as a whole if that breaks a rule', async () => {
    const before = await shop.bag.snapshot();
    await shop.sequelize.transaction(async (transaction) => {
      for (const id of [[1, 2], 4])
        await failure(Brand.destroy({ where: { id }, transaction }), 'IN_USE');
    });
    await failure(Brand.truncate(), /would break its rules/);
    expect(await Brand.count()).to.equal(4);
    expect(await shop.bag.snapshot()).to.eql(before);

    await Brand.destroy({ where: { id: 1 } });
    expect(await shop.bag.get('pair')).to.eql([2, 3]);
    expect(await shop.bag.revision()).to.equal(2);
    expect(await shop.contents.check()).to.include({ ok: true });
  });

  it('wins or loses against another that needs the same spare item', async () => {
    const outcomes = await Promise.allSettled(
      [1, 2, 3].map((id) => Brand.destroy({ where: { id } })),
    );
    expect(outcomes.map(({ reason }) => reason?.code)).to.have.members([
      undefined,
      'IN_USE',
      'IN_USE',
    ]);
    expect(await shop.contents.check()).to.include({ ok: true });
  });
});
