import { expect } from 'chai';
import { range } from 'lodash';
import { eachDatabase } from '../support/databases';
import { openShop } from '../support/shop';

eachDatabase('ids that a seeder has given', (database) => {
  const seedTypes = (sequelize, from) =>
    sequelize.getQueryInterface().bulkInsert(
      'content_types',
      range(from, from + 20).map((id) => ({
        id,
        model: 'Other',
        name: `seeded_${id}`,
        format: 'number',
      })),
    );

  it('are not given to a new field', async () => {
    const { sequelize, store, ContentType } = await openShop(database, {
      note: 'string',
    });
    await seedTypes(sequelize, 2);
    await sequelize.transaction((transaction) =>
      store.define({ motto: 'string' }, { transaction }),
    );
    await seedTypes(sequelize, (await ContentType.max('id')) + 1);
    await ContentType.create({
      model: 'Product',
      name: 'size',
      format: 'number',
    });
    expect(await store.fields()).to.have.keys('note', 'motto', 'size');
  });

  it('are not given to a new value', async () => {
    const { sequelize, store, insert, typeId, Content } = await openShop(
      database,
      { note: 'string', tags: 'array' },
      { owners: 4 },
    );
    const content_type_id = await typeId('tags');
    const seed = (model_id, ids) =>
      insert(
        ...ids.map((id, position) => ({
          id,
          model_id,
          content_type_id,
          position,
          value: 'seeded',
        })),
      );
    await seed('1', [2, 3, 5]);
    const content = { note: 'mine', tags: ['a', 'b', 'c', 'd'] };
    await sequelize.transaction((transaction) =>
      store.of(2).update(content, { transaction }),
    );
    expect(await store.of(2).all()).to.deep.equal(content);
    expect(await store.of(1).get('tags')).to.have.length(3);

    const next = Number(await Content.max('id')) + 1;
    await seed('3', range(next, next + 9));
    await Content.create({ model_id: '4', content_type_id, value: 'model' });
    expect(await store.of(4).get('tags')).to.deep.equal(['model']);
  });
});
