// Reading and writing by key, a narrow filter, a plain sort, and how they grow.
import KeyvRedis from '@keyv/redis';
import { Keyv } from 'keyv';
import chunk from 'lodash/chunk';
import range from 'lodash/range';
import type { Sequelize } from 'sequelize';
import { createContents } from '../lib';
import { contentOf, defineCatalogue, type Catalogue } from './catalogue';
import { contestsOf, type Contest } from './contests';
import {
  analyze as analyzeAll,
  select,
  SQL,
  type DatabaseName,
} from './databases';
import { interleave, median, timed } from './measure';
import { report } from './report';

const SMALL = 10_000;
const LARGE = Math.max(2 * SMALL, Number(process.env.BENCH_OWNERS ?? 100_000));

const entriesOf = (ids: number[]) =>
  ids.map((id): [number, ReturnType<typeof contentOf>] => [id, contentOf(id)]);

async function addOwners(
  { Product, JsonProduct }: Catalogue,
  ids: number[],
): Promise<void> {
  for (const some of chunk(ids, 2000)) {
    await Product.bulkCreate(some.map((id) => ({ id, name: `Product ${id}` })));
    await JsonProduct.bulkCreate(
      some.map((id) => ({ id, name: `Product ${id}`, content: contentOf(id) })),
    );
  }
}

/** Fills the owners in batches of 10,000, by setMany and by raw INSERTs in turn. The contests then check that both wrote the same. */
async function fill(
  catalogue: Catalogue,
  from: number,
  to: number,
  times: Record<'ours' | 'raw', number[]>,
): Promise<void> {
  for (const ids of chunk(range(from + 1, to + 1), SMALL)) {
    await addOwners(catalogue, ids);
    const entries = entriesOf(ids);
    // In the order A B B A, so that neither always meets the larger table.
    const side = [0, 3].includes(Math.floor(ids[0] / SMALL) % 4)
      ? 'ours'
      : 'raw';
    times[side].push(
      (
        await timed(() =>
          side === 'ours'
            ? catalogue.store.setMany(entries)
            : catalogue.insertRaw(entries),
        )
      ).ms,
    );
  }
}

async function cachedSettings(sequelize: Sequelize): Promise<void> {
  const cache = new Keyv({
    store: new KeyvRedis(
      process.env.TEST_REDIS_URL ?? 'redis://127.0.0.1:6379',
    ),
    namespace: `bench-${process.pid}`,
  });
  const contents = createContents(sequelize, { cache });
  const mail = contents.settings('mail', {
    fields: { host: 'string', port: 'number', secure: 'boolean' },
  });
  await contents.migrate();
  await mail.update({ host: 'localhost', port: 25, secure: true });
  const [warm, fresh] = await interleave(1001, [
    () => mail.all(),
    () => mail.all({ fresh: true }),
  ]);
  report('settings read, cached in Redis / not cached', warm, fresh);
  await cache.clear();
  await cache.disconnect();
}

export async function measureBasics(
  sequelize: Sequelize,
  name: DatabaseName,
): Promise<void> {
  const catalogue = defineCatalogue(sequelize);
  const analyze = (): Promise<unknown> => analyzeAll(sequelize, name);
  const run = ({ rounds, ours, baseline }: Contest): Promise<number[]> =>
    interleave(rounds, [ours, baseline]);
  await catalogue.Product.sync();
  await catalogue.JsonProduct.sync();
  await catalogue.contents.migrate();

  const writes = { ours: [], raw: [] };
  await fill(catalogue, 0, SMALL, writes);
  await analyze();
  const small = contestsOf(catalogue, name, SMALL);
  const before = {
    page: (await run(small.page))[0],
    range: (await run(small.range))[0],
  };
  await fill(catalogue, SMALL, LARGE, writes);
  await analyze();
  const megabytes = async (tables: string): Promise<number> =>
    Number(
      (await select<{ bytes: string }>(sequelize, SQL[name].bytes(tables)))[0]
        .bytes,
    ) /
    2 ** 20;
  const disk = [
    await megabytes(`'products', 'contents', 'content_revisions'`),
    await megabytes(`'json_products'`),
  ];

  const after: Record<string, number> = {};
  for (const [key, contest] of Object.entries<Contest>(
    contestsOf(catalogue, name, LARGE),
  )) {
    if (key === 'indexed') {
      for (const sql of SQL[name].index) await sequelize.query(sql);
      await analyze();
    }
    const [ours, baseline] = await run(contest);
    after[key] = ours;
    report(contest.title, ours, baseline, contest.target);
  }
  report(
    'setMany of 10,000 owners / raw INSERTs',
    median(writes.ours),
    median(writes.raw),
    { faster: 0.7 },
  );
  report(
    `page of 1,000, at ${LARGE} owners / at ${SMALL}`,
    after.page,
    before.page,
    { atMost: 2 },
  );
  report(
    `100 matches, at ${LARGE} owners / at ${SMALL}`,
    after.range,
    before.range,
    { atMost: 2 },
  );
  report(
    'setMany of 10,000, last batch / first',
    writes.ours[writes.ours.length - 1],
    writes.ours[0],
  );
  report('disk / JSON', disk[0], disk[1], undefined, 'MiB');
  await cachedSettings(sequelize);
}
