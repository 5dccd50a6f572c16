import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { expectProblem, openShops, serve } from '../../support';

eachDatabase('the guards of field edits', (database) => {
  let shops;

  /** A client whose next post is overtaken by `other`: after it has read the fields, and before its transaction. */
  async function overtakenBy(other) {
    const editFields = shops.editFields.bind(shops);
    shops.editFields = async (work) => {
      shops.editFields = editFields;
      await other();
      return editFields(work);
    };
    return serve({ shops });
  }

  beforeEach(async () => ({ shops } = await openShops(database)));

  it('find a stale page inside the transaction', async () => {
    const theirs = { format: 'string', hidden: true };
    const api = await overtakenBy(() => shops.change('motto', theirs));
    const page = await api.page('/_fields/shops/motto');
    const warned = await page.submit({ displayName: 'Mine' });
    expect(warned.status).to.equal(409);
    expect((await shops.fields()).motto).to.eql(theirs);
    await warned.submit();
    expect((await shops.fields()).motto).to.eql({
      ...theirs,
      displayName: 'Mine',
    });
  });

  it('let one of several saves of the same page win', async () => {
    const page = await (await serve({ shops })).page('/_fields/shops/motto');
    const labels = ['A', 'B', 'C'];
    const saved = await Promise.all(
      labels.map((displayName) => page.submit({ displayName })),
    );
    const statuses = saved.map(({ status }) => status);
    expect([...statuses].sort()).to.eql([200, 409, 409]);
    expect((await shops.fields()).motto.displayName).to.equal(
      labels[statuses.indexOf(200)],
    );
  });

  it('never replace a field that was added in the same moment', async () => {
    const api = await overtakenBy(() => shops.define({ fresh: 'number' }));
    expectProblem(
      await api.send('PUT', '/_fields/shops/fresh', { field: 'string' }),
      409,
    );
    expect((await shops.fields()).fresh).to.eql({ format: 'number' });
  });

  it("ask about tenants' children when a shared object changes", async () => {
    const north = shops.tenant('north');
    await north.define({
      office: { format: 'object', children: { pay: 'number' } },
    });
    const before = await north.fields();
    const refusing = (refused) =>
      serve({ shops }, { authorize: ({ path }) => path !== refused });
    const api = await refusing('office.pay');
    const office = '/_fields/shops/office';
    for (const [method, query, body] of [
      ['DELETE', ''],
      ['DELETE', '?dryRun=true'],
      ['PATCH', '', { path: 'moved' }],
      ['PATCH', '', { locked: true }],
      ['PUT', '', { field: { format: 'object', hidden: true } }],
    ])
      expectProblem(await api.send(method, office + query, body), 403);
    expect(
      (await (await api.page(office)).submit({ hidden: 'true' })).status,
    ).to.equal(403);
    const other = await refusing('moved.pay');
    expectProblem(await other.send('PATCH', office, { path: 'moved' }), 403);
    expect(await north.fields()).to.eql(before);
    expect((await other.send('DELETE', office)).status).to.equal(200);
  });

  it('refuse to reach a child that a tenant has added since they asked', async () => {
    const north = shops.tenant('north');
    const office = { format: 'object', children: { pay: 'number' } };
    const api = await overtakenBy(() => north.define({ office }));
    expectProblem(await api.send('DELETE', '/_fields/shops/office'), 409);
    expect((await north.fields()).office.children).to.have.property('pay');
  });

  it('ask about the fields whose conditions follow a renamed choice', async () => {
    await shops.define({
      size: { format: 'string', rules: { enum: ['s'] } },
      guarded: { format: 'string', when: { size: 's' } },
    });
    const api = await serve(
      { shops },
      { authorize: ({ path }) => path !== 'guarded' },
    );
    const page = await api.page('/_fields/shops/size');
    expect(page.text).not.to.match(/guarded/i);
    expect((await page.submit({ 'choice:0:value': 'xs' })).status).to.equal(
      403,
    );
    expect((await shops.fields()).size.rules.enum).to.eql(['s']);
  });
});
