import { inspect } from 'node:util';
import { expect } from 'chai';
import { DataTypes, Op } from 'sequelize';
import { createContents, includeContents } from '../../lib';
import { eachDatabase } from '../support/databases';
import { failure, select, statements } from '../support/helpers';
import { onEachConnection } from '../support/settings';
import { defineShop, openShop } from '../support/shop';

const SECRET = 'swordfish-'.repeat(40);
const FIELDS = {
  note: 'string',
  pin: { format: 'string', hidden: true, default: 'swordfish-0' },
  vault: { format: 'object', hidden: true, children: { codes: 'array' } },
};

async function useSecrets(
  { bag, store, Content, ContentType, typeId },
  options = {},
) {
  await bag.update(
    { note: 'in the open', pin: `${SECRET}1`, vault: { codes: [SECRET] } },
    options,
  );
  await store.findNested({
    filter: { pin: { [Op.gte]: SECRET } },
    sort: [['pin', 'ASC']],
    limit: 1,
    ...options,
  });
  await store.facets(['note'], {
    search: 'swordfish',
    searchIn: ['pin'],
    ...options,
  });
  await store.change('vault.codes', 'array', {
    convert: (codes) => [...codes, SECRET],
    ...options,
  });
  await store.define(
    { other: { format: 'string', hidden: true, default: SECRET } },
    options,
  );
  const content_type_id = await typeId('pin');
  await Content.update(
    { value: `${SECRET}2` },
    { where: { content_type_id }, ...options },
  );
  await ContentType.create(
    {
      model: 'Product',
      name: 'third',
      format: 'string',
      options: JSON.stringify({ hidden: true, default: SECRET }),
    },
    options,
  );
}

/** Collects the text of each statement as the driver gets it, which is what tracing records. */
function traceDriver(sequelize) {
  const texts = [];
  const traced = new WeakSet();
  sequelize.addHook('beforeQuery', (_options, { connection }) => {
    if (traced.has(connection)) return;
    traced.add(connection);
    for (const name of ['query', 'execute', 'all', 'run'].filter(
      (each) => connection[each],
    )) {
      const method = connection[name];
      connection[name] = (statement, ...rest) => {
        texts.push(statement.sql ?? statement.text ?? statement);
        return method.call(connection, statement, ...rest);
      };
    }
  });
  return texts;
}

