import { expect } from 'chai';
import { toLocalTime, toInstant } from '../../../lib/http/list/time-zones';
import { listWords } from '../../../scripts/list-words';
import { eachDatabase } from '../../support/databases';
import { NESTED_FIELDS } from './form/fields';
import { FIELDS, openShops, serve } from '../support';

describe("a zone's clocks", () => {
  it('convert both ways, also where they skip or repeat an hour', () => {
    for (const [zone, clock, instant, shown = clock] of [
      ['Asia/Kathmandu', '2021-05-06T07:08', '2021-05-06T01:23'],
      ['America/St_Johns', '2021-01-01T00:00', '2021-01-01T03:30'],
      ['Europe/London', '2021-10-31T01:30', '2021-10-31T00:30'],
      ['Europe/London', '2021-10-31T02:00', '2021-10-31T02:00'],
      [
        'America/New_York',
        '2021-03-14T02:30',
        '2021-03-14T07:30',
        '2021-03-14T03:30',
      ],
      ['UTC', '0001-01-01T00:00', '0001-01-01T00:00'],
    ]) {
      expect(toInstant(clock, zone), clock).to.eql(new Date(`${instant}Z`));
      expect(toLocalTime(new Date(`${instant}Z`), zone)).to.equal(
        `${shown}:00.000`,
      );
    }
  });
});

