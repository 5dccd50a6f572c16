import { expect } from 'chai';
import { createContents } from '../../../lib';
import { eachDatabase } from '../../support/databases';
import { expectProblem, serve } from '../support';

eachDatabase('history over HTTP', (database) => {
  let users, site, plain, api;
  const deny = (rule) => ({ deny: rule });
  const restore = (address, revision, headers = {}) =>
    api.send('POST', `/_restore${address}`, { revision }, headers);
  const summary = ({ body }) =>
    body.items.map(
      ({ revision, changes }) =>
        `${revision}: ${changes.map(({ path }) => path)}`,
    );

  beforeEach(async () => {
    const contents = createContents(await database.open());
    const fields = {
      theme: 'string',
      pay: { format: 'object', children: { salary: 'number', day: 'number' } },
      pin: { format: 'string', hidden: true },
    };
    users = contents.attach('user', { fields, history: true });
    site = contents.settings('site', { fields, history: true });
    plain = contents.attach('plain', { fields });
    await contents.migrate();
    const bag = users.of(1);
    await bag.update(
      { theme: 'light', pay: { salary: 1, day: 1 } },
      { actor: 'ann' },
    );
    await bag.update({ pay: { salary: 2 } });
    await bag.update({ theme: 'dark', pin: 'pin-1234' });
    api = await serve(
      { users, site, plain },
      {
        actor: () => 'web',
        showHistory: (req) => req.get('deny') !== 'history',
        authorize: ({ req, action, id, path }) =>
          ![`${action} ${path}`, `${action} #${id}`, action].includes(
            req.get('deny'),
          ),
      },
    );
  });

  it('gives entries page by page, and the content of a revision', async () => {
    const first = await api.get('/_history/users/1?limit=2');
    expect(summary(first)).to.eql(['3: theme,pin', '2: pay.salary']);
    expect(first.body.items[0].changes).to.eql([
      { path: 'theme', oldValue: 'light', newValue: 'dark' },
      { path: 'pin', secret: true },
    ]);
    const { body } = await api.fetch(first.body.next);
    expect(body.next).to.equal(null);
    expect(body.items[0]).to.include({ revision: 1, actor: 'ann' });
    expect((await api.get('/_history/users/1/2')).body).to.eql({
      content: { theme: 'light', pay: { salary: 2, day: 1 } },
    });
    expectProblem(
      await api.get('/_history/users/1/9'),
      404,
      'REVISION_NOT_FOUND',
    );
    expectProblem(await api.get('/_history/plain/1'), 404, 'NO_HISTORY');
    expectProblem(await api.get('/_history/users/1?before=x'), 400);
    for (const address of ['users', 'users/1/x', 'users/1/1/1'])
      expectProblem(await api.get(`/_history/${address}`), 404);
  });

  it('leaves out refused changes, and the entries that have no others', async () => {
    const url = '/_history/users/1';
    const page = await api.get(`${url}?limit=2`, deny('read pay.salary'));
    expect(summary(page)).to.eql(['3: theme,pin', '1: theme,pay.day']);
    expect(page.body.next).to.equal(null);
    expect((await api.get(`${url}/2`, deny('read pay'))).body).to.eql({
      content: { theme: 'light' },
    });
    for (const rule of ['read #1', 'history'])
      for (const address of [url, `${url}/2`])
        expectProblem(await api.get(address, deny(rule)), 403);
    // One who can write a secret would learn from its entry whether a guess was right.
    expect(summary(await api.get(url, deny('manage')))[0]).to.equal('3: theme');
  });

  it('restores the content or one field, as a write', async () => {
    const one = await restore('/users/1/pay.salary', 1, { 'If-Match': '"3"' });
    expect([one.body, one.headers.get('etag')]).to.eql([{ value: 1 }, '"4"']);
    expect(await users.of(1).get('theme')).to.equal('dark');
    expectProblem(await restore('/users/1', 1, { 'If-Match': '"3"' }), 412);
    expect((await restore('/users/1', 2)).body).to.eql({
      content: { theme: 'light', pay: { salary: 2, day: 1 } },
    });
    expect(await users.of(1).get('pin')).to.equal('pin-1234');
    expect((await users.of(1).history())[0].actor).to.equal('web');

    await site.set('theme', 'blue');
    expect(summary(await api.get('/_history/site'))).to.eql(['1: theme']);
    expect((await restore('/site', 0)).status).to.equal(200);
    expect(await site.has('theme')).to.equal(false);
  });

  it('refuses a restore that it may not or cannot make', async () => {
    for (const [address, rule] of [
      ['/users/1', 'write pay.day'],
      ['/users/1', 'read pay.day'],
      ['/users/1/pay', 'write pay.day'],
      ['/users/1/theme', 'write #1'],
      ['/users/1', 'history'],
      ['/users/1/pin', 'nothing'],
    ])
      expectProblem(await restore(address, 1, deny(rule)), 403);
    expectProblem(await restore('/users/1', '1'), 400);
    expectProblem(await restore('/users/1?dryRun=true', 1), 400);
    expectProblem(await restore('/users/1/nope', 1), 404);
    expectProblem(await restore('/users/1', 9), 404, 'REVISION_NOT_FOUND');
    const asForm = { 'content-type': 'text/plain' };
    expectProblem(await restore('/users/1', 1, asForm), 415);
    await users.change('theme', { format: 'string', rules: { maxLength: 4 } });
    const unfit = await restore('/users/1', 1);
    expectProblem(unfit, 422);
    expect(unfit.body.errors[0].path).to.equal('theme');
    expect(await users.of(1).get('pay.salary')).to.equal(2);
  });
});
