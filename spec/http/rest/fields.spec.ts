import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020';
import { expect } from 'chai';
import { eachDatabase } from '../../support/databases';
import { expectProblem, openShops, serve } from '../support';

eachDatabase('the fields API', (database) => {
  let shops, site, bag, api;
  const field = (method, path, body?) =>
    api.send(method, `/_fields/shops/${path}`, body);

  beforeEach(async () => {
    ({ shops, site, bag } = await openShops(database));
    await shops.setMany([
      [1, { motto: '12', office: { building: 'Mill', room: 2 } }],
      [2, { motto: 'many' }],
    ]);
    api = await serve({ shops, site });
  });

  it('passes the actor to each call that changes fields', async () => {
    const { shops: store, contents } = await openShops(database);
    const seen = [];
    contents.on('fieldsChanged', ({ actor }) => seen.push(actor));
    const client = await serve({ store }, { actor: () => 'ann' });
    for (const [method, path, body] of [
      ['PUT', '/a', { field: 'string' }],
      ['PUT', '/a', { field: 'number' }],
      ['PATCH', '/a', { locked: true }],
      ['PATCH', '/a', { locked: false }],
      ['PATCH', '', { order: ['a', 'motto'] }],
      ['PATCH', '/a', { path: 'b' }],
      ['DELETE', '/b'],
    ])
      await client.send(method, `/_fields/store${path}`, body);
    expect(seen).to.eql(Array(7).fill('ann'));
  });

  it('adds a field that can be written at once', async () => {
    const added = await field('PUT', 'office.floor', {
      field: { format: 'number', default: 3 },
    });
    expect(added.status).to.equal(201);
    expect(added.body).to.eql({
      path: 'office.floor',
      field: { format: 'number', default: 3 },
      values: 0,
    });
    expect(
      (await api.send('PUT', '/shops/1/office.floor', { value: 4 })).body,
    ).to.eql({ value: 4 });
    expect(
      (await api.get('/_fields/shops')).body.fields.office.nullable,
    ).to.equal(true);
    expect(
      (await api.send('PUT', '/_fields/site/logo', { field: 'string' })).status,
    ).to.equal(201);
  });

  it('changes a field, with a dry run', async () => {
    const dry = await field('PUT', 'motto?dryRun=true', { field: 'number' });
    expect(dry.body).to.include({ values: 2, failed: 1 });
    expect(dry.body.failures[0].id).to.equal('2');
    expectProblem(await field('PUT', 'motto', { field: 'number' }), 422);
    await shops.of(2).reset('motto');
    expect((await field('PUT', 'motto', { field: 'number' })).status).to.equal(
      200,
    );
    expect(await bag.get('motto')).to.equal(12);
  });

  it("keeps a secret's default when its definition is read and written back", async () => {
    const { body } = await field('GET', 'office');
    expect(
      (await field('PUT', 'office', { field: body.field })).status,
    ).to.equal(200);
    expect(await bag.get('office.code')).to.equal('default-code');
    await field('PUT', 'office.code', { field: body.field.children.code });
    expect(await bag.get('office.code')).to.equal('default-code');
  });

  it('renames, locks, reorders and drops', async () => {
    await field('PATCH', 'motto', { path: 'office.sign' });
    expect(await bag.get('office.sign')).to.equal('12');
    await field('PATCH', 'salary', { locked: true });
    expectProblem(
      await api.send('PUT', '/shops/1/salary', { value: 1 }),
      422,
      'LOCKED',
    );
    expect(
      (await field('PATCH', 'salary', { locked: false })).body.field.locked,
    ).not.to.equal(true);
    const { body } = await api.send('PATCH', '/_fields/shops', {
      order: ['founded', 'open'],
    });
    expect(Object.keys(body.fields).slice(0, 2)).to.eql(['founded', 'open']);

    const report = { fields: 5, values: 4 };
    expect((await field('DELETE', 'office?dryRun=true')).body).to.eql(report);
    expect((await field('DELETE', 'office')).body).to.eql(report);
    expectProblem(await field('GET', 'office'), 404);
  });

  it('refuses bad definitions and requests, and changes nothing', async () => {
    const before = await shops.fields();
    for (const bad of [
      'text',
      { format: 'string', cast: 'nope' },
      { format: 'string', rules: { minimun: 1 } },
      { format: 'object', children: 5 },
      {},
    ])
      for (const path of ['fresh', 'motto'])
        expectProblem(await field('PUT', path, { field: bad }), 422);
    for (const path of ['Bad%20Name', '__proto__', 'motto.child', 'office.'])
      expectProblem(await field('PUT', path, { field: 'string' }), 422);
    expectProblem(await field('PUT', 'nope.child', { field: 'string' }), 404);
    expectProblem(
      await field('PUT', 'fresh?dryRun=true', { field: 'string' }),
      404,
    );
    expectProblem(await field('PUT', 'fresh', { field: 5 }), 400);
    const group = (children) =>
      field('PUT', 'fresh', { field: { format: 'object', children } });
    expectProblem(await group('x'.repeat(100_000)), 422);
    expectProblem(await group({ ...Array(10_000).fill('string') }), 413);
    expectProblem(await field('PATCH', 'motto', { path: 'salary' }), 422);
    expectProblem(await field('PATCH', 'motto', { locked: 'yes' }), 400);
    expectProblem(
      await field('PATCH', 'motto?dryRun=true', { locked: true }),
      400,
    );
    expectProblem(
      await api.send('PATCH', '/_fields/shops', { order: [1] }),
      400,
    );
    expectProblem(
      await api.send('PATCH', '/_fields/shops', {
        order: ['motto', 'office.room'],
      }),
      422,
    );
    for (const query of ['dryRun', 'dryrun=true', 'dry_run=1'])
      expectProblem(await field('DELETE', `motto?${query}`), 400);
    expect(await shops.fields()).to.eql(before);
  });

  it('describes the live fields in valid OpenAPI 3.1', async () => {
    const rules = {
      $defs: { id: { type: 'integer' } },
      items: { $ref: '#/$defs/id' },
    };
    await shops.define({ ids: { format: 'string', cast: 'json', rules } });
    const { body } = await api.get('/_openapi.json');
    expect(await new Validator().validate(structuredClone(body))).to.eql({
      valid: true,
    });
    expect(body.servers).to.eql([{ url: '/c' }]);
    expect(body.paths).to.include.keys(
      '/shops',
      '/shops/{id}/{path}',
      '/site/{path}',
      '/_fields/site',
    );

    const ajv = new Ajv({ strict: false, validateFormats: false });
    const [output, input] = ['content', 'input'].map((kind) =>
      ajv.compile(body.components.schemas[`shops.${kind}`]),
    );
    expect(output((await api.get('/shops/1')).body.content)).to.equal(true);
    expect(output.schema.properties).not.to.have.property('token');
    expect(input({ ids: [1], token: 'x', office: null })).to.equal(true);
    for (const bad of [{ ids: ['x'] }, { token: 1 }, { office: { room: 0 } }])
      expect(input(bad)).to.equal(false);
    expect((await api.get('/_openapi/site')).body.paths).not.to.have.property(
      '/shops',
    );
  });
});
