import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { eachDatabase } from '../../support/databases';
import { expectProblem, openShops, serve } from '../support';

eachDatabase('listing owners', (database) => {
  let sequelize, contents, Shop, shops, api;
  const idsOf = ({ body, text }) =>
    body.items?.map(({ id }) => id).join() ?? text;

  beforeEach(async () => {
    ({ sequelize, contents, Shop, shops } = await openShops(database));
    await Shop.bulkCreate([{}, {}]);
    await shops.setMany([
      [1, { salary: 30, motto: "50% o'k", tags: ['aa', 'bb'], open: false }],
      [2, { salary: 200, tags: ['bb'], founded: '2020-01-01T00:00:00Z' }],
      [3, { salary: 30, office: { room: 5 } }],
    ]);
    api = await serve({ shops }, { maxPageSize: 3 });
  });

  it('gives ids and content, and nothing else of an owner', async () => {
    expect((await api.get('/shops?offset=3')).body).to.eql({
      items: [{ id: '4', content: { open: true, office: { room: 1 } } }],
      next: null,
    });
  });

  it('leads a browser from the mount path to the pages', async () => {
    const browser = { accept: 'text/html,*/*' };
    const { headers } = await api.get('', browser);
    expect(headers.get('location')).to.equal('/c/_ui');
    expectProblem(await api.get(''), 404);
    const plain = await serve({ shops }, { pages: false });
    expectProblem(await plain.get('', browser), 404);
  });

  it('filters and sorts', async () => {
    const cases = {
      'filter[salary]=30': '1,3',
      'filter[salary][gt]=40': '2',
      'filter[salary][between]=10&filter[salary][between]=40': '1,3',
      'filter[salary][in]=200&filter[salary][in]=1': '2',
      'filter[salary]=30&filter[open]=true': '3',
      'filter[office.room][ne]=1': '3',
      "filter[motto][startsWith]=50%25 o'": '1',
      'filter[founded][gte]=2019-01-01': '2',
      'filter[tags][contains]=aa&filter[tags][contains]=bb': '1',
      'filter[tags][overlap]=bb': '1,2',
      'filter[tags][notContains]=aa': '2,3,4',
      'filter[tags][notOverlap]=aa&filter[tags][notOverlap]=bb': '3,4',
      'filter[motto][notLike]=50%25': '2,3,4',
      'filter[salary][notBetween]=10&filter[salary][notBetween]=40': '2,4',
      'filter[tags][empty]=true': '3,4',
      'filter[tags][empty]=false': '1,2',
      'filter[salary][null]=true': '4',
      'filter[motto][null]=false': '1',
      'filter[open][stored]=true': '1',
      'sort[salary]=desc': '2,1,3',
      'sort[salary]=asc&sort[office.room]=desc': '3,1,2',
      'api_key=1&limit=1': '1',
    };
    for (const [query, ids] of Object.entries(cases))
      expect(idsOf(await api.get(`/shops?${query}`)), query).to.equal(ids);
  });

  it('caps the page, and links to the next', async () => {
    for (const [query, pages] of [
      ['limit=1000000', ['1,2,3', '4']],
      ['limit=2&sort[salary]=desc', ['2,1', '3,4']],
    ]) {
      const first = await api.get(`/shops?${query}`);
      const second = await api.fetch(first.body.next);
      expect([idsOf(first), idsOf(second)]).to.eql(pages);
      expect(second.body.next).to.equal(null);
    }
  });

  it(`words a refusal in the query string's terms`, async () => {
    await shops.define({ data: { format: 'string', cast: 'json' } });
    for (const [query, words] of [
      ['filter[tags]=aa', 'filter[tags][notContains]'],
      ['filter[tags][ne]=aa', 'filter[tags][contains]'],
      ['filter[motto][notContains]=a', 'filter[motto][substring]'],
      ['filter[data]=1', 'null and stored'],
    ]) {
      const { detail } = (await api.get(`/shops?${query}`)).body;
      expect(detail).to.include(words).and.not.include('Op.');
    }
  });

  it('refuses a query that it cannot follow', async () => {
    for (const query of [
      'filter[nope]=1',
      'filter[name]=own-column-1',
      'sort[name]=asc',
      'filter[salary]=many',
      'filter[salary][near]=1',
      'filter[salary][between]=1',
      'filter[salary]=1&filter[salary]=2',
      'fitler[salary]=1',
      'sort=salary',
      'sort[salary]=up',
      'limit=0',
      'offset=-1',
      'sort[salary]=asc&offset=10001',
    ])
      expectProblem(await api.get(`/shops?${query}`), 400);
    expect(
      idsOf(await api.get('/shops?sort[salary]=asc&offset=10000')),
    ).to.equal('');
    expect(idsOf(await api.get('/shops?offset=999999999999999'))).to.equal('');
  });

  it('leaves out soft-deleted owners, and those outside the default scope', async () => {
    await Shop.destroy({ where: { id: 1 } });
    expect(idsOf(await api.get('/shops'))).to.equal('2,3,4');
    Shop.addScope(
      'defaultScope',
      { where: { chain: 'south' } },
      { override: true },
    );
    expect(idsOf(await api.get('/shops'))).to.equal('2');
    expectProblem(await api.get('/shops/3'), 404);
  });

  it('finds an owner by one spelling of its UUID', async () => {
    const id = 'abcdef00-0000-4000-8000-000000000000';
    const Key = sequelize.define('Key', {
      id: { type: DataTypes.UUID, primaryKey: true },
    });
    const client = await serve({ keys: contents.attach(Key) });
    await Key.sync();
    await Key.create({ id });
    expect((await client.get(`/keys/${id}`)).body).to.eql({ content: {} });
    for (const other of [id.toUpperCase(), 'abc'])
      expectProblem(await client.get(`/keys/${other}`), 404);
  });

  it('lists owners with a text key, and owners known only by id', async () => {
    const Tag = sequelize.define('Tag', {
      code: { type: DataTypes.STRING, primaryKey: true },
    });
    const tags = contents.attach(Tag, { fields: { n: 'number' } });
    const things = contents.attach('thing', { fields: { n: 'number' } });
    Tag.prototype.toJSON = () => ({ code: 'disguised' });
    await Tag.sync();
    await contents.migrate();
    await tags.create({ code: 'abc', content: { n: 1 } });
    await things.of('007').set('n', 2);
    const client = await serve({ tags, things });
    expect((await client.get('/tags')).body.items).to.eql([
      { id: 'abc', content: { n: 1 } },
    ]);
    expect((await client.get('/things')).body.items).to.eql([
      { id: '007', content: { n: 2 } },
    ]);
    for (const id of ['ABC', 'abc%20'])
      expectProblem(await client.get(`/tags/${id}`), 404);
  });
});
