import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import axe from 'axe-core';
import { expect } from 'chai';
import range from 'lodash/range';
import { chromium } from 'playwright-core';
import { eachDatabase } from '../../../support/databases';
import { LIST_OPTIONS, openProducts } from '../../products';
import { serve } from '../../support';

const executablePath =
  process.env.CHROMIUM ??
  process.env.PATH.split(delimiter)
    .map((folder) => join(folder, 'chromium'))
    .find((file) => existsSync(file));

eachDatabase('the list in Chromium', (database) => {
  let browser, page, complaints, opened;
  const names = () => page.locator('tbody th a').allInnerTexts();
  const navigating = (action) =>
    Promise.all([page.waitForEvent('load'), action()]);
  const apply = (menu) =>
    navigating(() => menu.getByRole('button', { name: 'Apply' }).click());

  async function openMenu(label) {
    await page.locator('.sc-filter summary', { hasText: label }).click();
    return page.getByRole('group', { name: label, exact: true });
  }

  async function visit(options) {
    const { origin } = await serve({ products: opened.products }, LIST_OPTIONS);
    page = await browser.newPage(options);
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('console', (message) => complaints.push(message.text()));
    await page.goto(`${origin}/c/_ui/products?columns=size`);
  }

  before(async () => {
    const args = ['--disable-gpu', '--disable-background-networking'];
    browser = await chromium.launch({ executablePath, args });
  });

  beforeEach(async () => {
    opened = await openProducts(database);
    complaints = [];
  });

  afterEach(async () => {
    await page.close();
    expect(complaints).to.eql([]);
  });

  after(() => browser?.close());

  it('filters and searches on a phone, without JavaScript', async () => {
    await visit({
      javaScriptEnabled: false,
      viewport: { width: 375, height: 700 },
    });
    const brands = await openMenu('Brand');
    await brands.getByRole('checkbox', { name: 'Acme 2' }).check();
    await apply(brands);
    expect(await names()).to.eql(['mug', 'Lamp']);
    await page.getByRole('searchbox').fill('lamp');
    await navigating(() => page.keyboard.press('Enter'));
    expect(await names()).to.eql(['Lamp']);
  });

  it('fetches counts, finds a record to filter by, and is accessible', async () => {
    const { Product, Brand, products } = opened;
    await Product.bulkCreate(range(10_000).map(() => ({ name: 'x' })));
    await Brand.bulkCreate(range(3, 41).map((id) => ({ name: `No. ${id}` })));
    await products.setMany(range(3, 41).map((id) => [id + 10, { brand: id }]));
    await visit({});

    const tags = await openMenu('Tags');
    await tags.getByRole('checkbox', { name: 'new 2' }).waitFor();
    await page.keyboard.press('Escape');
    await tags.waitFor({ state: 'hidden' });

    const brands = await openMenu('Brand');
    await brands.getByRole('checkbox', { name: 'Zenith' }).check();
    await brands.getByLabel('Find by name').fill('40');
    await brands.getByRole('checkbox', { name: 'No. 40' }).check();
    await page.evaluate(axe.source);
    expect((await page.evaluate('axe.run()')).violations).to.eql([]);
    await apply(brands);
    expect(await names()).to.eql(['Vase', 'x']);
    expect(await page.locator('.sc-chip').innerText()).to.equal(
      'Brand: Zenith, No. 40',
    );
  });
});