eachDatabase('values in statements', (database) => {
  it('are in no log', async () => {
    const shop = await openShop(database, FIELDS);
    const logged = (
      await statements(shop.sequelize, () => useSecrets(shop))
    ).join('\n');
    expect(logged)
      .to.include('INSERT INTO')
      .and.not.match(/swordfish|in the open/);
  });

  it('are logged with logQueryParameters, but for secrets, which no hook or logger can find either', async () => {
    const seen = [];
    const logging = (sql, options) =>
      seen.push(
        sql,
        options.type === 'INSERT' || options.type === 'UPDATE'
          ? ''
          : inspect(options, { depth: 1 }),
      );
    const shop = await openShop(database, FIELDS, {
      connection: { logQueryParameters: true, logging },
    });
    shop.sequelize.addHook(
      'afterQuery',
      (_options, { sql }) => void seen.push(sql),
    );
    await useSecrets(shop);
    expect(seen.join('\n'))
      .to.include('in the open')
      .and.include('[hidden]')
      .and.not.include('swordfish');
  });

  const connections = {
    'by default': {},
    ...(database.server === 'postgres' && {
      'with a search path': {
        options: {
          searchPath: 'public',
          dialectOptions: { prependSearchPath: true },
        },
      },
    }),
    ...(['mariadb', 'mysql'].includes(database.server) && {
      'with NO_BACKSLASH_ESCAPES': {
        session: [`SET sql_mode = 'NO_BACKSLASH_ESCAPES'`],
      },
    }),
  };
  for (const [how, { options = {}, session = [] }] of Object.entries(
    connections,
  ))
    it(`that are secret are in no text that the driver gets, ${how}`, async () => {
      const fields = {
        ...FIELDS,
        pin: { ...FIELDS.pin, unique: true, default: undefined },
        code: { format: 'number', hidden: true, default: 9_753_186 },
      };
      const attributes = { weight: DataTypes.FLOAT };
      await openShop(database, fields, { owners: 2, attributes });
      const sequelize = database.connect(options);
      if (session.length > 0) onEachConnection(sequelize, session);
      const { store, bag, Product } = defineShop(sequelize, fields, {
        attributes,
      });
      await Product.update({ weight: 1.1 }, { where: {} });
      const texts = traceDriver(sequelize);
      const pin = `swordfish ' \\ ? $1 é`;
      await sequelize.transaction((transaction) =>
        bag.update(
          { pin, note: 'n', vault: { codes: [SECRET] } },
          { transaction },
        ),
      );
      await store.define({
        other: { format: 'string', hidden: true, default: SECRET },
      });

      const findIds = async (query) =>
        (await store.findNested(query)).map(({ id }) => id);
      for (const filter of [
        { pin },
        { pin: { [Op.in]: [pin, SECRET] }, code: 9_753_186 },
        { pin: { [Op.startsWith]: 'swordfish' }, other: SECRET },
        { pin: { [Op.iLike]: 'swordfish%' }, code: { [Op.gte]: 9_753_186 } },
      ]) {
        expect(
          await findIds({
            filter,
            sort: [
              ['other', 'ASC'],
              ['code', 'DESC'],
            ],
            limit: 5,
          }),
        ).to.deep.equal([1]);
        expect(await store.count({ filter })).to.equal(1);
      }
      expect(
        await findIds({ search: 'swordfish', searchIn: ['pin'] }),
      ).to.deep.equal([1]);
      expect(
        (await store.facets(['note'], { filter: { pin } })).note,
      ).to.have.length(1);
      const [own] = await store.findNested({
        filter: { pin },
        where: sequelize.literal(`name IN ($name, '?')`),
        bind: { name: 'p1' },
      });
      expect(own.id).to.equal(1);
      expect((await store.findNested({ filter: { pin } }))[0].weight).to.equal(
        1.1,
      );

      const hex = Buffer.from('swordfish').toString('hex');
      expect(texts.join('\n'))
        .to.include('INSERT INTO')
        .and.not.match(new RegExp(`swordfish|${hex}|9753186`, 'i'));
    });

  for (const [type, format, key] of [
    [DataTypes.INTEGER, 'number', 9_753_186],
    [DataTypes.STRING, 'string', 'swordfish'],
    [DataTypes.UUID, 'string', '09753186-0000-4000-8000-000000000000'],
  ] as const)
    it(`that are hidden references to ${type.key} keys are in no text, and no log`, async () => {
      const logged = [];
      const sequelize = await database.open({
        logQueryParameters: true,
        logging: (sql) => logged.push(sql),
      });
      const Agent = sequelize.define('Agent', {
        id: { type, primaryKey: true },
      });
      const contents = createContents(sequelize);
      const cases = contents.attach(sequelize.define('Case', {}), {
        fields: { agent: { format, references: 'Agent', hidden: true } },
      });
      await sequelize.sync();
      await Agent.create({ id: key }, { logging: false });
      const texts = traceDriver(sequelize);

      await sequelize.transaction((transaction) =>
        cases.create({ content: { agent: key } }, { transaction }),
      );
      const [{ content }] = await cases.findNested({
        expand: ['agent'],
        reveal: true,
      });
      expect(content).to.have.nested.property('agent.id', key);
      expect((await contents.check()).found).to.equal(0);
      expect([...texts, ...logged].join('\n'))
        .to.include('INSERT INTO')
        .and.not.match(/swordfish|9753186/);
    });

  it('arrive after the application has removed its hooks', async () => {
    const { sequelize, bag, store } = await openShop(database, FIELDS);
    await bag.set('note', 'kept');
    sequelize.options.hooks.beforeQuery = [];
    expect(await bag.get('note')).to.equal('kept');
    sequelize.options.hooks = {};
    sequelize.addHook('beforeQuery', () => undefined);
    expect(await store.count({ filter: { note: 'kept' } })).to.equal(1);

    const { query } = sequelize;
    sequelize.query = (...args) => {
      sequelize.options.hooks = {};
      return query.apply(sequelize, args);
    };
    await failure(
      bag.get('note'),
      database.name === 'sqlite'
        ? /hooks .* were removed/
        : 'SequelizeDatabaseError',
    );
  });

  it('are in no error, even one in which the database quotes them', async () => {
    const { sequelize, store, Content, typeId } = await openShop(
      database,
      FIELDS,
      { owners: 2 },
    );
    const column = ['mariadb', 'mysql'].includes(database.server)
      ? 'value(100)'
      : 'value';
    await sequelize.query(
      `CREATE UNIQUE INDEX no_repeats ON contents (${column})`,
    );
    await store.of(1).set('pin', SECRET);
    const content_type_id = await typeId('pin');
    for (const call of [
      () => store.of(2).set('pin', SECRET),
      () => Content.create({ model_id: 2, content_type_id, value: SECRET }),
      () =>
        store.findNested({
          filter: { pin: SECRET },
          where: sequelize.literal('1 = ('),
        }),
    ]) {
      const error = await failure(call, /^Validation error|syntax/);
      expect(inspect(error, { depth: 4, showHidden: true })).to.not.include(
        'swordfish',
      );
    }
  });

  it(`go to the call's own logging`, async () => {
    const shop = await openShop(database, FIELDS);
    const { store, bag, contents, Product, sequelize } = shop;
    shop.typeId = async (name) =>
      (await shop.ContentType.findOne({ where: { name }, logging: false })).id;
    const own = [];
    const options = { logging: (sql) => own.push(sql) };
    const elsewhere = await statements(sequelize, async () => {
      await useSecrets(shop, options);
      await bag.all(options);
      await Product.findAll({ include: includeContents(), ...options });
      await (
        await store.create({ content: { note: 'x' } }, options)
      ).destroy(options);
      await store.drop('other', options);
      await contents.migrate(options);
      await contents.check({ fix: true, ...options });
    });
    expect(elsewhere).to.deep.equal([]);
    expect(own.join()).to.include('COMMIT').and.include('DELETE');
  });

  it('are split by size, and by number', async () => {
    const { sequelize, store, Product } = await openShop(
      database,
      { note: 'string' },
      { owners: 20 },
    );
    const description = '"é"'.repeat(15_000);
    const note = `'é\\`.repeat(250_000);
    const inserts = (
      await statements(sequelize, async () => {
        await store.define(
          Object.fromEntries(
            Array.from({ length: 30 }, (_, n) => [
              `f${n}`,
              { format: 'string', description },
            ]),
          ),
        );
        await store.setMany(
          Array.from({ length: 20 }, (_, n) => [n + 1, { note }]),
        );
      })
    ).filter((sql) => /^INSERT INTO .(contents|content_types)\b/.test(sql));
    expect(inserts).to.have.length.above(22);
    expect(await store.of(20).get('note')).to.equal(note);

    // An eager load of so many owners has more values than a statement can bind.
    await sequelize.query('DELETE FROM contents');
    await store.of(1).set('note', 'x');
    const records = Array.from({ length: 70_000 }, (_, n) =>
      Product.build({ id: n + 1 }, { isNewRecord: false, raw: true }),
    );
    expect(
      (await Product.associations.contents.get(records))[1],
    ).to.have.length(1);
  });

  if (database.name === 'mysql')
    it('leave few prepared statements on the server', async () => {
      const { sequelize, store } = await openShop(database, FIELDS, {
        owners: 40,
        connection: { pool: { max: 1 } },
      });
      for (let id = 1; id <= 40; id++) await store.of(id).set('note', 'x');
      const counts = await select(
        sequelize,
        `SHOW SESSION STATUS WHERE Variable_name IN ('Com_stmt_close', 'Com_stmt_prepare')`,
      );
      const [closed, prepared] = counts.map(({ Value }) => Number(Value));
      expect(prepared).to.be.above(40);
      expect(prepared - closed).to.be.at.most(16);
    });
});
