// Queries on users who inherit from organisations and from the application, against the same queries on a store with
// no parent. That store shows the same: it has the application's values as defaults, and stores each other value.
import chunk from 'lodash/chunk';
import mapValues from 'lodash/mapValues';
import range from 'lodash/range';
import { DataTypes, Op, type Sequelize } from 'sequelize';
import { createContents, type ContentStore, type Fields } from '../lib';
import { analyze, type DatabaseName } from './databases';
import { MIN_MS, onStore, ROUNDS } from './lists/contests';
import { pick, createRandom, skewed, type Query } from './lists/workload';
import { interleave } from './measure';
import type { Report } from './report';

const USERS_PER_ORGANISATION = 100;

const FIELDS = {
  theme: { format: 'string' },
  language: { format: 'string' },
  quota: { format: 'number' },
  beta: { format: 'boolean' },
  channels: { format: 'array' },
} satisfies Fields;
const APPLICATION = {
  theme: 'light',
  language: 'en',
  quota: 500,
  beta: false,
  channels: ['mail'],
};
const LANGUAGES = ['de', 'en', 'es', 'fr', 'ja', 'pt', 'zh'];

/** What one organisation or user overrides. `share` is the chance for most fields. */
function buildOverrides(seed: number, share: number): Record<string, unknown> {
  const random = createRandom(seed);
  const values = Object.entries({
    theme: pick(random, ['dark', 'light', 'contrast']),
    language: pick(random, LANGUAGES),
    quota: Math.ceil(random() * 1000),
    channels: pick(random, [['mail', 'sms'], ['push'], []]),
  }).filter(() => random() < share);
  return {
    ...Object.fromEntries(values),
    ...(random() < share / 100 && { beta: true }),
  };
}

const ofOrganisation = (id: number): object => buildOverrides(-id, 0.3);
const ofUser = (id: number): object => buildOverrides(id, 0.05);

const QUERIES: Record<string, Query> = {
  'Page, no filter': { call: 'page' },
  "Page, the application's value": { call: 'page', filter: { theme: 'light' } },
  'Page, a value that organisations set': {
    call: 'page',
    filter: { language: 'de' },
  },
  'Page, a rare value': { call: 'page', filter: { beta: true } },
  'Page, sorted by a number': { call: 'page', sort: [['quota', 'DESC']] },
  'Page, sorted by a choice': { call: 'page', sort: [['language', 'ASC']] },
  'Page, filtered and sorted': {
    call: 'page',
    filter: { theme: 'dark' },
    sort: [['quota', 'ASC']],
  },
  "Count, the application's value": {
    call: 'count',
    filter: { theme: 'light' },
  },
  'Count, two conditions': {
    call: 'count',
    filter: { quota: { [Op.gt]: 700 }, channels: { [Op.contains]: ['mail'] } },
  },
  'Count, a rare value': { call: 'count', filter: { beta: true } },
  'Two facets': { call: 'facets', paths: ['theme', 'language'] },
  'A facet, filtered': {
    call: 'facets',
    paths: ['theme'],
    filter: { language: 'de' },
  },
  'A sum': { call: 'stats', path: 'quota' },
};

export async function measureInheritance(
  sequelize: Sequelize,
  owners: number,
  report: Report,
): Promise<void> {
  const organisations = Math.ceil(owners / USERS_PER_ORGANISATION);
  const Organisation = sequelize.define('organisation', {}, { paranoid: true });
  const [User, FlatUser] = ['user', 'flat_user'].map((name) =>
    sequelize.define(
      name,
      { organisation_id: DataTypes.INTEGER },
      { timestamps: false, indexes: [{ fields: ['organisation_id'] }] },
    ),
  );
  const contents = createContents(sequelize);
  const app = contents.settings('app', { fields: FIELDS });
  const parents: ContentStore = contents.attach(Organisation, {
    fields: FIELDS as Fields,
    parent: app,
  });
  const users: ContentStore = contents.attach(User, {
    fields: FIELDS as Fields,
    parent: { store: parents, key: 'organisation_id' },
  });
  const flat: ContentStore = contents.attach(FlatUser, {
    fields: mapValues(FIELDS, (field, name) => ({
      ...field,
      default: Reflect.get(APPLICATION, name),
    })) as Fields,
  });
  await sequelize.sync();

  // The application's values go in last, so a kept database that has them is whole.
  if (!(await app.has('theme'))) {
    const ids = range(1, organisations + 1);
    await Organisation.bulkCreate(
      ids.map((id) => ({ id })),
      { ignoreDuplicates: true },
    );
    await parents.setMany(ids.map((id) => [id, ofOrganisation(id)]));
    for (const some of chunk(range(1, owners + 1), 2000)) {
      const records = some.map((id) => ({
        id,
        organisation_id: 1 + skewed(createRandom(id + owners), organisations),
      }));
      for (const model of [User, FlatUser])
        await model.bulkCreate(records, { ignoreDuplicates: true });
      await users.setMany(some.map((id) => [id, ofUser(id)]));
      await flat.setMany(
        records.map(({ id, organisation_id }) => [
          id,
          { ...ofOrganisation(organisation_id), ...ofUser(id) },
        ]),
      );
    }
    await app.update(APPLICATION);
    await analyze(sequelize, sequelize.getDialect() as DatabaseName);
  }

  for (const [title, query] of Object.entries(QUERIES)) {
    const [ours, baseline] = await interleave(
      ROUNDS,
      [users, flat].map((store) => () => onStore({ store }, query)),
      MIN_MS,
    );
    report.compare(title, ours, baseline, { atMost: 3 });
  }
}
