// What the dumps of format 2 in fixtures/ hold, and the calls that made them. All of it is frozen: a release must go
// on opening them.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DataTypes } from 'sequelize';
import { createContents } from '../../lib';

export class Box {
  constructor(width, height, unit) {
    Object.assign(this, { width, height, unit });
  }
}

/** The fields that the code declares for products. */
export const DECLARED = {
  title: {
    format: 'string',
    required: true,
    validator: ['trimmed', { name: 'max_words', args: [3] }],
  },
  sku: { format: 'string', unique: true },
  kind: { format: 'string', default: 'mug', rules: { enum: ['mug', 'book'] } },
  isbn: { format: 'string', when: { kind: 'book' } },
  chilled: { format: 'boolean', when: { shelf: [1, 2] } },
  brand: { format: 'number', references: 'Brand', onDelete: 'restrict' },
  partners: { format: 'array', items: 'number', references: 'Brand' },
  variants: {
    format: 'array',
    items: {
      format: 'object',
      children: {
        size: { format: 'string', required: true },
        stock: { format: 'number', default: 0, rules: { minimum: 0 } },
      },
    },
  },
  names: { format: 'object', values: 'string' },
  price: { format: 'number', cast: { name: 'scaled', args: [100] } },
  box: {
    format: 'object',
    cast: { name: 'box', args: ['cm'] },
    children: { width: 'number', height: 'number' },
  },
  token: { format: 'string', encrypted: true },
};

const LEVEL = {
  theme: { format: 'string', default: 'light' },
  language: 'string',
  limits: { format: 'object', values: 'number' },
  signature: 'string',
  password: 'string',
};

/** It is long enough for the history to store an edit of it as a splice. */
export const STORY = 'Once upon a time. '.repeat(40);
export const WRITTEN_AT = new Date('2020-02-29T12:00:00.000Z');

/** What the products show, with their secrets. */
export const CONTENT = [
  {
    title: `it's "$1" 😀`,
    sku: 'A',
    kind: 'mug',
    chilled: true,
    brand: 1,
    partners: [1, 2],
    variants: [
      { size: 'S', stock: 1 },
      { size: 'M', stock: 0 },
    ],
    names: { en: 'Mug', 'de.CH': 'Tasse \\ é' },
    price: 19.5,
    box: new Box(8, 1, 'cm'),
    token: 'a secret',
    story: `${STORY}The end.`,
    cost: 7,
    aisle: 'north-only',
  },
  { title: 'Atlas', sku: 'B', kind: 'book', isbn: '0262', variants: [] },
  { title: 'Poster', sku: 'A', kind: 'print', names: {}, aisle: 5 },
];

export function openVersion2(sequelize) {
  const model = (name, attributes) =>
    sequelize.define(name, attributes, {
      tableName: `${name.toLowerCase()}s`,
      timestamps: false,
    });
  const Brand = model('Brand', { name: DataTypes.STRING });
  const Product = model('Product', {
    shop: DataTypes.STRING,
    shelf: DataTypes.INTEGER,
  });
  const Org = model('Org', { name: DataTypes.STRING });
  const User = model('User', { org_id: DataTypes.INTEGER });
  const contents = createContents(sequelize, {
    keys: [{ id: 'fixture', key: Buffer.alloc(32, 7) }],
    casts: {
      scaled: {
        encode: (value, scale) => value * scale,
        decode: (value, scale) => value / scale,
      },
      box: {
        encode: ({ width, height }) => ({ width, height }),
        decode: ({ width, height }, unit) => new Box(width, height, unit),
      },
    },
    validators: {
      trimmed: (text) => text === text.trim() || 'must be trimmed',
      max_words: (text, _context, most) =>
        text.split(' ').length <= most || `must have at most ${most} words`,
    },
  });
  const app = contents.settings('app');
  const orgs = contents.attach(Org, { parent: app });
  const users = contents.attach(User, {
    parent: { store: orgs, key: 'org_id' },
  });
  const products = contents.attach(Product, { tenantKey: 'shop' });
  return { sequelize, contents, Brand, Product, products, app, orgs, users };
}

async function fillProducts({ sequelize, contents, Brand, products }) {
  await Brand.bulkCreate([{ name: 'Acme' }, { name: 'Zenith' }]);
  const [north, south] = [products.tenant('north'), products.tenant('south')];
  await products.define({ blurb: 'string', cost: 'number' });
  await north.define({ aisle: 'string' });
  await south.define({ aisle: 'number' });
  await products.change('kind', {
    ...DECLARED.kind,
    rules: { enum: ['mug', 'book', 'print'] },
  });

  const mug = products.of(
    await north.create({ shelf: 1, content: { title: 'Draft' } }),
  );
  await mug.update({ title: 'Mug', kind: 'book', isbn: 'kept' });
  await sequelize.query(
    'UPDATE content_revisions_history SET written_at = 0 WHERE written_at IS NOT NULL',
  );
  await contents.pruneHistory();
  await mug.update(
    { blurb: STORY, cost: 7, token: 'a secret', kind: 'mug' },
    { actor: { user: await Brand.findByPk(1), via: 'api' } },
  );
  await mug.set('blurb', `${STORY}The end.`, { actor: 'editor' });
  await products.rename('blurb', 'story');
  await products.change('cost', { format: 'number', hidden: true });
  await mug.update({
    ...CONTENT[0],
    variants: [{ size: 'S', stock: 2 }, { size: 'M' }],
  });
  await mug.increment('variants.0.stock', -1);

  await north.create({ shelf: 3, content: CONTENT[1] });
  await south.create({ content: CONTENT[2] });
}

async function fillChain({ app, orgs, users }) {
  await app.update({
    language: 'en',
    limits: { seats: 5, files: 10 },
    password: 'hunter2',
  });
  const org = await orgs.create({
    content: { theme: 'dark', limits: { seats: 50 }, signature: 'The org' },
  });
  await users.create({ org_id: org.id, content: { limits: { files: 1 } } });
  await users.create({ content: { language: 'de' } });
}

/** Makes in an empty database what the dumps hold. */
export async function fillVersion2(sequelize) {
  const opened = openVersion2(sequelize);
  const { contents, Product, orgs, users } = opened;
  contents.attach(Product, { fields: DECLARED, history: { days: 30 } });
  contents.settings('app', {
    fields: { ...LEVEL, password: { format: 'string', hidden: true } },
    history: true,
  });
  contents.attach(orgs.model, { fields: LEVEL });
  contents.attach(users.model, {
    fields: { ...LEVEL, signature: { format: 'string', inherit: false } },
  });
  await sequelize.sync();
  await fillProducts(opened);
  await fillChain(opened);
  await sequelize.query(
    `UPDATE content_revisions_history SET written_at = ${WRITTEN_AT.getTime()} WHERE written_at IS NOT NULL`,
  );
}

/** Fills an empty database from its dump. */
export async function loadVersion2(database) {
  const dump = readFileSync(
    join(__dirname, `fixtures/version-2.${database.server}.sql`),
    'utf8',
  );
  // A dump sets its session up, so it gets one connection, and leaves it unfit for other work.
  const loader = await database.open({ pool: { max: 1 }, foreignKeys: false });
  for (const sql of dump.split(/;\r?\n/).filter(Boolean))
    await loader.query(sql, { type: 'BULKUPDATE' });
  await loader.close();
}
