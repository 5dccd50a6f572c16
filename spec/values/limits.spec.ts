import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

const nest = (depth, leaf, wrap) =>
  Array.from({ length: depth - 1 }).reduce((inner) => ({ a: wrap(inner) }), {
    a: leaf,
  });
const deepFields = (depth) =>
  nest(depth, 'number', (children) => ({ format: 'object', children }));
const manyFields = (count) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, index) => [`f${index}`, 'number']),
  );

eachDatabase('the limits, at and far past them', (database) => {
  it('nesting', async () => {
    const { store, bag, nested } = await openShop(database, deepFields(32));
    const content = nest(32, 1, (inner) => inner);
    await bag.update(content);
    expect((await nested())[0].content).to.deep.equal(content);
    for (const depth of [33, 100_000])
      await failure(store.define(deepFields(depth)), 'LIMIT_EXCEEDED');
    await store.define({ b: 'object' });
    await failure(store.rename('a', 'b.a'), 'LIMIT_EXCEEDED');
  });

  it('names and fields', async () => {
    const { store, bag } = await openShop(database, {
      ...manyFields(4999),
      ['é'.repeat(64)]: 'string',
    });
    await bag.set('f4998', 1);
    expect((await store.findNested())[0].content).to.deep.equal({ f4998: 1 });
    for (const count of [5000, 200_000])
      await failure(store.define(manyFields(count)), 'LIMIT_EXCEEDED');
    for (const length of [65, 1e7])
      expect(
        (await failure(store.rename('f1', 'x'.repeat(length)), 'INVALID_FIELD'))
          .message,
      ).to.have.length.below(500);
  });

  it('items', async () => {
    const { bag } = await openShop(database, {
      list: { format: 'array', items: 'number', rules: { uniqueItems: true } },
    });
    const list = Array.from({ length: 10_000 }, (_, index) => index);
    await bag.set('list', list);
    expect(await bag.get('list')).to.deep.equal(list);
    await failure(bag.push('list', -1), 'LIMIT_EXCEEDED');
    await failure(bag.set('list', new Array(1e9)), 'LIMIT_EXCEEDED');
    await bag.set('list', [1]);
    expect(await bag.get('list')).to.deep.equal([1]);
  });

  it('bytes, also for an owner with megabytes', async () => {
    const { bag, store, nested } = await openShop(
      database,
      { texts: 'array', secret: { format: 'string', encrypted: true } },
      { owners: 2 },
    );
    const texts = [
      '😀'.repeat(2 ** 18),
      `'"`.repeat(2 ** 19),
      'x'.repeat(2 ** 20),
    ];
    await bag.update({ texts, secret: texts[0] });
    const found = await store.findNested();
    expect(found.map(({ content }) => content)).to.deep.equal([{ texts }, {}]);
    expect(await nested()).to.deep.equal(found);
    for (const text of [`${texts[0]}x`, 'x'.repeat(2 ** 27)])
      await failure(bag.set('secret', text), 'LIMIT_EXCEEDED');
  });
});
