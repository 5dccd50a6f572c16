// What the dumps in fixtures/ hold. Both are frozen: a release must go on opening them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';

export const FIELDS = {
  text: {
    format: 'string',
    displayName: 'Text',
    description: 'Any text.',
    ui: { control: 'textarea' },
  },
  number: {
    format: 'number',
    default: 7,
    rules: { minimum: -1e22 },
    validator: 'fine',
  },
  flag: { format: 'boolean', locked: true },
  moment: {
    format: 'datetime',
    nullable: true,
    default: new Date('2000-01-01T00:00:00.000Z'),
  },
  list: { format: 'array', items: 'number', nullable: true },
  box: {
    format: 'object',
    nullable: true,
    children: {
      inner: { format: 'object', children: { size: { format: 'number' } } },
    },
  },
  json: { format: 'string', cast: 'json' },
  places: { format: 'array', cast: 'json' },
  day: { format: 'string', cast: 'date' },
  time: { format: 'string', cast: 'time' },
  decimal: { format: 'string', cast: 'decimal' },
  bigint: { format: 'string', cast: 'bigint' },
  link: { format: 'string', cast: 'url' },
  nick: { format: 'string', defaultFrom: 'nick', enumFrom: 'nicks' },
  note: { format: 'string', hidden: true },
  token: { format: 'string', encrypted: true },
};

export const CONTENT = [
  {
    text: `it's "$1" \\ é 😀`,
    number: -1e21,
    flag: false,
    moment: new Date('2018-08-01T08:23:36.123Z'),
    list: [0.2345, 100],
    box: { inner: { size: 3 } },
    json: { a: [1, null, '\0'] },
    places: [{ city: 'Oslo' }, null],
    day: '2020-02-29',
    time: '08:23:36',
    decimal: '19.90',
    bigint: 18446744073709551617n,
    link: new URL('https://example.com/a'),
    nick: 'n1',
    note: 'hidden',
    token: 'a secret',
    house: 'north-only',
  },
  {
    text: '',
    number: 7,
    moment: null,
    list: [],
    box: {},
    nick: 'n2',
    house: 5,
  },
  {
    number: 7,
    moment: new Date('2000-01-01T00:00:00.000Z'),
    list: null,
    box: null,
    nick: 'n3',
  },
];

/** Fills an empty database from the dump that the last release made. */
export async function loadVersion1(database) {
  const dump = readFileSync(
    join(__dirname, `fixtures/version-1.${database.server}.sql`),
    'utf8',
  );
  // A dump sets its session up, so it gets one connection, and leaves it unfit for other work.
  const loader = await database.open({ pool: { max: 1 }, foreignKeys: false });
  for (const sql of dump.split(/;\r?\n/).filter(Boolean))
    await loader.query(sql, { type: 'BULKUPDATE' });
  await loader.close();
}

export function openVersion1(sequelize, options = {}) {
  const Member = sequelize.define(
    'Member',
    { school: DataTypes.STRING },
    { tableName: 'members', timestamps: false },
  );
  const contents = createContents(sequelize, {
    keys: [{ id: 'fixture', key: Buffer.alloc(32, 7) }],
    casts: {
      url: { encode: ({ href }) => href, decode: (href) => new URL(href) },
    },
    validators: { fine: () => true },
    computed: { nick: ({ id }) => `n${id}`, nicks: () => ['n1'] },
    ...options,
  });
  return {
    Member,
    contents,
    members: contents.attach(Member, { tenantKey: 'school' }),
    mail: contents.settings('mail'),
  };
}
