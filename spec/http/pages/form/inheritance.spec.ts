import { expect } from 'chai';
import { openChain } from '../../../values/inheritance/support';
import { eachDatabase } from '../../../support/databases';
import { serve } from '../../support';

const FIELDS = {
  theme: { format: 'string', default: 'light' },
  beta: 'boolean',
  since: 'datetime',
  tags: 'array',
  names: { format: 'object', values: 'string' },
  token: { format: 'string', encrypted: true },
};

eachDatabase('the form, with inherited values', (database) => {
  let app, org, user, api, refuses;
  const stored = () => user.all({ defaults: false, reveal: true });
  const open = () => api.page('/users/1');
  const originOf = (page, path) =>
    page.row(path).find('.sc-help').first().text().trim();

  beforeEach(async () => {
    const chain = await openChain(database, FIELDS);
    ({ app, org, user } = chain);
    await app.update({ beta: true, names: { en: 'Mug' }, token: 'hunter2' });
    await org.update({
      theme: 'a\r\nb',
      tags: ['x'],
      names: { de: 'Becher' },
      since: new Date(123),
    });
    refuses = () => false;
    api = await serve(
      { app, orgs: chain.orgs, users: chain.users },
      {
        authorize: (request) => !refuses(request),
        pages: { ownerLabel: ({ store }) => store === 'orgs' && 'Acme' },
      },
    );
  });

  it('says where each comes from, and names an ancestor only to those who may read it', async () => {
    let page = await open();
    expect(
      ['theme', 'beta', 'token'].map((path) => originOf(page, path)),
    ).to.eql(['From Acme', 'From App', 'From App']);
    expect(page.badges('theme')).to.eql(['Inherited']);
    expect(page.row('theme').find('a').attr('href')).to.equal('/c/_ui/orgs/1');
    expect(page.text).not.to.contain('hunter2');
    refuses = ({ store }) => store === 'orgs';
    page = await open();
    expect(originOf(page, 'theme')).to.equal('From Org');
    expect(page.text).not.to.match(/Acme|orgs\/1/);
  });

  it('pins none that was not edited, even if it changes while the form is open', async () => {
    const page = await open();
    await org.update({ theme: 'dark', tags: ['y'], names: { de: 'Tasse' } });
    expect((await page.submit()).notice).to.equal('There was nothing to save.');
    expect(
      (await page.submit({ 'value:names:0:value': 'Cup' })).status,
    ).to.equal(409);
    await (
      await open()
    ).submit({ 'value:beta': undefined, 'value:names:0:value': 'Cup' });
    expect(await stored()).to.eql({ beta: false, names: { en: 'Cup' } });
    await (await (await open()).submit({ _action: 'remove:names:0' })).submit();
    expect(await user.get('names')).to.eql({ en: 'Mug', de: 'Tasse' });
  });

  it('pins no key of a map that is edited as JSON', async () => {
    await user.store.change('names', { ...FIELDS.names, ui: 'json' });
    await user.set('names', { fr: 'Tasse', it: 'Tazza' });
    const page = await open();
    const { it: _, ...shown } = JSON.parse(page.input('names').val());
    await page.submit({
      'value:names': JSON.stringify({ ...shown, en: 'Cup' }),
    });
    expect(await stored()).to.eql({ names: { en: 'Cup', fr: 'Tasse' } });
  });

  it('overrides a value as it is, and inherits it again', async () => {
    let page = await open();
    for (const path of ['theme', 'tags', 'since'])
      page = await page.submit({ _action: `override:${path}` });
    expect(await stored()).to.eql({});
    page = await page.submit();
    expect(await stored()).to.eql({
      theme: 'a\r\nb',
      tags: ['x'],
      since: new Date(123),
    });
    expect(originOf(page, 'theme')).to.equal('Overrides Acme');
    const again = page.row('theme').find('[data-intend=reset]');
    expect(again.text()).to.equal('Inherit again');
    await (await page.submit({ _action: again.val() })).submit();
    expect((await user.inspect('theme')).source).to.equal('inherited');
  });
});
