import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { promisify } from 'node:util';
import { expect } from 'chai';
import { range, sumBy } from 'lodash';

import { DataTypes, literal, Op } from 'sequelize';
import { createContents, type ContentStore } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { openShop } from '../support/shop';
import { forceStrategy, restorePlanner } from './agreement/strategies';

const pgVersion = JSON.parse(
  readFileSync(require.resolve('pg/package.json'), 'utf8'),
).version;

const buildFields = (count, build) =>
  Object.fromEntries(range(count).map((at) => [`f${at}`, build(at)]));

eachDatabase('the cost of a query', (database) => {
  afterEach(restorePlanner);

  it('stays small for generated chains and diamonds of conditions, in a small heap', async () => {
    await database.open();
    const { stdout } = await promisify(execFile)(process.execPath, [
      '--max-old-space-size=256',
      '--require=ts-node/register/transpile-only',
      require.resolve('./support/generated-stores'),
      database.url,
      process.env.FUZZ_SEED ?? '1',
    ]);
    const { mostStatements, mostCharacters, partialMatches } =
      JSON.parse(stdout);
    expect(partialMatches).to.be.above(0);
    expect(mostStatements).to.be.below(45);
    expect(mostCharacters).to.be.below(1_000_000);
  });

  it('has SQL in step with a chain of conditions that accept null, up to the longest', async () => {
    const { store, Product } = await openShop(
      database,
      buildFields(51, (at) => ({
        format: 'boolean',
        when: at > 0 ? { [`f${at - 1}`]: [false, null] } : undefined,
      })),
      { owners: 3 },
    );
    await store.setMany([
      [1, { f25: false, f50: true }],
      [2, { f25: true }],
    ]);
    await store.of(3).set('f50', true);
    await store.of(3).set('f49', true);
    const measure = async (filter, ids) =>
      sumBy(
        await statements(store.model!.sequelize, async () =>
          expect(await store.findIds({ filter })).to.eql(ids),
        ),
        'length',
      );
    expect(await measure({ f50: true }, ['1'])).to.be.below(
      2.5 * (await measure({ f25: true }, ['2'])),
    );
    expect(
      await Product.count({ where: await store.where({ f50: null }) }),
    ).to.equal(2);
    expect(await store.findIds({ sort: [['f49', 'DESC']], limit: 1 })).to.eql([
      '3',
    ]);
  });

  it('gives where() the owners themselves if PostgreSQL would have too much to compile', async () => {
    const { store, Product, contents } = await openShop(
      database,
      buildFields(51, (at) => ({
        format: 'boolean',
        default: true,
        when: at > 0 ? { [`f${at - 1}`]: true } : undefined,
      })),
      { owners: 3 },
    );
    await store.of(2).set('f7', false);
    const where = await store.where({
      [Op.or]: range(41, 51).map((at) => ({ [`f${at}`]: true })),
    });
    const [count] = await statements(contents.sequelize, async () =>
      expect(await Product.count({ where })).to.equal(2),
    );
    expect(count.includes('content_type_id')).to.equal(
      database.server !== 'postgres',
    );
  });

  it('has no more statements for a search over more conditional and inherited fields', async () => {
    async function countStatements(count) {
      const sequelize = await database.open();
      const Shop = sequelize.define('Shop', {});
      const Item = sequelize.define('Item', {
        shop: DataTypes.INTEGER,
        kind: DataTypes.INTEGER,
      });
      const contents = createContents(sequelize);
      const shops: ContentStore = contents.attach(Shop, {
        fields: buildFields(count, () => 'string'),
      });
      const items: ContentStore = contents.attach(Item, {
        parent: { store: shops, key: 'shop' },
        fields: buildFields(count, (kind) => ({
          format: 'string',
          when: { kind },
        })),
      });
      await sequelize.sync();
      await shops.create({ content: buildFields(count, () => 'red cotton') });
      await Item.bulkCreate(
        range(4).map((kind) => ({ kind: kind || -1, shop: 1 })),
      );
      await items.of(2).set('f1', 'red wool');
      const seen = await statements(sequelize, async () =>
        expect(await items.count({ search: 'cotton RED' })).to.equal(2),
      );
      return seen.length;
    }
    forceStrategy('sets', 0);
    expect(await countStatements(300)).to.be.at.most(await countStatements(10));
  });

  it('takes the deepest filter, and a default with thousands of items', async () => {
    const items = { format: 'object', children: { n: 'number' } };
    const { store } = await openShop(
      database,
      {
        price: { format: 'string', cast: 'decimal' },
        list: {
          format: 'array',
          items,
          default: range(1100).map((n) => ({ n })),
        },
      },
      { owners: 2 },
    );
    await store.of(1).update({ price: '1.5', list: [] });
    let filter: object = { price: { [Op.gt]: '1' } };
    for (const at of range(49))
      filter = { [Op.not]: { [Op.or]: [filter, { price: String(at + 2) }] } };
    expect(await store.findIds({ filter })).to.eql(['2']);
    expect(await store.findIds({ filter: { 'list.n': 1099 } })).to.eql(['2']);
  });

  it('ignores the case of as many different letters as a pattern may have', async () => {
    const text =
      'абвгдежзийклмнопрстуфхцчшщъыьэюя-αβγδεζηθικλμνξοπρστυφχψω-àéîõü[*?ki';
    const { store } = await openShop(
      database,
      {
        text: 'string',
        list: {
          format: 'array',
          items: { format: 'object', children: { text: 'string' } },
        },
      },
      { owners: 3 },
    );
    await store.setMany([
      [1, { text: `«${text.toUpperCase().replace('K', '\u212a')}»` }],
      [2, { text: text.replace('?', 'x') }],
      [3, { list: [{ text }] }],
    ]);
    expect(await store.findIds({ search: text })).to.eql(['1', '3']);
    expect(
      await store.findIds({ filter: { text: { [Op.iLike]: `_${text}%` } } }),
    ).to.eql(['1']);
  });

  it('refuses a search at its eleventh word, without reading the rest', async () => {
    const { store } = await openShop(database, { text: 'string' });
    const search = range(11).join(' ');
    // No text may hold NUL, so a check of the whole search would give another message.
    await failure(store.count({ search: `${search} \0` }), /at most 10 words/);
    expect(await store.count({ search: 'a '.repeat(1000) })).to.equal(0);
  });

  it('answers a filter on the deepest subfield, or says that the database is too old for it', async () => {
    let items: object = { format: 'string', cast: 'decimal', default: '1' };
    for (let depth = 0; depth < 7; depth++)
      items = { format: 'object', children: { x: items } };
    const { store, sequelize } = await openShop(database, {
      list: { format: 'array', items },
    });
    await store.of(1).set('list', [{}]);
    const count = store.count({
      filter: { 'list.x.x.x.x.x.x.x': { [Op.gt]: '0' } },
    });
    const [, minor] = (await sequelize.databaseVersion()).split('.');
    if (database.server === 'sqlite' && Number(minor) < 46)
      await failure(count, /nested too deeply/);
    else expect(await count).to.equal(1);
  });

  if (database.server === 'postgres')
    it('includes no compiling, and a transaction keeps its own setting for that', async () => {
      const { store, sequelize } = await openShop(database, { size: 'number' });
      await sequelize.transaction(async (transaction) => {
        const query = (sql) =>
          sequelize.query(sql, { transaction, plain: true });
        for (const jit of ['on', 'off']) {
          await query(`SET LOCAL jit = ${jit}`);
          const attributes = [
            [literal("current_setting('jit')"), 'jit'],
          ] as never;
          const found = await store.findNested({ attributes, transaction });
          // Older drivers can't take a setting and a SELECT in one text.
          if (!/^8\.(\d|1[01])\./.test(pgVersion))
            expect(found).to.eql([{ id: 1, jit: 'off', content: {} }]);
          expect(await query('SHOW jit')).to.eql({ jit });
        }
      });
    });

  if (['mariadb', 'mysql'].includes(database.server))
    it('reads rows in step with the owners, for a sort by long texts that start alike', async () => {
      async function countReads(owners) {
        const { store, sequelize } = await openShop(
          database,
          { link: 'string' },
          { owners, connection: { pool: { max: 1 } } },
        );
        await store.setMany(
          range(owners).map((at) => [
            at + 1,
            { link: `${'a'.repeat(300)}${1000 - at}` },
          ]),
        );
        const getReads = async () =>
          sumBy(
            await select(sequelize, "SHOW SESSION STATUS LIKE 'Handler_read%'"),
            ({ Value }) => Number(Value),
          );
        const before = await getReads();
        expect(
          await store.findIds({ sort: [['link', 'DESC']], limit: 2 }),
        ).to.eql(['2', '3']);
        return (await getReads()) - before;
      }
      expect(await countReads(200)).to.be.below(6 * (await countReads(50)));
    });
});
