import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { openProducts } from './products';
import { serve } from '../../support';

eachDatabase('the form, with fields that depend on others', (database) => {
  let products, bag, api, refuses;
  const open = () => api.page('/products/1');
  const choicesOf = (page, path) =>
    page
      .input(path)
      .find('option')
      .toArray()
      .map((option) => page.$(option).text());

  beforeEach(async () => {
    let options;
    ({ products, bag, options } = await openProducts(database));
    refuses = () => false;
    api = await serve(
      { products },
      { ...options, authorize: (request) => !refuses(request) },
    );
  });

  it('picks a record by its name, with a search that needs no script', async () => {
    await bag.update({ brand: 25, partners: [2] });
    let page = await open();
    expect(page.input('brand').find(':checked').text()).to.equal('Brand 25');
    expect(choicesOf(page, 'brand')).to.have.length(22);
    page = await page.submit({
      _action: 'find:brand',
      'search:brand': '<b>',
      'value:title': 'Kept',
    });
    expect(choicesOf(page, 'brand')).to.eql(['—', 'Brand 25', '<b>Zenith']);
    await page.submit({ 'value:brand': '1' });
    expect(await bag.all()).to.include({ brand: 1, title: 'Kept' });
    await (await open()).submit({ 'value:brand': '' });
    expect(await bag.has('brand')).to.equal(false);
  });

  it('names no record that the application withholds', async () => {
    await bag.update({ brand: 26 });
    const page = await (
      await open()
    ).submit({ _action: 'find:brand', 'search:brand': 'Withheld' });
    expect(choicesOf(page, 'brand')).to.eql(['—', '26']);
    const plain = await (await serve({ products })).page('/products/1');
    expect(plain.input('brand').attr()).to.include({
      type: 'number',
      value: '26',
    });
  });

  it('shows a field once its `when` is met, with the value that it kept', async () => {
    await bag.update({ kind: 'book', isbn: '1' });
    let page = await (
      await open()
    ).submit({ 'value:kind': 'mug', 'value:isbn': '2' });
    expect(page.notice).to.equal('Saved.');
    expect(page.input('isbn')).to.have.length(0);
    page = await page.submit({ 'value:kind': 'book' });
    expect(page.input('isbn').val()).to.equal('1');
    page = await page.submit({ _action: 'reset:kind' });
    expect(page.input('isbn')).to.have.length(0);
  });

  it('sends no field that this caller could not make apply', async () => {
    expect((await open()).text)
      .to.contain('value:isbn')
      .and.contain('value:volts')
      .and.not.contain('value:wheels');
    refuses = ({ path }) => path === 'kind';
    expect((await open()).text).not.to.match(/isbn|book/);
    refuses = ({ action }) => action === 'write';
    expect((await open()).text).not.to.contain('isbn');
  });
});
