import { expect } from 'chai';
import { eachDatabase } from '../../support/databases';
import { expectProblem, FIELDS, openShops, serve } from '../support';

const json = { format: 'string', cast: 'json' };
const fields = {
  ...FIELDS,
  titles: { format: 'object', values: 'string' },
  sizes: {
    format: 'object',
    values: { format: 'object', children: { stock: 'number', code: 'string' } },
  },
  data: json,
  keys: { ...json, encrypted: true },
};

eachDatabase('a JSON merge patch', (database) => {
  let shops, bag, site, contents, api;
  const patch = (path, body, headers?) =>
    api.send('PATCH', path, body, {
      'content-type': 'application/merge-patch+json',
      ...headers,
    });
  const readStored = () => bag.all({ defaults: false, reveal: true });

  beforeEach(async () => {
    ({ shops, bag, site, contents } = await openShops(database, fields));
    api = await serve(
      { shops },
      {
        authorize: ({ action, path }) =>
          action !== 'write' || path !== 'salary',
      },
    );
  });

  it('resets with null, at any depth, in one write', async () => {
    await bag.update({
      open: false,
      motto: 'Old',
      office: { building: 'A', room: 5 },
      titles: { de: 'Laden', 'de.ch': 'Lädeli', fr: 'Magasin' },
      sizes: { s: { stock: 1, code: 'S' }, m: { stock: 2 } },
    });
    const { body, headers } = await patch('/shops/1', {
      content: {
        open: null,
        founded: null,
        tags: ['aa'],
        office: { room: null },
        titles: { 'de.ch': null, en: 'Shop' },
        sizes: { s: { code: null }, m: null, l: { stock: 3, code: null } },
      },
    });
    expect(body.content).to.deep.include({
      open: true,
      office: { building: 'A', room: 1 },
    });
    expect(headers.get('etag')).to.equal('"2"');
    expect(await readStored()).to.eql({
      motto: 'Old',
      tags: ['aa'],
      office: { building: 'A' },
      titles: { de: 'Laden', fr: 'Magasin', en: 'Shop' },
      sizes: { s: { stock: 1 }, l: { stock: 3 } },
    });
    await patch('/shops/1/office', { value: null });
    expect(await bag.has('office')).to.equal(false);
    await api.send('PATCH', '/shops/1/office', { value: null });
    expect(await bag.get('office')).to.equal(null);
  });

  it('merges into any JSON, and loses no concurrent change', async () => {
    await bag.update({
      data: { a: { b: 1, c: 2 }, kept: null },
      keys: { old: 1, kept: 2 },
    });
    const answers = await Promise.all([
      patch('/shops/1', {
        content: { data: { a: { b: null }, list: [null] } },
      }),
      patch('/shops/1/data', { value: { x: { y: 1, z: null } } }),
      patch('/shops/1/keys', { value: { old: null } }),
    ]);
    expect(answers.map(({ status }) => status)).to.eql([200, 200, 204]);
    expect(await readStored()).to.eql({
      data: { a: { c: 2 }, kept: null, list: [null], x: { y: 1 } },
      keys: { kept: 2 },
    });
  });

  it('is held to the rules of any other write', async () => {
    await bag.update({ motto: 'Kept', salary: 5, sizes: { s: { stock: 1 } } });
    const before = await readStored();
    for (const [content, status, headers] of [
      [{ salary: null }, 403],
      [{ moto: null }, 422],
      [{ tags: ['x'] }, 422],
      [{ sizes: { 's.stock': null } }, 422],
      [{ data: { a: 1 } }, 412, { 'if-match': '"0"' }],
    ])
      expectProblem(
        await patch(
          '/shops/1',
          { content: { motto: null, ...content } },
          headers,
        ),
        status,
      );
    const type = { 'content-type': 'application/merge-patch+json' };
    expectProblem(
      await api.send('PUT', '/shops/1', { content: {} }, type),
      415,
    );
    expect(await readStored()).to.eql(before);
  });

  it('copies no inherited secret', async () => {
    await site.store.define({ data: { ...json, encrypted: true } });
    await site.set('data', { key: 'secret' });
    const pages = contents.attach('Page', {
      parent: site,
      fields: { data: json },
    });
    await contents.migrate();
    api = await serve({ pages });
    expectProblem(await patch('/pages/1/data', { value: { a: 1 } }), 409);
    expect(await pages.of(1).has('data')).to.equal(false);
  });
});
