import { expect } from 'chai';
import { openChain } from '../../values/inheritance/support';
import { eachDatabase } from '../../support/databases';
import { expectProblem, serve } from '../support';

eachDatabase('inherited values over HTTP', (database) => {
  it('gives them, and says where each readable one comes from', async () => {
    const fields = {
      theme: { format: 'string', default: 'light' },
      note: 'string',
      token: 'string',
      mail: { format: 'object', children: { host: 'string', port: 'number' } },
      tones: { format: 'object', values: 'string' },
    };
    const { org, user, users } = await openChain(database, fields, {
      org: { ...fields, token: { format: 'string', hidden: true } },
    });
    await org.update({
      mail: { host: 'a' },
      tones: { x: 'bell' },
      token: 'sesame',
    });
    await user.update({ mail: { port: 25 }, tones: { y: 'horn' } });
    const api = await serve(
      { users },
      {
        authorize: ({ req, path }) => !path || path !== req.get('deny'),
        lists: { users: { counts: true } },
      },
    );
    const body = async (address, headers = {}) =>
      (await api.get(`/users${address}?inspect=true`, headers)).body;
    const inherited = { source: 'inherited', from: { store: 'Org' } };

    expect((await body('/1')).sources).to.eql({
      theme: { source: 'default' },
      note: { source: 'unset' },
      'mail.host': inherited,
      'mail.port': { source: 'own' },
      tones: { source: 'own' },
    });
    expect(await body('/1/mail.host')).to.eql({ value: 'a', ...inherited });
    expect(await body('/1/tones.x')).to.eql({ value: 'bell', ...inherited });
    expect(await body('/1/mail', { deny: 'mail.port' })).to.eql({
      value: { host: 'a' },
      sources: { 'mail.host': inherited },
    });
    expect(
      (await api.get('/users?filter[mail.host]=a&total=true')).body.total,
    ).to.equal(2);

    // The token is a secret where it is stored.
    expectProblem(await api.get('/users/1/token?inspect=true'), 403);
    for (const address of [
      '/users/1',
      '/users?facets=token',
      '/_csv/users',
      '/_ui/users',
    ]) {
      const { status, text } = await api.get(address);
      expect(status).to.equal(200);
      expect(text).not.to.contain('sesame');
    }
    for (const query of ['search=sesame', 'filter[token]=sesame'])
      expect((await api.get(`/users?${query}`)).body.items).to.eql([]);
  });
});
