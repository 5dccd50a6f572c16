import { expect } from 'chai';
import { includeContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { openShop } from '../support/shop';

eachDatabase('an included row', (database) => {
  it('is like one that was found, and keeps track of changes', async () => {
    const { store, contents, sequelize, Product } = await openShop(database, {
      name: 'string',
      size: 'string',
    });
    await store.of(1).update({ name: 'a', size: 'S' });
    await sequelize.query(
      `UPDATE contents SET created_at = '2020-01-02 03:04:05' WHERE value = 'a'`,
    );
    const product = await Product.findByPk(1, { include: includeContents() });
    const found = await contents.Content.findAll({
      order: ['content_type_id'],
    });
    const timesOf = (row) => [row.created_at, row.updated_at];
    expect(product.contents.map(timesOf)).to.deep.equal(found.map(timesOf));

    const [name, size] = product.contents;
    size.value = 'M';
    expect([size.changed(), size.previous('value')]).to.eql([['value'], 'S']);
    expect([name.changed(), name.previous('value')]).to.eql([false, 'a']);
    await size.save();
    expect(size.changed()).to.equal(false);
    expect(await store.of(1).all()).to.deep.equal({ name: 'a', size: 'M' });
  });
});
