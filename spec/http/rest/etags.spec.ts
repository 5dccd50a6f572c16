import { expect } from 'chai';
import { DataTypes } from 'sequelize';
import { createContents } from '../../../lib/index';
import { eachDatabase } from '../../support/databases';
import { expectProblem, serve } from '../support';

eachDatabase('the ETag of a destroyed owner', (database) => {
  it(`doesn't match a new owner with the same key`, async () => {
    const sequelize = await database.open();
    const Page = sequelize.define('Page', {
      slug: { type: DataTypes.STRING, primaryKey: true },
    });
    const pages = createContents(sequelize).attach(Page, {
      history: true,
      fields: { title: 'string', pin: { format: 'string', hidden: true } },
    });
    await sequelize.sync();
    const create = (title) =>
      pages.create({ slug: 'home', content: { title } });
    const recreate = async (title) => {
      await Page.destroy({ where: { slug: 'home' } });
      await create(title);
    };
    let beforeWrite;
    const api = await serve(
      { pages },
      {
        // This is asked after the owner has been opened, and before it is written.
        async authorize({ action, path }) {
          if (action === 'write' && path === 'title') await beforeWrite?.();
          return true;
        },
      },
    );
    const getTag = async () =>
      (await api.get('/pages/home')).headers.get('etag');
    const send = (method, path, body, tag) =>
      api.send(method, path, body, { 'if-match': tag });
    const patch = (tag) =>
      send('PATCH', '/pages/home', { content: { title: 'Edited' } }, tag);

    await create('First');
    expect(await getTag()).to.equal('"1"');
    await recreate('Second');
    expectProblem(await patch('"1"'), 412);
    expectProblem(
      await send('POST', '/_restore/pages/home', { revision: 0 }, '"1"'),
      412,
    );

    const second = await getTag();
    beforeWrite = () => recreate('Third');
    expectProblem(await patch(second), 412);
    beforeWrite = undefined;
    expect(await pages.of('home').get('title')).to.equal('Third');

    const written = await patch(await getTag());
    expect(written.headers.get('etag')).to.equal(await getTag());
    const blind = await send(
      'PUT',
      '/pages/home/pin',
      { value: '1' },
      await getTag(),
    );
    expect([blind.status, blind.headers.get('etag')]).to.eql([
      204,
      await getTag(),
    ]);
  });

  it(`keeps its form from saving over a new owner with the same key`, async () => {
    const sequelize = await database.open();
    const Page = sequelize.define('Page', {
      slug: { type: DataTypes.STRING, primaryKey: true },
    });
    const pages = createContents(sequelize).attach(Page, {
      history: true,
      fields: { title: 'string' },
    });
    await sequelize.sync();
    const api = await serve({ pages });
    const first = await pages.create({
      slug: 'home',
      content: { title: 'First' },
    });
    const [form, history] = [
      await api.page('/pages/home'),
      await api.page('/pages/home?history'),
    ];
    await first.destroy();
    await pages.create({ slug: 'home', content: { title: 'Second' } });

    expect((await form.submit({ 'value:title': 'Edited' })).status).to.equal(
      409,
    );
    const refused = await history.submit({ restore: '0' });
    expect(refused.notice).to.include('changed after you opened its history');
    expect(await pages.of('home').get('title')).to.equal('Second');

    await (await api.page('/pages/home')).submit({ 'value:title': 'Edited' });
    await (await api.page('/pages/home?history')).submit({ restore: '1' });
    expect(await pages.of('home').snapshot()).to.deep.include({
      revision: 3,
      content: { title: 'Second' },
    });
  });
});
