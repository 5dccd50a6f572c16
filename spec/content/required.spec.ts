import { expect } from 'chai';
import { fakeBag } from '../../lib/testing';
import { serve } from '../http/support';
import { refusals } from '../support/catalogue';
import { eachDatabase } from '../support/databases';
import { failure } from '../support/helpers';
import { openShop } from '../support/shop';

const FIELDS = {
  title: { format: 'string', required: true, nullable: true },
  tags: { format: 'array', required: true, default: ['new'] },
  note: 'string',
  size: {
    format: 'object',
    children: { width: { format: 'number', required: true } },
  },
};
const WHOLE = { title: 'Mug', size: { width: 0 } };

eachDatabase('required fields', (database) => {
  let shop, store, bag;
  beforeEach(
    async () => ({ store, bag } = shop = await openShop(database, FIELDS)),
  );

  it('are checked where a write touches them', async () => {
    await bag.set('note', 'An old record needs no title for this.');
    await bag.update(WHOLE);
    const rows = await shop.rows();
    for (const [write, path] of [
      [() => bag.set('title', ''), 'title'],
      [() => bag.set('title', null), 'title'],
      [() => bag.reset('title'), 'title'],
      [() => store.setMany([[1, { tags: [] }]]), 'tags'],
      [() => bag.pull('tags', 'new'), 'tags'],
      [() => bag.set('size', {}), 'size.width'],
      [() => shop.Content.destroy({ where: { value: 'Mug' } }), 'title'],
    ])
      expect(await refusals(write)).to.eql([`${path} is required`]);
    expect(await shop.rows()).to.eql(rows);
  });

  it('are all checked by create, replace and checkRequired', async () => {
    const both = ['title is required', 'size.width is required'];
    expect(await refusals(store.create({}))).to.eql(both);
    expect(await refusals(bag.replace({}))).to.eql(both);
    expect(await refusals(bag.update({}, { checkRequired: true }))).to.eql(
      both,
    );
    expect(
      await refusals(store.create({ content: { title: 7 } })),
    ).to.have.length(2);
    expect(await shop.Product.count()).to.equal(1);
  });

  it('may get their value from a hook', async () => {
    shop.Product.beforeCreate((record) => store.of(record).update(WHOLE));
    expect(await store.of(await store.create({})).get('title')).to.equal('Mug');
  });

  it('are all checked by the form, also when nothing was edited', async () => {
    const page = await (await serve({ store })).page('/store/1');
    for (const edits of [{}, { 'value:note': 'x' }])
      expect((await page.submit(edits)).status).to.equal(422);
    await page.submit({ 'value:title': 'Mug', 'value:size.width': '2' });
    expect(await bag.get('title')).to.equal('Mug');
  });

  it('can be turned on over old records, which check() then lists', async () => {
    await bag.update(WHOLE);
    await shop.Product.create();
    await store.define({ note: { format: 'string', required: true } });
    const { findings } = await shop.contents.check();
    expect(
      findings.map(({ kind, id, path }) => `${kind} ${id} ${path}`),
    ).to.have.members([
      'required 1 note',
      'required 2 title',
      'required 2 note',
      'required 2 size.width',
    ]);
  });

  it('show in the JSON Schema', async () => {
    const { required, properties } = await store.jsonSchema();
    expect(required).to.eql(['title', 'tags']);
    expect(properties.title).to.eql({ type: 'string', minLength: 1 });
  });
});

describe('required fields in a fake bag', () => {
  it('are checked as in a real one', async () => {
    await failure(
      fakeBag({ fields: FIELDS, content: WHOLE }).reset('title'),
      /title is required/,
    );
  });
});
