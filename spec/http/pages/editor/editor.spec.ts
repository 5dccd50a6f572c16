import { expect } from 'chai';
import { eachDatabase } from '../../../support/databases';
import { openShops, serve } from '../../support';

eachDatabase('the field editor', (database) => {
  let shops, bag, api;
  const open = (path = '') => api.page(`/_fields/shops${path}`);

  beforeEach(async () => {
    ({ shops, bag } = await openShops(database));
    await shops.setMany([
      [1, { motto: '12', office: { room: 2 } }],
      [2, { motto: 'many' }],
    ]);
    api = await serve({ shops });
  });

  it('shows the tree with its counts, and a list that leads to the forms', async () => {
    const { $ } = await open();
    expect($('[id="field:motto"]').text().replace(/\s+/g, ' ')).to.contain(
      'motto · 2 saved values',
    );
    expect($('[id="field:office.room"] .sc-indent')).to.have.length(1);
    const list = await api.page('/shops?limit=1');
    const links = list.$('tbody a, nav[aria-label=Pages] a').toArray();
    expect(links.map(({ attribs }) => attribs.href)).to.eql([
      '/c/_ui/shops/1',
      '/c/_ui/shops?limit=1&offset=1',
    ]);
  });

  it('adds a field, and keeps what was typed until it is right', async () => {
    const typed = {
      name: 'Desk Count',
      format: 'array',
      items: 'number',
      default: '1\r\n2',
      rules: '{',
    };
    let page = await (await open('?add=office')).submit(typed);
    expect(page.notice).to.contain('Rules must be JSON');
    page = await page.submit({ rules: '{"maxItems": 3}' });
    expect(page.notice).to.contain('desk_count');
    expect((await page.submit({ name: 'room' })).notice).to.contain('already');
    expect((await page.submit({ name: 'desks' })).notice).to.equal(
      'The field was added.',
    );
    expect((await shops.fields()).office.children.desks).to.eql({
      format: 'array',
      items: 'number',
      default: [1, 2],
      rules: { maxItems: 3 },
    });
    expect((await shops.fields()).office.nullable).to.equal(true);
  });

  it('shows a dry run before a change of format, and applies only what it showed', async () => {
    let page = await (await open('/motto')).submit({ format: 'number' });
    expect(page.text).to.contain('1 would not fit').and.contain('Record 2');
    expect(page.$('[name=_approved]')).to.have.length(0);

    await shops.of(2).reset('motto');
    page = await page.submit();
    const _approved = page.$('[name=_approved]').attr('value');
    expect((await page.submit({ _approved, format: 'array' })).text).to.contain(
      'Check this change',
    );
    expect(await bag.get('motto')).to.equal('12');
    await page.submit({ _approved });
    expect(await bag.get('motto')).to.equal(12);
  });

  it('changes a label, and nothing else of any definition', async () => {
    const fields = {
      when: { format: 'datetime', default: '2020-01-01T00:00:00.123Z' },
      blank: { format: 'string', default: '', description: 'a\r\nb' },
      none: { format: 'number', nullable: true, default: null, locked: true },
      ui: { format: 'array', default: [], ui: 'textarea' },
    };
    await shops.define(fields);
    const before = await shops.fields();
    for (const name of [...Object.keys(fields), 'office', 'token']) {
      const page = await (
        await open(`/${name}`)
      ).submit({ displayName: 'Label' });
      expect(page.notice, name).to.equal('The field was changed.');
      expect((await shops.fields())[name]).to.eql({
        ...before[name],
        displayName: 'Label',
      });
    }
    await (await open('/office.code')).submit({ displayName: 'Label' });
    expect(await bag.get('office.code')).to.equal('default-code');
  });

  it('warns when it is stale, and does not undo the other change', async () => {
    const page = await open('/motto');
    await shops.change('motto', { format: 'string', hidden: true });
    const warned = await page.submit({ displayName: 'Mine' });
    expect(warned.status).to.equal(409);
    const theirs = { format: 'string', hidden: true };
    expect((await shops.fields()).motto).to.eql(theirs);
    await warned.submit();
    expect((await shops.fields()).motto).to.eql({
      ...theirs,
      displayName: 'Mine',
    });
  });

  it('carries a default through a change of format, even one that it cannot show', async () => {
    const cases = {
      pin: [{ hidden: true, default: '12' }, 12],
      none: [{ nullable: true, default: null }, null],
      shown: [{ default: '12' }, 12],
      blank: [{ default: '' }, undefined],
    };
    for (const [name, [field, expected]] of Object.entries(cases)) {
      await shops.define({ [name]: { format: 'string', ...field } });
      const page = await (await open(`/${name}`)).submit({ format: 'number' });
      await page.submit({ _approved: page.$('[name=_approved]').val() });
      const changed = (await shops.fields())[name];
      expect([changed.format, changed.default], name).to.eql([
        'number',
        expected,
      ]);
    }
    await (await open('/none')).submit({ nullable: undefined });
    expect((await shops.fields()).none).to.eql({ format: 'number' });
    await (await open('/none')).submit({ default: '3\r\n' });
    expect(await bag.get('none')).to.equal(3);
  });

  it('reorders, locks and renames', async () => {
    await (await open()).submit({ up: 'open' });
    await (await open()).submit({ down: 'office.building' });
    const fields = await shops.fields();
    expect(Object.keys(fields).slice(0, 2)).to.eql(['open', 'motto']);
    expect(Object.keys(fields.office.children)).to.eql([
      'room',
      'building',
      'code',
    ]);

    const page = await open('/motto');
    await page.submit({ _action: 'lock' });
    expect((await shops.fields()).motto.locked).to.equal(true);
    await page.submit({ _action: 'unlock' });
    const refused = await page.submit({ _action: 'rename', path: 'salary' });
    expect(refused.status).to.equal(422);
    expect(refused.$('#path').val()).to.equal('salary');
    await page.submit({ _action: 'rename', path: 'office.sign' });
    await bag.set('office.sign', `${await bag.get('office.sign')}!`);
    expect(await bag.get('office.sign')).to.equal('12!');
  });

  it('says how much a drop removes, and drops only with the token', async () => {
    const page = await open('/motto?drop');
    expect(page.$('form').text()).to.contain(
      'removes 1 field and 2 stored values',
    );
    expect(
      (await page.submit({ _action: 'drop', _csrf: 'x' })).status,
    ).to.equal(403);
    expect(
      (await (await open()).submit({ up: 'open', _csrf: 'x' })).status,
    ).to.equal(403);
    expect(
      (await (await open('?add=')).submit({ name: 'x', _csrf: 'x' })).status,
    ).to.equal(403);
    expect(await shops.fields()).to.have.property('motto');
    await page.submit({ _action: 'drop' });
    expect(await shops.fields()).not.to.have.property('motto');
  });
});
