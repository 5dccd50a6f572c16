import { expect } from 'chai';
import { eachDatabase } from '../../support/databases';
import { openShops, serve } from '../support';

eachDatabase('a posted page', (database) => {
  it('refuses a dry run or a precondition, and changes nothing', async () => {
    const { shops, bag } = await openShops(database, { motto: 'string' });
    const api = await serve({ shops });
    const posts = {
      '/shops/1?': { 'value:motto': 'New' },
      '/_fields/shops/motto?': { displayName: 'New' },
      '/_fields/shops?add=&kind=text&': { displayName: 'New' },
    };
    const before = await shops.fields();
    for (const [path, changes] of Object.entries(posts)) {
      const body = (await api.page(path)).data(changes);
      const post = (query, headers?) =>
        api.fetch(`/c/_ui${path}${query}`, { method: 'POST', body, headers });
      expect((await post('dryRun=true')).status, path).to.equal(400);
      expect((await post('', { 'if-match': '"9"' })).status, path).to.equal(
        400,
      );
    }
    expect([await bag.all(), await shops.fields()]).to.eql([{}, before]);
  });
});
