import { expect } from 'chai';
import { parse } from 'csv-parse/sync';
import range from 'lodash/range';
import { eachDatabase } from '../../../support/databases';
import { LIST_OPTIONS, openProducts } from '../../products';
import { serve } from '../../support';

eachDatabase('the list page', (database) => {
  let Product, products, api;
  const textsOf = (page, selector) =>
    page
      .$(selector)
      .toArray()
      .map((each) => page.$(each).text().replace(/\s+/g, ' ').trim());
  const names = (page) => textsOf(page, 'tbody th').join();
  const choices = (page, path) =>
    textsOf(page, `label:has([name^="filter[${path}]"][type=checkbox])`);
  const open = (url) => api.page(url.replace('/c/_ui', ''));
  const linkOf = (page, text) =>
    page
      .$('a')
      .filter((_, link) => page.$(link).text().trim() === text)
      .attr('href');
  const follow = (page, text) => open(linkOf(page, text));

  /** Sends a form as a browser would, with some inputs given other values. Resolves to where it leads. */
  async function apply(page, selector, changes) {
    const query = new URLSearchParams(
      page
        .$(selector)
        .serializeArray()
        .map(({ name, value }) => [name, value]),
    );
    for (const [name, values] of Object.entries(changes)) {
      expect(page.$(`${selector} [name="${name}"]`).length, name).to.be.above(
        0,
      );
      query.delete(name);
      for (const value of [values].flat()) query.append(name, value as string);
    }
    const { headers } = await api.get(`/_ui/products?${query}`);
    return headers.get('location');
  }

  beforeEach(async () => {
    ({ Product, products } = await openProducts(database));
    api = await serve({ products }, LIST_OPTIONS);
  });

  it('shows names, values in words, the total and the counts', async () => {
    const page = await api.page('/products?limit=2');
    expect(textsOf(page, 'thead th, tbody tr:first-child > *')).to.eql([
      ...['Name', 'Note', 'Size', 'Price', 'Brand', 'Listed'],
      ...['mug', 'Red <b>clay</b>', 'Small', '9.50 €', 'Acme'],
      'Mar 31, 2024, 9:59 PM UTC',
    ]);
    expect(page.text).not.to.contain('<b>');
    expect(textsOf(page, '.sc-total, .sc-pages span')).to.eql([
      '4 records',
      '1–2 of 4',
    ]);
    expect(choices(page, 'size')).to.eql(['Small 2', 'Medium 0', 'Large 1']);
    expect(choices(page, 'brand')).to.eql(['Acme 2', 'Zenith 1']);
    expect(choices(page, 'variants.colour')).to.eql(['red 2', 'blue 2']);
    expect(page.text).not.to.match(/pin/i);
  });

  it('sends a short address however many fields there are', async () => {
    const paths = [...Array(200).keys()].map((n) => `attribute_${n}`);
    await products.define(Object.fromEntries(paths.map((n) => [n, 'number'])));
    await products.of(2).set('attribute_199', 5);
    const name = 'filter[attribute_199][gte]';
    const page = await api.page('/products?filter[size]=l');
    const url = await apply(page, `form:has([name="${name}"])`, {
      [name]: '5',
    });
    expect(decodeURIComponent(url)).to.equal(
      `/c/_ui/products?filter[size]=l&${name}=5`,
    );
    expect(names(await open(url))).to.equal('Lamp');
  });

  it('keeps its state in a short address, through forms and links', async () => {
    const first = await api.page('/products?app=1&limit=1&offset=1');
    const url = await apply(first, '.sc-finder', {
      'filter[size][in]': ['s', 'l'],
      'filter[price][gte]': '9.5',
    });
    expect(decodeURIComponent(url)).to.equal(
      '/c/_ui/products?app=1&limit=1&filter[size][in]=s&filter[size][in]=l&filter[price][gte]=9.5',
    );
    let page = await open(url);
    expect(textsOf(page, '.sc-chip')).to.eql([
      'Size: Small, Large',
      'Price: at least 9.5 €',
    ]);
    page = await follow(await follow(page, 'Price'), 'Price');
    expect(textsOf(page, '[aria-sort=descending]')).to.eql(['Price']);
    expect(names(page)).to.equal('Lamp');
    expect(names(await follow(page, 'Next'))).to.equal('mug');
    page = await open(
      await apply(page, '.sc-columns form', { columns: 'tags' }),
    );
    page = await open(await apply(page, '.sc-finder', { search: 'CLAY' }));
    expect(textsOf(page, 'th, td')).to.eql([
      'Name',
      'Tags',
      'mug',
      'new, sale',
    ]);
    page = await follow(page, 'Clear all');
    expect(textsOf(page, '.sc-total, th')).to.eql([
      '4 records',
      ...['Name', 'Tags', 'Lamp'],
    ]);
    page = await open(await apply(page, '.sc-columns form', { columns: '' }));
    expect(textsOf(page, 'thead th')).to.eql(['Name']);
  });

  it('sorts names without regard to case, and choices in their order', async () => {
    const page = await api.page('/products');
    expect(names(await follow(page, 'Name'))).to.equal('=1+1,Lamp,mug,Vase');
    expect(names(await follow(page, 'Size'))).to.equal('mug,Vase,Lamp,=1+1');
  });

  it(`filters by whole days in the viewer's zone`, async () => {
    const day =
      '/products?filter[listed][from]=2024-03-31&filter[listed][to]=2024-03-31';
    expect(names(await api.page(day))).to.equal('mug,Lamp');
    api.cookie = 'contents-zone=Europe%2FBerlin';
    expect(names(await api.page(day))).to.equal('mug,Vase');
  });

  it('has no total or counts until they are turned on, and nothing of a refused field', async () => {
    const plain = await (await serve({ products })).page('/products');
    expect(plain.$('.sc-total, .sc-count, [data-counts]')).to.have.length(0);
    expect(choices(plain, 'size')).to.eql(['Small', 'Medium', 'Large']);
    expect(plain.text).not.to.match(/Acme|Lamp/);

    api = await serve(
      { products },
      {
        ...LIST_OPTIONS,
        authorize: ({ path }) => !['note', 'brand', 'variants'].includes(path),
      },
    );
    const page = await api.page('/products?columns=note&columns=size');
    expect(page.$('.sc-records').text()).not.to.match(
      /note|clay|Acme|Variants/i,
    );
    expect(names(await api.page('/products?search=clay'))).to.equal('');
    expect(choices(await api.page('/products?_open=brand'), 'brand')).to.eql(
      [],
    );
    expect((await api.page('/products?filter[brand]=1')).status).to.equal(403);
  });

  it('downloads every page of the view, safe for a spreadsheet', async () => {
    api.cookie = 'contents-zone=Europe%2FBerlin';
    const page = await api.page('/products?sort[price]=asc&limit=1&offset=1');
    const file = await api.fetch(linkOf(page, 'Download CSV'));
    expect(file.headers.get('content-disposition')).to.contain('products.csv');
    expect(parse(file.text, { relax_quotes: true })).to.eql([
      [
        'Id',
        'Name',
        'Note',
        'Size',
        'Price (€)',
        'Brand',
        'Listed (Europe/Berlin)',
      ],
      ['3', 'Vase', '="00123"', 'Small', '-2', 'Zenith', '2024-03-31 00:00:00'],
      [
        '1',
        'mug',
        'Red <b>clay</b>',
        'Small',
        '9.50',
        'Acme',
        '2024-03-31 23:59:59.999',
      ],
      [
        '2',
        'Lamp',
        "'@SUM(A1);-2",
        'Large',
        '120',
        'Acme',
        '2024-04-01 00:00:00',
      ],
      ['4', "'=1+1", '', '', '', '', ''],
    ]);
  });

  it('explains an address that it cannot follow, and offers a way back', async () => {
    for (const query of ['filter[gone]=1', 'filter[price][gte]=x', 'sort=up']) {
      const page = await api.page(`/products?app=1&${query}`);
      expect(page.status).to.equal(400);
      expect(linkOf(page, 'Show all records')).to.equal(
        '/c/_ui/products?app=1',
      );
    }
  });

  it(`counts a large store's lists on demand, and downloads it in order`, async () => {
    await Product.bulkCreate(range(10_000).map(() => ({ name: 'x' })));
    const page = await api.page('/products');
    expect(textsOf(page, '.sc-total')).to.eql(['10,004 records']);
    expect(choices(page, 'brand')).to.eql(['Acme 2', 'Zenith 1']);
    expect(choices(page, 'tags')).to.eql([]);
    const counted = await follow(page, 'Show counts');
    expect(textsOf(counted, '.sc-filter[open] .sc-options label')).to.eql([
      'new 2',
      'sale 1',
    ]);
    const { text } = await api.get('/_csv/products?sort[id]=desc&columns=size');
    expect(text.match(/^\d+/gm).map(Number)).to.eql(range(10_004, 0));

    // A download that fails midway must not look complete.
    const failing = await serve(
      { products },
      {
        authorize: ({ id }) =>
          id !== '1500' || Promise.reject(new Error('down')),
      },
    );
    const outcome = await failing.get('/_csv/products').catch((error) => error);
    expect(outcome).to.be.an('error');
    expect(failing.faults.map(({ message }) => message)).to.eql(['down']);
  });
});
