import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { Sequelize } from 'sequelize';
import { createContents, importFile } from '../../lib';

describe('an import that matches by a unique field', () => {
  it('writes to the owner of the value, or writes nothing', async () => {
    const sequelize = new Sequelize('sqlite::memory:', { logging: false });
    try {
      const contents = createContents(sequelize);
      await contents.migrate();
      const store = contents.attach('Product');
      await store.define({
        sku: { format: 'string', unique: true },
        colour: { format: 'string' },
      });
      await store.of(1).update({ sku: '3' });
      await store.of(3).update({ sku: 'MUG' });
      const run = (text: string, id?: string): Promise<unknown> =>
        importFile(contents, {
          file: Readable.from([Buffer.from(text)]),
          format: 'csv',
          model: 'Product',
          match: 'sku',
          id,
        });
      await run('sku,colour\n3,red\n');
      await assert.rejects(
        run('sku,colour\n3,blue\nmug,blue\n'),
        /3.*no Product has the sku/,
      );
      await assert.rejects(
        run('code,sku\nMUG,POT\n', 'code'),
        /can't change it/,
      );
      assert.equal(await store.of(1).get('colour'), 'red');
      assert.equal(await store.of(3).get('sku'), 'MUG');
    } finally {
      await sequelize.close();
    }
  });
});
