import { readdirSync } from 'node:fs';
import { expect } from 'chai';
import { newFolder } from '../import-export/support';
import { eachDatabase } from '../support/databases';
import { cli } from './support';

describe('a flag that a command would ignore', () => {
  const home = process.cwd();
  beforeEach(() => process.chdir(newFolder()));
  afterEach(() => process.chdir(home));

  it('is wrong usage, and no file is made', async () => {
    // Two spaces in a row, or one at the end, stand for an empty value.
    for (const [args, words] of Object.entries({
      'fields -f json-schema --reveal': 'no --reveal',
      'fields -f typescript --reveal': 'no --reveal',
      'migrate --model  --fields a.json': '--model needs a value',
      'import a.csv -m A --tenant ': '--tenant needs a value',
      'export -m A --tenant ': '--tenant needs a value',
      'export -m A --model B': 'only one --model',
      'reset --all -m A --id 1 --id 2': 'only one --id',
      'history --settings a --settings b': 'only one --settings',
      'get -m A --id 1 --tenant 1 --tenant 2': 'only one --tenant',
      'migrate -m A --fields a.json --fields b.json': 'only one --fields',
      'import a.csv -m A --id sku --no-id': 'only one --id',
      'import a.csv -m A --rename a=b --rename a=c': 'a second value',
      'import-table t -m A --key k --where a=1 --where a=2': 'a second value',
      'migrate --tables types=a,types=b': 'a second value',
    })) {
      const { code, err } = await cli(args);
      expect(code, args).to.equal(2);
      expect(err, args).to.include(words);
    }
    expect(readdirSync('.')).to.eql([]);
  });
});

eachDatabase('the flags of import, export and serve', (database) => {
  it('are refused by their own names, or say what they could not do', async () => {
    await (await database.open()).authenticate();
    const run = (args) =>
      cli(args, {
        env: { DATABASE_URL: database.url },
        stdin: '{"id":1,"n":2}\n',
      });
    expect((await run('import - -m A -m A --infer')).code).to.equal(0);
    for (const [args, words] of Object.entries({
      'import - -m A --last-line 1': "--last-line can't be used with JSON",
      'export -m A --bom': "--bom can't be used with JSON",
      'import-table t -m A --json a --value b':
        "--value can't be used with --json",
      'serve -m A --settings A': 'either --model or --settings',
    })) {
      const { code, out, err } = await run(args);
      expect({ code, out }, args).to.eql({ code: 1, out: '' });
      expect(err).to.include(words);
    }
    expect((await run('export -m A --tenant 1')).err).to.include(
      "other tenants' owners are included",
    );
    expect((await run('export -m A')).err).to.not.include('warning');
  });
});
