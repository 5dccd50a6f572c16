// Peak memory and time of the command line's import and export, at two sizes.
// Usage: npm run build && npx ts-node bench/import.ts [path of the built main.js]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';

const SIZES = [20_000, 200_000];
const main = resolve(process.argv[2] ?? 'dist/lib/cli/main.js');
const folder = mkdtempSync(join(tmpdir(), 'contents-bench-'));

const record = (id: number): Record<string, unknown> => ({
  id,
  name: `Product number ${id}`,
  price: (id % 9973) / 100,
  in_stock: id % 3 === 0,
  released: new Date(id * 3_600_000).toISOString().slice(0, 10),
  colour: ['red', 'green', 'blue'][id % 3],
});

const FORMATS: Record<string, (records: Record<string, unknown>[]) => string> =
  {
    csv: (records) =>
      [Object.keys(records[0]), ...records.map(Object.values)].join('\n'),
    jsonl: (records) => records.map((each) => JSON.stringify(each)).join('\n'),
    json: (records) => JSON.stringify(records),
  };

// On Linux, a child's maxRSS starts from its parent's. VmHWM is its own.
const probe = join(folder, 'probe.js');
writeFileSync(
  probe,
  `const fs = require('node:fs');
  process.on('exit', () => {
    const own = fs.existsSync('/proc/self/status') && /VmHWM:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'));
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    fs.writeSync(3, JSON.stringify([own ? Number(own[1]) : maxRSS, userCPUTime + systemCPUTime]));
  });`,
);

function measure(...args: string[]): Record<string, number> {
  const start = performance.now();
  const { status, output } = spawnSync(
    process.execPath,
    ['-r', probe, main, ...args],
    { stdio: ['ignore', 'ignore', 'pipe', 'pipe'], encoding: 'utf8' },
  );
  if (status !== 0) throw new Error(`${args.join(' ')} failed: ${output[2]}`);
  const [kilobytes, microseconds] = JSON.parse(String(output[3]));
  return {
    'peak MiB': Math.round(kilobytes / 1024),
    seconds: Math.round((performance.now() - start) / 100) / 10,
    'CPU seconds': Math.round(microseconds / 100_000) / 10,
  };
}

/** A module for `--config`: an application whose table of products has a row, and an indexed SKU, for each record. */
function application(storage: string, records: number): string {
  const file = join(folder, 'contents.js');
  writeFileSync(
    file,
    `const { DataTypes, Sequelize } = require(${JSON.stringify(require.resolve('sequelize'))});
    const { createContents } = require(${JSON.stringify(dirname(dirname(main)))});
    module.exports = async () => {
      const sequelize = new Sequelize({ dialect: 'sqlite', storage: ${JSON.stringify(storage)}, logging: false });
      const Product = sequelize.define('Product', { sku: { type: DataTypes.STRING, unique: true } }, { timestamps: false });
      const contents = createContents(sequelize);
      contents.attach(Product);
      await sequelize.sync();
      await sequelize.query(\`WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${records})
        INSERT OR IGNORE INTO Products (sku) SELECT 'SKU-' || i FROM n\`);
      return contents;
    };`,
  );
  return file;
}

function measureAll(size: number): Record<string, Record<string, number>> {
  const results: Record<string, Record<string, number>> = {};
  const records = Array.from({ length: size }, (_, index) => record(index + 1));
  const storage = (name: string): string => join(folder, `${name}-${size}.db`);
  const model = ['--model', 'Product'];
  const url = (name: string): string[] => ['--url', `sqlite:${storage(name)}`];
  const importing = (format: string, rows: typeof records): string[] => {
    const file = join(folder, `data.${format}`);
    writeFileSync(file, FORMATS[format](rows));
    return ['import', file, '--infer', ...model];
  };
  const run = (name: string, ...args: string[][]): void =>
    void (results[name] = measure(...args.flat()));

  for (const format of Object.keys(FORMATS)) {
    run(`import, ${format}`, importing(format, records), url(format));
    run(`export, ${format}`, ['export', '-f', format], model, url(format));
  }

  const changed = records.map((each): typeof each => ({
    ...each,
    colour: 'black',
  }));
  run('import again, csv', importing('csv', changed), url('csv'));

  const withSkus = records.map(({ id, ...rest }) => ({
    sku: `SKU-${id}`,
    ...rest,
  }));
  const config = ['--config', application(storage('match'), size)];
  run('--match, attribute', importing('csv', withSkus), config, [
    '--match',
    'sku',
  ]);

  const fields = join(folder, 'fields.json');
  writeFileSync(fields, '{ "name": { "format": "string", "unique": true } }');
  measure('migrate', '--fields', fields, ...model, ...url('json'));
  const byName = changed.map(({ name, colour }) => ({ name, colour }));
  run('--match, unique field', importing('csv', byName), url('json'), [
    '--match',
    'name',
  ]);

  const variants = records.flatMap(({ id, name, price, colour }) => [
    { id, name, size: 'S', price, colour },
    { id, name: '', size: 'M', price, colour },
  ]);
  run('--group', importing('csv', variants), url('group'), [
    '--group',
    'variants',
  ]);
  return results;
}

try {
  console.log(
    `SQLite, Node ${process.version}, ${cpus().length} x ${cpus()[0]?.model}`,
  );
  for (const size of SIZES) {
    console.log(`${size} records`);
    console.table(measureAll(size));
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}
