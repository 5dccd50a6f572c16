import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020';
import { expect } from 'chai';
import { contentRouter } from '../../../lib/express';
import { eachDatabase } from '../../support/databases';
import { LIST_OPTIONS, openProducts } from '../products';
import { expectProblem, serve } from '../support';

eachDatabase('searching, counting and downloading over the API', (database) => {
  let contents, products, api;
  const idsOf = ({ body, text }) =>
    body.items?.map(({ id }) => id).join() ?? text;
  const refusing = (refuses, options = LIST_OPTIONS) =>
    serve({ products }, { ...options, authorize: (asked) => !refuses(asked) });

  beforeEach(async () => {
    ({ contents, products } = await openProducts(database));
    api = await serve({ products }, LIST_OPTIONS);
  });

  it('searches, and filters by days and inside lists and maps', async () => {
    const cases = {
      'search=CLAY+mug': '1',
      'search=blue': '1,2',
      'search=opensesame': '',
      'search=+': '1,2,3,4',
      'filter[note][iSubstring]=sum(a': '2',
      'filter[note][iSubstring]=_': '',
      'filter[listed][on]=2024-03-31': '1,2',
      'filter[listed][on]=2024-03-31&timeZone=Europe/Berlin': '1,3',
      'filter[listed][to]=2024-03-30': '3',
      'filter[listed][from]=2024-04-01&timeZone=Europe/Berlin': '2',
      'filter[listed][to]=9999-12-31': '1,2,3',
      'filter[price][gte]=0&filter[price][lte]=10&filter[price][ne]=3': '1',
      'filter[size][ne]=s&filter[size][null]=false': '2',
      'filter[variants.colour]=red&filter[variants.stock][gt]=0': '1,2',
      'filter[variants][some][colour]=red&filter[variants][some][stock][gt]=0':
        '2',
      'filter[variants][empty]=true': '3,4',
      'filter[titles.de][startsWith]=Be': '1',
      'sort[name][ignoreCase]=desc': '3,1,2,4',
      'sort[size][byChoice]=desc&sort[id]=desc': '2,3,1,4',
    };
    for (const [query, ids] of Object.entries(cases))
      expect(idsOf(await api.get(`/products?${query}`)), query).to.equal(ids);
    for (const query of [
      'filter[listed][on]=2024-02-30',
      'filter[listed][on]=2024-03-31T10:00:00Z',
      'filter[price][from]=2024-03-31',
      'filter[variants][some][nope]=1',
      'filter[variants.0.stock]=1',
      'filter[titles][some][de]=x',
      'filter[name]=mug',
      'sort[price][ignoreCase]=asc',
      'filter[listed][on]=2024-03-31&timeZone=Mars',
      'search=a&search=b',
      `search=${[...'abcdefghijk'].join('+')}`,
      'total=yes',
      'facets=titles',
      'facets=nope',
      'columns=pin',
      'expand=note',
    ])
      expectProblem(await api.get(`/products?${query}`), 400);
  });

  it('gives the total, facets, names and chosen columns', async () => {
    const query =
      'filter[size]=s&total=true&facets=size&facets=tags&columns=price';
    const { body } = await api.get(`/products?${query}&limit=1`);
    expect(body).to.deep.include({
      items: [{ id: '1', name: 'mug', content: { price: '9.50' } }],
      total: 2,
      facets: {
        size: [
          { value: 's', count: 2 },
          { value: 'l', count: 1 },
        ],
        tags: [
          { value: 'new', count: 1 },
          { value: 'sale', count: 1 },
        ],
      },
    });
    expect((await api.fetch(body.next)).body).to.include({
      total: 2,
      next: null,
    });
    expect(
      (await api.get(`/products?${query}&offset=20000`)).body.total,
    ).to.equal(2);
  });

  it('counts only where that is turned on, and only allowed paths', async () => {
    const lists = { products: { counts: (req) => req.get('role') === 'boss' } };
    const some = await refusing(({ path }) => path === 'price', {
      lists,
    } as never);
    const boss = { role: 'boss' };
    for (const query of ['total=true', 'facets=size']) {
      for (const client of [
        some,
        await serve({ products }, { lists: { products: {} } }),
      ])
        expectProblem(
          await client.get(`/products?${query}`),
          403,
          'COUNTS_OFF',
        );
      expect((await some.get(`/products?${query}`, boss)).status).to.equal(200);
    }
    for (const query of [
      'facets=price',
      'facets=pin',
      'total=true&filter[price]=1',
      'columns=price',
    ])
      expectProblem(await some.get(`/products?${query}`, boss), 403);
    const { body } = await some.get(
      '/products?total=true&search=opensesame',
      boss,
    );
    expect(body.total).to.equal(0);
  });

  it('searches only what the caller may read of each owner', async () => {
    for (const action of ['list', 'read']) {
      const client = await refusing(
        (asked) => asked.action === action && asked.path === 'note',
      );
      const { body } = await client.get(
        '/products?search=clay&total=true&facets=size',
      );
      expect(body).to.deep.include({
        items: [],
        total: 0,
        facets: { size: [] },
      });
    }
    const client = await refusing(
      ({ id, path }) => id === '1' && path === 'note',
      { lists: { products: {} } } as never,
    );
    for (const address of ['/products', '/_csv/products']) {
      expect((await client.get(`${address}?search=clay`)).text).not.to.contain(
        '9.50',
      );
      expect((await client.get(`${address}?search=sale`)).text)
        .to.contain('9.50')
        .and.not.contain('clay');
    }
  });

  it('downloads what the caller may read, with no formula', async () => {
    const client = await refusing(
      ({ id, path }) => id === '1' || path === 'variants',
    );
    expect((await client.get('/_csv/products?sort[price]=desc')).text).to.equal(
      [
        'id,name,note,size,price,brand,listed,tags,titles',
        `2,Lamp,"'@SUM(A1);-2",l,120,1,2024-03-31T22:00:00.000Z,"[""new""]",`,
        '3,Vase,00123,s,-2,2,2024-03-30T23:00:00.000Z,,',
        "4,'=1+1,,,,,,,",
        '',
      ].join('\n'),
    );
    expectProblem(await client.get('/_csv/products?columns=variants'), 403);
    expectProblem(await client.get('/_csv/products?limit=1'), 400);
    const none = await refusing(({ action }) => action === 'list');
    expectProblem(await none.get('/_csv/products'), 403);
  });

  it('answers as its OpenAPI document says', async () => {
    const { body: document } = await api.get('/_openapi.json');
    expect(await new Validator().validate(structuredClone(document))).to.eql({
      valid: true,
    });
    const ajv = new Ajv({ strict: false, validateFormats: false }).addSchema(
      document,
      'api',
    );
    const fits = (pointer, value) =>
      ajv.validate({ $ref: `api#${pointer}` }, value);
    const routeOf = (route) =>
      `/paths/${encodeURIComponent(route.replaceAll('/', '~1'))}`;
    for (const [route, address] of Object.entries({
      '/products': '/products?total=true&facets=size&expand=brand',
      '/products/{id}': '/products/1?inspect=true&expand=brand',
      '/products/{id}/{path}': '/products/1/variants.0.stock?inspect=true',
      '/_references/products/{path}': '/_references/products/brand?search=a',
      '/_history/products/{id}': '/_history/products/1?limit=1',
      '/_history/products/{id}/{revision}': '/_history/products/1/1',
    })) {
      const { status, body } = await api.get(address);
      const schema = `${routeOf(route)}/get/responses/200/content/application~1json/schema`;
      expect([status, fits(schema, body)], address).to.eql([200, true]);
      const { parameters, get } = document.paths[route];
      expect(
        [...parameters, ...(get.parameters ?? [])].map(({ name }) => name),
      ).to.include.members([
        ...new URL(address, api.origin).searchParams.keys(),
      ]);
    }
    expect(document.paths).to.include.keys(
      '/_csv/products',
      '/_restore/products/{id}/{path}',
    );
    const path = `${routeOf('/products/{id}/{path}')}/parameters/1/schema`;
    expect(
      ['variants.0.stock', 'titles.de', 'variants.stock', 'note.x'].map(
        (each) => fits(path, each),
      ),
    ).to.eql([true, true, false, false]);
    for (const field of Object.values(await products.fields({ as: 'json' })))
      expect(fits('/components/schemas/Field', field)).to.equal(true);
    expect(
      fits('/components/schemas/Field', {
        format: 'string',
        onDelete: 'cascade',
      }),
    ).to.equal(false);
    expect(
      (await (await serve({ products })).get('/_openapi.json')).text,
    ).not.to.contain('facets');
  });

  it('refuses options that it would not honour', () => {
    const site = contents.settings('site');
    for (const [options, words] of [
      [{ lists: { product: {} } }, 'names no store'],
      [{ lists: { site: {} } }, 'names a bag'],
      [{ lists: { products: { count: true } } }, 'no option "count"'],
      [{ lists: { products: { counts: 'no' } } }, 'must be a boolean'],
      [{ lists: { products: { nameAttribute: 'title' } } }, 'no such column'],
      [{ references: { Brand: {} } }, 'needs a nameAttribute'],
      [
        { references: { Brand: { nameAttribute: 'name', were: () => ({}) } } },
        'no option "were"',
      ],
    ] as const) {
      const given = { stores: { products, site }, authorize: () => true };
      expect(() => contentRouter({ ...given, ...options } as never)).to.throw(
        words,
      );
    }
  });
});
