import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { expectProblem, openShops, serve } from '../../support';

eachDatabase("the form's guards and options", (database) => {
  let shops, site, bag, api;
  const stored = () => bag.all({ defaults: false, reveal: true });
  const open = () => api.page('/shops/1');

  beforeEach(async () => {
    ({ shops, site, bag } = await openShops(database));
    api = await serve({ shops, site });
  });

  it('shows locked and refused fields read-only, and takes no edit of them', async () => {
    await bag.update({
      motto: 'Hi',
      salary: 1,
      token: 'hunter2',
      office: { room: 2 },
    });
    let refused = [];
    api = await serve(
      { shops },
      {
        authorize: ({ action, path }) =>
          action !== 'write' || !refused.includes(path),
      },
    );
    const early = await open();
    await shops.lock('motto');
    await shops.lock('token');
    refused = ['salary', 'office.room'];
    const page = await open();
    for (const path of ['motto', 'salary'])
      expect(page.input(path).attr()).to.have.property('readonly');
    expect(page.badges('motto')).to.eql(['Locked']);
    expect((await early.submit({ 'value:motto': 'x' })).status).to.equal(422);
    expect((await early.submit({ 'value:token': 'hunter2' })).status).to.equal(
      422,
    );
    for (const forged of [
      { 'value:salary': '2' },
      { _action: 'reset:salary' },
      { _action: 'reset:office' },
      { 'intent:salary': 'reset' },
      { 'intent:office': 'reset' },
    ])
      expect((await early.submit(forged)).status).to.equal(403);
    await (await page.submit({ _action: 'reset-all' })).submit();
    refused = [undefined];
    expect((await early.submit({ 'value:open': undefined })).status).to.equal(
      403,
    );
    expect((await open()).$('button')).to.have.length(0);
    expect(await stored()).to.eql({
      motto: 'Hi',
      salary: 1,
      token: 'hunter2',
      office: { room: 2 },
    });
  });

  it('refuses a post that did not come from its own page', async () => {
    const page = await open();
    const edit = { 'value:motto': 'Forged' };
    const other = await (await serve({ shops })).page('/shops/1');
    for (const [changes, headers] of [
      [{ _csrf: undefined }],
      [{ _csrf: other.data().get('_csrf') }],
      [{}, { cookie: '' }],
      [{}, { 'sec-fetch-site': 'same-site' }],
    ])
      expect(
        (await page.submit({ ...edit, ...changes }, headers)).status,
      ).to.equal(403);
    expect(await stored()).to.eql({});
    expect(page.headers.get('set-cookie')).to.match(/HttpOnly; SameSite=Lax/);
    expect(page.headers.get('content-security-policy'))
      .to.contain("default-src 'none'")
      .and.not.contain('unsafe');
  });

  it('refuses a form of more than 25,000 inputs', async () => {
    const page = await open();
    const padded = (total) =>
      page.submit(
        Object.fromEntries(
          Array.from({ length: total - page.data().size }, (_, n) => [
            `x${n}`,
            '',
          ]),
        ),
      );
    expect((await padded(25_000)).status).to.equal(200);
    expect((await padded(25_001)).status).to.equal(413);
  });

  it('shows no stack when the layout fails', async () => {
    api = await serve({ shops }, { pages: { layout: '{{#if}}' } });
    expectProblem(await api.get('/_ui/shops/1'), 500);
    expect(api.faults[0].message).to.contain('Parse error');
  });

  it("uses the application's layout and controls", async () => {
    await shops.define({
      stars: {
        format: 'number',
        displayName: '<Stars>',
        ui: { control: 'stars' },
      },
    });
    const pages = {
      layout: ({ title, head, body, req }) =>
        `${head}<header>${req.method} ${title}</header>${body}`,
      controls: {
        stars:
          '<input class="stars" name="{{name}}" value="{{value}}" title="{{label}}">',
      },
      ownerLabel: ({ store, id }) => `${store} no. ${id}`,
    };
    api = await serve({ shops }, { pages });
    const page = await (await open()).submit({ 'value:stars': '4' });
    expect(page.$('header').text()).to.equal('GET shops no. 1');
    expect(page.$('.stars').attr()).to.include({
      value: '4',
      title: '<Stars>',
    });
  });
});
