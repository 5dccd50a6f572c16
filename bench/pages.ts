// The list page of the example's shop on PostgreSQL, over HTTP and with the example's access rules. Run it with
// `npx ts-node bench/pages.ts`; BENCH_KEEP=1 keeps the database for the next run. docs/guide/list-page.md has the method.
import { ok } from 'node:assert';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { cpus } from 'node:os';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import express from 'express';
import chunk from 'lodash/chunk';
import range from 'lodash/range';
import type { Sequelize } from 'sequelize';
import { up as seed } from '../example/shop/seeders/001-products';
import { defineShop } from '../example/shop/shop';
import { authorize, HOST, shopOptions } from '../example/web-options';
import { contentRouter } from '../lib/express';
import { analyze, withConnection } from './databases';
import { figure, median, timed } from './measure';

// ts-node's source maps would slow down each stack trace that Sequelize takes.
delete (Error as Partial<ErrorConstructor>).prepareStackTrace;

const OWNERS = Number(process.env.BENCH_OWNERS ?? 100_000);
const ROUNDS = Number(process.env.BENCH_ROUNDS ?? 9);
const ONLY = new RegExp(process.env.BENCH_ONLY ?? '');

const VIEWS = {
  'The first page': '',
  'A page in the middle': `offset=${Math.floor(OWNERS / 2)}`,
  'One brand': 'filter[brand][in]=3',
  'A size inside the variants': 'filter[variants.size][in]=XL',
  'A range of prices, by price':
    'filter[price][gte]=20&filter[price][lte]=40&sort[price]=desc',
  'All, by price': 'sort[price]=asc',
  'All, by name': 'sort[name]=asc',
  'All, by SKU': 'sort[sku]=desc',
  'The counts of a menu of variants': '_open=variants.size',
  'A search for one SKU': 'search=SKU-01234',
  'A search for a common word': 'search=lamp',
  'A search, two filters and a sort':
    'search=shirt&filter[brand][in]=2&filter[variants.colour][in]=red&sort[price]=asc',
};
const DOWNLOADS = {
  'A download of all': '_download=csv',
  'A download of all, by price': 'sort[price]=asc&_download=csv',
};

type Shop = ReturnType<typeof defineShop>;

/** Repeats the example's products, with values of their own where those must be unique or name another product. */
async function fill(shop: Shop): Promise<void> {
  const { sequelize, contents, Category, Brand, Product, products } = shop;
  for (const model of [Category, Brand, Product]) await model.sync();
  await contents.migrate();
  const present = await Product.count();
  if (present >= OWNERS) return;
  await seed(sequelize.getQueryInterface());
  const originals = await products.findNested({ defaults: false, limit: 3000 });
  const missing = range((await Product.count()) + 1, OWNERS + 1);
  for (const ids of chunk(missing, 2000)) {
    const copies = ids.map((id) => {
      const { content, ...columns } = originals[(id - 1) % originals.length];
      const name = columns.name.replace(/\d+/, id);
      return {
        columns: { ...columns, id, name },
        content: {
          ...content,
          sku: `SKU-${String(id).padStart(5, '0')}`,
          isbn: content.isbn && String(9_780_000_000_000 + id),
          accessories: content.accessories && [id - 1, id - 2],
        },
      };
    });
    await sequelize.transaction(async (transaction) => {
      await Product.bulkCreate(
        copies.map(({ columns }) => columns),
        { transaction },
      );
      await products.setMany(
        copies.map(({ columns, content }) => [columns.id, content]),
        { transaction },
      );
    });
  }
  await analyze(sequelize, 'postgres');
}

async function timePage(url: string): Promise<string> {
  const times = [];
  for (let round = -2; round < ROUNDS; round++) {
    const { ms, result } = await timed(async () => (await fetch(url)).text());
    ok(/<tbody>/.test(result as string), `no records at ${url}`);
    if (round >= 0) times.push(ms);
  }
  return figure(median(times));
}

function liveHeap(): number {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  return process.memoryUsage().heapUsed / 2 ** 20;
}

/** The server is in this process, so its heap is looked at after each tenth of the file. */
async function timeDownload(url: string): Promise<string> {
  const before = liveHeap();
  const growth: string[] = [];
  let lines = 0;
  const { ms } = await timed(async () => {
    for await (const bytes of (await fetch(url)).body!) {
      lines += Buffer.from(bytes).toString('latin1').split('\n').length - 1;
      if (lines > (growth.length * OWNERS) / 10)
        growth.push((liveHeap() - before).toFixed(0));
    }
  });
  ok(lines > OWNERS, `only ${lines} lines at ${url}`);
  return `${figure(ms / 1000)} s; the live heap grew by ${growth.join(', ')} MiB`;
}

async function measure(sequelize: Sequelize): Promise<void> {
  const shop = defineShop(sequelize);
  await fill(shop);
  const app = express();
  for (const counts of [true, false])
    app.use(
      `/${counts}`,
      contentRouter({
        stores: { products: shop.products },
        authorize,
        ...shopOptions,
        lists: { products: { ...shopOptions.lists.products, counts } },
      }),
    );
  const server = app.listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  const buildUrl = (counts: boolean, query: string): string =>
    `http://${HOST}:${port}/${counts}/_ui/products?${query}`;
  const chosen = (table: Record<string, string>): [string, string][] =>
    Object.entries(table).filter(([title]) => ONLY.test(title));
  try {
    console.log(
      `${OWNERS} products, ${cpus().length} × ${cpus()[0].model}, median of ${ROUNDS} in ms\n`,
    );
    console.log('| View | With counts | Without |\n| --- | ---: | ---: |');
    for (const [title, query] of chosen(VIEWS))
      console.log(
        `| ${title} | ${await timePage(buildUrl(true, query))} | ${await timePage(buildUrl(false, query))} |`,
      );
    for (const [title, query] of chosen(DOWNLOADS))
      console.log(`\n${title}: ${await timeDownload(buildUrl(true, query))}`);
  } finally {
    server.close().closeAllConnections();
  }
}

withConnection('postgres', measure, `pages_${OWNERS}`).catch(
  (error: unknown) => {
    console.error(error);
    process.exitCode = 1;
  },
);
