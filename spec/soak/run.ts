// The soak. Worker processes make mixed writes while some are killed and replaced, and then the database must hold
// exactly what they acknowledged. A write is one owner's part of an acknowledged call. SIGINT or SIGTERM ends
// the writing early, and the checks still run.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { parseArgs } from 'node:util';
import countBy from 'lodash/countBy';
import mapValues from 'lodash/mapValues';
import range from 'lodash/range';
import sumBy from 'lodash/sumBy';
import { TestDatabase } from '../support/databases';
import { BRANDS, HOT_OWNERS, isExpected, listOwners, planner } from './calls';
import { openShop } from './shop';
import { findDuplicates, isAcknowledged, verify } from './verify';

const DEFAULTS = {
  database: 'postgres',
  writes: 1_000_000,
  /** How many of the writes are single calls. The rest go through `setMany`. */
  singles: 30_000,
  batch: 250,
  owners: 10_000,
  workers: 8,
  kills: 100,
  seed: 1,
};

function readOptions() {
  const { values } = parseArgs({
    options: mapValues(DEFAULTS, () => ({ type: 'string' })),
  });
  const options = mapValues(DEFAULTS, (value, name) => {
    const given = values[name] ?? String(value);
    if (typeof value === 'string') return given;
    if (/^\d+$/.test(given)) return Number(given);
    throw new Error(`--${name} takes a whole number`);
  });
  const { writes, singles, batch, owners, workers } = options;
  if (!writes || !batch || !workers)
    throw new Error('--writes, --batch and --workers must be at least 1');
  if (singles > writes) throw new Error('--singles must be at most --writes');
  if (owners < batch + 100)
    throw new Error('--owners must be at least 100 more than --batch');
  return options;
}

/** Starts a worker. Its `call` resolves to the outcome, or to nothing if the process ends first. */
async function startWorker(url) {
  // A signal to this process's group must not reach the workers, which end when this process does.
  const child = fork(require.resolve('./worker'), [url], { detached: true });
  let answer;
  const nextMessage = () => new Promise((resolve) => (answer = resolve));
  child.on('message', (message) => answer(message));
  const closed = once(child, 'close').then(() => answer());
  if (!(await nextMessage())) throw new Error('a worker failed to start');
  return {
    call(call) {
      child.send(call);
      return nextMessage();
    },
    kill() {
      child.kill('SIGKILL');
      return closed;
    },
  };
}

/** Keeps the workers writing, and gives every call with its outcome. */
async function write(shop, url, options, fail) {
  const { writes, singles, kills } = options;
  const calls = [];
  const revisions = new Map();
  const plan = planner(options, revisions);
  /** The writes that are acknowledged or under way. */
  const counts = { single: 0, batch: 0 };
  const lastDuration = { single: 0, batch: 0 };
  const total = () => counts.single + counts.batch;
  let killed = 0;
  let isStopped = false;
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => (isStopped = true));

  async function keepWriting() {
    let worker = await startWorker(url);
    while (!isStopped && total() < writes) {
      const kind =
        counts.single * writes < singles * (total() + 1) ? 'single' : 'batch';
      const call = plan(calls.length, kind === 'batch');
      calls.push(call);
      const size = listOwners(call).length;
      counts[kind] += size;

      // Kills are spread over the run. Each comes at a random moment of a call, every other one of a batch.
      const isDoomed =
        killed < Math.floor(((kills + 1) * total()) / writes) &&
        killed < kills &&
        (killed % 2 === 0 ? kind === 'batch' : kind === 'single');
      const started = performance.now();
      const outcome = worker.call(call);
      if (isDoomed) {
        killed++;
        await new Promise((resolve) =>
          setTimeout(resolve, Math.random() * lastDuration[kind]),
        );
        await worker.kill();
      }
      call.outcome = await outcome;

      if (!isAcknowledged(call)) counts[kind] -= size;
      else if (call.id && call.method !== 'increment')
        revisions.set(call.id, call.outcome.result);
      if (call.outcome?.error && !isExpected(call.outcome))
        fail('error', `a ${call.method} failed: ${call.outcome.message}`);
      if (!call.outcome && !isDoomed) fail('error', 'a worker crashed');
      if (call.outcome && !isDoomed)
        lastDuration[kind] = performance.now() - started;
      else worker = await startWorker(url);
      // A later write would soon remove a duplicate among the owners that compete.
      if (
        !call.outcome?.error &&
        listOwners(call).some((id) => id <= HOT_OWNERS)
      )
        await findDuplicates(shop, fail, range(1, HOT_OWNERS + 1));
    }
    await worker.kill();
  }

  const progress = setInterval(
    () => console.log(`${total()} writes, ${killed} kills`),
    30_000,
  ).unref();
  await Promise.all(range(options.workers).map(keepWriting));
  clearInterval(progress);
  return { calls, killed };
}

function summarize(calls, killed) {
  const acknowledged = calls.filter(isAcknowledged);
  const batches = acknowledged.filter(({ method }) => method === 'setMany');
  const singles = acknowledged.filter(({ id }) => id);
  const unanswered = calls.filter(({ outcome }) => !outcome);
  return {
    writes: {
      single: singles.length,
      singleThatChangedNothing: singles.filter((call) => !call.entries).length,
      inBatches: sumBy(batches, (call) => listOwners(call).length),
    },
    acknowledged: countBy(acknowledged, 'method'),
    refused: countBy(calls.flatMap(({ outcome }) => outcome?.error ?? [])),
    kills: killed,
    unanswered: countBy(unanswered, 'method'),
    unansweredButCommitted: unanswered.filter((call) => call.entries).length,
    historyEntries: sumBy(calls, (call) => call.entries ?? 0),
  };
}

async function main() {
  const options = readOptions();
  const faults = {};
  const fail = (kind, message) => {
    faults[kind] = (faults[kind] ?? 0) + 1;
    if (faults[kind] <= 5) console.error(`${kind}: ${message}`);
    process.exitCode = 1;
  };
  const database = new TestDatabase(options.database);
  const shop = openShop(await database.open());
  try {
    await shop.sequelize.sync();
    const records = (count) => range(count).map((index) => ({ id: index + 1 }));
    await shop.Brand.bulkCreate(records(BRANDS));
    await shop.Product.bulkCreate(records(options.owners));
    const { calls, killed } = await write(shop, database.url, options, fail);
    console.log(`Checking ${calls.length} calls`);
    await verify(shop, options.owners, calls, fail);
    console.log({ ...summarize(calls, killed), faults });
  } finally {
    await shop.sequelize.close();
    await database.dropAll();
  }
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
