import { text as readAll } from 'node:stream/consumers';
import { expect } from 'chai';
import { exportContent } from '../../lib';
import { openChain } from '../values/inheritance/support';
import { eachDatabase } from '../support/databases';
import { importText } from './support';

eachDatabase('a store that has a parent', (database) => {
  it('exports its own values alone, and imports a value that repeats the inherited one', async () => {
    const { contents, app, org, user, users } = await openChain(database, {
      theme: { format: 'string', default: 'plain' },
      mail: { format: 'object', children: { host: 'string', port: 'number' } },
      tones: { format: 'object', values: 'string' },
    });
    await app.update({ theme: 'dark', tones: { a: 'bell' } });
    await org.update({ mail: { host: 'h' } });
    await user.update({ mail: { port: 25 }, tones: { b: 'horn' } });
    const exported = (format) =>
      readAll(exportContent(contents, { model: 'User', format }));
    const into = (name, text) =>
      importText(contents, name, text, { model: 'User', infer: false });

    for (const format of ['jsonl', 'json', 'csv']) {
      const text = await exported(format);
      expect(text).to.not.match(/dark|plain|bell|\bh\b/);
      const { values, content } = await into(`a.${format}`, text);
      expect(values).to.include({ added: 0, unchanged: 2, kept: 0 });
      expect(content[1]).to.eql({ mail: { port: 25 }, tones: { b: 'horn' } });
    }

    const { values } = await into('a.csv', 'id,theme\n2,dark');
    expect(values).to.include({ added: 1, unchanged: 0 });
    await app.set('theme', 'light');
    expect(await users.of(2).get('theme')).to.equal('dark');
  });
});
