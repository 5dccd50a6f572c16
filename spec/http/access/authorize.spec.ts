import { expect } from 'chai';
import { eachDatabase } from '../../support/databases';
import { expectProblem, openShops, serve } from '../support';

const CONTENT = {
  motto: 'Hi',
  salary: 4242,
  office: { building: 'Mill', room: 7, code: 'hidden-code' },
  token: 'hunter2',
};

eachDatabase('access', (database) => {
  let shops, site, bag;
  const refusing = (refuses) =>
    serve({ shops, site }, { authorize: async (asked) => !refuses(asked) });

  async function expectRefused(api, requests) {
    const before = await bag.snapshot({ reveal: true });
    for (const request of requests) {
      const response = await api.send(...request);
      expect(response.status, JSON.stringify(request)).to.equal(403);
    }
    expect(await bag.snapshot({ reveal: true })).to.eql(before);
  }

  beforeEach(async () => {
    ({ shops, site, bag } = await openShops(database));
    await bag.update(CONTENT);
  });

  it('keeps the four actions apart', async () => {
    const requests = {
      list: [
        ['GET', '/shops'],
        ['GET', '/_ui/shops'],
      ],
      read: [
        ['GET', '/shops/1'],
        ['GET', '/shops/1/motto'],
        ['GET', '/site'],
        ['GET', '/_ui/shops/1'],
      ],
      write: [
        ['PATCH', '/shops/1', { content: {} }],
        ['PUT', '/shops/1/motto', { value: 'Hi' }],
        ['DELETE', '/site'],
      ],
      manage: [
        ['GET', '/_fields/shops'],
        ['PUT', '/_fields/shops/motto', { field: 'string' }],
        ['GET', '/_ui/_fields/shops'],
      ],
    };
    for (const [action, own] of Object.entries(requests)) {
      await expectRefused(
        await refusing((asked) => asked.action === action),
        own,
      );
      const only = await refusing((asked) => asked.action !== action);
      for (const request of own)
        expect((await only.send(...request)).status).to.be.oneOf([200, 204]);
    }
  });

  it('tells authorize the store, the owner and the path, parents first', async () => {
    const asked = [];
    const api = await refusing(
      ({ req, ...rest }) => void asked.push({ method: req.method, ...rest }),
    );
    await api.get('/shops/1/office.room');
    await api.get('/site/title');
    const common = { method: 'GET', action: 'read' };
    expect(asked).to.eql([
      { ...common, store: 'shops', id: '1', path: 'office' },
      { ...common, store: 'shops', id: '1', path: 'office.room' },
      { ...common, store: 'site', id: undefined, path: 'title' },
    ]);
  });

  it('allows only on true, and not when authorize throws', async () => {
    for (const answer of [undefined, 'no', 1, {}])
      expectProblem(
        await (await serve({ site }, { authorize: () => answer })).get('/site'),
        403,
      );
    for (const thrown of [new Error('down'), undefined, 'route']) {
      const api = await serve(
        { site },
        { authorize: () => Promise.reject(thrown) },
      );
      expectProblem(await api.get('/site'), 500);
    }
  });

  it('holds a write rule against a parent, a replace, a reset, null and dotted keys', async () => {
    const api = await refusing(
      ({ action, path }) => action === 'write' && path === 'office.room',
    );
    await expectRefused(api, [
      ['PUT', '/shops/1/office.room', { value: 9 }],
      ['PUT', '/shops/1/office.room', { value: 7 }],
      ['PATCH', '/shops/1/office', { value: { room: 9 } }],
      ['PATCH', '/shops/1/office', { value: null }],
      ['PUT', '/shops/1/office', { value: { building: 'x' } }],
      ['DELETE', '/shops/1/office'],
      ['PATCH', '/shops/1', { content: { office: { room: 9 } } }],
      ['PATCH', '/shops/1', { content: { 'office.room': 9 } }],
      ['PATCH', '/shops/1', { content: { office: null } }],
      ['PUT', '/shops/1', { content: {} }],
      ['DELETE', '/shops/1'],
    ]);
    const sibling = await api.send('PATCH', '/shops/1/office', {
      value: { building: 'x' },
    });
    expect(sibling.status).to.equal(200);
  });

  it('holds a rule on a group for its children', async () => {
    await expectRefused(await refusing(({ path }) => path === 'office'), [
      ['GET', '/shops/1/office.room'],
      ['PUT', '/shops/1/office.room', { value: 9 }],
      ['PATCH', '/shops/1', { content: { 'office.room': 9 } }],
      ['GET', '/shops?filter[office.room]=7'],
    ]);
  });

  it('holds a read rule against parents, lists, pages, filters and sorts', async () => {
    const api = await refusing(
      ({ action, path }) =>
        action === 'read' && ['salary', 'office.building'].includes(path),
    );
    const responses = [
      await api.send('PATCH', '/shops/1', { content: { motto: 'x' } }),
    ];
    for (const url of [
      '/shops',
      '/shops/1',
      '/shops/1/office',
      '/_ui/shops',
      '/_ui/shops/1',
    ])
      responses.push(await api.get(url));
    for (const { status, text } of responses) {
      expect(status).to.equal(200);
      expect(text).not.to.match(/4242|Mill/);
    }
    await expectRefused(api, [
      ['GET', '/shops/1/salary'],
      ['GET', '/shops?filter[salary][gt]=1'],
      ['GET', '/shops?sort[salary]=asc'],
      ['GET', '/shops?filter[office][stored]=true'],
      ['GET', '/_ui/shops?sort[salary]=asc'],
    ]);
  });

  it('tells nothing of a refused owner through a search or its paging', async () => {
    await shops.of(2).set('salary', 1);
    for (const refuses of [
      ({ id }) => id === '1',
      ({ id, path }) => id === '1' && path === 'salary',
    ]) {
      const api = await refusing(refuses);
      const body = async (query) => (await api.get(`/shops?${query}`)).body;
      expect(await body('filter[salary]=4242')).to.eql(
        await body('filter[salary]=5'),
      );
      const first = await body('sort[salary]=desc&limit=1');
      expect(first).to.eql(await body('sort[salary]=asc&limit=1'));
      expect(first.items[0].id).to.equal('2');
      expect((await body('sort[salary]=desc&offset=1')).items).to.eql([]);
    }
    const api = await refusing(({ id }) => id === '1');
    expect((await api.get('/shops')).body.items.map(({ id }) => id)).to.eql([
      '2',
    ]);
    for (const id of ['01', '1.0', '%201', '1e0'])
      expectProblem(await api.get(`/shops/${id}`), 404);
  });

  it('refuses alike whether or not the owner exists', async () => {
    for (const refuses of [() => true, ({ path }) => path === 'salary']) {
      const api = await refusing(refuses);
      for (const [method, path, body] of [
        ['GET', '/salary'],
        ['GET', '/token'],
        ['DELETE', ''],
        ['PATCH', '', { content: { salary: 1 } }],
      ]) {
        const present = await api.send(method, `/shops/1${path}`, body);
        const absent = await api.send(method, `/shops/99${path}`, body);
        expectProblem(absent, 403);
        expect(absent.text).to.equal(present.text);
      }
    }
  });

  it('never sends a secret, its default, or an own column', async () => {
    const api = await refusing(() => false);
    for (const url of [
      '/shops',
      '/shops/1',
      '/shops/2/office',
      '/_fields/shops',
      '/_fields/shops/office.code',
      '/_openapi.json',
      '/_ui/shops',
      '/_ui/shops/1',
      '/_ui/shops/2',
      '/_ui/_fields/shops',
      '/_ui/_fields/shops/office.code',
    ]) {
      const { status, text } = await api.get(url);
      expect(status, url).to.equal(200);
      expect(text, url).not.to.match(
        /hunter2|hidden-code|default-code|own-column/,
      );
    }
    await expectRefused(api, [
      ['GET', '/shops/1/token'],
      ['GET', '/shops/1/office.code'],
      ['GET', '/shops?filter[office.code][startsWith]=h'],
      ['GET', '/shops?filter[office][stored]=true'],
      ['GET', '/shops?sort[office.code]=asc'],
    ]);
  });

  it('writes secrets, keeps them in a replace, and confirms no guess', async () => {
    const api = await refusing(() => false);
    await api.send('PUT', '/shops/1', { content: {} });
    expect(await bag.get('token')).to.equal('hunter2');

    const guess = (value) => api.send('PUT', '/shops/1/token', { value });
    const revision = await bag.revision();
    const right = await guess('hunter2');
    expect(right).to.include({ status: 204, text: '' });
    expect(right.headers.get('etag')).to.equal(`"${revision + 1}"`);
    await guess('other');
    expect(await bag.get('token')).to.equal('other');

    await shops.lock('token');
    expectProblem(await guess('other'), 422, 'LOCKED');
    expect((await guess('other')).text).to.equal((await guess('wrong')).text);
  });

  it('holds a rule on managing a field against its parent and a rename', async () => {
    const api = await refusing(({ path }) =>
      ['office.room', 'reserved', 'x.room'].includes(path),
    );
    const before = await shops.fields();
    await expectRefused(api, [
      ['DELETE', '/_fields/shops/office'],
      ['PATCH', '/_fields/shops/office', { path: 'moved' }],
      ['PATCH', '/_fields/shops/office', { locked: true }],
      ['PATCH', '/_fields/shops/motto', { path: 'reserved' }],
      [
        'PATCH',
        '/_fields/shops',
        { order: ['office.room', 'office.building'] },
      ],
      [
        'PUT',
        '/_fields/shops/office',
        { field: { format: 'object', default: { room: 2 } } },
      ],
      [
        'PUT',
        '/_fields/shops/x',
        { field: { format: 'object', children: { room: 'string' } } },
      ],
    ]);
    expect(await shops.fields()).to.eql(before);
    for (const url of [
      '/_fields/shops',
      '/_ui/_fields/shops',
      '/_openapi.json',
    ])
      expect((await api.get(url)).text)
        .to.contain('building')
        .and.not.contain('room');
  });

  it('keeps tenants apart', async () => {
    await shops.tenant('south').define({ southern: 'string' });
    await shops.of(2).set('southern', 'grits');
    const api = await serve({
      shops: () => shops.tenant('north'),
      gone: () => undefined,
    });
    const [foreign, absent] = [
      await api.get('/shops/2'),
      await api.get('/shops/99'),
    ];
    expectProblem(foreign, 404);
    expect(foreign.text).to.equal(absent.text);
    expectProblem(await api.send('PUT', '/shops/2/motto', { value: 'x' }), 404);
    expectProblem(await api.send('DELETE', '/_fields/shops/southern'), 404);
    expectProblem(await api.get('/gone'), 404);
    expect((await api.page('/shops/2')).status).to.equal(404);
    expect((await api.get('/shops')).body.items.map(({ id }) => id)).to.eql([
      '1',
    ]);
    for (const url of [
      '/shops',
      '/_fields/shops',
      '/_openapi.json',
      '/_ui/_fields/shops',
    ])
      expect((await api.get(url)).text).not.to.match(/southern|grits/);

    await api.send('PUT', '/_fields/shops/office.northern', {
      field: 'string',
    });
    expect(
      (await shops.tenant('north').fields()).office.children,
    ).to.have.property('northern');
    expect((await shops.fields()).office.children).not.to.have.property(
      'northern',
    );
    expectProblem(await api.send('DELETE', '/_fields/shops/motto'), 422);
  });

  it("applies rules to a tenant's fields in a list that spans tenants", async () => {
    await shops.tenant('south').define({
      own: { format: 'object', children: { a: 'string', b: 'string' } },
      other: { format: 'object', children: { b: 'string' } },
      map: { format: 'string', cast: 'json' },
    });
    await shops.of(2).update({
      own: { a: 'seen', b: 'unseen' },
      other: { b: 'unseen' },
      map: { b: 'no field' },
    });
    const api = await refusing(({ path }) => path?.endsWith('.b'));
    const { content } = (await api.get('/shops')).body.items[1];
    expect(content).to.deep.include({
      own: { a: 'seen' },
      map: { b: 'no field' },
    });
    expect(content).to.eql((await api.get('/shops/2')).body.content);
  });
});
