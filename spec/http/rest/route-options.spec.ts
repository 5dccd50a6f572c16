import { expect } from 'chai';
import { eachDatabase } from '../../support/databases';
import { LIST_OPTIONS, openProducts } from '../products';
import { expectProblem, serve } from '../support';

const DATE = 'Mon, 01 Jan 2001 00:00:00 GMT';

/** Each option, in a form that must change the outcome of any route that honours it. */
const OPTIONS = {
  ifMatch: { 'if-match': '"77"' },
  ifNoneMatch: { 'if-none-match': '"5", W/"2"' },
  ifAbsent: { 'if-none-match': '*' },
  ifUnmodifiedSince: { 'if-unmodified-since': DATE },
  ifModifiedSince: { 'if-modified-since': DATE },
  contentRange: { 'content-range': 'bytes 0-1/9' },
  ifRevision: 'ifRevision=77',
  dryRun: 'dryRun=true',
  filter: 'filter[size]=l',
  sort: 'sort[price]=desc',
  search: 'search=zenith',
  columns: 'columns=note',
  total: 'total=true',
  facets: 'facets=size',
  limit: 'limit=1',
  offset: 'offset=1',
  before: 'before=2',
  expand: 'expand=brand',
  inspect: 'inspect=true',
};

/** A read that changes nothing and sends its whole answer has done what these ask. */
const MET_BY_READS =
  'ifNoneMatch ifAbsent ifModifiedSince contentRange dryRun'.split(' ');

/** These shape a page, and so pass on a route that answers with one thing. */
const PAGE_SHAPING = 'sort total facets limit offset before'.split(' ');
const LISTS =
  /^GET \/(products|_csv\/products|_history\/products\/1|_references.*)$/;

const WRITE = 'ifMatch ifNoneMatch ifAbsent expand inspect';
const content = { content: { note: 'New', brand: 2 } };

/** Every route, with the options that it honours. It must refuse all the others. */
const ROUTES: [string, string, object?][] = [
  [
    'GET /products',
    'filter sort search columns total facets limit offset expand',
  ],
  ['GET /_csv/products', 'filter sort search columns'],
  ['GET /products/1', 'ifMatch expand inspect'],
  ['GET /products/1/brand', 'ifMatch expand inspect'],
  ['PUT /products/1', WRITE, content],
  ['PATCH /products/1', WRITE, content],
  ['DELETE /products/1', WRITE],
  ['PUT /products/1/brand', WRITE, { value: 2 }],
  ['PATCH /products/1/brand', WRITE, { value: 2 }],
  ['DELETE /products/1/brand', WRITE],
  ['GET /_history/products/1', 'limit before'],
  ['GET /_history/products/1/1', ''],
  ['POST /_restore/products/1', WRITE, { revision: 1 }],
  ['POST /_restore/products/1/brand', WRITE, { revision: 1 }],
  ['GET /_references/products/brand', 'search limit'],
  ['GET /_fields/products', ''],
  ['GET /_fields/products/note', ''],
  ['PATCH /_fields/products', '', { order: ['size', 'note'] }],
  [
    'PUT /_fields/products/note',
    'dryRun ifAbsent',
    { field: { format: 'string', displayName: 'N' } },
  ],
  ['PATCH /_fields/products/note', '', { path: 'remark' }],
  ['DELETE /_fields/products/note', 'dryRun'],
  ['GET /_openapi/products', ''],
  ['GET /_openapi.json', ''],
];

eachDatabase('the options of the routes', (database) => {
  let products, api;
  beforeEach(async () => {
    ({ products } = await openProducts(database));
    await products.of(1).set('size', 'm');
    api = await serve({ products }, LIST_OPTIONS);
  });

  it('are each honoured or refused, on every route', async () => {
    const readState = async () => [
      await products.fields(),
      await products.of(1).snapshot(),
    ];
    const initial = await readState();
    const answers = [];
    for (const [route, honoured, body] of ROUTES) {
      const [method, path] = route.split(' ');
      const isRead = method === 'GET';
      const plain = isRead && (await api.get(path)).text;
      for (const [name, option] of Object.entries(OPTIONS)) {
        const send = () =>
          typeof option === 'string'
            ? api.send(method, `${path}?${option}`, body)
            : api.send(method, path, body, option);
        const what = `${route} with ${name}`;
        const isHonoured = honoured.split(' ').includes(name);
        // These two make a real write, so they come last.
        if (isHonoured && !isRead && ['expand', 'inspect'].includes(name)) {
          answers.push({ what, name, method, send });
          continue;
        }
        const hasNoBearing =
          name === 'ifModifiedSince' ||
          (PAGE_SHAPING.includes(name) && !LISTS.test(route));
        if (hasNoBearing && !isRead) continue;
        const { status, text } = await send();
        if (isRead && (hasNoBearing || MET_BY_READS.includes(name)))
          expect([status, text], what).to.eql([200, plain]);
        else if (!isHonoured) expect(status, what).to.equal(400);
        else if (name.startsWith('if')) expect(status, what).to.equal(412);
        else expect([status, text === plain], what).to.eql([200, false]);
      }
    }
    expect(await readState()).to.eql(initial);
    for (const { what, name, method, send } of answers) {
      const { status, text } = await send();
      expect(status, what).to.equal(200);
      if (name === 'inspect') expect(text, what).to.include('"source"');
      else if (method !== 'DELETE') expect(text, what).to.include('"label"');
    }
  }).timeout(30_000);

  it('let a request through when its preconditions hold', async () => {
    const put = (path, body, headers) => api.send('PUT', path, body, headers);
    const value = { value: 'New' };
    expect(
      (await api.get('/products/1', { 'if-match': '"2"' })).status,
    ).to.equal(200);
    for (const headers of [
      { 'if-match': '"2"', 'if-unmodified-since': DATE },
      { 'if-none-match': '"2"' },
    ])
      expect((await put('/products/1/note', value, headers)).status).to.equal(
        200,
      );
    expectProblem(
      await put('/products/1/note', value, { 'if-none-match': '2' }),
      400,
    );

    const putField = (headers) =>
      put('/_fields/products/extra', { field: 'string' }, headers);
    expectProblem(await putField({ 'if-match': '*' }), 412);
    expect(await products.fields()).not.to.include.keys('extra');
    expect((await putField({ 'if-none-match': '*' })).status).to.equal(201);
    expect((await putField({ 'if-match': '*' })).status).to.equal(200);
  });

  it('pass on a write if they have no bearing on it', async () => {
    const { status, body } = await api.send(
      'PUT',
      '/products/1/note?limit=25&offset=0&sort[price]=asc',
      { value: 'New' },
      { 'if-modified-since': DATE },
    );
    expect([status, body]).to.eql([200, { value: 'New' }]);
  });

  it('are refused in the body of a DELETE', async () => {
    for (const path of ['/products/1', '/_fields/products/note'])
      for (const body of [{ dryRun: true }, { ifRevision: 1 }])
        expectProblem(await api.send('DELETE', path, body), 400);
    expect(await products.of(1).has('note')).to.equal(true);
    const reset = await api.send('DELETE', '/products/1/note', {
      reason: 'Old',
    });
    expect(reset.body).to.eql({});
  });
});
