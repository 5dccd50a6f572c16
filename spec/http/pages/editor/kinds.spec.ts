import { expect } from 'chai';
import fc from 'fast-check';
import { DataTypes } from 'sequelize';
import { createContents } from '../../../../lib';
import { loadVersion1 } from '../../../format/version-1';
import { eachDatabase } from '../../../support/databases';
import { openShops, serve } from '../../support';

const rows = (...choices) =>
  Object.fromEntries(
    choices.flatMap((choice, index) => {
      const [value, label = ''] = [choice].flat();
      return [
        [`choice:${index}:value`, value],
        [`choice:${index}:label`, label],
      ];
    }),
  );

const textsOf = (page, selector) =>
  page
    .$(selector)
    .toArray()
    .map((element) => page.$(element).text().replace(/\s+/g, ' ').trim());

const approve = (page, changes = {}) =>
  page.submit({ _approved: page.$('[name=_approved]').val(), ...changes });

const SIZE = { format: 'string', rules: { enum: ['s', 'm', 'l'] } };
const CHANGED = 'The field was changed.';

eachDatabase('the kinds of the field editor', (database) => {
  let shops, bag, api, contents, Shop;
  const open = (path = '') => api.page(`/_fields/shops${path}`);
  const add = async (kind, typed, parent = '') =>
    (await open(`?add=${parent}&kind=${kind}`)).submit(typed);
  const edit = async (path, typed) => (await open(`/${path}`)).submit(typed);

  async function start(declared = {}, options = {}) {
    ({ shops, bag, contents, Shop } = await openShops(database, declared));
    api = await serve({ shops }, options);
  }

  it('adds a field of each kind from ordinary controls, and names it after its label', async () => {
    await start();
    const cases = {
      text: [
        { maxLength: '9', required: 'true', unique: 'true' },
        {
          format: 'string',
          rules: { maxLength: 9 },
          required: true,
          unique: true,
        },
      ],
      long_text: [
        { default: 'a\r\nb' },
        { format: 'string', ui: { control: 'textarea' }, default: 'a\nb' },
      ],
      email: [{}, { format: 'string', rules: { format: 'email' } }],
      link: [{}, { format: 'string', rules: { format: 'uri' } }],
      colour: [
        { default: '#FF0000' },
        {
          format: 'string',
          rules: { pattern: '^#[0-9a-fA-F]{6}$' },
          ui: { control: 'color' },
          default: '#ff0000',
        },
      ],
      secret: [{}, { format: 'string', encrypted: true }],
      number: [
        { whole: 'true', minimum: '0', default: '0', unit: 'kg' },
        {
          format: 'number',
          rules: { type: 'integer', minimum: 0 },
          ui: { unit: 'kg' },
          default: 0,
        },
      ],
      money: [
        { maximum: '99.5', default: '19.90' },
        {
          format: 'string',
          cast: 'decimal',
          rules: { maximum: 99.5 },
          default: '19.90',
        },
      ],
      date: [
        { default: '2024-02-29' },
        { format: 'string', cast: 'date', default: '2024-02-29' },
      ],
      datetime: [
        { default: '2024-01-01T05:45' },
        { format: 'datetime', default: new Date('2024-01-01T00:00Z') },
      ],
      yes_no: [{ default: 'false' }, { format: 'boolean', default: false }],
      choice: [
        { ...rows(['s', 'Small'], ' m '), default: 'm' },
        {
          format: 'string',
          rules: { enum: ['s', 'm'] },
          ui: { labels: { s: 'Small' } },
          default: 'm',
        },
      ],
      choices: [
        { ...rows('a', 'b'), 'default:1': 'b', maxItems: '2' },
        {
          format: 'array',
          rules: {
            uniqueItems: true,
            maxItems: 2,
            items: { enum: ['a', 'b'] },
          },
          default: ['b'],
        },
      ],
      reference: [
        { references: 'Shop', several: 'true', onDelete: 'restrict' },
        {
          format: 'array',
          items: 'number',
          references: 'Shop',
          onDelete: 'restrict',
        },
      ],
      group: [{}, { format: 'object', children: {} }],
      repeating: [
        { minItems: '1' },
        {
          format: 'array',
          items: { format: 'object', children: {} },
          rules: { minItems: 1 },
        },
      ],
      list: [{ default: 'x\r\ny' }, { format: 'array', default: ['x', 'y'] }],
      map: [
        { values: 'money' },
        { format: 'object', values: { format: 'string', cast: 'decimal' } },
      ],
    };
    const links = (await open('?add=')).$('.sc-kinds a').toArray();
    expect(links.map(({ attribs }) => attribs.href.split('kind=')[1])).to.eql(
      Object.keys(cases),
    );
    api.cookie += '; contents-zone=Asia%2FKathmandu';
    for (const [kind, [typed, expected]] of Object.entries(cases)) {
      const displayName = `My ${kind}!`;
      expect(
        (await add(kind, { displayName, ...typed })).notice,
        kind,
      ).to.contain('was added');
      const field = async () => (await shops.fields())[`my_${kind}`];
      expect(await field(), kind).to.eql({ ...expected, displayName });
      // Its own page knows the kind again, and an untouched save changes nothing.
      const page = await open(`/my_${kind}`);
      const chosen = links.find(({ attribs }) =>
        attribs.href.endsWith(`=${kind}`),
      );
      expect(textsOf(page, '.sc-wrapping > span')).to.eql([
        chosen.children[0].data,
      ]);
      expect((await page.submit()).notice, kind).to.equal(CHANGED);
      expect(await field(), kind).to.eql({ ...expected, displayName });
    }
    expect(
      (await open('/my_text')).$('[name=minimum], [name^=choice]'),
    ).to.have.length(0);
  });

  it('bounds dates, in the zone of the viewer', async () => {
    await start();
    const displayName = 'Day';
    await add('date', { displayName, earliest: '2024-02-01' });
    api.cookie += '; contents-zone=Asia%2FKathmandu';
    await add('datetime', {
      displayName,
      name: 'at',
      latest: '2024-01-01T05:45',
    });
    expect((await open('/at')).$('[name=latest]').val()).to.equal(
      '2024-01-01T05:45',
    );
    await bag.update({ day: '2024-02-01', at: '2024-01-01T00:00:00Z' });
    const problems = await bag.validate({
      day: '2024-01-31',
      at: '2024-01-01T00:00:01Z',
    });
    expect(problems.map(({ path }) => path)).to.eql(['day', 'at']);
    expect((await edit('day', { latest: '2024-01-01' })).notice).to.contain(
      'earliest date is after',
    );
  });

  it('offers no edit that tables of format 1 would lose, and says what needs their upgrade', async function () {
    // The release that wrote format 1 didn't run on MySQL.
    if (database.server === 'mysql') this.skip();
    await loadVersion1(database);
    const sequelize = database.connect();
    contents = createContents(sequelize, { upgrade: false });
    shops = contents.attach('Shop', { fields: { size: SIZE } });
    await contents.migrate();
    api = await serve({ shops });
    const page = await open('/size');
    expect(page.text).to.contain('would undo any change');
    expect(page.$('button[value=save]')).to.have.length(0);
    const refused = await add('text', { displayName: 'New', required: 'true' });
    expect(refused.notice).to.contain('upgrade them with migrate()');
    expect((await refused.submit({ required: undefined })).notice).to.contain(
      'was added',
    );
  });

  it('says in plain words what is wrong, beside the setting, and keeps what was typed', async () => {
    await start({ taken: 'string' });
    for (const [kind, typed, words] of [
      ['text', { displayName: '' }, 'Give the field a label.'],
      ['text', { displayName: 'Taken' }, 'named “taken” already'],
      ['text', { unique: 'true', default: 'a' }, 'cannot have a default'],
      ['text', { minLength: '1.5' }, 'must be a whole number'],
      ['number', { minimum: '2', maximum: '1' }, 'lower limit is above'],
      ['number', { minimum: '0x10' }, 'Minimum must be a number.'],
      [
        'number',
        { minimum: '2', default: '1' },
        'The default must be 2 or more.',
      ],
      ['email', { default: 'nobody' }, 'The default must be an e-mail address'],
      ['choice', {}, 'Add at least one choice.'],
      ['choice', rows('a', 'a'), '“a” is listed twice'],
      ['reference', {}, 'Choose the kind of record'],
      ['reference', { references: 'ContentType' }, 'Choose the kind of record'],
      ['text', { 'when:new': 'taken' }, 'Choose the values of Taken'],
    ]) {
      const page = await add(kind, {
        displayName: 'X',
        description: 'Kept',
        ...typed,
      });
      expect(
        [page.status, page.$('[name=description]').val().trim()],
        words,
      ).to.eql([422, 'Kept']);
      expect(page.notice).to.contain(words);
    }
    expect(Object.keys(await shops.fields())).to.eql(['taken']);
  });

  it('says what is wrong with a default when the name has spaces', async () => {
    ({ shops } = await openShops(database, {}, { names: 'any' }));
    api = await serve({ shops });
    const page = await add('number', {
      name: 'Shoe size',
      minimum: '2',
      default: '1',
    });
    expect(page.notice).to.contain('The default must be 2 or more.');
  });

  it('leaves alone what its controls cannot express', async () => {
    ({ shops } = await openShops(
      database,
      {},
      {
        validators: { words: () => true },
        casts: {
          scaled: { encode: (value) => value, decode: (value) => value },
        },
      },
    ));
    api = await serve({ shops });
    const fields = {
      on: 'boolean',
      odd: {
        format: 'string',
        nullable: true,
        inherit: false,
        validator: ['words', { name: 'words', args: [5] }],
        rules: { enum: ['a', ' b', null], not: { const: 'c' } },
        ui: { labels: { a: 'A', gone: 'Gone' }, own: [1] },
        when: { on: [true, null], chain: ['x\r\ny', 'north'] },
      },
      cast: { format: 'number', cast: { name: 'scaled', args: [100] } },
      lines: { format: 'string', rules: { enum: ['', 'a\nb'] } },
      short: { format: 'string', ui: 'textarea', rules: { pattern: '^a' } },
      several: {
        format: 'array',
        rules: { items: { enum: ['a', 'b'] } },
        default: ['b', 'a'],
      },
    };
    await shops.define(fields);
    const expected = await shops.fields();
    for (const name of Object.keys(fields)) {
      expect((await edit(name, { description: 'New' })).notice, name).to.equal(
        CHANGED,
      );
      expected[name].description = 'New';
    }
    await edit('short', { maxLength: '5' });
    expected.short.rules.maxLength = 5;
    await edit('odd', { 'choice:0:label': 'First' });
    expected.odd.ui.labels.a = 'First';
    expect(await shops.fields()).to.eql(expected);

    await edit('lines', { rules: '{"enum": ["x"]}' });
    await edit('lines', { rules: '{"enum": ["x", "y"]}', default: 'y' });
    expect(await shops.of(1).get('lines')).to.equal('y');

    // A page of the last release has none of the newer inputs, and so must not untick them.
    await shops.change('short', { ...expected.short, required: true });
    const newer = ['required', 'was:required', 'maxLength', 'was:maxLength'];
    await edit(
      'short',
      Object.fromEntries(newer.map((name) => [name, undefined])),
    );
    expect((await shops.fields()).short).to.eql({
      ...expected.short,
      required: true,
    });
  });

  it('adds, moves and removes rows and conditions without a script', async () => {
    await start({ size: SIZE, stock: 'number' });
    let page = await add('choice', {
      displayName: 'Fit',
      ...rows('a', 'b', 'c'),
      _action: 'choice:add',
    });
    page = await page.submit({ 'choice:3:value': 'd', _action: 'choice:3:up' });
    page = await page.submit({ _action: 'choice:0:remove' });
    expect(textsOf(page, '[name=default] option')).to.eql(['—', 'b', 'd', 'c']);
    page = await page.submit({ 'when:new': 'size', _action: 'when:add' });
    expect(textsOf(page, '.sc-condition label')).to.eql([
      's',
      'm',
      'l',
      'Not set',
    ]);
    page = await page.submit({
      'when:0:is:0': 'is=s',
      'when:0:is:3': 'unset',
      'when:new': 'stock',
      _action: 'when:add',
    });
    expect(await shops.fields()).not.to.have.property('fit');
    expect((await page.submit({ 'when:1:other': 'many' })).notice).to.contain(
      'not a value',
    );
    await page.submit({ 'when:1:other': '0' });
    expect((await shops.fields()).fit).to.deep.include({
      rules: { enum: ['b', 'd', 'c'] },
      when: { size: ['s', null], stock: 0 },
    });
    expect(textsOf(await open('/size'), '[name="when:new"] option')).to.eql([
      'Depends on…',
      'Stock',
    ]);
    await (await edit('fit', { _action: 'when:0:remove' })).submit();
    expect((await shops.fields()).fit.when).to.eql({ stock: 0 });
  });

  it('offers the names of the categories that the application shows', async () => {
    const sequelize = await database.open();
    const [Category, Product] = ['Category', 'Product'].map((name) =>
      sequelize.define(name, { name: DataTypes.STRING }),
    );
    Product.belongsTo(Category, { foreignKey: 'category_id' });
    shops = createContents(sequelize).attach(Product);
    await sequelize.sync();
    await Category.bulkCreate([{ name: 'Books' }, { name: 'Unlisted' }]);
    const where = () => ({ name: 'Books' });
    api = await serve(
      { shops },
      { references: { Category: { nameAttribute: 'name', where } } },
    );
    const page = await add('text', {
      displayName: 'ISBN',
      'when:new': 'category_id',
      _action: 'when:add',
    });
    expect(textsOf(page, '.sc-condition label')).to.eql(['Books', 'Not set']);
    await page.submit({ 'when:0:is:0': 'is=1' });
    expect((await shops.fields()).isbn.when).to.eql({ category_id: 1 });
  });

  it('moves the records, the default and the conditions of a renamed choice', async () => {
    await start({
      size: { ...SIZE, default: 's' },
      note: { format: 'string', when: { size: ['s', 'm'] } },
    });
    await shops
      .tenant('north')
      .define({ own: { format: 'string', when: { size: 's' } } });
    await shops.setMany([
      [1, { size: 's' }],
      [2, { size: 's' }],
    ]);
    await Shop.destroy({ where: { id: 2 } });
    const page = await edit('size', { 'choice:0:value': 'small' });
    expect(textsOf(page, '.sc-review label')).to.eql([
      '2 records have “s”. Move them to',
    ]);
    expect(await bag.get('size')).to.equal('s');
    expect((await approve(page)).notice).to.equal(CHANGED);
    await Shop.restore({ where: { id: 2 } });
    expect(await shops.of(2).all({ defaults: false })).to.eql({
      size: 'small',
    });
    const { size, note, own } = await shops.tenant('north').fields();
    expect([size.default, note.when, own.when]).to.eql([
      'small',
      { size: ['small', 'm'] },
      { size: 'small' },
    ]);
    expect(
      textsOf(
        await edit('size', { 'choice:1:value': '' }),
        '.sc-review .sc-warning',
      ),
    ).to.eql([
      'Note appears when this field is “m”. Check its condition afterwards.',
    ]);
    // A choice that no record has needs no second look.
    expect((await edit('size', { 'choice:2:value': '' })).notice).to.equal(
      CHANGED,
    );
  });

  it('asks where the records of a removed choice go, wherever the field is', async () => {
    await start({
      one: SIZE,
      many: {
        format: 'array',
        items: 'number',
        rules: { items: { enum: [1, 2, 3] } },
      },
      variants: {
        format: 'array',
        items: {
          format: 'object',
          children: { size: { ...SIZE, required: true } },
        },
      },
      by_day: { format: 'object', values: SIZE },
    });
    await bag.update({
      one: 's',
      many: [1, 2],
      variants: [{ size: 's' }, { size: 's' }, { size: 'l' }],
      by_day: { mo: 's', tu: 'l' },
    });
    for (const [path, from, answer] of [
      ['one', 's', 'none'],
      ['many', '1', 'to:2'],
      ['variants.size', 's', 'to:m'],
      ['by_day?values', 's', 'to:m'],
    ]) {
      let page = await (
        await edit(path, { _action: 'choice:0:remove' })
      ).submit();
      expect(textsOf(page, '.sc-review label'), path).to.eql([
        `1 record has “${from}”. Move it to`,
      ]);
      expect(page.$('option[value=none]')).to.have.length(
        path === 'variants.size' ? 0 : 1,
      );
      page = await approve(page);
      expect(page.text).to.contain('Nothing has changed yet');
      expect(
        (await approve(page, { [`_move:${from}`]: answer })).notice,
        path,
      ).to.equal(CHANGED);
    }
    expect(await bag.all()).to.eql({
      many: [2],
      variants: [{ size: 'm' }, { size: 'm' }, { size: 'l' }],
      by_day: { mo: 'm', tu: 'l' },
    });
  });

  it('changes a kind after a dry run, and names the records that a new rule would break', async () => {
    await start();
    await shops.define({
      size: { ...SIZE, default: 'm' },
      price: { format: 'number', rules: { minimum: 0 } },
    });
    await bag.update({ size: 's', price: 5 });
    await approve(await edit('size?kind=choices', { 'choice:0:value': 'xs' }));
    await approve(await edit('price?kind=money', {}));
    expect(await bag.all()).to.eql({ size: ['xs'], price: '5' });
    expect(await shops.fields()).to.eql({
      size: {
        format: 'array',
        items: 'string',
        rules: { uniqueItems: true, items: { enum: ['xs', 'm', 'l'] } },
        default: ['m'],
      },
      price: { format: 'string', cast: 'decimal', rules: { minimum: 0 } },
    });
    const refused = await edit('price', { maximum: '4' });
    expect(refused.status).to.equal(422);
    expect(textsOf(refused, '.sc-review li')).to.eql([
      'Record 1: Price must be 4 or less.',
    ]);
  });

  it('edits the fields inside repeating groups and maps', async () => {
    await start();
    const first = await add('repeating', { displayName: 'Parts' });
    expect(first.$('h1').text()).to.equal('New field in Parts');
    expect(textsOf(first, '.sc-kinds a')).not.to.include.oneOf([
      'Secret',
      'Link to a record',
    ]);
    await add('text', { displayName: 'Name', required: 'true' }, 'parts');
    await add('number', { displayName: 'Count', default: '1' }, 'parts');
    await add('group', { displayName: 'Box' }, 'parts');
    await add('date', { displayName: 'Packed' }, 'parts.box');
    await add('map', { displayName: 'Quotas', values: 'group' });
    await add('number', { displayName: 'Limit' }, 'quotas');
    await bag.update({
      parts: [{ name: 'Lid', box: { packed: '2024-01-01' } }],
      quotas: { a: { limit: 2 } },
    });

    expect(
      (await open('/parts.name')).$('[name=unique], [name="when:new"]'),
    ).to.have.length(0);
    await edit('parts.box', { displayName: 'Crate' });
    await edit('parts.name', { _action: 'rename', path: 'parts.title' });
    await approve(await edit('quotas.limit?kind=text', {}));
    const tree = await (await open()).submit({ up: 'parts.count' });
    expect(textsOf(tree, 'a.sc-name')).to.eql([
      'Parts',
      'Count',
      'Name',
      'Crate',
      'Packed',
      'Quotas',
      'Limit',
    ]);
    await (await open('/parts.count?drop')).submit({ _action: 'drop' });
    expect(await bag.all()).to.eql({
      parts: [{ title: 'Lid', box: { packed: '2024-01-01' } }],
      quotas: { a: { limit: '2' } },
    });
  });

  it('marks what the code declares, and offers only edits that survive a restart', async () => {
    const parts = {
      format: 'array',
      items: { format: 'object', children: { size: SIZE } },
    };
    await start({ size: SIZE, parts });
    await add('text', { displayName: 'Mine' }, 'parts');
    const tree = await open();
    expect(
      textsOf(tree, '.sc-row:has(.sc-badge:contains("Declared in code")) code'),
    ).to.eql(['size', 'parts', 'parts.size']);
    const offers = async (path) =>
      (await open(`/${path}`)).$('#path, a[href$="drop="], select[name=format]')
        .length;
    expect([
      await offers('size'),
      await offers('parts.size'),
      await offers('parts.mine'),
    ]).to.eql([0, 0, 3]);
    expect(textsOf(await open('/size?kinds'), '.sc-kinds a')).to.eql([
      'Text',
      'Long text',
      'E-mail',
      'Link',
      'Colour',
      'Secret',
    ]);

    for (const path of ['size', 'parts.size'])
      await edit(path, {
        displayName: 'Fit',
        required: 'true',
        'choice:0:value': 'xs',
        'choice:3:value': 'xl',
        default: 'm',
      });
    await (await open()).submit({ up: 'parts.mine' });
    const edited = await shops.fields();
    expect(edited.parts.items.children.size.rules.enum).to.eql([
      'xs',
      'm',
      'l',
      'xl',
    ]);
    await contents.migrate();
    expect(JSON.stringify(await shops.fields())).to.equal(
      JSON.stringify(edited),
    );
  });

  it('shows a tenant the shared fields, and lets it change only its own', async () => {
    await start({ size: SIZE, office: 'object' });
    api = await serve({ shops: shops.tenant('north') });
    expect(
      (await open('/size'))
        .$('fieldset[disabled], button[value=save]')
        .toArray()
        .map(({ name }) => name),
    ).to.eql(['fieldset']);
    await add('text', { displayName: 'Desk' }, 'office');
    expect(
      textsOf(await open(), '.sc-row:has(.sc-badge:contains("Shared")) code'),
    ).to.eql(['size', 'office']);
    expect((await edit('office.desk', { required: 'true' })).notice).to.equal(
      CHANGED,
    );
  });

  it('answers any post without a fault of its own', async () => {
    await start({
      size: SIZE,
      on: 'boolean',
      names: { format: 'object', values: SIZE },
      box: 'object',
    });
    const one = fc.constantFrom;
    const posts = fc.tuple(
      one(
        '?add=',
        '?add=size',
        '?add=names',
        '/size?',
        '/names?',
        '/names?values',
        '/box?',
      ),
      one(
        'choice',
        'choices',
        'datetime',
        'reference',
        'map',
        'repeating',
        'secret',
        'custom',
      ),
      fc.dictionary(
        one(
          '_action',
          'choice:0:value',
          'choice:9:value',
          'choice:0:was',
          'default',
          'default:0',
          'when:new',
          'when:0:name',
          'when:0:other',
          'earliest',
          'rules',
          'ui',
          'cast',
          'values',
          'format',
          'minItems',
        ),
        one(
          '',
          's',
          'on',
          '-1',
          '[1]',
          'null',
          '{"enum":5}',
          '__proto__',
          'object',
          '\0',
          'choice:7:up',
          'when:0:remove',
        ),
        { maxKeys: 4 },
      ),
    );
    for (const [path, kind, typed] of fc.sample(posts, {
      seed: 1,
      numRuns: 15,
    })) {
      const page = await open(`${path}&kind=${kind}`);
      const { status } = await page.submit({ displayName: kind, ...typed });
      expect(api.faults, JSON.stringify([path, kind, typed])).to.eql([]);
      expect(status).to.be.oneOf([200, 400, 422]);
    }
  });

  it('escapes every text', async () => {
    const evil = '"><img src=x>';
    await start();
    const named = { displayName: evil, description: evil };
    await shops.define({
      a: {
        format: 'string',
        ...named,
        rules: { enum: [evil, 'b'] },
        ui: { labels: { b: evil } },
        default: evil,
      },
      b: { format: 'object', ...named, values: 'string', when: { a: evil } },
    });
    await bag.set('a', evil);
    for (const page of [
      await open('/a?kinds'),
      await open('/a?kind=choices'),
      await open('/b'),
      await open('/b?values'),
      await edit('a', { 'choice:0:value': `${evil}!` }),
      await edit('a', { 'choice:1:value': evil }),
      await edit('a?kind=email', { default: '' }),
    ])
      expect(page.text).to.contain('&lt;img').and.not.contain('<img');
  });
});
