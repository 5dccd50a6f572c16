import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { openShops, serve } from '../../support';

eachDatabase('the form', (database) => {
  let contents, shops, site, bag, api;
  const stored = () => bag.all({ defaults: false, reveal: true });
  const open = () => api.page('/shops/1');

  beforeEach(async () => {
    ({ contents, shops, site, bag } = await openShops(database));
    api = await serve({ shops, site });
  });

  it('saves only what was changed, and false for an unticked box', async () => {
    const page = await (
      await open()
    ).submit({
      'value:office.building': 'Mill',
      'value:open': undefined,
      'value:founded': '2020-01-02T03:04',
    });
    expect(page.notice).to.equal('Saved.');
    expect(await stored()).to.eql({
      open: false,
      founded: new Date('2020-01-02T03:04Z'),
      office: { building: 'Mill' },
    });
    await (await api.page('/site')).submit({ 'value:title': 'Mall' });
    expect(await site.get('title')).to.equal('Mall');
  });

  it('stores an emptied text, and unsets an emptied number', async () => {
    await bag.update({ motto: 'Hi', salary: 3 });
    await (await open()).submit({ 'value:motto': '', 'value:salary': '' });
    expect(await stored()).to.eql({ motto: '' });
  });

  it('clears an emptied text whose rules refuse the empty one', async () => {
    const rules = { pattern: '^[0-9]{4}$' };
    await shops.define({
      pin: { format: 'string', nullable: true, rules },
      zip: { format: 'string', rules },
      host: { format: 'string', rules: { format: 'hostname' } },
      title: { format: 'string', rules: { minLength: 1 } },
    });
    await bag.update({ pin: '1234', zip: '1234', host: 'a.b', title: 'Mr' });
    const emptied = { 'value:pin': '', 'value:zip': '', 'value:host': '' };
    await (await open()).submit(emptied);
    const refused = await (await open()).submit({ 'value:title': '' });
    expect(refused.status).to.equal(422);
    expect(await stored()).to.eql({ pin: null, title: 'Mr' });
  });

  it('follows the order of fields whose names are digits', async () => {
    await site.store.define({ 2024: 'number', 2025: 'number' });
    await site.store.reorder(['title', '2025', '2024']);
    const { $ } = await api.page('/site');
    expect(
      $('[name^="value:"]')
        .toArray()
        .map(({ attribs }) => attribs.name),
    ).to.eql(['value:title', 'value:2025', 'value:2024']);
  });

  it('stores no default that changed while the form was open', async () => {
    const page = await open();
    await shops.define({
      open: { format: 'boolean', default: false },
      added: { format: 'boolean', default: true },
    });
    expect((await page.submit()).notice).to.equal('There was nothing to save.');
    expect(await bag.revision()).to.equal(0);
  });

  it('marks defaults, and resets one or all on Save', async () => {
    await bag.update({ motto: 'Hi', token: 'hunter2', office: { room: 2 } });
    let page = await open();
    expect(
      ['open', 'salary', 'motto', 'token'].map((path) => page.badges(path)),
    ).to.eql([['Default'], ['Not set'], [], ['Set']]);
    page = await page.submit({
      _action: 'reset:office.room',
      'value:salary': '9',
    });
    expect(
      page.row('office.room').find('.sc-intent:not([hidden])').text(),
    ).to.contain('goes back to its default: 1');
    page = await page.submit({ _action: 'reset:motto' });
    page = await page.submit({ _action: 'undo:motto' });
    expect(await bag.revision()).to.equal(1);
    page = await page.submit();
    expect(await stored()).to.eql({ motto: 'Hi', token: 'hunter2', salary: 9 });
    expect(page.badges('office.room')).to.eql(['Default']);

    await shops.lock('motto');
    page = await (await open()).submit({ _action: 'reset-all' });
    expect(await bag.has('token')).to.equal(true);
    await page.submit();
    expect(await stored()).to.eql({ motto: 'Hi' });
  });

  it('keeps what was typed when a save fails, but for secrets', async () => {
    const typed = {
      'value:motto': 'Kept',
      'value:salary': 'many',
      'value:tags:0': '',
      'value:tags:1': 'x',
      'value:token': 'hunter2',
    };
    let page = await (await open()).submit(typed);
    expect(page.status).to.equal(422);
    expect(page.input('salary').attr()).to.include({
      value: 'many',
      type: 'text',
      'aria-invalid': 'true',
    });
    expect(page.row('salary').text()).to.contain(
      'Salary must be a finite number',
    );
    expect(page.row('tags').text()).to.contain('Tags, item 1 must');
    expect(page.input('tags:0').attr()).to.include({
      value: 'x',
      'aria-invalid': 'true',
    });
    expect(page.row('token').text()).to.contain('Type it again');
    expect(page.text).not.to.contain('hunter2');
    expect(await stored()).to.eql({});

    page = await page.submit({ 'value:salary': '4', 'value:tags:0': 'xy' });
    expect(await stored()).to.eql({ motto: 'Kept', salary: 4, tags: ['xy'] });
  });

  it('keeps what was typed when a listener vetoes the write', async () => {
    contents.on('beforeWrite', () => {
      throw Object.assign(new Error('Not today.'), {
        status: 409,
        expose: true,
      });
    });
    const page = await (await open()).submit({ 'value:motto': 'Kept' });
    expect(page.notice).to.equal('Nothing was saved. Not today.');
    expect(page.input('motto').val()).to.equal('Kept');
  });

  it('warns when it is stale, and overwrites nothing', async () => {
    const page = await open();
    await bag.update({ motto: 'Theirs', salary: 1 });
    for (const _action of ['reset-all', 'reset:motto', 'add:tags'])
      expect((await page.submit({ _action })).status).to.equal(409);
    const warned = await page.submit({ 'value:motto': 'Mine' });
    expect(warned.status).to.equal(409);
    expect(warned.row('motto').text()).to.contain('The saved value is: Theirs');
    expect(await stored()).to.eql({ motto: 'Theirs', salary: 1 });
    await warned.submit();
    expect(await stored()).to.eql({ motto: 'Mine', salary: 1 });
  });

  it('warns of a write that lands between its check and its own write', async () => {
    let race;
    const racing = Object.assign(Object.create(null), {
      store: shops,
      fields: (options) => bag.fields(options),
      snapshot: (options) => bag.snapshot(options),
      update: (...args) =>
        (race ??= bag.set('motto', 'Theirs')).then(() => bag.update(...args)),
    });
    const page = await (
      await (await serve({ racing })).page('/racing')
    ).submit({ 'value:motto': 'Mine' });
    expect(page.status).to.equal(409);
    expect(page.input('motto').val()).to.equal('Mine');
    expect(await stored()).to.eql({ motto: 'Theirs' });
  });

  it('warns when a field has changed or gone, and tells what was typed there', async () => {
    await shops.define({ keys: { format: 'array', hidden: true } });
    const page = await open();
    await shops.change('motto', 'array');
    await shops.rename('salary', 'pay');
    await shops.drop('keys');
    await shops.drop('open');
    for (const _action of ['save', 'reset:salary']) {
      const warned = await page.submit({
        _action,
        'value:motto': 'Mine',
        'value:salary': '41',
        'value:keys': 'hunter2',
        'value:office.building': 'Mill',
      });
      expect(warned.status).to.equal(409);
      expect(warned.notice).to.match(
        /motto .*“Mine”.* salary .*“41”.* keys .*a secret$/,
      );
      expect(warned.notice).not.to.contain('field open');
      expect(warned.input('office.building').val()).to.equal('Mill');
    }
    expect(await stored()).to.eql({});
  });

  it('shows a saved day in the date control that a datetime asks for', async () => {
    await shops.define({ founded: { format: 'datetime', ui: 'date' } });
    const page = await (await open()).submit({ 'value:founded': '2020-01-02' });
    expect(page.input('founded').attr()).to.include({
      type: 'date',
      value: '2020-01-02',
    });
  });

  it('adds, moves and removes items with no script, and saves only on Save', async () => {
    await bag.set('tags', ['aa', 'b\r\nb', 'cc']);
    let page = await (
      await open()
    ).submit({ _action: 'add:tags', 'value:motto': 'Kept' });
    page = await page.submit({ _action: 'up:tags:3', 'value:tags:3': 'dd' });
    page = await page.submit({ _action: 'remove:tags:0' });
    page = await page.submit({ _action: 'down:tags:0' });
    expect(await bag.has('motto')).to.equal(false);
    await page.submit();
    expect(await stored()).to.eql({
      motto: 'Kept',
      tags: ['dd', 'b\r\nb', 'cc'],
    });
  });

  it('writes a secret, and keeps it while its input is blank', async () => {
    await shops.define({ keys: { format: 'array', hidden: true } });
    const page = await (
      await open()
    ).submit({ 'value:token': 'hunter2', 'value:keys': 'a\r\nb\r\n' });
    await page.submit({ 'value:motto': 'Hi' });
    expect(await stored()).to.eql({
      motto: 'Hi',
      token: 'hunter2',
      keys: ['a', 'b'],
    });
  });
});
