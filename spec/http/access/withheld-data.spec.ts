import { expect } from 'chai';
import { openChain } from '../../values/inheritance/support';
import { eachDatabase } from '../../support/databases';
import { openProducts } from '../products';
import { expectProblem, openShops, serve } from '../support';

eachDatabase('what the application withholds', (database) => {
  it('keeps the rules on a field while it inherits a secret', async () => {
    const fields = {
      note: 'string',
      token: 'string',
      keys: { format: 'object', values: 'string' },
    };
    const secrets = {
      token: { format: 'string', hidden: true },
      keys: { ...fields.keys, hidden: true },
    };
    const { org, user, users, orgs } = await openChain(database, fields, {
      org: { ...fields, ...secrets },
      orgs: { tenantKey: 'tenant' },
      users: { history: true, tenantKey: 'tenant' },
    });
    await org.update({ token: 'sesame', keys: { a: 'sesame' } });
    await user.replace({ token: 'mine', keys: { b: 'mine' } });
    await user.update({ note: 'later' }, { reset: ['token'] });
    await orgs.tenant('a').define({ pins: secrets.keys, pin: secrets.token });
    await users.tenant('a').define({ pins: fields.keys, pin: secrets.token });
    await org.set('pins', { a: 'sesame' });
    const api = await serve(
      { users },
      {
        authorize: ({ req, action, path }) =>
          action !== 'write' || !path || path !== req.get('deny'),
      },
    );
    const send = (method, address, body, deny) =>
      api.send(method, address, body, { deny });

    for (const deny of ['keys', 'pins'])
      expectProblem(await send('PUT', '/users/1', { content: {} }, deny), 403);
    const restore = (deny) =>
      send('POST', '/_restore/users/1', { revision: 1 }, deny);
    expectProblem(await restore('token'), 403);
    expect(await user.revision()).to.equal(2);
    expect((await api.get('/_history/users/1/1')).body.content).to.eql({
      token: 'mine',
      keys: { b: 'mine' },
    });
    expect((await restore('pin')).text).not.to.contain('sesame');
    expect(await user.get('token')).to.equal('mine');
  });

  it('names an ancestor only if the caller could open it', async () => {
    const { org, users, orgs } = await openChain(
      database,
      { theme: 'string' },
      { orgs: { tenantKey: 'tenant' } },
    );
    await org.set('theme', 'dark');
    const api = await serve(
      { users, orgs: (req) => orgs.tenant(req.get('tenant')) },
      {
        authorize: ({ req, store }) => store !== req.get('deny'),
        pages: { ownerLabel: ({ store }) => store === 'orgs' && 'Acme' },
      },
    );
    for (const [headers, isNamed] of [
      [{ tenant: 'a' }, true],
      [{ tenant: 'b' }, false],
      [{ tenant: 'a', deny: 'orgs' }, false],
    ]) {
      const get = (address) => api.get(address, headers);
      const from = { store: 'Org', ...(isNamed && { id: '1' }) };
      expect((await get('/_ui/users/1')).text.includes('Acme')).to.eql(isNamed);
      expect((await get('/users/1/theme?inspect=true')).body.from).to.eql(from);
      expect((await get('/users/1?inspect=true')).body.sources).to.eql({
        theme: { source: 'inherited', from },
      });
    }
  });

  it('refuses the key of a hidden record as it does that of a missing one', async () => {
    const { products } = await openProducts(database);
    await products.define({
      links: {
        format: 'object',
        children: {
          also: { format: 'array', items: 'number', references: 'Brand' },
        },
      },
    });
    await products.of(3).set('links.also', [2]);
    const where = (req) => !req.get('nobody') && { name: 'Acme' };
    const api = await serve(
      { products },
      { references: { Brand: { nameAttribute: 'name', where } } },
    );
    const patch = (id, content, headers?) =>
      api.send('PATCH', `/products/${id}`, { content }, headers);
    for (const contentOf of [
      (key) => ({ brand: key }),
      (key) => ({ links: { also: [1, key] } }),
      (key) => ({ 'links.also': [key] }),
    ]) {
      const hidden = await patch(4, contentOf(2));
      expectProblem(hidden, 422);
      expect(hidden.body).to.eql((await patch(4, contentOf(99))).body);
    }
    expectProblem(await patch(4, { brand: 1 }, { nobody: 'yes' }), 422);
    const page = await api.page('/products/4');
    expect((await page.submit({ 'value:brand': '2' })).notice).to.contain(
      'Brand must be a record that exists.',
    );
    expect(await products.of(4).revision()).to.equal(0);

    // A key that the owner has already can stay.
    const kept = { brand: 2, links: { also: [1, 2] } };
    expect((await patch(3, kept)).body.content).to.deep.include(kept);
    expect((await page.submit({ 'value:brand': '1' })).notice).to.eql('Saved.');
  });

  it(`opens no store for the editor without that store's middleware`, async () => {
    const { contents, products, Brand } = await openProducts(database);
    const brands = contents.attach(Brand);
    const signIn = (req, _res, next) => {
      req.user = { brands };
      next();
    };
    const api = await serve(
      { products, brands: (req) => req.user.brands },
      { middleware: { brands: signIn } },
    );
    const page = await api.page('/_fields/products?add=&kind=reference');
    expect(page.status).to.equal(200);
    const models = page.$('[name=references] option').toArray();
    expect(models.map(({ attribs }) => attribs.value)).to.eql(['', 'Product']);
  });

  it('refuses a misspelt entry in references', async () => {
    const { products } = await openProducts(database);
    for (const [references, words] of [
      [{ brands: { nameAttribute: 'name' } }, 'references.brands'],
      [{ Brand: { nameAttribute: 'nmae' } }, 'nmae'],
      [{ Brand: { nameAttribute: 'name', attributes: ['logo'] } }, 'logo'],
    ]) {
      const api = await serve({ products }, { references });
      expectProblem(await api.get('/products/1?expand=brand'), 500);
      expect(api.faults[0]).to.include({ code: 'INVALID_OPTION' });
      expect(api.faults[0].message).to.contain(words);
    }
  });

  it('names no refused field in the errors of a write', async () => {
    const { shops } = await openShops(database, {
      pay: {
        format: 'object',
        rules: { required: ['bonus'] },
        children: { grade: 'number', bonus: 'number' },
      },
    });
    const api = await serve(
      { shops },
      { authorize: ({ path }) => path !== 'pay.bonus' },
    );
    const answer = await api.send('PUT', '/shops/1/pay.grade', { value: 1 });
    expectProblem(answer, 422);
    expect(answer.text).not.to.match(/bonus/i);
    const page = await api.page('/shops/1');
    const failed = await page.submit({ 'value:pay.grade': '1' });
    expect(failed.notice).to.contain('a field that you may not see');
    expect(failed.text).not.to.match(/bonus/i);
  });

  it(`gives only the name, model and id of a change's actor`, async () => {
    const { products } = await openProducts(database);
    const actor = { id: 7, name: 'Ann', passwordHash: 'x' };
    await products.of(1).set('note', 'new', { actor });
    const { body } = await (
      await serve({ products })
    ).get('/_history/products/1');
    expect(body.items.map((entry) => entry.actor)).to.eql([
      { id: 7, name: 'Ann' },
      null,
    ]);
  });

  it('gives a column that is readable owner by owner, whatever is stored', async () => {
    const { products } = await openProducts(database);
    const api = await serve(
      { products },
      {
        lists: { products: {} },
        authorize: ({ action, id }) => action === 'list' || id === '4',
      },
    );
    expect((await api.get('/products?columns=note')).body.items).to.eql([
      { id: '4', content: {} },
    ]);
    expect((await api.get('/products?columns=note&offset=9')).status).to.eql(
      200,
    );
    expect((await api.get('/_csv/products')).text).to.contain('id,note,size');
  });

  it(`leaves the application's own query parameters to it`, async () => {
    const { shops } = await openShops(database);
    const api = await serve({ shops });
    const query =
      'search=zzz&total=1&facets=x&columns=3&expand=all&inspect=1&timeZone=%2B9999';
    for (const address of ['/shops', '/shops/1', '/shops/1/open'])
      expect((await api.get(`${address}?${query}`)).body).to.eql(
        (await api.get(address)).body,
      );
    expect((await api.get(`/shops?${query}&limit=1`)).body.next).to.equal(
      `/c/shops?${query}&limit=1&offset=1`,
    );
    expect((await api.page('/shops/1?history=off')).status).to.equal(200);
  });
});
