import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { expectClean, launchChromium } from './chromium';
import { AWKWARD_FIELDS, AWKWARD_VALUES } from '../form/fields';
import { openProducts } from '../form/products';
import { FIELDS, openShops, serve } from '../../support';

eachDatabase('the pages in Chromium', (database) => {
  let browser, context, page, complaints, shops, bag, origin;
  const stored = () => bag.all({ defaults: false, reveal: true });
  const visit = (path) => page.goto(`${origin}/c/_ui${path}`);
  const button = (name) => page.getByRole('button', { name, exact: true });
  const labelled = (label) => page.getByLabel(label, { exact: true });
  const navigating = (action) =>
    Promise.all([page.waitForEvent('load'), action()]);
  const press = (name) => navigating(() => button(name).click());
  const follow = (name) =>
    navigating(() => page.getByRole('link', { name, exact: true }).click());
  const notice = () => page.getByRole('alert').innerText();

  async function start(fields, options = {}) {
    const opened = await openShops(database, fields);
    ({ shops, bag } = opened);
    ({ origin } = await serve({ shops, site: opened.site }));
    await openPage(options);
  }

  async function startProducts(options = {}) {
    const opened = await openProducts(database);
    ({ bag } = opened);
    ({ origin } = await serve({ products: opened.products }, opened.options));
    await openPage(options);
  }

  async function openPage(options) {
    context = await browser.newContext({
      timezoneId: 'Asia/Kathmandu',
      ...options,
    });
    page = await context.newPage();
    complaints = [];
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on(
      'console',
      (message) =>
        /Security Policy/.test(message.text()) &&
        complaints.push(message.text()),
    );
  }

  before(async () => {
    browser = await launchChromium();
  });

  afterEach(async () => {
    await context.close();
    expect(complaints).to.eql([]);
  });

  after(() => browser?.close());

  for (const javaScriptEnabled of [true, false]) {
    const mode = `${javaScriptEnabled ? 'with' : 'without'} JavaScript`;

    it(`changes nothing when saved untouched, ${mode}`, async () => {
      await start(AWKWARD_FIELDS, { javaScriptEnabled });
      await bag.update(AWKWARD_VALUES);
      const before = await bag.snapshot({ reveal: true });
      await visit('/shops/1');
      await press('Save changes');
      expect(await notice()).to.equal('There was nothing to save.');
      expect(await bag.snapshot({ reveal: true })).to.eql(before);
    });

    it(`edits every kind of control, ${mode}`, async () => {
      await start(AWKWARD_FIELDS, { javaScriptEnabled });
      await bag.update(AWKWARD_VALUES);
      await visit('/shops/1');
      const typed = {
        Notes: 'a\nb',
        Preset: '0',
        Precise: '2021-05-06T07:08',
        Day: '2021-05-06',
        Opens: '09:15',
        Price: '0.10',
        Color: '#010203',
        Email: 'a@example.org',
        Data: '{"a": [1]}',
        Secret: 'new',
      };
      for (const [label, text] of Object.entries(typed))
        await labelled(label).fill(text);
      await labelled('Unset flag').check();
      await labelled('Maybe').selectOption('No');
      await labelled('Choice').selectOption({ index: 1 });
      await press('Save changes');
      expect(await stored()).to.deep.include({
        notes: 'a\nb',
        preset: 0,
        precise: new Date(
          `2021-05-06T07:08${javaScriptEnabled ? '+05:45' : 'Z'}`,
        ),
        day: '2021-05-06',
        opens: '09:15',
        price: '0.10',
        color: '#010203',
        email: 'a@example.org',
        data: { a: [1] },
        secret: 'new',
        unset_flag: true,
        maybe: false,
        choice: ' c ',
        lines: AWKWARD_VALUES.lines,
      });
    });

    it(`adds, moves and removes items, and saves on Enter, ${mode}`, async () => {
      await start(FIELDS, { javaScriptEnabled });
      await bag.update({ motto: 'Hi', tags: ['aa', 'bb'] });
      await visit('/shops/1');
      const click = (name) =>
        javaScriptEnabled ? button(name).click() : press(name);
      await labelled('Open').uncheck();
      await click('Add to Tags');
      await page.locator(':focus').fill('cc');
      await click('Move up: Tags, item 3');
      await click('Remove: Tags, item 1');
      await navigating(() => labelled('Tags, item 2').press('Enter'));
      expect(await stored()).to.eql({
        motto: 'Hi',
        open: false,
        tags: ['cc', 'bb'],
      });

      await page.getByText('Reset all…').click();
      await click('Reset all to defaults');
      expect(await bag.has('motto')).to.equal(true);
      await press('Save changes');
      expect(await stored()).to.eql({});
    });
  }

  for (const javaScriptEnabled of [true, false]) {
    it(`fills in sub-forms, ${javaScriptEnabled ? 'with' : 'without'} JavaScript`, async () => {
      await startProducts({ javaScriptEnabled });
      await bag.update({
        variants: [{ size: 's', codes: [1] }],
        names: { en: 'Mug' },
      });
      await visit('/products/1');
      const click = (name) =>
        javaScriptEnabled ? button(name).click() : press(name);
      const within = (name, label) =>
        page
          .getByRole('group', { name, exact: true })
          .getByLabel(label, { exact: true });
      await click('Add to Variants');
      await page.locator(':focus').selectOption('Medium');
      await within('Variants, item 2', 'Sold').check();
      await click('Move up: Variants, item 2');
      for (const [index, code] of ['7', '8'].entries()) {
        await click('Add to Variants, item 1, Codes');
        await labelled(`Variants, item 1, Codes, item ${index + 1}`).fill(code);
      }
      await click('Remove: Variants, item 2, Codes, item 1');
      await within('Variants, item 2', 'Stock').fill('4');
      await click('Add to Names');
      await within('Names, item 2', 'Key').fill('de');
      await within('Names, item 2', 'Value').fill('Becher');
      await click('Remove: Names, item 1');
      await labelled('tue').check();
      await press('Save changes');
      expect(await stored()).to.eql({
        variants: [
          { size: 'm', sold: true, codes: [7, 8] },
          { size: 's', stock: 4, codes: [] },
        ],
        names: { de: 'Becher' },
        days: ['tue'],
      });
    });
  }

  it('shows fields as their `when` is met, and saves none that is hidden again', async () => {
    await startProducts();
    await visit('/products/1');
    const shown = () =>
      Promise.all(
        ['Isbn', 'Signer', 'Volts'].map((label) => labelled(label).isVisible()),
      );
    expect(await shown()).to.eql([false, false, false]);
    await labelled('Kind').selectOption('book');
    await labelled('Signed').check();
    expect(await shown()).to.eql([true, true, false]);
    await labelled('Signer').fill('Ada');
    await labelled('Kind').selectOption('lamp');
    expect(await shown()).to.eql([false, false, true]);
    await labelled('Volts').fill('230');
    await press('Save changes');
    expect(await stored()).to.eql({ kind: 'lamp', volts: 230 });
    await button('Reset Kind').click();
    expect(await shown()).to.eql([false, false, false]);
  });

  it('picks records by name, with the keyboard and the mouse', async () => {
    await startProducts();
    await visit('/products/1');
    const choice = (name) => page.getByRole('option', { name, exact: true });
    await labelled('Brand').fill('zen');
    await choice('<b>Zenith').waitFor();
    await expectClean(page);
    await page.keyboard.press('Enter');
    await button('Add to Partners').click();
    await page.keyboard.type('25');
    await choice('Brand 25').click();
    await press('Save changes');
    expect(await stored()).to.eql({ brand: 1, partners: [25] });
    expect(await labelled('Brand').inputValue()).to.equal('<b>Zenith');
    await labelled('Brand').fill('');
    await press('Save changes');
    expect(await stored()).to.eql({ partners: [25] });
  });

  it('warns of leaving only while an edit is unsaved', async () => {
    await start(FIELDS);
    await bag.update({ motto: 'Hi' });
    let warnings = 0;
    page.on('dialog', (dialog) => {
      warnings++;
      dialog.accept();
    });
    const warnsAfter = async (edit) => {
      await visit('/shops/1');
      warnings = 0;
      await edit();
      await follow('Shops');
      return warnings;
    };
    const reset = () => button('Reset Motto').click();
    expect([
      await warnsAfter(() => labelled('Motto').click()),
      await warnsAfter(() => labelled('Motto').fill('New')),
      await warnsAfter(reset),
      await warnsAfter(() => reset().then(() => button('Undo: Motto').click())),
      await warnsAfter(async () => {
        await button('Add to Tags').click();
        await page.keyboard.type('x');
        await press('Save changes');
      }),
      await warnsAfter(() =>
        labelled('Motto')
          .fill('New')
          .then(() => press('Save changes')),
      ),
    ]).to.eql([0, 1, 1, 0, 1, 0]);
  });

  it('keeps the focus on an item that is moved by keyboard', async () => {
    await start(FIELDS);
    await bag.set('tags', ['aa', 'bb', 'cc']);
    await visit('/shops/1');
    await labelled('Tags, item 1').focus();
    for (const key of ['Tab', 'Enter', 'Enter']) await page.keyboard.press(key);
    await navigating(() => page.keyboard.press('Enter'));
    expect(await bag.get('tags')).to.eql(['bb', 'cc', 'aa']);
  });

  it('checks and tidies JSON, and picks an unset colour', async () => {
    await start(AWKWARD_FIELDS);
    await visit('/shops/1');
    const row = (label) => page.locator('.sc-field', { has: labelled(label) });
    await labelled('Data').fill('{"a":');
    expect(await row('Data').locator('.sc-error').count()).to.equal(1);
    await labelled('Data').fill('{"a":1}');
    await row('Data').getByText('Tidy').click();
    expect(await labelled('Data').inputValue()).to.equal('{\n  "a": 1\n}');
    await row('Unset color').getByLabel('Pick a colour').fill('#102030');
    await press('Save changes');
    expect(await stored()).to.eql({ data: { a: 1 }, unset_color: '#102030' });
  });

  it('takes a field from its first definition to its drop', async () => {
    await start(FIELDS);
    await visit('');
    await follow('Edit fields of Shops');
    await follow('Add a field');
    await follow('Text');
    await labelled('Name').fill('floors');
    await press('Add field');
    await follow('Shops');
    await follow('1');
    await labelled('Floors').fill('3');
    await press('Save changes');
    await follow('Edit fields');
    await follow('Floors');
    await page.getByText('Advanced', { exact: true }).click();
    await labelled('Format').selectOption('number');
    await press('Save field');
    expect(await bag.get('floors')).to.equal('3');
    await press('Apply this change');
    await follow('Floors');
    await labelled('Path').fill('office.floors');
    await navigating(() => labelled('Path').press('Enter'));
    expect(await bag.get('office.floors')).to.equal(3);
    await follow('Floors');
    await follow('Delete…');
    await press('Delete for good');
    expect(await stored()).to.eql({});
  });

  const looks = {
    'light, on a desktop': { colorScheme: 'light' },
    'dark, on a phone': {
      colorScheme: 'dark',
      viewport: { width: 320, height: 640 },
    },
  };
  for (const [look, options] of Object.entries(looks)) {
    it(`has clean sub-forms and a clean history: ${look}`, async () => {
      await startProducts(options);
      await bag.update({
        title: 'Mug',
        brand: 2,
        partners: [3],
        variants: [{ size: 's', codes: [1] }],
      });
      await bag.update({
        names: { en: 'Mug' },
        quotas: { pro: {} },
        launch: new Date(0),
      });
      await visit('/products/1');
      await button('Reset Title').click();
      await button('Add to Variants').click();
      await labelled('Kind').selectOption('book');
      await expectClean(page);
      await press('Save changes');
      await expectClean(page);
      await visit('/products/1?history');
      await expectClean(page);
    });

    it(`has no axe findings and no sideways scrolling: ${look}`, async () => {
      await start({ ...FIELDS, ...AWKWARD_FIELDS }, options);
      await bag.update({ ...AWKWARD_VALUES, motto: 'Hi' });
      await shops.lock('price');
      const fillAnd = async (path, fill, name) => {
        await visit(path);
        await fill();
        await press(name);
      };
      const screens = [
        ...[
          '',
          '/shops',
          '/shops/1',
          '/site?done=saved',
          '/shops/9',
          '/_fields/shops',
          '/_fields/shops?add=',
          '/_fields/shops/motto?drop',
        ].map((path) => () => visit(path)),
        () =>
          fillAnd('/shops/1', () => labelled('Data').fill('{'), 'Save changes'),
        () => fillAnd('/shops/1', () => bag.set('salary', 1), 'Save changes'),
        () => fillAnd('/_fields/shops/motto?kind=list', () => {}, 'Save field'),
      ];
      for (const show of screens) {
        await show();
        await expectClean(page);
      }
    });
  }
});
