import { text } from 'node:stream/consumers';
import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { exportContent, includeContents, toNested } from '../../lib';
import { serve } from '../http/support';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

eachDatabase('a model with a content column', (database) => {
  const open = (attach) =>
    openShop(
      database,
      { tag: 'string' },
      { owners: 0, attributes: { content: DataTypes.TEXT }, attach },
    );

  it('has its fields under the contentKey', async () => {
    const { store, Product } = await open({ contentKey: 'fields' });
    const post = { name: 'a', content: 'Text', fields: { tag: 'x' } };
    await store.create(post);
    const records = await Product.findAll({ include: includeContents() });
    const plain = JSON.parse(JSON.stringify(records));
    for (const found of [
      await store.findNested(),
      records.map(toNested),
      toNested(plain, { contentKey: 'fields' }),
    ])
      expect(found).to.eql([{ id: 1, ...post }]);
  });

  it('has them under content over HTTP and in an export', async () => {
    const { store, contents } = await open({ contentKey: 'fields' });
    await store.create({ content: 'Text', fields: { tag: 'x' } });
    const owner = { id: '1', content: { tag: 'x' } };
    const api = await serve({ store });
    expect((await api.get('/store')).body.items).to.eql([owner]);
    const line = await text(exportContent(contents, { model: 'Product' }));
    expect(JSON.parse(line)).to.eql(owner);
  });

  it('is refused, naming the option, while something would be lost', async () => {
    const { store, contents, Product } = await open({});
    await failure(store.create({ content: 'Text' }), /contentKey/);
    await failure(
      () => contents.attach(Product, { contentKey: 'fields' }),
      /attached already/,
    );
    for (const contentKey of ['name', 'id', 'contents', '', 5])
      await failure(
        () => contents.attach(Product, { name: 'Other', contentKey }),
        /contentKey/,
      );
  });
});
