// Reading and writing by key, on the shop's tables.
import KeyvRedis from '@keyv/redis';
import { Keyv } from 'keyv';
import range from 'lodash/range';
import { literal, Op, type FindOptions, type Sequelize } from 'sequelize';
import { createContents, includeContents, toNested } from '../lib';
import { defineEager, insertRaw } from './by-hand';
import { analyze, select, SQL, withSql } from './databases';
import { addRecords, buildEntries, type Tables } from './lists/tables';
import { interleave, timed, type Work } from './measure';
import type { Report, Target } from './report';

/** Our way and the baseline's, with the ratio to hold. */
interface Contest {
  rounds: number;
  ours: Work;
  baseline: Work;
  target?: Target;
}

/** Each round reads other owners. */
export function buildContests(tables: Tables): Record<string, Contest> {
  const { name, owners, store, Json } = tables;
  const eager = defineEager(tables);
  const json = async (options: FindOptions) =>
    (await Json.findAll(options)).map((record) => record.toJSON());
  const pickId = (round: number, room = 0): number =>
    1 + ((round * 7717) % (owners - room));
  const page = (round: number) => ({
    where: {
      id: { [Op.between]: [pickId(round, 1000), pickId(round, 1000) + 999] },
    },
    order: ['id'],
  });
  const one = (round: number) => ({ where: { id: pickId(round) } });
  // An update with the value that a kept database has from the last run would be skipped.
  const stock = Date.now();

  return {
    '1,000 owners, `findNested()`': {
      rounds: 25,
      ours: (round) => store.findNested(page(round)),
      baseline: (round) => json(page(round)),
      target: { atMost: name === 'mariadb' || name === 'mysql' ? 1.3 : 1 },
    },
    '1,000 owners, `includeContents()` and `toNested()`, against an eager load':
      {
        rounds: 3,
        async ours(round) {
          const options = { ...page(round), include: includeContents() };
          return (await store.model!.findAll(options)).map(toNested);
        },
        baseline: (round) => eager(page(round)),
        target: { atMost: 1 / 6 },
      },
    'One owner, `findNested()`': {
      rounds: 501,
      ours: (round) => store.findNested(one(round)),
      baseline: (round) => json(one(round)),
      target: { atMost: 1.3 },
    },
    'One owner, `bag.all()`': {
      rounds: 501,
      ours: (round) => store.of(pickId(round)).all(),
      baseline: async (round) => (await json(one(round)))[0].content,
      target: { atMost: 1.3 },
    },
    'Write one value': {
      rounds: 201,
      ours: async (round) =>
        void (await store.of(pickId(round)).set('stock', stock + round)),
      async baseline(round) {
        const record = (await Json.findByPk(pickId(round)))!;
        const content = record.get('content') as object;
        await record.update({ content: { ...content, stock: stock + round } });
      },
      target: { atMost: 1.5 },
    },
  };
}

async function indexedRange(tables: Tables, report: Report): Promise<void> {
  const { sequelize, name, owners, store, Json } = tables;
  const { price, index } = SQL[name];
  // Prices are spread evenly over ten doublings.
  const prices = (round: number): number[] =>
    [0, 1000 / owners].map((width) => 2 ** (5 + (round % 3) + width));
  const [ours, baseline] = await withSql(sequelize, index, () =>
    interleave(51, [
      (round) =>
        store.findNested({
          filter: { price: { [Op.between]: prices(round) } },
        }),
      async (round) => {
        const [low, high] = prices(round);
        const where = literal(`${price} BETWEEN ${low} AND ${high}`);
        const found = await Json.findAll({ where, order: ['id'] });
        return found.map((record) => record.toJSON());
      },
    ]),
  );
  report.compare(
    'A range with about 100 matches, against JSON with an expression index',
    ours,
    baseline,
  );
}

async function cachedSettings(
  sequelize: Sequelize,
  report: Report,
): Promise<void> {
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
  const [warm, fresh] = await interleave(501, [
    () => mail.all(),
    () => mail.all({ fresh: true }),
  ]);
  report.compare('Settings cached in Redis, against no cache', warm, fresh);
  await cache.clear();
  await cache.disconnect();
}

export async function measureKeys(
  tables: Tables,
  report: Report,
): Promise<void> {
  const { sequelize, name, workload, Json } = tables;
  for (const [title, contest] of Object.entries(buildContests(tables))) {
    const [ours, baseline] = await interleave(contest.rounds, [
      contest.ours,
      contest.baseline,
    ]);
    report.compare(title, ours, baseline, contest.target);
  }
  await indexedRange(tables, report);

  const mebibytes = async (names: string): Promise<number> => {
    const [{ bytes }] = await select<{ bytes: string }>(
      sequelize,
      SQL[name].bytes(names),
    );
    return Number(bytes) / 2 ** 20;
  };
  report.compare(
    'MiB on disk, with indexes',
    await mebibytes(`'${workload.name}', 'contents', 'content_revisions'`),
    await mebibytes(`'${Json.tableName}'`),
  );
}

const BATCH = 2500;

/** What needs empty tables: `setMany` against raw INSERTs, and the settings. */
export async function measureLoading(
  tables: Tables,
  report: Report,
): Promise<void> {
  const { sequelize, name, store } = tables;
  await sequelize.sync();
  await store.fields();
  const times = { ours: 0, raw: 0 };
  // In this order, neither always meets the larger table.
  const sides = ['ours', 'raw', 'raw', 'ours'] as const;
  for (const [batch, side] of sides.entries()) {
    const ids = range(batch * BATCH + 1, (batch + 1) * BATCH + 1);
    await addRecords(tables, ids);
    const entries = buildEntries(tables, ids);
    const { ms } = await timed(() =>
      side === 'ours' ? store.setMany(entries) : insertRaw(tables, entries),
    );
    times[side] += ms;
  }
  report.compare(
    '`setMany()` of 5,000 owners, against raw `INSERT`s',
    times.ours,
    times.raw,
  );
  await analyze(sequelize, name);
  await cachedSettings(sequelize, report);
}
