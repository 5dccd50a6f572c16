import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { buildSync } from 'esbuild';
import { packed, root, run, scratch, TIMEOUT } from './support';

const PROGRAM = `
const express = require('express');
const { Sequelize } = require('sequelize');
const { createContents } = require('sequelize-contents');
const { contentRouter } = require('sequelize-contents/express');

const sequelize = new Sequelize({ dialect: 'sqlite', logging: false });
const contents = createContents(sequelize);
const site = contents.settings('site', {
  fields: { motto: { format: 'string', default: 'Bundled', rules: { pattern: '^B' } } },
});
const router = contentRouter({ stores: { site }, authorize: () => true });
const server = express().use(router).listen(0, '127.0.0.1', async () => {
  await contents.migrate();
  const texts = [];
  for (const path of ['site', '_assets/pages.css', '_assets/pages.js']) {
    const response = await fetch('http://127.0.0.1:' + server.address().port + '/_ui/' + path);
    texts.push(await response.text());
  }
  console.log(JSON.stringify(texts));
  process.exit();
});
`;

describe('an application that is bundled into one file', function () {
  this.timeout(TIMEOUT);

  it('serves a form, the stylesheet and the script', () => {
    const folder = join(scratch, 'bundle');
    mkdirSync(folder);
    const { outputFiles } = buildSync({
      // From the package's own folder, its name leads to its build.
      stdin: { contents: PROGRAM, resolveDir: packed().folder },
      bundle: true,
      minify: true,
      keepNames: true,
      platform: 'node',
      external: ['sequelize'],
      write: false,
    });
    writeFileSync(join(folder, 'app.js'), outputFiles[0].contents);
    const env = { NODE_PATH: join(root, 'node_modules') };
    const [form, styles, script] = JSON.parse(
      run(folder, [process.execPath, 'app.js'], { env }),
    );
    expect(form).to.contain('value="Bundled"');
    expect(styles).to.contain('--sc-accent');
    expect(script).to.contain('addEventListener');
  });
});
