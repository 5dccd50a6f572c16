import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { AWKWARD_FIELDS, AWKWARD_VALUES, NESTED_FIELDS } from './fields';
import { openShops, serve } from '../../support';

eachDatabase("the form's sub-forms", (database) => {
  let shops, bag, api;
  const stored = () => bag.all({ defaults: false });
  const open = () => api.page('/shops/1');
  const press = async (page, ...steps) => {
    for (const step of steps)
      page = await page.submit(
        typeof step === 'string' ? { _action: step } : step,
      );
    return page;
  };

  beforeEach(async () => {
    ({ shops, bag } = await openShops(database, NESTED_FIELDS));
    api = await serve({ shops });
  });

  it('adds, fills and reorders items at any depth, and stores no default', async () => {
    await bag.set('variants', [{ size: 's', note: 'a\r\nb', stock: 0 }]);
    const page = await press(
      await open(),
      'add:variants',
      {
        _action: 'add:variants:1:codes',
        'value:variants:1:size': 'm',
        'value:variants:1:sold': 'true',
      },
      {
        _action: 'up:variants:1',
        'value:variants:1:codes:0': '7',
        'value:variants:1:box:width': '2.5',
      },
      'add:variants:1:codes',
    );
    expect(page.$('[data-json]')).to.have.length(0);
    expect(await bag.revision()).to.equal(1);
    await page.submit();
    expect(await stored()).to.eql({
      variants: [
        { size: 'm', sold: true, codes: [7], box: { width: 2.5 } },
        { size: 's', note: 'a\r\nb', stock: 0 },
      ],
    });
    await press(await open(), 'remove:variants:1', {
      'value:variants:0:sold': 'false',
    });
    expect(await bag.get('variants')).to.eql([
      { size: 'm', stock: 0, sold: false, codes: [7], box: { width: 2.5 } },
    ]);
  });

  it('leaves every awkward value of an item exactly as it is', async () => {
    const { secret, ...children } = AWKWARD_FIELDS;
    const { secret: unused, zero, ...item } = AWKWARD_VALUES;
    await shops.define({
      all: { format: 'array', items: { format: 'object', children } },
    });
    await bag.set('all', [item], { as: 'json' });
    const [before] = (await stored()).all;
    api.cookie = 'contents-zone=Europe%2FLondon';
    const page = await open();
    expect((await page.submit()).notice).to.equal('There was nothing to save.');
    await page.submit({ 'value:all:0:unset_text': 'x' });
    expect(await stored()).to.eql({ all: [{ ...before, unset_text: 'x' }] });
  });

  it('adds, renames and removes the keys of a map', async () => {
    await bag.update({
      names: { en: 'Mug', 'a.b': 'Dot', fr: 'Tasse' },
      quotas: { pro: { seats: 2 } },
    });
    await press(
      await open(),
      'remove:names:2',
      'add:names',
      'add:names',
      'add:quotas',
      {
        'value:names:0:key': 'en-GB',
        'value:names:2:key': 'de',
        'value:names:2:value': 'Becher',
        'value:quotas:1:key': 'free',
      },
    );
    expect(await stored()).to.eql({
      names: { 'en-GB': 'Mug', 'a.b': 'Dot', de: 'Becher' },
      quotas: { pro: { seats: 2 }, free: {} },
    });
  });

  it('puts each problem beside its control, and keeps what was typed', async () => {
    await bag.update({
      variants: [{ size: 's' }],
      names: { en: 'Mug', de: 'Becher' },
    });
    const refused = async (changes) => {
      const page = await (await open()).submit(changes);
      expect(page.status).to.equal(422);
      for (const [name, text] of Object.entries(changes))
        expect(page.$(`[name="${name}"]`).val()).to.equal(text);
      const target = decodeURIComponent(
        page.$('.sc-notice a').attr('href').slice(1),
      );
      expect(page.$(`[id="${target}"]`).attr('aria-invalid')).to.equal('true');
      return page.$(`[id="${target}:messages"]`).text().trim();
    };
    expect([
      await refused({ 'value:variants:0:stock': '-1' }),
      await refused({ 'value:variants:0:size': '' }),
      await refused({ 'value:variants:0:box:width': 'wide' }),
      await refused({ 'value:names:1:key': 'en' }),
      await refused({ 'value:names:1:key': '' }),
    ]).to.eql([
      'Variants, item 1, Stock must be 0 or more.',
      'Variants, item 1, Size is required.',
      'Variants, item 1, Box, Width must be a finite number, such as 12 or 3.5.',
      'Names, item 1 has the same key as another item.',
      'Names, item 2 needs a key.',
    ]);
    expect(
      (await (await open()).submit({ 'value:names:0:key': '__proto__' }))
        .status,
    ).to.equal(422);
    expect(await bag.revision()).to.equal(1);
  });

  it('loses nothing when a field inside is renamed while the form is open', async () => {
    await bag.set('variants', [{ size: 's', note: 'Kept' }]);
    const page = await open();
    await shops.rename('variants.note', 'variants.remark');
    const warned = await page.submit({ 'value:variants:0:stock': '3' });
    expect(warned.status).to.equal(409);
    await warned.submit();
    expect(await stored()).to.eql({
      variants: [{ size: 's', stock: 3, remark: 'Kept' }],
    });
  });

  it('escapes the names, labels, keys and conditions inside', async () => {
    const evil = `"'></template><img src=x>[a]:{number}$&`;
    const text = { format: 'string', displayName: evil, description: evil };
    const { contents } = await openShops(database, {}, { names: 'any' });
    const things = contents.attach('thing');
    await things.define({
      rows: {
        ...text,
        format: 'array',
        items: { format: 'object', children: { [evil]: text } },
      },
      map: { ...text, format: 'object', values: text },
      kind: { ...text, default: evil },
      some: {
        ...text,
        format: 'array',
        when: { kind: evil },
        rules: { uniqueItems: true, items: { enum: [evil] } },
      },
    });
    await things
      .of(1)
      .update({ rows: [{ [evil]: evil }], map: { [evil]: evil } });
    const page = await (await serve({ things })).page('/things/1');
    expect(page.text).to.contain('value:some').and.not.contain('<img');
    await page.submit({
      [`value:rows:0:${encodeURIComponent(evil)}`]: '1',
      'value:map:0:value': '2',
    });
    expect(await things.of(1).all({ defaults: false })).to.eql({
      rows: [{ [evil]: '1' }],
      map: { [evil]: '2' },
    });
  });

  it('ticks several choices, and keeps their stored order', async () => {
    await bag.set('days', ['wed', 'tue']);
    const page = await open();
    expect(page.row('days').find('[type=checkbox]')).to.have.length(3);
    expect((await page.submit()).notice).to.equal('There was nothing to save.');
    const next = await page.submit({
      'value:days:0': 'mon',
      'value:days:1': undefined,
    });
    expect(await bag.get('days')).to.eql(['wed', 'mon']);
    await next.submit({ 'value:days:0': undefined, 'value:days:2': undefined });
    expect(await bag.get('days')).to.eql([]);
  });
});
