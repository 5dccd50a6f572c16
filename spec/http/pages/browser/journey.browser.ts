import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../../../lib';
import { eachDatabase } from '../../../support/databases';
import { expectClean, launchChromium } from './chromium';
import { serve } from '../../support';

eachDatabase("an administrator's journey in Chromium", (database) => {
  let browser, context, page, complaints, products;
  const exact = true;
  const button = (name) => page.getByRole('button', { name, exact });
  const textbox = (name, within = page) =>
    within.getByRole('textbox', { name, exact });
  const select = (name) => page.getByRole('combobox', { name, exact });
  const group = (name) => page.getByRole('group', { name, exact });
  const notice = () => page.getByRole('alert').innerText();
  const rows = () => page.locator('tbody a').allInnerTexts();
  let isAudited;

  /** Every page is checked as it is left, with all that was typed into it. None may show an input for JSON. */
  async function leaveBy(control) {
    if (isAudited) await expectClean(page);
    expect(await page.locator('[data-json]:visible').count()).to.equal(0);
    await Promise.all([page.waitForEvent('load'), control.click()]);
  }
  const press = (name) => leaveBy(button(name));
  const follow = (name) => leaveBy(page.getByRole('link', { name, exact }));

  async function start(options) {
    const sequelize = await database.open();
    const Product = sequelize.define('Product', { name: DataTypes.STRING });
    products = createContents(sequelize).attach(Product, { history: true });
    await sequelize.sync();
    await Product.bulkCreate([{ name: 'Shirt' }, { name: 'Scarf' }]);
    const lists = { products: { counts: true, nameAttribute: 'name' } };
    const { origin } = await serve({ products }, { lists });
    context = await browser.newContext(options);
    // axe is a script itself.
    isAudited = options.javaScriptEnabled !== false;
    page = await context.newPage();
    complaints = [];
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('console', (message) => {
      if (/Security Policy/.test(message.text()))
        complaints.push(message.text());
    });
    await page.goto(`${origin}/c/_ui/products`);
  }

  before(async () => (browser = await launchChromium()));

  afterEach(async () => {
    await context.close();
    expect(complaints).to.eql([]);
  });

  after(() => browser?.close());

  const WAYS = {
    'on a desktop': { viewport: { width: 1280, height: 800 } },
    'on a phone, without JavaScript': {
      viewport: { width: 375, height: 700 },
      javaScriptEnabled: false,
    },
  };

  for (const [way, options] of Object.entries(WAYS)) {
    it(`defines fields, fills them in, finds the record, changes it and restores it, ${way}`, async function () {
      this.timeout(this.timeout() * 4);
      await start(options);
      // With a script, a button that adds a row stays on the page.
      const addRow = (name) => (isAudited ? button(name).click() : press(name));

      await follow('Edit fields');
      await follow('Add a field');
      await follow('One choice');
      await textbox('Label').fill('Material');
      await textbox('Choice 1').fill('Cotton');
      await textbox('Choice 2').fill('Wool');
      await page.getByLabel('Required', { exact }).check();
      await press('Add field');

      await follow('Add a field');
      await follow('Repeating group');
      await textbox('Label').fill('Variants');
      await press('Add field');
      await follow('Text');
      await textbox('Label').fill('Size');
      await press('Add field');
      await follow('Add inside Variants');
      await follow('Number');
      await textbox('Label').fill('Stock');
      await page.getByLabel('Minimum').fill('0');
      await press('Add field');

      await follow('Products');
      await follow('Scarf');
      await select('Material').selectOption('Wool');
      await press('Save changes');
      await follow('Products');
      await follow('Shirt');
      await addRow('Add to Variants');
      const variant = group('Variants, item 1');
      await textbox('Size', variant).fill('M');
      await variant.getByLabel('Stock').fill('4');
      await press('Save changes');
      expect(await notice()).to.contain('Material is required.');
      await select('Material').selectOption('Cotton');
      await press('Save changes');
      const first = { material: 'Cotton', variants: [{ size: 'M', stock: 4 }] };
      expect(await products.of(1).all()).to.eql(first);

      await follow('Products');
      expect(await rows()).to.have.members(['Shirt', 'Scarf']);
      await page.locator('summary', { hasText: 'Material' }).click();
      await group('Material')
        .getByRole('checkbox', { name: /^Cotton/ })
        .check();
      await leaveBy(group('Material').getByRole('button', { name: 'Apply' }));
      expect(await rows()).to.eql(['Shirt']);

      await follow('Shirt');
      await select('Material').selectOption('Wool');
      await variant.getByLabel('Stock').fill('0');
      await press('Save changes');
      expect(await products.of(1).all()).to.eql({
        material: 'Wool',
        variants: [{ size: 'M', stock: 0 }],
      });

      await follow('History');
      await leaveBy(
        page.getByRole('button', { name: /^Restore this version/ }).first(),
      );
      expect(await notice()).to.equal('That version was restored.');
      expect(await products.of(1).all()).to.eql(first);
      if (isAudited) await expectClean(page);
    });
  }

  it('edits choices in place and moves their records, on a phone in the dark', async () => {
    await start({ viewport: { width: 375, height: 700 }, colorScheme: 'dark' });
    const rules = { enum: ['Cotton', 'Wool', 'Silk'] };
    await products.define({
      washable: 'boolean',
      material: { format: 'string', rules, default: 'Cotton' },
    });
    await products.of(1).set('material', 'Silk');
    await follow('Edit fields');
    await follow('Material');
    await textbox('Choice 1').fill('Linen');
    await button('Remove choice 3').click();
    await textbox('Choice 2').press('Enter');
    await page.keyboard.type('Satin');
    await button('Move choice 3 up').click();
    expect(await select('Default choice').inputValue()).to.equal('Linen');
    await select('Depends on').selectOption('Washable');
    await press('Add a condition');
    await page.getByLabel('Yes', { exact }).check();
    await press('Save field');
    await select('1 record has “Silk”. Move it to').selectOption('Satin');
    await press('Apply this change');
    expect((await products.fields()).material).to.eql({
      format: 'string',
      rules: { enum: ['Linen', 'Satin', 'Wool'] },
      default: 'Linen',
      when: { washable: true },
    });
    await products.of(1).set('washable', true);
    expect(await products.of(1).get('material')).to.equal('Satin');
  });

  it('keeps a default whose choice ends in a space, when a label is typed', async () => {
    await start({});
    const material = {
      format: 'string',
      rules: { enum: ['Wool', 'Wool '] },
      default: 'Wool ',
    };
    await products.define({ material });
    await follow('Edit fields');
    await follow('Material');
    await textbox('Label of choice 2').fill('Old wool');
    await press('Save field');
    expect((await products.fields()).material).to.eql({
      ...material,
      ui: { labels: { 'Wool ': 'Old wool' } },
    });
  });
});
