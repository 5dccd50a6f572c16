import { inspect } from 'node:util';
import { expect } from 'chai';
import { includeContents, toNested } from '../../lib';
import { fakeBag } from '../../lib/testing';
import { eachDatabase } from '../support/databases';
import { defineShop, openShop } from '../support/shop';

const FIELDS = {
  motto: { format: 'string', default: 'open-default' },
  pin: { format: 'string', hidden: true, default: 'hush-1' },
  vault: {
    format: 'object',
    hidden: true,
    children: { code: { format: 'string', default: 'hush-2' } },
  },
  shelf: {
    format: 'object',
    children: { label: { format: 'string', default: 'open-child' } },
  },
};
const CONTENT = {
  motto: 'open-value',
  pin: 'hush-3',
  vault: { code: 'hush-4' },
};

const inspected = (value) =>
  inspect(value, { depth: null, showHidden: true, maxArrayLength: null });

eachDatabase('a hidden value or default', (database) => {
  it(`is not in the rows' JSON or inspection, however they are loaded`, async () => {
    await (await openShop(database, FIELDS)).bag.update(CONTENT);
    const open = () => defineShop(database.connect(), {});
    for (const [load, shown] of [
      [
        ({ Product }) => Product.findAll({ include: includeContents() }),
        'open-value',
      ],
      [({ Content }) => Content.findAll({ include: 'type' }), 'open-default'],
      [({ ContentType }) => ContentType.findAll(), 'open-child'],
      [
        ({ ContentType }) =>
          ContentType.findAll({ include: ['children', 'parent', 'contents'] }),
        'open-value',
      ],
      [
        ({ ContentType }) => ContentType.findAll({ attributes: ['options'] }),
        'hidden',
      ],
    ]) {
      const found = await load(open());
      for (const text of [JSON.stringify(found), inspected(found)])
        expect(text).to.include(shown).and.not.include('hush');
    }
  });

  it('is not in the inspection of a bag, a store or a record', async () => {
    const { store, bag, contents, Product } = await openShop(database, FIELDS);
    await bag.update(CONTENT);
    const unsaved = Product.build();
    await store.of(unsaved).update(CONTENT);
    const things = [contents, store, bag, unsaved, store.of(unsaved)];
    things.push(await store.create({ content: CONTENT }));
    things.push(fakeBag({ fields: FIELDS, content: CONTENT }));
    Product.afterFind((records) => void things.push(inspected(records)));
    await store.findNested();
    expect(inspected(things)).not.to.include('hush');
  });

  it('stays in the attributes, so that saving a type or revealing keeps it', async () => {
    const { bag, Product, ContentType } = await openShop(database, FIELDS);
    const type = await ContentType.findOne({ where: { name: 'pin' } });
    await type.update({ display_name: 'PIN' });
    await bag.set('vault.code', 'own');
    const record = await Product.findOne({ include: includeContents() });
    expect(toNested(record, { reveal: true }).content).to.deep.include({
      pin: 'hush-1',
      vault: { code: 'own' },
    });
  });
});
