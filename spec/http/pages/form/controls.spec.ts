import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { AWKWARD_FIELDS, AWKWARD_VALUES } from './fields';
import { openShops, serve } from '../../support';

eachDatabase('the form, with awkward input', (database) => {
  it('picks the control from the format, the rules and ui', async () => {
    const { shops } = await openShops(database, AWKWARD_FIELDS);
    await shops.of(1).update({ color: '#112233' });
    const page = await (await serve({ shops })).page('/shops/1');
    const expected = {
      empty: 'text',
      notes: 'textarea',
      preset: 'number',
      price: 'number',
      unset_flag: 'checkbox',
      maybe: 'select',
      choice: 'select',
      precise: 'datetime-local',
      day: 'date',
      opens: 'time',
      email: 'email',
      link: 'url',
      color: 'color',
      secret: 'password',
      data: 'textarea',
    };
    for (const [path, kind] of Object.entries(expected))
      expect(
        page.input(path).attr('type') ?? page.input(path)[0].name,
        path,
      ).to.equal(kind);
  });

  it('gives the browser no limit that the stored number breaks', async () => {
    const rules = { type: 'integer', minimum: 1, maximum: 9 };
    const { sequelize, shops, bag } = await openShops(database, {
      size: { format: 'number', rules },
    });
    const api = await serve({ shops });
    await bag.set('size', 1);
    for (const [value, limits] of Object.entries({
      1: ['1', '1', '9'],
      0.5: ['any', undefined, '9'],
      10: ['1', '1', undefined],
    })) {
      await sequelize.query(`UPDATE contents SET value = '${value}'`);
      const { step, min, max } = (await api.page('/shops/1'))
        .input('size')
        .attr();
      expect([step, min, max], value).to.eql(limits);
    }
  });

  it('changes nothing when it is saved untouched', async () => {
    const { shops, bag } = await openShops(database, AWKWARD_FIELDS);
    await bag.update(AWKWARD_VALUES);
    const before = await bag.snapshot({ reveal: true });
    const page = await (await serve({ shops })).page('/shops/1');
    expect((await page.submit()).notice).to.equal('There was nothing to save.');
    expect(await bag.snapshot({ reveal: true })).to.eql(before);
  });

  it('escapes every text', async () => {
    const evil = `"'></textarea></title><img src=x onerror=alert(1)>[a]:{{x}}`;
    const ui = {
      placeholder: evil,
      unit: evil,
      rows: evil,
      labels: { [evil]: evil },
    };
    const text = {
      format: 'string',
      displayName: evil,
      description: evil,
      default: evil,
      ui,
    };
    const fields = {
      [evil]: {
        format: 'object',
        displayName: evil,
        description: evil,
        children: { [evil]: text },
      },
      choice: { ...text, rules: { enum: [evil] } },
      notes: { ...text, ui: { ...ui, control: 'textarea' } },
      list: { ...text, format: 'array', default: [evil] },
    };
    const { contents } = await openShops(database, {}, { names: 'any' });
    const things = contents.attach('thing');
    await things.define(fields);
    const api = await serve({ things }, { pages: { title: evil } });
    const name = encodeURIComponent(evil);
    const form = await api.page(`/things/${name}`);
    const pages = [
      await form.submit({ 'value:choice': `${evil}!` }),
      await form.submit({ [`value:${name}.${name}`]: `${evil}!` }),
    ];
    for (const url of [
      '',
      '/things',
      '/_fields/things',
      `/_fields/things/${name}`,
      `/_fields/things/${name}?drop`,
      `/_fields/things/${name}.${name}`,
      `/_fields/things/${name}x`,
    ])
      pages.push(await api.page(url));
    expect(pages.map(({ status }) => status)).to.eql([
      422, 200, 200, 200, 200, 200, 200, 200, 404,
    ]);
    for (const page of pages) expect(page.text).not.to.contain('<img');
    expect(await things.of(evil).get(`${evil}.${evil}`)).to.equal(`${evil}!`);
  });
});