eachDatabase("the form's words and times", (database) => {
  it("shows and takes times in the viewer's zone", async () => {
    const { shops, bag } = await openShops(database, {
      founded: 'datetime',
      custom: { format: 'datetime', ui: 'own' },
    });
    const instant = new Date('2021-05-06T01:23Z');
    await bag.update({ founded: instant, custom: instant });
    const controls = { own: '<input name="{{name}}" value="{{value}}">' };
    const timeZone = (req) => req.query.zone;
    const api = await serve({ shops }, { pages: { controls, timeZone } });
    const shown = async (zone, query = '') => {
      api.cookie = `contents-zone=${encodeURIComponent(zone)}`;
      const page = await api.page(`/shops/1${query}`);
      return [
        page.input('founded').val(),
        page.row('founded').find('.sc-unit').text(),
      ];
    };
    expect(await shown('America/New_York')).to.eql([
      '2021-05-05T21:23',
      'America/New York',
    ]);
    expect(await shown('Nowhere')).to.eql(['2021-05-06T01:23', 'UTC']);
    expect(await shown('UTC', '?zone=Asia/Tokyo')).to.eql([
      '2021-05-06T10:23',
      'Asia/Tokyo',
    ]);

    const page = await api.page('/shops/1?zone=Asia/Tokyo');
    expect(page.input('custom').val()).to.equal('2021-05-06T01:23');
    await page.submit({
      'value:founded': '2022-01-01T09:00',
      'value:custom': '2022-01-01T00:00',
    });
    const typed = new Date('2022-01-01T00:00Z');
    expect(await bag.all()).to.eql({ founded: typed, custom: typed });
  });

  it('words each problem for a lay reader', async () => {
    const text = (rules) => ({ format: 'string', rules });
    const cases = {
      mail: [
        text({ format: 'email' }),
        'x',
        'must be an e-mail address, such as name@example.com.',
      ],
      link: [
        text({ format: 'uri' }),
        'x',
        'must be a full web address, such as https://example.com.',
      ],
      code: [
        text({ pattern: '^a' }),
        'x',
        'is not written in the expected way.',
      ],
      size: [text({ enum: ['s'] }), 'x', 'must be one of the allowed choices.'],
      short: [text({ maxLength: 1 }), 'xy', 'must have at most 1 character.'],
      long: [text({ minLength: 3 }), 'xy', 'must have at least 3 characters.'],
      other: [
        text({ not: { const: 'x' } }),
        'x',
        'has a value that is not accepted.',
      ],
      whole: [
        { format: 'number', rules: { type: 'integer' } },
        '1.5',
        'must be a whole number.',
      ],
      small: [
        { format: 'number', rules: { exclusiveMaximum: 2 } },
        '2',
        'must be less than 2.',
      ],
      price: [
        { format: 'string', cast: 'decimal' },
        '1e3',
        'must be a number, such as 19.90.',
      ],
      day: [
        { format: 'string', cast: 'date' },
        '2021-02-30',
        'must be a real date, such as 2024-08-01.',
      ],
      moment: [
        { format: 'datetime' },
        '2021-02-30T10:00',
        'must be a real date and time.',
      ],
      start: [
        {
          format: 'datetime',
          rules: {
            format: 'date-time',
            formatMinimum: '2024-01-01T10:00:00.000Z',
          },
        },
        '2021-02-03T10:00',
        'must be 2024-01-01 10:00 UTC or later.',
      ],
      data: [
        { format: 'string', cast: 'json' },
        '{',
        'must be valid JSON. Check its brackets, commas and quotes.',
      ],
      slug: [
        { format: 'string', validator: 'slug' },
        'x',
        'must be 5 letters long.',
      ],
      title: [{ format: 'string', required: true }, '', 'is required.'],
    };
    const each = (pick) => Object.fromEntries(Object.entries(cases).map(pick));
    const { shops } = await openShops(
      database,
      each(([name, [field]]) => [name, field]),
      {
        validators: { slug: () => 'must be 5 letters long' },
      },
    );
    const form = await (await serve({ shops })).page('/shops/1');
    expect(form.$('.sc-required')).to.have.length(1);
    expect(form.input('title').attr('aria-required')).to.equal('true');
    const page = await form.submit(
      each(([name, [, typed]]) => [`value:${name}`, typed]),
    );
    for (const [name, [, , said]] of Object.entries(cases))
      expect(page.row(name).find('.sc-error').text()).to.equal(
        `${name[0].toUpperCase()}${name.slice(1)} ${said}`,
      );
  });

  it("has no word that is missing from the translators' list", async () => {
    const named = (fields) =>
      Object.fromEntries(
        Object.entries(fields).map(([name, given]) => {
          const field = typeof given === 'string' ? { format: given } : given;
          const children = field.children && {
            children: named(field.children),
          };
          return [name, { ...field, ...children, displayName: '§' }];
        }),
      );
    const variants = {
      format: 'array',
      items: { format: 'object', children: named({ a: 'string' }) },
    };
    const { founded, ...fields } = FIELDS;
    const { shops, bag } = await openShops(
      database,
      named({
        ...fields,
        variants,
        names: NESTED_FIELDS.names,
        sure: { format: 'boolean', required: true },
      }),
    );
    await bag.update({
      token: 'a',
      tags: ['11'],
      variants: [{}],
      names: { 1: '2' },
    });
    const words = Object.fromEntries(
      Object.keys(listWords()).map((english) => [english, '<§>']),
    );
    const pages = { words: () => words, lang: 'el', ownerLabel: () => '§' };
    const api = await serve({ 0: shops }, { pages });
    const form = await api.page('/0/1');
    for (const { $, text } of [
      form,
      await form.submit({ 'value:salary': '?', 'value:token': 'b' }),
      await form.submit({ _revision: '0', 'value:motto': '1' }),
      await api.page(''),
      await api.page('/0/9'),
    ]) {
      const spoken = ['aria-label', 'placeholder'].flatMap((name) =>
        $(`[${name}]`)
          .toArray()
          .map(({ attribs }) => attribs[name]),
      );
      expect([$.text(), ...spoken].join(' ').match(/[a-z]+/gi)).to.equal(null);
      expect(text).to.contain('lang="el"').and.not.contain('<§>');
    }
  });

  it('refuses words, a language or a zone that it cannot use', async () => {
    const { shops } = await openShops(database);
    for (const [name, given] of Object.entries({
      words: 'de',
      lang: 'no such',
      timeZone: 'Mars',
    })) {
      const api = await serve({ shops }, { pages: { [name]: () => given } });
      expect((await api.get('/_ui/shops/1')).status).to.equal(500);
      expect(api.faults[0].message).to.contain(`pages.${name} must`);
    }
  });

  it('picks the plural of the language, and keeps what is not translated', async () => {
    const long = (minLength) => ({ format: 'string', rules: { minLength } });
    const { shops } = await openShops(database, { a: long(3), b: long(5) });
    const words = {
      '{label} must have at least {count} character.|{label} must have at least {count} characters.':
        {
          few: '{label}: co najmniej {count} znaki.',
          other: '{label}: co najmniej {count} znaków.',
        },
    };
    const form = await (
      await serve({ shops }, { pages: { words, lang: 'pl' } })
    ).page('/shops/1');
    expect(
      (await form.submit({ 'value:a': 'x', 'value:b': 'x' })).notice,
    ).to.equal(
      'Nothing was saved. A: co najmniej 3 znaki. B: co najmniej 5 znaków.',
    );
  });
});
