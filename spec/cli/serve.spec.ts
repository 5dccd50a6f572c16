import { once } from 'node:events';
import { get } from 'node:http';
import { expect } from 'chai';
import { eachDatabase } from '../support/databases';
import { cli, start } from './support';

eachDatabase('serve', (database) => {
  let env;
  let link;
  let stop;
  let result;

  beforeEach(async () => {
    await database.open();
    env = { DATABASE_URL: database.url };
    await cli('import - --model Item --infer', {
      env,
      stdin: 'id,motto\n1,Fiat lux',
    });
    const server = start('serve', {
      env,
      stopped: new Promise((resolve) => (stop = resolve)),
    });
    result = server.result;
    const failed = result.then(({ err }) => [err]);
    link = new URL(
      (await Promise.race([once(server.stdout, 'data'), failed]))[0],
    );
  });
  afterEach(async () => {
    stop();
    expect((await result).code).to.equal(0);
  });

  const request = (path, options = {}) =>
    fetch(new URL(path, link), { redirect: 'manual', ...options });
  const signIn = async () =>
    (await request(link)).headers.get('set-cookie').split(';')[0];

  it('lets in the first visitor of its link, and nobody else', async () => {
    expect(link.hostname).to.equal('127.0.0.1');
    expect((await request('/Item/1')).status).to.equal(403);
    expect((await request('/?token=wrong')).status).to.equal(403);
    const cookie = await signIn();
    expect((await request(link)).status).to.equal(403);
    expect(
      (await request('/Item/1', { headers: { cookie: `${cookie}x` } })).status,
    ).to.equal(403);
    expect(
      (await (await request('/Item/1', { headers: { cookie } })).json())
        .content,
    ).to.deep.equal({ motto: 'Fiat lux' });
  });

  it('counts the owners of a list', async () => {
    const headers = { cookie: await signIn() };
    const response = await request('/Item?total=true', { headers });
    expect(await response.json()).to.include({ total: 1 });
  });

  it('leads a browser to the pages', async () => {
    const response = await request('/', {
      headers: { cookie: await signIn(), accept: 'text/html' },
      redirect: 'follow',
    });
    expect(response.status).to.equal(200);
    expect(await response.text())
      .to.include('<html')
      .and.include('Item');
  });

  it('refuses another host name, and another origin', async () => {
    const cookie = await signIn();
    const [response] = await once(
      get(new URL('/Item/1', link), {
        headers: { cookie, host: `other.test:${link.port}` },
      }),
      'response',
    );
    expect(response.resume().statusCode).to.equal(403);
    expect(
      (
        await request('/Item/1', {
          method: 'DELETE',
          headers: { cookie, origin: 'http://other.test' },
        })
      ).status,
    ).to.equal(403);
  });

  it('says when its port is taken', async () => {
    expect((await cli(`serve --port ${link.port}`, { env })).err).to.include(
      'is in use',
    );
  });
});
