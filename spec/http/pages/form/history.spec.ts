import { expect } from 'chai';
import { createContents } from '../../../../lib';
import { eachDatabase } from '../../../support/databases';
import { FIELDS, serve } from '../../support';

eachDatabase("a form's history", (database) => {
  let shops, site, bag, api, refuses;
  const stored = () => bag.all({ defaults: false, reveal: true });
  const open = (query = '') => api.page(`/shops/1?history${query}`);
  const textsOf = ({ $ }, selector) =>
    $(selector)
      .toArray()
      .map((each) => $(each).text().replace(/\s+/g, ' ').trim());

  beforeEach(async () => {
    const contents = createContents(await database.open(), {
      keys: [{ id: 'k1', key: Buffer.alloc(32, 7) }],
    });
    shops = contents.attach('Shop', { fields: FIELDS, history: true });
    site = contents.settings('site', { fields: { title: 'string' } });
    await contents.migrate();
    bag = shops.of(1);
    refuses = () => false;
    api = await serve(
      { shops, site },
      { authorize: (request) => !refuses(request), actor: () => 'Form' },
    );
    await bag.update(
      { motto: 'One', salary: 4242 },
      { actor: { name: '<Ada>', hash: 'private' } },
    );
    await bag.update({ salary: 5353 }, { actor: 'Payroll' });
    await bag.update(
      { motto: '<Two>', open: false, token: 'hunter2' },
      { actor: { model: 'User', id: 7 } },
    );
  });

  it('shows who changed what, and restores a version', async () => {
    const page = await open();
    expect(
      textsOf(page, '.sc-version-title p').map((text) => text.split('by ')[1]),
    ).to.eql(['User 7', 'Payroll', '<Ada>']);
    expect(textsOf(page, '.sc-version:first-of-type tbody tr')).to.eql([
      'Motto One <Two>',
      'Open Not set No',
      'Token Changed. Secrets are not recorded.',
    ]);
    expect(page.text).not.to.match(/hunter2|private|<Two>|<Ada>/);
    const form = await page.submit({ restore: '1' });
    expect(form.notice).to.equal('That version was restored.');
    expect(await stored()).to.eql({
      motto: 'One',
      salary: 4242,
      token: 'hunter2',
    });
    expect((await bag.history())[0].actor).to.equal('Form');
    expect(form.$('.sc-title a').first().attr('href')).to.equal(
      '/c/_ui/shops/1?history',
    );
  });

  it('shows and restores only what the caller may read and edit', async () => {
    refuses = ({ action, path }) =>
      (action === 'read' && path === 'salary') ||
      (action === 'write' && path === 'open');
    const page = await open();
    expect(page.text).not.to.match(/4242|5353|Salary|Payroll/);
    await page.submit({ restore: '0' });
    expect(await stored()).to.eql({
      salary: 5353,
      open: false,
      token: 'hunter2',
    });

    const early = await open();
    refuses = ({ action }) => action === 'write';
    expect((await open()).$('button')).to.have.length(0);
    expect((await early.submit({ restore: '1' })).status).to.equal(403);
    refuses = ({ id }) => id === '1';
    expect((await open()).status).to.equal(403);
    expect(await bag.revision()).to.equal(4);
  });

  it('restores nothing from a stale or forged page, or against the rules', async () => {
    const page = await open();
    for (const [sent, status] of [
      [{ restore: '1', _revision: '2' }, 409],
      [{ restore: '1', _csrf: undefined }, 403],
      [{ restore: '9' }, 404],
      [{ restore: 'x' }, 400],
    ])
      expect((await page.submit(sent)).status).to.equal(status);
    await shops.define({
      salary: { format: 'number', rules: { minimum: 5000 } },
    });
    expect((await page.submit({ restore: '1' })).notice).to.equal(
      'Nothing was restored. Salary must be 5000 or more.',
    );
    expect(await bag.revision()).to.equal(3);
    expect((await api.page('/site?history')).text).not.to.contain('History');
  });

  it('has pages of twenty versions', async () => {
    for (let salary = 4; salary <= 22; salary++)
      await bag.set('salary', salary);
    const page = await open();
    expect(page.$('.sc-version')).to.have.length(20);
    const older = await api.page(
      page.$('.sc-buttons a').attr('href').replace('/c/_ui', ''),
    );
    expect(textsOf(older, 'h2')).to.eql(['Version 2', 'Version 1']);
  });
});
