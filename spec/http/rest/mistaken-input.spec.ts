import { expect } from 'chai';
import { contentRouter } from '../../../lib/express';
import { eachDatabase } from '../../support/databases';
import { failure } from '../../support/helpers';
import { expectProblem, openShops, serve } from '../support';

eachDatabase('slips over HTTP', (database) => {
  it('never turn a write that was held back into a real one', async () => {
    const { shops, bag } = await openShops(database);
    await bag.set('motto', 'Kept');
    const api = await serve({ shops });
    const drop = (query, headers?) =>
      api.send('DELETE', `/_fields/shops/motto?${query}`, undefined, headers);
    for (const key of [
      'dry',
      'dry_run',
      'dyrRun',
      'drRun',
      'isDryRun',
      '--dry-run',
    ])
      expectProblem(await drop(`${key}=true`), 400);
    expectProblem(await drop('', { 'if-match': '"1"' }), 400);
    for (const query of [
      'dryRun=true',
      'ifRevision=0',
      'ifRevison=0',
      'if-match=0',
    ])
      expectProblem(await api.send('DELETE', `/shops/1?${query}`), 400);
    expectProblem(
      await api.send('PUT', '/shops/1/motto', { value: 'Lost', dryRun: true }),
      400,
    );
    expect(await bag.get('motto')).to.equal('Kept');
    expect((await drop('api_key=1&version=2&laundry=3')).status).to.equal(200);
  });

  it(`are refused in the router's options`, async () => {
    const { shops } = await openShops(database);
    for (const [slip, words] of [
      [{ middlewares: {} }, /no option "middlewares"/],
      [{ pages: { titel: 'A' } }, /no option "titel"/],
      [{ actor: 'me' }, /actor must be a function/],
    ])
      await failure(
        () =>
          contentRouter({ stores: { shops }, authorize: () => true, ...slip }),
        words,
      );
  });

  it('add no field that could take no value, and say why', async () => {
    const { shops } = await openShops(database, {}, { keys: [] });
    const api = await serve({ shops });
    const put = (field) => api.send('PUT', '/_fields/shops/a', { field });
    const encrypted = { format: 'string', encrypted: true };
    for (const [field, words] of [
      [encrypted, 'no keys'],
      [{ format: 'object', children: { b: encrypted } }, 'no keys'],
      [{ format: 'array', rules: { enum: ['en'] } }, '{"items": {"enum"'],
      [{ format: 'array', rules: { pattern: '^a' } }, '{"items": {"pattern"'],
      [
        { format: 'array', rules: { items: { const: 1 } } },
        'no string can meet',
      ],
      [{ format: 'number', rules: { enum: ['1'] } }, 'no number can meet'],
      [{ format: 'boolean', rules: { type: 'string' } }, 'no boolean can meet'],
      [{ format: 'number', rules: { minimum: 2, maximum: 1 } }, 'above'],
      [
        {
          format: 'object',
          values: 'string',
          rules: { minProperties: 2, maxProperties: 1 },
        },
        'above',
      ],
    ]) {
      const response = await put(field);
      expectProblem(response, 422, 'INVALID_FIELD');
      expect(response.body.errors[0].message).to.include(words);
    }
    const editor = await api.page('/_fields/shops?add=');
    const page = await editor.submit({ name: 'a', encrypted: 'true' });
    expect(page.notice).to.include('no keys');
    expect(await shops.fields()).to.eql({});

    const rules = { type: 'array', enum: [[1]], items: { type: 'integer' } };
    expect(
      (await put({ format: 'array', items: 'number', rules })).status,
    ).to.equal(201);
  });

  it('leave editable what code has defined', async () => {
    const a = { format: 'array', encrypted: true, rules: { enum: ['en'] } };
    const { shops } = await openShops(database, { a }, { keys: [] });
    const api = await serve({ shops });
    const field = { ...a, displayName: 'A' };
    expect(
      (await api.send('PUT', '/_fields/shops/a', { field })).status,
    ).to.equal(200);
  });
});
