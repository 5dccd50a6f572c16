import { expect } from 'chai';
import { ValidationError } from 'sequelize';
import { loadTree, openOwner } from '../../lib/api/open';
import { fakeBag } from '../../lib/testing';
import { eachDatabase } from '../support/databases';
import { statements } from '../support/helpers';
import { expectProblem, openShops, serve } from './support';

/** Forwards every call, as an application's tracing wrapper would. */
const wrap = (target, overrides = {}) =>
  new Proxy(target, {
    get(_, key) {
      const value = overrides[key] ?? target[key];
      return typeof value === 'function' && key !== 'model'
        ? value.bind(target)
        : value;
    },
  });

eachDatabase('opening an owner for the router', (database) => {
  it('takes two statements for a GET, and emits one read', async () => {
    const { sequelize, contents, shops, site, bag } = await openShops(database);
    const north = shops.tenant('north');
    await north.define({ dock: { format: 'string', when: { open: true } } });
    await bag.update({ motto: 'Hello', dock: 'A', token: 'secret' });
    const api = await serve({ shops, north, site });
    const reads = [];
    contents.on('read', ({ id }) => void reads.push(id));
    for (const [address, count, id] of [
      ['/shops/1', 2, '1'],
      ['/shops/1/dock', 2, '1'],
      ['/north/1?inspect=true', 2, '1'],
      ['/site', 1, 'settings'],
    ]) {
      expect((await api.get(address)).status).to.equal(200);
      reads.length = 0;
      const seen = await statements(sequelize, () => api.get(address));
      expect(seen, address).to.have.length(count);
      expect(reads, address).to.eql([id]);
    }
    reads.length = 0;
    expectProblem(await api.get('/shops/1/token'), 403);
    expect(reads).to.eql([]);
  });

  it(`gives the store's own tree, with the ids of its rows`, async () => {
    const { contents, shops, bag } = await openShops(database);
    const { id } = await contents.ContentType.findOne({
      where: { name: 'title' },
    });
    const site = await loadTree(contents.settings('site').store, {
      as: 'text',
    });
    expect(site.at('title').id).to.equal(id);
    const [first, second] = [
      await openOwner(bag),
      await openOwner(shops.of(2)),
    ];
    expect(first.fields).to.equal(first.tree).and.to.equal(second.tree);
  });

  it('goes through the methods of a wrapped store or bag', async () => {
    const { shops, bag } = await openShops(database);
    await bag.update({ motto: 'Hello', token: 'secret' });
    const snapshot = async (options) => ({
      ...(await bag.snapshot(options)),
      content: { motto: 'Wrapped' },
    });
    const api = await serve({
      shops: wrap(shops, { of: (id) => wrap(shops.of(id)) }),
      mine: wrap(bag, { snapshot }),
    });
    expect((await api.get('/mine')).body.content).to.eql({ motto: 'Wrapped' });
    const put = await api.send('PUT', '/shops/1', { content: { salary: 3 } });
    expect(put.body.content)
      .to.include({ salary: 3 })
      .and.not.include.keys('token');
    expect(
      (await api.get('/shops?filter[salary]=3')).body.items,
    ).to.have.length(1);
    expect((await api.get('/_fields/shops/salary')).body.values).to.equal(1);
    expect(await bag.get('token')).to.equal('secret');
  });

  it('answers the refusals of a second copy of the package as its own', async () => {
    const file = require.resolve('../../models/errors');
    const ours = require.cache[file];
    delete require.cache[file];
    const { ContentError, ContentValidationError } = require(file);
    require.cache[file] = ours;
    const { bag } = await openShops(database);
    const problems = [
      { code: 'INVALID_VALUE', path: 'motto', message: 'is bad' },
    ];
    const mine = wrap(bag, {
      set: () => Promise.reject(new ContentValidationError('Shop', problems)),
      reset: () =>
        Promise.reject(new ContentError('REVISION_CONFLICT', 'is old')),
      update: () => Promise.reject(new ValidationError('is private', [])),
    });
    const api = await serve({ mine });
    const put = await api.send('PUT', '/mine/motto', { value: 'A' });
    expectProblem(put, 422);
    expect(put.body.errors).to.eql(problems);
    expectProblem(await api.send('DELETE', '/mine'), 412);
    expectProblem(await api.send('PATCH', '/mine', { content: {} }), 500);
  });
});

describe('a fake bag behind the router', () => {
  it('is read and written', async () => {
    const fields = { port: { format: 'number', default: 25 } };
    const api = await serve({ mail: fakeBag({ fields }) });
    expect((await api.get('/mail')).body).to.eql({ content: { port: 25 } });
    const put = (value) => api.send('PUT', '/mail/port', { value });
    expect((await put(587)).body).to.eql({ value: 587 });
    expectProblem(await put('many'), 422);
  });
});
