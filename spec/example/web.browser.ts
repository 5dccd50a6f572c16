import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { expect } from 'chai';

// This is too slow for `npm test`, so it runs with the browser tests.
describe('npm run example:web', () => {
  let folder, child, closed;

  afterEach(async () => {
    child?.kill();
    await closed;
    await rm(folder, { recursive: true });
  });

  it('serves the school, the shop and the settings chain', async function () {
    // It starts sequelize-cli six times.
    this.timeout(240_000);
    folder = await mkdtemp(join(tmpdir(), 'contents-web-'));
    const urls = ['SCHOOL', 'SHOP', 'SETTINGS'].map((name) => [
      `${name}_DATABASE_URL`,
      `sqlite:${join(folder, name)}.sqlite`,
    ]);
    child = spawn(
      process.execPath,
      ['-r', 'ts-node/register', 'example/web.ts'],
      {
        cwd: join(__dirname, '../..'),
        env: { ...process.env, ...Object.fromEntries(urls), PORT: '0' },
        stdio: ['ignore', 'pipe', 'inherit'],
      },
    );
    closed = once(child, 'close');
    let home;
    for await (const line of createInterface(child.stdout))
      if ((home = /http:\S+_ui$/.exec(line)?.[0])) break;
    child.stdout.resume();
    expect(home).to.match(/^http:\/\/127\.0\.0\.1:/);

    for (const store of ['departments', 'products', 'users']) {
      const list = await (await fetch(`${home}/${store}`)).text();
      expect(list).to.contain(`/_ui/${store}/1"`);
      for (const page of [`${store}/1`, `_fields/${store}`])
        expect((await fetch(`${home}/${page}`)).status, page).to.equal(200);
    }
  });
});
