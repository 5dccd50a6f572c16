// What a field edit costs everyone else.
import { setTimeout as sleep } from 'node:timers/promises';
import { Keyv } from 'keyv';
import chunk from 'lodash/chunk';
import range from 'lodash/range';
import { DataTypes, type Sequelize } from 'sequelize';
import { createContents, type ContentStore } from '../lib';
import { analyze, select, type DatabaseName } from './databases';
import { figure, median, timed } from './measure';
import { Report } from './report';

const OWNERS = 200_000;
const TENANTS = 2000;
const FIELDS_PER_TENANT = 20;
const SECONDS = 6;
const TABLE = 'Editing fields';

function attachOwners(
  sequelize: Sequelize,
  name: string,
  cache?: Keyv,
): ContentStore {
  const model = sequelize.define(
    name,
    { org: DataTypes.INTEGER },
    { timestamps: false, indexes: [{ fields: ['org'] }] },
  );
  return createContents(sequelize, { cache }).attach(model, {
    tenantKey: 'org',
    fields: { size: 'string', count: 'number' },
  });
}

/** Repeats each call with short pauses until `work` ends, and gives the longest time that each took. */
async function longestDuring(
  work: Promise<unknown>,
  calls: (() => Promise<unknown>)[],
): Promise<number[]> {
  let isDone = false;
  const longest = calls.map(async (call) => {
    let most = 0;
    for (; !isDone; await sleep(20))
      most = Math.max(most, (await timed(call)).ms);
    return most;
  });
  await work.finally(() => (isDone = true));
  return Promise.all(longest);
}

async function measurePauses(
  sequelize: Sequelize,
  name: DatabaseName,
): Promise<void> {
  const store = attachOwners(sequelize, 'Owner');
  const other = createContents(sequelize).settings('other', {
    fields: { count: 'number' },
  });
  await sequelize.sync();
  const [large, small] = [store.tenant(1), store.tenant(2)];
  await large.define({ room: 'string' });
  for (const ids of chunk(range(1, OWNERS + 1), 5000)) {
    await store.model!.bulkCreate(ids.map((id) => ({ id, org: 1 })));
    await large.setMany(ids.map((id) => [id, { room: `${id}`, size: 'M' }]));
  }
  await small.create({ id: OWNERS + 1 });
  await analyze(sequelize, name);

  const quickEdits: Record<string, (round: number) => Promise<unknown>> = {
    'adding a plain field': (round) =>
      store.define({ [`field_${round}`]: 'string' }),
    reordering: (round) =>
      store.reorder(round % 2 ? ['size', 'count'] : ['count', 'size']),
    'a label, by define()': (round) =>
      store.define({ size: { format: 'string', displayName: `A${round}` } }),
    'a label, by change(), which counts the values': (round) =>
      store.change('size', { format: 'string', displayName: `B${round}` }),
  };
  for (const [title, edit] of Object.entries(quickEdits)) {
    const times = [];
    for (let round = 0; round < 5; round++)
      times.push((await timed(() => edit(round))).ms);
    console.log(`At ${OWNERS} owners, ${title}: ${figure(median(times))} ms`);
  }
  // SQLite takes one writer at a time.
  if (name === 'sqlite') return;

  const change = timed(() =>
    large.change('room', 'number', { convert: (text) => Number(text) + 1 }),
  );
  const [ofTenant, ofStore, query, own] = await longestDuring(change, [
    () => small.of(OWNERS + 1).increment('count'),
    () => other.increment('count'),
    () => select(sequelize, 'SELECT 1'),
    ...range(1, 21).map((id) => () => large.of(id).increment('count')),
  ]);
  console.log(
    `One tenant's change() of ${OWNERS} values took ${figure((await change).ms)} ms, while 20 of its writers waited up to ${figure(own)} ms.\n` +
      `The longest of the others: a write of another tenant ${figure(ofTenant)} ms, of another store ${figure(ofStore)} ms, SELECT 1 ${figure(query)} ms`,
  );
}

/** How many owners of all tenants but the first can be read in a second. */
async function readRate(store: ContentStore): Promise<number> {
  const end = performance.now() + 1000;
  let reads = 0;
  for (; performance.now() < end; reads++) {
    const id = 2 + ((reads * 7) % (TENANTS - 1));
    await store.tenant(id).of(id).all();
    // Reads from a cache in memory would never let the editor's statements run.
    if (reads % 10 === 0) await new Promise(setImmediate);
  }
  return reads;
}

async function measureReadRates(
  sequelize: Sequelize,
  name: DatabaseName,
): Promise<void> {
  const cached = attachOwners(sequelize, 'Member', new Keyv());
  await sequelize.sync();
  const tenants = range(1, TENANTS + 1);
  for (const some of chunk(tenants, 100)) {
    const types = some.flatMap((tenant) =>
      range(FIELDS_PER_TENANT).map((n) => ({
        model: 'Member',
        tenant: `${tenant}`,
        name: `f${n}`,
        format: 'string',
      })),
    );
    await sequelize.getQueryInterface().bulkInsert('content_types', types);
  }
  await cached.model!.bulkCreate(tenants.map((id) => ({ id, org: id })));
  await cached.setMany(
    tenants.map((id) => [id, { f0: 'a', f1: 'b', size: 'M' }]),
  );
  await analyze(sequelize, name);

  let edits = 0;
  const edit = (): Promise<void> =>
    cached
      .tenant(1)
      .define({ f0: { format: 'string', displayName: `${edits++}` } });
  for (const id of tenants) await cached.tenant(id).of(id).all();
  const rates: Record<'calm' | 'edited', number[]> = { calm: [], edited: [] };
  for (let second = 0; second < SECONDS; second++) {
    rates.calm.push(await readRate(cached));
    rates.edited.push((await Promise.all([readRate(cached), edit()]))[0]);
  }
  // The ratio is of times, so that it reads as the others do.
  const [edited, calm] = [rates.edited, rates.calm].map(
    (each) => 1e6 / median(each),
  );
  Report.of(TABLE, name).compare(
    `µs for a cached read among ${TENANTS} tenants, with an edit each second and with none`,
    edited,
    calm,
    { atMost: 1.11 },
  );
}

export async function measureEdits(
  sequelize: Sequelize,
  name: DatabaseName,
): Promise<void> {
  await measurePauses(sequelize, name);
  await measureReadRates(sequelize, name);
}
