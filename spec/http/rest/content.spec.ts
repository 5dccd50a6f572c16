import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { eachDatabase } from '../../support/databases';
import { expectProblem, openShops, serve } from '../support';

eachDatabase('the content API', (database) => {
  let sequelize, contents, Shop, shops, site, bag, api;

  beforeEach(async () => {
    ({ sequelize, contents, Shop, shops, site, bag } =
      await openShops(database));
    api = await serve(
      { shops, site },
      { maxBodyBytes: 2000, actor: () => 'me' },
    );
  });

  it('reads, merges, replaces and resets the whole content', async () => {
    const defaults = { open: true, office: { room: 1 } };
    expect((await api.get('/shops/1')).body).to.eql({ content: defaults });

    const content = { motto: 'Hi', founded: '2018-08-01T10:00:00+02:00' };
    await api.send('PATCH', '/shops/1', { content });
    const merged = await api.send('PATCH', '/shops/1', {
      content: { open: false },
    });
    expect(merged.body.content).to.eql({
      ...defaults,
      motto: 'Hi',
      open: false,
      founded: '2018-08-01T08:00:00.000Z',
    });

    const replaced = await api.send('PUT', '/shops/1', {
      content: { tags: [] },
    });
    expect(replaced.body.content).to.eql({ ...defaults, tags: [] });
    expect((await api.send('DELETE', '/shops/1')).body.content).to.eql(
      defaults,
    );
    expect(await bag.all()).to.eql(defaults);
  });

  it('does the same for a group and for one field', async () => {
    const value = async (...request) => (await api.send(...request)).body;
    await value('PUT', '/shops/1/office.building', { value: 'Mill' });
    expect(
      await value('PATCH', '/shops/1/office', { value: { room: 7 } }),
    ).to.eql({
      value: { building: 'Mill', room: 7 },
    });
    expect(
      await value('PUT', '/shops/1/office', { value: { room: 8 } }),
    ).to.eql({
      value: { room: 8 },
    });
    expect(await value('DELETE', '/shops/1/office.room')).to.eql({ value: 1 });
    expect(await value('PUT', '/shops/1/office', { value: null })).to.eql({
      value: null,
    });
    expect(await value('GET', '/shops/1/motto')).to.eql({});
  });

  it('serves a settings bag without an id', async () => {
    await api.send('PUT', '/site/title', { value: 'Mall' });
    expect((await api.get('/site')).body).to.eql({
      content: { title: 'Mall' },
    });
    expect((await api.send('DELETE', '/site')).body.content.title).to.equal(
      'Shops',
    );
    expectProblem(await api.get('/site/settings/title'), 404);
  });

  it('carries the revision in ETag and If-Match', async () => {
    const put = (value, tag) =>
      api.send('PUT', '/shops/1/motto', { value }, { 'if-match': tag });
    const first = (await api.get('/shops/1')).headers.get('etag');
    const second = (await put('one', first)).headers.get('etag');
    expect(second)
      .to.equal(`"${await bag.revision()}"`)
      .and.not.equal(first);
    expectProblem(await put('two', first), 412, 'REVISION_CONFLICT');
    expectProblem(await put('two', `W/${second}`), 412);
    expectProblem(await put('two', '1'), 400);
    expectProblem(
      await api.send('DELETE', '/shops/1', undefined, { 'if-match': first }),
      412,
    );
    expect(await bag.get('motto')).to.equal('one');
    expect((await put('three', `"99", ${second}`)).status).to.equal(200);
    expect((await put('four', '*')).status).to.equal(200);
  });

  it('lets one of several writers with the same ETag win', async () => {
    const writes = [1, 2, 3, 4].map((value) =>
      api.send('PUT', '/shops/1/salary', { value }, { 'if-match': '"0"' }),
    );
    const statuses = (await Promise.all(writes)).map(({ status }) => status);
    expect(statuses.sort()).to.eql([200, 412, 412, 412]);
  });

  it('shows a new default although the revision is the same', async () => {
    const etag = (await api.get('/site')).headers.get('etag');
    await site.store.define({ title: { format: 'string', default: 'New' } });
    const again = await api.get('/site', {
      'if-none-match': etag,
      'cache-control': 'max-age=0',
    });
    expect(again.body.content.title).to.equal('New');
  });

  it('reports every broken rule, and changes nothing', async () => {
    const content = { motto: 'ok', salary: '100', tags: ['ok', 'x'], nope: 1 };
    const response = await api.send('PATCH', '/shops/1', { content });
    expectProblem(response, 422);
    const paths = response.body.errors.map(({ path }) => path);
    expect(paths).to.have.members(['salary', 'tags.1', 'nope']);
    expect(await bag.has('motto')).to.equal(false);
  });

  it('refuses malformed requests', async () => {
    const raw = (body, type = 'application/json') =>
      api.fetch('/c/shops/1', {
        method: 'PUT',
        body,
        headers: { 'content-type': type },
      });
    const broken = await raw('{"content": {"token": hunter2}}');
    expectProblem(broken, 400);
    expect(broken.text).not.to.contain('hunter2');
    for (const body of [
      '',
      '[]',
      '{}',
      '{"value":1}',
      '{"content":[]}',
      '{"content":{},"x":1}',
      '{"content":{"motto":9007199254740993}}',
      Buffer.from('{"content":{"motto":"café"}}', 'latin1'),
    ])
      expectProblem(await raw(body), 400);
    expectProblem(await raw('{"content":{}}', 'text/plain'), 415);
    expectProblem(
      await raw('{"content":{}}', 'application/json; charset=latin1'),
      415,
    );
    expectProblem(await raw('{"content":{"__proto__":{"motto":"x"}}}'), 422);
    expectProblem(await api.get('/shops/%E0%A4'), 400);
    const post = await api.send('POST', '/shops/1', {});
    expectProblem(post, 405);
    expect(post.headers.get('allow')).to.equal('GET, PUT, PATCH, DELETE, HEAD');
  });

  it('takes a body just below the limit, and none above it', async () => {
    const put = (length) =>
      api.send('PUT', '/shops/1/motto', { value: 'x'.repeat(length) });
    expect((await put(1988)).status).to.equal(200);
    expectProblem(await put(1989), 413);
    expectProblem(await put(5_000_000), 413);
  });

  it('answers 404 for what is not there', async () => {
    await Shop.destroy({ where: { id: 2 } });
    const owners = [
      '2',
      '3',
      'abc',
      '01',
      '1.0',
      '%00',
      '99999999999',
      '9'.repeat(300),
    ];
    for (const id of owners) {
      expectProblem(await api.get(`/shops/${id}`), 404, 'OWNER_NOT_FOUND');
      expectProblem(
        await api.send('PUT', `/shops/${id}/motto`, { value: '' }),
        404,
      );
    }
    for (const path of ['nope', 'constructor', '__proto__', 'tags.0', 'name'])
      expectProblem(await api.get(`/shops/1/${path}`), 404, 'UNKNOWN_PATH');
    for (const url of ['/nope', '/constructor', '/shops/1/office/room'])
      expectProblem(await api.get(url), 404);
    expect(api.faults).to.eql([]);
  });

  it('keeps ids and names apart from its own routes', async () => {
    const names = ['_fields', '_ui', 'constructor', 'length', '0'];
    const things = contents.attach('thing');
    await things.define(
      Object.fromEntries(names.map((name) => [name, 'string'])),
    );
    const client = await serve({ things });
    for (const id of ['_fields', '_openapi.json', 'a/b c?', '007']) {
      const url = `/things/${encodeURIComponent(id)}`;
      expect((await client.get(`${url}/constructor`)).body).to.eql({});
      for (const name of names)
        await client.send('PUT', `${url}/${name}`, { value: id });
      expect(Object.values(await things.of(id).all())).to.eql(
        names.map(() => id),
      );
    }
  });

  it('tells listeners the actor, and shows a veto that is meant for the client', async () => {
    contents.on('beforeWrite', ({ actor }) => {
      throw Object.assign(new Error(`Not today, ${actor}.`), {
        status: 409,
        expose: true,
      });
    });
    const response = await api.send('PUT', '/shops/1/motto', { value: 'x' });
    expectProblem(response, 409);
    expect(response.body.detail).to.equal('Not today, me.');
  });

  it('answers 204 to a write that is stored but cannot be read back', async () => {
    await bag.set('salary', 1);
    await sequelize.query("UPDATE contents SET value = 'many'");
    const response = await api.send('PUT', '/shops/1/motto', { value: 'Hi' });
    expect(response.status).to.equal(204);
    expect(api.faults).to.have.length(1);
    expect(await bag.get('motto')).to.equal('Hi');
  });

  it('reports a fault to the application, and shows the client no SQL or stack', async () => {
    const Ghost = sequelize.define('Ghost', { name: DataTypes.STRING });
    const client = await serve({ ghosts: contents.attach(Ghost) });
    const response = await client.get('/ghosts/1');
    expectProblem(response, 500);
    expect(response.text).not.to.match(/select|ghost|\.ts/i);
    expect(client.faults[0].name).to.equal('SequelizeDatabaseError');
  });
});
